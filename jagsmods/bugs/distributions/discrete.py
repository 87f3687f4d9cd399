"""Distributions of one whole number."""

from typing import Any

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from jagsmods.bugs.distributions.base import Distribution
from jagsmods.bugs.functions import pick
from jagsmods.bugs.traced import Value


def log_choose(n: Value, k: Value) -> Value:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


class Bernoulli(Distribution):
    parameter_axes = (0,)
    discrete = True
    lower, upper = 0, 1

    def kernel(self, x: Value, p: Value) -> Value:
        return xlogy(x, p) + xlog1py(1 - x, -p)

    def margins(self, p: Value) -> list[Value]:
        return [p, 1 - p]

    def mean(self, p: Value) -> np.ndarray:
        return p

    def draw(self, rng: np.random.Generator, p: Value) -> np.ndarray:
        return (rng.random(p.shape) < p).astype(float)

    def in_scipy(self, stats: Any, p: Value) -> tuple[Any, dict[str, Any]]:
        return stats.bernoulli, {"p": p}


class Binomial(Distribution):
    parameter_axes = (0, 0)
    discrete = True
    lower = 0
    support_varies = True

    def kernel(self, x: Value, p: Value, n: Value) -> Value:
        return xlogy(x, p) + xlog1py(n - x, -p)

    def log_ways(self, x: Value, p: Value, n: Value) -> Value:
        return log_choose(n, x)

    def margins(self, p: Value, n: Value) -> list[Value]:
        return [p, 1 - p]

    def support(self, p: Value, n: Value) -> tuple[Value, Value]:
        return 0, n

    def mean(self, p: Value, n: Value) -> np.ndarray:
        return n * p

    def draw(self, rng: np.random.Generator, p: Value, n: Value) -> np.ndarray:
        usable = np.isfinite(p) & (n >= 0) & (n < 2**53)
        made = rng.binomial(np.where(usable, n, 0).astype(int), np.where(usable, p, 0).clip(0, 1))
        return np.where(usable, made, np.nan)

    def in_scipy(self, stats: Any, p: Value, n: Value) -> tuple[Any, dict[str, Any]]:
        return stats.binom, {"n": np.round(n), "p": p}


class Poisson(Distribution):
    parameter_axes = (0,)
    discrete = True
    lower = 0

    def kernel(self, x: Value, mean: Value) -> Value:
        return xlogy(x, mean) - mean - gammaln(x + 1)

    def margins(self, mean: Value) -> list[Value]:
        return [mean]

    def mean(self, mean: Value) -> np.ndarray:
        return mean

    def in_scipy(self, stats: Any, mean: Value) -> tuple[Any, dict[str, Any]]:
        return stats.poisson, {"mu": mean}


class NegativeBinomial(Distribution):
    """The failures before ``size`` successes."""

    parameter_axes = (0, 0)
    discrete = True
    lower = 0

    def kernel(self, x: Value, p: Value, size: Value) -> Value:
        ways = np.where(x == 0, 0, gammaln(x + size) - gammaln(size) - gammaln(x + 1))
        return ways + xlogy(size, p) + xlog1py(x, -p)

    def margins(self, p: Value, size: Value) -> list[Value]:
        return [p, 1 - p, size]

    def mean(self, p: Value, size: Value) -> np.ndarray:
        return size * (1 - p) / p

    def in_scipy(self, stats: Any, p: Value, size: Value) -> tuple[Any, dict[str, Any]]:
        # SciPy has no size of 0, which gives no failures.
        return stats.nbinom, {"n": np.where(size == 0, 1, size), "p": np.where(size == 0, 1, p)}


class Categorical(Distribution):
    """The weights are scaled to sum to 1."""

    parameter_axes = (1,)
    discrete = True
    lower = 1
    support_varies = True

    def kernel(self, x: Value, weights: Value) -> Value:
        return np.log(pick(weights, x) / np.sum(weights, axis=-1))

    def margins(self, weights: Value) -> list[Value]:
        return [weights]

    def support(self, weights: Value) -> tuple[Value, Value]:
        return 1, weights.shape[-1]

    def mean(self, weights: Value) -> np.ndarray:
        return weights @ np.arange(1, weights.shape[-1] + 1) / weights.sum(axis=-1)

    def draw(self, rng: np.random.Generator, weights: Value) -> np.ndarray:
        edges = np.cumsum(weights, axis=-1)
        point = rng.random((*edges.shape[:-1], 1)) * edges[..., -1:]
        return np.where(edges[..., -1] > 0, 1 + np.sum(edges <= point, axis=-1), np.nan)


class Interval(Distribution):
    """How many of the cut points lie below a value. As data, it says that the value is censored."""

    parameter_axes = (0, 1)
    discrete = True
    lower = 0

    def kernel(self, x: Value, value: Value, cuts: Value) -> Value:
        return np.where(x == self.mean(value, cuts), 0.0, -np.inf)

    def margins(self, value: Value, cuts: Value) -> list[Value]:
        return [cuts[..., 1:] - cuts[..., :-1]] if cuts.shape[-1] > 1 else []

    def mean(self, value: Value, cuts: Value) -> np.ndarray:
        return np.sum(value[..., None] > cuts, axis=-1)

    def draw(self, rng: np.random.Generator, value: Value, cuts: Value) -> np.ndarray:
        return self.mean(value, cuts)


BY_NAME: dict[str, Distribution] = {
    "dbern": Bernoulli(),
    "dbin": Binomial(),
    "dbinom": Binomial(),
    "dpois": Poisson(),
    "dnegbin": NegativeBinomial(),
    "dnbinom": NegativeBinomial(),
    "dcat": Categorical(),
    "dinterval": Interval(),
}
