"""Two ways to give a value to an unobserved node: draw it, or free it to be searched or sampled."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from jagsmods.bugs.distributions import Distribution
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.tape import ROUNDING, Tape
from jagsmods.bugs.terms import Term, is_infinite
from jagsmods.bugs.traced import Traced, Value, dot, ids_of, known_values


def draw(tape: Tape, term: Term) -> Value:
    """Random values from the term's own distribution."""
    arguments = [*term.bounds, *term.parameters] if term.truncated else term.parameters
    sampler = partial(_sample, term.distribution, term.truncated, term.cells.shape[1:])
    ids = tape.draw(term.array.name, sampler, [ids_of(tape, value) for value in arguments], term.cells.shape)
    return Traced(tape, ids)


def _sample(
    distribution: Distribution,
    truncated: bool,
    shape: tuple[int, ...],
    rng: np.random.Generator,
    *arguments: np.ndarray,
) -> np.ndarray:
    """Each argument is by draw and pass. The value is NaN where one is missing or out of its range."""
    count = arguments[0].shape[0] * arguments[0].shape[1]
    rows = [value.reshape(count, *value.shape[2:]) for value in arguments]
    parameters = rows[2:] if truncated else rows  # the first two are then the bounds
    stated = [~np.isnan(value) for value in rows]
    in_range = [margin >= -ROUNDING for margin in distribution.margins(*parameters)]
    usable = np.ones(count, bool)
    for fine in stated + in_range:
        usable &= fine.reshape(count, -1).all(axis=1)
    if truncated:
        usable &= rows[0] <= rows[1]
    sampler: Any = distribution.draw_between if truncated else distribution.draw
    if usable.all():
        return sampler(rng, *rows)
    made = np.full((count, *shape), np.nan)
    if usable.any():
        made[usable] = sampler(rng, *(value[usable] for value in rows))
    return made


@dataclass(frozen=True)
class Freed:
    """A term whose values follow from coordinates that can be any real numbers."""

    term: Term
    coordinates: np.ndarray
    """Their ids."""
    row: np.ndarray
    """The pass that each belongs to."""
    stretch: Callable[[], Value]
    locate: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    """From the term's values, and the two ends of its support, to the coordinates."""

    @cached_property
    def log_jacobian(self) -> Value:
        """By pass. It is recorded only when asked for, as a search has no use for it."""
        with np.errstate(all="ignore"):
            return self.stretch()


