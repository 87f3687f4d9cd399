"""Pieces of log-likelihoods that also work in complex numbers, as the optimiser's gradients need."""

import numpy as np


def log(values: np.ndarray) -> np.ndarray:
    """Finite at 0, so that a count of zero cancels it."""
    return np.log(values + 1e-300)


def binomial(successes: np.ndarray, trials: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Without the binomial coefficient."""
    return successes * log(chance) + (trials - successes) * log(1 - chance)


def expit(linear: np.ndarray) -> np.ndarray:
    """Stops short of where the probability would round to 1."""
    return 1 / (1 + np.exp(-np.where(np.abs(linear.real) > 33, 33 * np.sign(linear.real), linear)))
