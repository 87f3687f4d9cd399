"""A probability that the user states, such as shedding: as a number, or as a mean and SD."""

import numpy as np

from jagsmods.bugs.traced import Value

type Stated = float | tuple[float, float]
"""The probability, or the two shapes of its beta distribution."""


def mean_of(rate: Stated) -> float:
    return rate[0] / sum(rate) if isinstance(rate, tuple) else rate


def log_likelihood(shapes: tuple[float, float], value: Value) -> Value:
    """A mean and SD count as the binomial sample that would give them.

    This is 0 at the mean, so that AICc can compare models that state different rates.
    """
    mean = mean_of(shapes)
    per_tag = mean * np.log(value / mean) + (1 - mean) * np.log((1 - value) / (1 - mean))
    return (sum(shapes) + 1) * np.sum(per_tag)
