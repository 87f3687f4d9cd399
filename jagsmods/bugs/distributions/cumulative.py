"""Cumulative probabilities, for truncation and for functions such as ``pnorm``."""

import numpy as np

from jagsmods.bugs.distributions.base import Distribution
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import check_size
from jagsmods.bugs.traced import Traced, Value

_FAR_TERMS = 40
_ROUNDING = 1e-16


def tails(distribution: Distribution, x: Value, parameters: list[Value]) -> tuple[Value, Value]:
    """The chances of a value up to x, and of one above it."""
    if distribution.axes or any(distribution.parameter_axes):
        raise Unsupported("this distribution has no cumulative probability.")
    lower, upper = distribution.support(*parameters)
    if distribution.discrete:
        below, above = _of_a_count(distribution, x, parameters)
    else:
        below, above = distribution.tails(x, *parameters)
    # At the ends of the support the formulas have no derivative, and beyond them no meaning.
    none = x < lower if distribution.discrete else x <= lower
    every = x >= upper
    return np.where(none, 0, np.where(every, 1, below)), np.where(none, 1, np.where(every, 0, above))


def _of_a_count(distribution: Distribution, x: Value, parameters: list[Value]) -> tuple[Value, Value]:
    """Summed term by term."""
    if isinstance(x, Traced):
        raise Unsupported("the cumulative probability of a count needs a limit that is known from the data.")
    last = np.floor(np.where(np.isfinite(x), x, 0)).clip(0)[:, None]
    check_size(len(x), last.max() + 1)
    spread = [value[:, None] for value in parameters]

    def chances(counts: np.ndarray) -> Value:
        possible = counts <= distribution.support(*spread)[1]
        return np.where(possible, np.exp(distribution.log_density(counts, *spread)), 0)

    counts = np.arange(last.max() + 1)[None]
    below = np.sum(np.where(counts <= last, chances(counts), 0), axis=-1)
    if not last.any():
        return below, -np.expm1(distribution.log_density(np.zeros(len(x)), *parameters))

    # Far out, one minus the rest has no digits left. There the next few terms are the whole tail.
    check_size(len(x), _FAR_TERMS)
    beyond = chances(last + np.arange(1, _FAR_TERMS + 1))
    is_far = np.logical_and(below > 0.999, beyond[:, -1] < _ROUNDING)
    return below, np.where(is_far, np.sum(beyond, axis=-1), 1 - below)
