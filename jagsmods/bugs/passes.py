"""Work out expressions for many passes of a statement's loops at once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from jagsmods.bugs.arrays import Array
from jagsmods.bugs.distributions import DISTRIBUTIONS
from jagsmods.bugs.distributions.cumulative import tails
from jagsmods.bugs.functions import FUNCTIONS, Uneven, flat, pick, range_lengths, whole_numbers, whole_range
from jagsmods.bugs.matrices import square
from jagsmods.bugs.syntax import Call, Expression, Loop, Number, Unsupported, Variable
from jagsmods.bugs.tape import check_size, spread
from jagsmods.bugs.traced import Traced, Value


@dataclass(frozen=True)
class Passes:
    """Some passes of a nest of loops: a row each. Values are laid out as functions.py describes."""

    array: Callable[[str], Array]
    counters: Mapping[str, np.ndarray]
    count: int = 1
    _kept: dict[Variable, Value] = field(default_factory=dict)

    def only(self, rows: np.ndarray) -> "Passes":
        return Passes(self.array, {name: values[rows] for name, values in self.counters.items()}, len(rows))

    def within(self, loop: Loop) -> "Passes":
        """The passes of a further loop inside these."""
        if not self.count:
            return self
        if isinstance(loop.over, Call) and loop.over.name == ":":
            ends = range_lengths(*map(self._index, loop.over.arguments))
            first, lengths = (spread(end, (self.count,)) for end in ends)
            check_size(lengths.sum(dtype=float))
            outer = np.repeat(np.arange(self.count), lengths)
            values = first[outer] + np.arange(len(outer)) - (np.cumsum(lengths) - lengths)[outer]
        else:
            pieces = list(self.evenly(lambda some: some._listed(loop.over)))
            outer = np.concatenate([np.repeat(rows, listed.shape[1]) for rows, listed in pieces])
            values = np.concatenate([listed.ravel() for _, listed in pieces])
        return Passes(self.array, {**self.only(outer).counters, loop.counter: values}, len(outer))

    def evenly[T](self, work: Callable[["Passes"], T]) -> Iterator[tuple[np.ndarray, T]]:
        """Do ``work`` on each set of rows whose arrays are of one size."""
        waiting = [np.arange(self.count)] if self.count else []
        while waiting:
            rows = waiting.pop()
            try:
                done = work(self.only(rows))
            except Uneven as uneven:
                waiting += split(rows, uneven.lengths)
            else:
                yield rows, done

    def read_ahead(self, variable: Variable) -> None:
        """Wait for these cells now, and keep their values for the expression that holds them."""
        self._kept[variable] = self.value(variable)

    def value(self, expression: Expression) -> Value:
        if self._kept and isinstance(expression, Variable) and expression in self._kept:
            return self._kept[expression]
        if isinstance(expression, Number):
            return np.array([expression.value])
        found = self._read(expression) if isinstance(expression, Variable) else self._call(expression)
        if not found.size:
            raise Unsupported("a range here is empty, which only a loop's may be. Check its ends.")
        if not isinstance(found, Traced):
            found = np.asarray(found, float)
        if 1 not in found.shape[1:]:
            return found
        return found.reshape(len(found), *(size for size in found.shape[1:] if size != 1))

    def indices(self, variable: Variable) -> list[np.ndarray | None]:
        """Those of a statement's left side, each of shape (row, count). None stands for a whole axis."""
        what = f"an index of {variable.name}"
        return [
            None if index is None else whole_numbers(flat(self._index(index)), what)
            for index in variable.indices
        ]

    def arguments(self, call: Call, axes: tuple[int, ...]) -> list[Value]:
        """A distribution's, each with a row for every pass, and with as many further axes as it should have."""
        if len(call.arguments) != len(axes):
            raise Unsupported(f"{call.name} takes {len(axes)} arguments, not {len(call.arguments)}.")
        found = []
        for expression, count in zip(call.arguments, axes, strict=True):
            value = self.value(expression)
            if value.ndim > 1 + count:
                raise Unsupported(f"an argument of {call.name} has too many dimensions. Check its ranges.")
            if count == 1:
                value = flat(value)
            elif count == 2:
                value = square(value)
            check_size(self.count, *value.shape[1:])
            if len(value) != self.count:
                value = np.broadcast_to(value, (self.count, *value.shape[1:]))
            found.append(value)
        return found

    def _index(self, expression: Expression) -> Value:
        """Most are a range, a loop's counter or a few steps from one, and so are whole already."""
        match expression:
            case Variable(name=name, indices=()) if name in self.counters:
                return self.counters[name]
            case Call(name=":", arguments=(first, last)):
                listed = whole_range(self._index(first), self._index(last))
                if listed.size:
                    return listed
            case Number(value=number) if _is_small_and_whole(number):
                return np.array([int(number)])
            case Call(name="+" | "-", arguments=(Variable(name=name, indices=()), Number(value=step))):
                if name in self.counters and _is_small_and_whole(step):
                    return self.counters[name] + int(step if expression.name == "+" else -step)
        return self.value(expression)

    def _listed(self, expression: Expression) -> np.ndarray:
        listed = whole_numbers(flat(self.value(expression)), "this loop's range")
        check_size(self.count, listed.shape[1])
        return np.broadcast_to(listed, (self.count, listed.shape[1]))

    def _read(self, variable: Variable) -> Value:
        if variable.name in self.counters and not variable.indices:
            return self.counters[variable.name]
        array = self.array(variable.name)
        indices: list[np.ndarray | None] = []
        unknown = {}
        for axis, expression in enumerate(variable.indices):
            index = None if expression is None else self._index(expression)
            if isinstance(index, Traced) and index.ndim == 1:
                unknown[axis + 1] = index
                index = None  # the whole axis is read, and the cell is picked from it below
            indices.append(None if index is None else whole_numbers(flat(index), f"an index of {array.name}"))
        found = array.read(cells_of(array, indices), gaps=bool(unknown))
        for axis, index in reversed(unknown.items()):
            found = pick(np.moveaxis(found, axis, -1), index.reshape(-1, *[1] * (found.ndim - 2)))
        return found

    def _call(self, call: Call) -> Value:
        if call.name in ("length", "dim"):
            return self._size(call)
        if call.name not in FUNCTIONS:
            return self._of_distribution(call)
        arguments = [self.value(argument) for argument in call.arguments]
        try:
            return FUNCTIONS[call.name](*arguments)
        except TypeError:
            raise Unsupported(f"{call.name} cannot take these {len(arguments)} arguments.") from None

    def _size(self, call: Call) -> np.ndarray:
        """It needs no value, so it waits for none."""
        variable = call.arguments[0]
        if len(call.arguments) > 1 or not isinstance(variable, Variable):
            raise Unsupported(f"{call.name} takes the name of one array.")
        sizes = cells_of(self.array(variable.name), self.indices(variable)).shape[1:]
        if variable.indices:
            sizes = tuple(size for size in sizes if size != 1) or (1,)
        return np.array([sizes if call.name == "dim" else np.prod(sizes)])

    def _of_distribution(self, call: Call) -> Value:
        """``dnorm(x, ...)`` is a density, ``logdensity.norm`` its log, and ``pnorm`` a cumulative probability."""
        prefix = "logdensity." if call.name.startswith("logdensity.") else call.name[0]
        distribution = DISTRIBUTIONS.get("d" + call.name.removeprefix(prefix))
        if distribution is None or prefix not in ("d", "p", "logdensity."):
            raise Unsupported(
                f"jagsmods does not know the function {call.name}. Only fit() with JAGS runs it."
            )
        x, *parameters = self.arguments(call, (distribution.axes, *distribution.parameter_axes))
        if prefix == "p":
            return tails(distribution, x, parameters)[0]
        if distribution.axes and any(set(value.shape[1:]) - {x.shape[1]} for value in parameters):
            raise Unsupported(f"the arguments of {call.name} differ in size. Check their ranges.")
        lower, upper = distribution.support(*parameters)
        found = distribution.log_density(x, *parameters)
        if not distribution.axes:
            found = np.where(np.logical_or(x < lower, x > upper), -np.inf, found)
        return np.exp(found) if prefix == "d" else found


def _is_small_and_whole(number: float) -> bool:
    return abs(number) < 2**31 and number == int(number)


def cells_of(array: Array, indices: list[np.ndarray | None]) -> np.ndarray:
    """With no index, or one empty one, the whole array."""
    if len(indices) < 2 and all(index is None for index in indices):
        indices = [None] * len(array.shape)
    sizes = (*array.shape, *[1] * len(indices))
    stated = []
    for index, size in zip(indices, sizes, strict=False):
        stated.append(np.arange(1, size + 1)[None] if index is None else index)
    return array.address(stated)


def split(rows: np.ndarray, kinds: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(kinds, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1)
