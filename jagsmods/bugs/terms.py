"""Some cells of a stochastic node, with their distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jagsmods.bugs.arrays import Array
from jagsmods.bugs.distributions import DISTRIBUTIONS, Distribution
from jagsmods.bugs.distributions.cumulative import tails
from jagsmods.bugs.passes import Passes
from jagsmods.bugs.syntax import Statement, Unsupported
from jagsmods.bugs.traced import Traced, Value


def distribution_of(statement: Statement) -> Distribution:
    name = statement.distribution.name
    if name not in DISTRIBUTIONS:
        raise Unsupported(f"jagsmods does not know the distribution {name}. Only fit() with JAGS runs it.")
    return DISTRIBUTIONS[name]


@dataclass(frozen=True)
class Term:
    """Passes of one ``~`` statement whose arrays are of one size. Every value has a row for each pass."""

    statement: Statement
    passes: Passes
    array: Array
    cells: np.ndarray
    """Addresses in ``array``, in the shape of ``value``."""

    @property
    def distribution(self) -> Distribution:
        return distribution_of(self.statement)

    @cached_property
    def value(self) -> Value:
        return self.array.read(self.cells)

    @cached_property
    def parameters(self) -> list[Value]:
        found = self.passes.arguments(self.statement.distribution, self.distribution.parameter_axes)
        if self.distribution.axes and any(set(p.shape[1:]) - {self.cells.shape[1]} for p in found):
            raise Unsupported(f"{self.array.name} and its distribution differ in size. Check their ranges.")
        return found

    @cached_property
    def bounds(self) -> tuple[Value, Value]:
        """Those of the truncation."""
        if self.truncated and (self.distribution.axes or any(self.distribution.parameter_axes)):
            raise Unsupported(f"{self.statement.distribution.name} cannot be truncated. Remove its bounds.")
        if self.statement.censored and any(isinstance(value, Traced) for value in self.parameters):
            raise Unsupported(
                "JAGS takes I(, ) only where the parameters are fixed. "
                "Write T(, ) for truncation, or use dinterval for censoring."
            )
        ends = []
        for expression, open_end in zip(self.statement.bounds, (-np.inf, np.inf), strict=True):
            end = np.array([open_end]) if expression is None else self.passes.value(expression)
            if end.ndim > 1:
                raise Unsupported("a bound of this truncation is not one number. Check its indices.")
            ends.append(np.broadcast_to(end, self.passes.count))
        return ends[0], ends[1]

    @property
    def truncated(self) -> bool:
        return self.statement.bounds != (None, None)

    @cached_property
    def support(self) -> tuple[Value, Value]:
        """The least and the most that each pass's value can be."""
        parameters = self.parameters if self.distribution.support_varies else []
        own = self.distribution.support(*parameters)
        ends = []
        for end, bound, tighter in zip(own, self.bounds, (np.maximum, np.minimum), strict=True):
            if is_infinite(bound).all():
                ends.append(np.broadcast_to(end, self.passes.count))
            elif is_infinite(end).all():
                ends.append(bound)
            else:
                ends.append(tighter(end, bound))
        return ends[0], ends[1]

    @cached_property
    def kernel(self) -> Value:
        """The log density without any binomial or multinomial coefficient."""
        found = self.distribution.kernel(self.value, *self.parameters)
        return found - np.log(self._mass) if self.truncated else found

    @cached_property
    def log_density(self) -> Value:
        return self.kernel + self.distribution.log_ways(self.value, *self.parameters)

    @cached_property
    def value_margins(self) -> list[Value]:
        """Numbers that are negative where the value is outside the support."""
        value, (lower, upper) = self.value, self.support
        each = (slice(None), *[None] * self.distribution.axes)
        margins = []
        if not is_infinite(lower).all():
            margins.append(value - lower[each])
        if not is_infinite(upper).all():
            margins.append(upper[each] - value)
        return margins

    @cached_property
    def parameter_margins(self) -> list[Value]:
        return self.distribution.margins(*self.parameters)

    @property
    def margins(self) -> list[Value]:
        return [*self.parameter_margins, *self.value_margins]

    @property
    def first_cells(self) -> np.ndarray:
        """The address of each pass's first cell."""
        return self.cells.reshape(len(self.cells), -1)[:, 0]

    def label(self, row: int) -> str:
        return self.array.label(self.cells[row].flat[0])

    @property
    def _mass(self) -> Value:
        """The probability that the truncation keeps, from the tail that has the digits for it."""
        lower, upper = self.bounds
        has_lower, has_upper = (end is not None for end in self.statement.bounds)
        if not has_lower:
            return tails(self.distribution, upper, self.parameters)[0]
        step = 1 if self.distribution.discrete else 0  # a count at the lower bound is kept
        below, above = tails(self.distribution, lower - step, self.parameters)
        if not has_upper:
            return above
        up_to_end, beyond_end = tails(self.distribution, upper, self.parameters)
        return np.where(below > 0.5, above - beyond_end, up_to_end - below)


def is_infinite(end: Value) -> np.ndarray:
    """An end that depends on an unknown node is finite."""
    return np.asarray(np.isinf(end.tape.values[end.ids] if isinstance(end, Traced) else end))
