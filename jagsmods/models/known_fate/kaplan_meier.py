"""The Kaplan-Meier curve with staggered entry (Pollock, Winterstein, Bunck and Curtis 1989)."""

import numpy as np
from scipy.special import expit, logit, ndtri


def kaplan_meier(at_risk: np.ndarray, died: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Survival to the end of each interval, along the last axis, and Greenwood's variance."""
    at_risk = np.maximum(at_risk, 1)  # an interval with no animal has no death
    curve = np.cumprod(1 - died / at_risk, axis=-1)
    terms = died / (at_risk * np.maximum(at_risk - died, 1))  # where all die, the curve is 0 anyway
    return curve, curve**2 * np.cumsum(terms, axis=-1)


def as_draws(
    curve: np.ndarray, variance: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Stand-ins for draws, whose median is the curve and whose limits are Greenwood's on the logit scale."""
    count = int(np.prod(shape))
    deviates = rng.permutation(ndtri((np.arange(count) + 0.5) / count)).reshape(*shape, 1)
    spread = np.sqrt(variance) / np.maximum(curve * (1 - curve), 1e-300)
    return np.asarray(expit(logit(curve) + deviates * spread))