class Coordinates:
    """Frees every continuous node within its support, but for those named ``drawn``. Discrete nodes are drawn.

    A node that ``ranges`` names is freed between those two ends instead, whatever its distribution.
    """

    def __init__(
        self, tape: Tape, drawn: Collection[str] = (), ranges: Mapping[str, tuple[float, float]] | None = None
    ) -> None:
        self._tape, self._drawn, self.ranges = tape, drawn, ranges or {}
        self.freed: list[Freed] = []

    def __call__(self, term: Term) -> Value:
        name, distribution = term.array.name, term.distribution
        if name not in self.ranges and (distribution.discrete or name in self._drawn):
            return draw(self._tape, term)
        spaces = {
            "interval": self._in_interval,
            "simplex": self._on_simplex,
            "positive definite": self._definite,
        }
        value, freed = spaces[distribution.space](term)
        self.freed.append(freed)
        return value

    @property
    def ids(self) -> np.ndarray:
        return np.concatenate([np.empty(0, int), *(one.coordinates for one in self.freed)])

    def support(self, term: Term) -> tuple[Value, Value]:
        if term.array.name not in self.ranges:
            return term.support
        lower, upper = self.ranges[term.array.name]
        return np.full(term.passes.count, lower), np.full(term.passes.count, upper)

    def _in_interval(self, term: Term) -> tuple[Value, Freed]:
        """The logit of the share of a bounded range; the log of the distance from a single bound."""
        each = (slice(None), *[None] * term.distribution.axes)
        lower, upper = (end[each] for end in self.support(term))
        no_lower, no_upper = is_infinite(lower), is_infinite(upper)
        has_both = not (no_lower | no_upper).any()
        has_neither = (no_lower & no_upper).all()

        def by_bounds(both: Value, lower_only: Value, upper_only: Value, neither: Value) -> Value:
            if has_both:
                return both
            without_lower = np.where(no_upper, neither, upper_only)
            with_lower = np.where(no_upper, lower_only, both)
            return np.where(no_lower, without_lower, with_lower)

        def locate(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
            low, high = low[each], high[each]
            return np.ravel(by_bounds(logit((x - low) / (high - low)), np.log(x - low), np.log(high - x), x))

        ids = self._tape.inputs(term.cells.size)
        z: Value = Traced(self._tape, ids.reshape(term.cells.shape))
        if has_neither:
            value = z
        else:
            if np.all(known_values(self._tape, lower) == -known_values(self._tape, upper)):
                value = upper * np.tanh(z / 2)  # as below, but a small value in a wide range keeps its digits
            else:
                value = lower + (upper - lower) * expit(z)
            if not has_both:
                distance = np.exp(z)
                value = by_bounds(value, lower + distance, upper - distance, z)

        def stretch() -> Value:
            if has_neither:
                return np.zeros(len(z))
            by_cell = by_bounds(np.log(upper - lower) + 2 * np.log(expit(z)) - z, z, z, 0)
            return np.sum(by_cell.reshape(len(z), -1), axis=-1)

        row = np.repeat(np.arange(len(z)), z.size // len(z))
        return value, Freed(term, ids, row, stretch, locate)

    def _on_simplex(self, term: Term) -> tuple[Value, Freed]:
        """Log odds against the cell that the prior favours. A cell with a count of 0 stays at 0."""
        counts = known_values(self._tape, term.parameters[0])
        possible = counts != 0
        reference = np.arange(counts.shape[1]) == np.nan_to_num(counts, nan=1).argmax(axis=1, keepdims=True)
        free = possible & ~reference
        ids = self._tape.inputs(int(free.sum()))
        log_odds = self._tape.constants(np.zeros(counts.shape))
        log_odds[free] = ids
        z: Value = Traced(self._tape, log_odds)
        odds = possible * np.exp(z)
        value = odds / np.sum(odds, axis=-1, keepdims=True)

        def locate(x: np.ndarray, *_: np.ndarray) -> np.ndarray:
            return np.asarray(np.log(x / x[reference][:, None])[free])

        def stretch() -> Value:
            return np.sum(np.where(possible, np.log(value), 0), axis=-1)

        return value, Freed(term, ids, np.nonzero(free)[0], stretch, locate)

    def _definite(self, term: Term) -> tuple[Value, Freed]:
        """A Cholesky factor, with the log of its diagonal."""
        count, size = term.cells.shape[:2]
        free = np.broadcast_to(np.tri(size, dtype=bool), term.cells.shape)
        diagonal = np.eye(size, dtype=bool)
        ids = self._tape.inputs(int(free.sum()))
        cells = self._tape.constants(np.zeros(free.shape))
        cells[free] = ids
        z: Value = Traced(self._tape, cells)
        factor: Value = np.where(diagonal, np.exp(z), z)

        def locate(x: np.ndarray, *_: np.ndarray) -> np.ndarray:
            if not np.isfinite(x).all() or np.linalg.eigvalsh(x).min() <= 0:
                return np.full(len(ids), np.nan)
            root = np.linalg.cholesky(x)
            return np.asarray(np.where(diagonal, np.log(root), root)[free])

        def stretch() -> Value:
            return dot(z[:, diagonal], size + 1.0 - np.arange(size)) + size * np.log(2)

        value = dot(factor[:, :, None, :], factor[:, None, :, :])
        return value, Freed(term, ids, np.repeat(np.arange(count), len(ids) // count), stretch, locate)


class Locator:
    """Finds the coordinates of values, for the terms that have been freed so far."""

    def __init__(self, tape: Tape, coordinates: Coordinates) -> None:
        self.freed, self.ids = list(coordinates.freed), coordinates.ids
        ends = [end for freed in self.freed for end in coordinates.support(freed.term)]
        self._supports = Routine(tape, self.ids, ends)
        self._of_own_support = [
            one.term for one in self.freed if one.term.array.name not in coordinates.ranges
        ]

    def __call__(self, values: Mapping[str, Any], otherwise: np.ndarray | None = None) -> np.ndarray:
        """``otherwise`` has the coordinates for values that are missing or out of range: by default, 0.

        A support may depend on other nodes, so the search is repeated until nothing moves.
        """
        point = otherwise = np.zeros(len(self.ids)) if otherwise is None else otherwise
        for _ in range(len(self.ids) + 1):
            ends, parts = iter(self._supports(point[None])), []
            for freed in self.freed:
                array, lower, upper = freed.term.array, next(ends)[0], next(ends)[0]
                stated = np.ravel(values.get(array.name, np.nan)).astype(float)
                if stated.size != array.data.size:
                    stated = np.full(array.data.size, np.nan)
                with np.errstate(all="ignore"):
                    parts.append(freed.locate(stated[freed.term.cells], lower, upper))
            found = np.concatenate([np.empty(0), *parts])
            before, point = point, np.where(np.isfinite(found), found, otherwise)
            if not self._supports.used.any() or np.allclose(before, point):
                break
        return point

    @cached_property
    def prior_centre(self) -> np.ndarray:
        """The coordinates of the priors' means, or 0 where a prior has unknown parameters."""
        means: dict[str, np.ndarray] = {}
        for term in self._of_own_support:
            if not any(isinstance(value, Traced) for value in term.parameters):
                cells = means.setdefault(term.array.name, np.full(term.array.data.size, np.nan))
                with np.errstate(all="ignore"):
                    cells[term.cells] = term.distribution.mean(*term.parameters)
        return self(means)
