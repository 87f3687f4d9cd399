"""The syntax tree of a BUGS model. Two parts are equal if they say the same, wherever they stand."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from jagsmods.errors import ModelError


class Unsupported(ModelError):
    """Text that jagsmods cannot follow. JAGS may still run it."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(f"Line {line} of model.code: {cause}" if line else cause)
        self.cause, self.line = cause, line


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Variable:
    """``x`` has no indices, and ``x[i, ]`` has two, of which the second is None."""

    name: str
    indices: tuple["Expression | None", ...] = ()
    line: int = field(default=0, compare=False)
    column: int = field(default=0, compare=False)
    depth: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Call:
    """A function, a distribution or an operator. ``a - b`` is named "-", and ``-a`` is named "negative"."""

    name: str
    arguments: tuple["Expression", ...]
    line: int = field(default=0, compare=False)
    column: int = field(default=0, compare=False)
    depth: int = field(default=0, compare=False)


type Expression = Number | Variable | Call


@dataclass(frozen=True)
class Loop:
    counter: str
    over: Expression
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Statement:
    """``target <- value`` or ``target ~ value``, with the loops around it, the outermost first."""

    target: Variable
    value: Expression
    stochastic: bool
    link: str | None = None
    bounds: tuple[Expression | None, Expression | None] = (None, None)
    """Those of ``T(, )`` or ``I(, )``."""
    loops: tuple[Loop, ...] = ()
    censored: bool = False
    """Whether its bounds are written ``I(, )``."""

    @property
    def node(self) -> str:
        return self.target.name

    @property
    def line(self) -> int:
        return self.target.line

    @property
    def distribution(self) -> Call:
        assert isinstance(self.value, Call)
        return self.value

    @cached_property
    def references(self) -> tuple[Variable, ...]:
        """The variables that it reads, other than its loops' counters."""
        counters = {loop.counter for loop in self.loops}
        parts = [*(loop.over for loop in self.loops), *self.target.indices, self.value, *self.bounds]
        return tuple(one for one in variables(parts) if one.name not in counters)

    @cached_property
    def parents(self) -> frozenset[str]:
        return frozenset(one.name for one in self.references)


@dataclass(frozen=True)
class Tree:
    declarations: tuple[Variable, ...]
    """Those after ``var``, with their sizes as indices."""
    data: tuple[Statement, ...]
    model: tuple[Statement, ...]

    @cached_property
    def definitions(self) -> dict[str, list[Statement]]:
        """The model block's statements, by the node that they define."""
        found: dict[str, list[Statement]] = {}
        for statement in self.model:
            found.setdefault(statement.node, []).append(statement)
        return found

    @cached_property
    def stochastic(self) -> list[str]:
        return list(dict.fromkeys(statement.node for statement in self.model if statement.stochastic))

    @cached_property
    def read(self) -> frozenset[str]:
        """The names that some statement or declaration reads."""
        sizes = variables(size for declared in self.declarations for size in declared.indices)
        return frozenset(one.name for one in sizes).union(*(one.parents for one in (*self.data, *self.model)))

    def ancestors(self, names: Iterable[str], stop: Iterable[str] = ()) -> set[str]:
        """These names and all that they are computed or drawn from, going no further back than ``stop``."""
        found, waiting, stop = set(), list(names), set(stop)
        while waiting:
            name = waiting.pop()
            if name in found:
                continue
            found.add(name)
            if name not in stop:
                for statement in self.definitions.get(name, ()):
                    waiting += statement.parents
        return found

    def nearest_stochastic(self, names: Iterable[str]) -> set[str]:
        """The stochastic nodes among these names, and those that the others are computed from.

        A node such as z, with ``z[1] <- 1`` and the rest drawn, counts as stochastic.
        """
        return self.ancestors(names, stop=self.stochastic) & set(self.stochastic)

    def parents_of(self, nodes: Iterable[str]) -> set[str]:
        """The names that these nodes' statements read."""
        found: set[str] = set()
        for node in nodes:
            for statement in self.definitions.get(node, ()):
                found |= statement.parents
        return found


def walk(expressions: Iterable[Expression | None]) -> Iterator[Expression]:
    """Every part of these expressions, inner parts first."""
    for expression in expressions:
        if isinstance(expression, Call):
            yield from walk(expression.arguments)
        elif isinstance(expression, Variable):
            yield from walk(expression.indices)
        if expression is not None:
            yield expression


def variables(expressions: Iterable[Expression | None]) -> list[Variable]:
    return [part for part in walk(expressions) if isinstance(part, Variable)]
