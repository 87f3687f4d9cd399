"""Pieces of log-likelihoods that also work in complex numbers, as the optimiser's gradients need."""

import numpy as np
from scipy.special import gammaln, xlogy


def log(values: np.ndarray) -> np.ndarray:
    """Finite at 0, so that a count of zero cancels it. A complex step needs only the first derivative."""
    real = np.real(values) + 1e-300
    return np.log(real) + 1j * (values.imag / real) if np.iscomplexobj(values) else np.log(real)


def binomial(successes: np.ndarray, trials: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Without the binomial coefficient."""
    return successes * log(chance) + (trials - successes) * log(1 - chance)


def expit(linear: np.ndarray) -> np.ndarray:
    """Stops short of where the probability would round to 1."""
    return 1 / (1 + np.exp(-np.where(np.abs(linear.real) > 33, 33 * np.sign(linear.real), linear)))


def negative_binomial(counts: np.ndarray, mean: np.ndarray, k: np.ndarray | float) -> np.ndarray:
    """In full, for a variance of mean + mean² / k. Real numbers only."""
    return (
        gammaln(counts + k)
        - gammaln(k)
        - gammaln(counts + 1)
        + xlogy(counts, mean / (mean + k))
        - k * np.log1p(mean / k)
    )
