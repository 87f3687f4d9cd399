"""How far a model's indices reach, worked out from the data alone.

Each index is taken by itself, with only the loops that it needs. That is cheap, and it counts the row of a fish as
reached even if the loop over its later occasions has no passes.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jagsmods.bugs.arrays import Array
from jagsmods.bugs.passes import Passes
from jagsmods.bugs.syntax import Call, Expression, Loop, Statement, Tree, Unsupported, Variable, variables
from jagsmods.bugs.tape import Tape

_SUMMARIES = ("length", "dim", "mean", "sd")  # these put no cell into the likelihood


class Use(NamedTuple):
    """A place where a statement defines or reads an array."""

    variable: Variable
    loops: tuple[Loop, ...]

    def looks_up(self, axis: int) -> bool:
        """Whether other data choose its cells along this axis, as in ``area[site[i]]``."""
        return any(part.indices for part in variables(self.variable.indices[axis : axis + 1]))


class Reach:
    def __init__(self, tree: Tree, data: Mapping[str, np.ndarray]) -> None:
        self._tree, self._data, self._tape = tree, data, Tape()
        self._arrays: dict[str, Array] = {}
        self._ends: dict[tuple[Expression, tuple[Loop, ...]], list[int]] = {}
        self.uses: dict[str, list[Use]] = {}
        for statement in (*tree.data, *tree.model):
            for use in _uses_in(statement):
                self.uses.setdefault(use.variable.name, []).append(use)

    def span(self, uses: Iterable[Use], axis: int) -> range | None:
        """From the lowest index along an axis to the highest. None if one is left empty, or cannot be known."""
        ends = []
        for variable, loops in uses:
            index = variable.indices[axis] if axis < len(variable.indices) else None
            if index is None:
                return None
            try:
                ends += self._ends_of(index, _needed(index, loops))
            except Unsupported:
                return None
        return range(min(ends), max(ends) + 1) if ends else range(1, 1)

    def shape(self, name: str) -> list[int | None] | None:
        """A node's size along each axis, as far as its data or its left sides tell it."""
        if name in self._data:
            return list(np.atleast_1d(self._data[name]).shape)
        targets = [Use(one.target, one.loops) for one in self._tree.definitions.get(name, ())]
        axes = max((len(use.variable.indices) for use in targets), default=0)
        if not axes:
            return None
        if any(declared.name == name for declared in self._tree.declarations):
            return [None] * axes
        spans = [self.span(targets, axis) for axis in range(axes)]
        return [span[-1] if span else None for span in spans]

    def _ends_of(self, index: Expression, loops: tuple[Loop, ...]) -> list[int]:
        if (index, loops) not in self._ends:
            passes = Passes(self._array, {})
            with np.errstate(all="ignore"):
                for loop in loops:
                    passes = passes.within(loop)
                pieces = passes.evenly(lambda some: some.indices(Variable("an array", (index,)))[0])
                found = [values for _, values in pieces if values is not None]
            self._ends[index, loops] = [int(end) for values in found for end in (values.min(), values.max())]
        return self._ends[index, loops]

    def _array(self, name: str) -> Array:
        if name not in self._data:
            raise Unsupported(f"{name} is not in the data.")
        if name not in self._arrays:
            values = np.atleast_1d(self._data[name])
            self._arrays[name] = Array(name, values.shape, self._tape, values)
        return self._arrays[name]


def _needed(index: Expression, loops: tuple[Loop, ...]) -> tuple[Loop, ...]:
    """The loops whose counters the index reads, and those that their ranges read."""
    names = {one.name for one in variables([index])}
    needed: list[Loop] = []
    for loop in reversed(loops):
        if loop.counter in names:
            needed.insert(0, loop)
            names |= {one.name for one in variables([loop.over])}
    return tuple(needed)


def _uses_in(statement: Statement) -> Iterator[Use]:
    ranges = [loop.over for loop in statement.loops]
    for variable in _cells_named([statement.target, statement.value, *statement.bounds, *ranges]):
        yield Use(variable, statement.loops)


def _cells_named(expressions: Iterable[Expression | None]) -> Iterator[Variable]:
    for expression in expressions:
        if isinstance(expression, Variable):
            yield expression
            yield from _cells_named(expression.indices)
        elif isinstance(expression, Call) and not _is_summary_of_whole(expression):
            yield from _cells_named(expression.arguments)


def _is_summary_of_whole(call: Call) -> bool:
    whole = all(isinstance(one, Variable) and not any(one.indices) for one in call.arguments)
    return call.name in _SUMMARIES and whole
