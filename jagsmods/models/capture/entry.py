"""The POPAN model's terms for unmarked animals (Schwarz and Arnason 1996). Arrays end in (stratum, time)."""

import numpy as np
from scipy.special import digamma, exprel, gammaln

from jagsmods.models.likelihoods import log


def _unmarked(survival: np.ndarray, p: np.ndarray, pent: np.ndarray) -> np.ndarray:
    """The share of the super-population that is present on each occasion, and not yet caught."""
    staying = (1 - p[..., :-1]) * survival
    unmarked = [1 - pent.sum(axis=-1) + 0 * staying[..., 0]]
    for t in range(pent.shape[-1]):
        unmarked.append(unmarked[-1] * staying[..., t] + pent[..., t])
    return np.stack(unmarked, axis=-1)


def first_capture(survival: np.ndarray, p: np.ndarray, pent: np.ndarray) -> np.ndarray:
    """The chance that a member of the super-population is first caught on each occasion."""
    return _unmarked(survival, p, pent) * p


def loglik(
    survival: np.ndarray, p: np.ndarray, pent: np.ndarray, new: np.ndarray, never_caught: np.ndarray
) -> np.ndarray:
    """The multinomial of first captures, with the constants that MARK includes.

    The chance of never being caught is summed from its parts. Taken from 1, it is rounding error when p is 1.
    """
    unmarked = _unmarked(survival, p, pent)
    missed = unmarked * (1 - p)
    never = (missed[..., :-1] * (1 - survival)).sum(axis=-1) + missed[..., -1]
    ways = (
        _log_gamma(never_caught + new.sum(axis=-1) + 1)
        - _log_gamma(never_caught + 1)
        - gammaln(new + 1).sum(axis=-1)
    )
    return (ways + (new * log(unmarked * p)).sum(axis=-1) + never_caught * log(never)).sum(axis=-1)


def _log_gamma(x: np.ndarray) -> np.ndarray:
    """SciPy's complex form loses an imaginary part as small as a complex step."""
    return gammaln(x.real) + 1j * x.imag * digamma(x.real) if np.iscomplexobj(x) else gammaln(x)


def population(
    total: np.ndarray, survival: np.ndarray, pent: np.ndarray, lost: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number present on each occasion, net births, and the gross super-population.

    The gross one adds animals that came and went between two occasions, entering at an even rate.
    """
    births = total[..., None] * pent
    present = [total - births.sum(axis=-1)]
    for t in range(pent.shape[-1]):
        present.append((present[-1] - lost[:, t]) * survival[..., t] + births[..., t])
    return np.stack(present, axis=-1), births, present[0] + (births / exprel(log(survival))).sum(axis=-1)
