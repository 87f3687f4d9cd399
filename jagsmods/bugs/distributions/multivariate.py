"""Distributions of a vector or a matrix."""

import numpy as np
from scipy.special import gammaln, xlogy

from jagsmods.bugs.distributions.base import Distribution
from jagsmods.bugs.matrices import inverse, log_determinant, pivots
from jagsmods.bugs.traced import Value, dot


def _quadratic(apart: Value, precision: Value) -> Value:
    return dot(apart, dot(precision, apart[:, None, :]))


def _correlated(rng: np.random.Generator, precision: np.ndarray) -> np.ndarray:
    """Normal deviates with this precision. NaN where it is not positive definite."""
    values, vectors = np.linalg.eigh(np.nan_to_num(precision))
    deviates = rng.normal(size=values.shape) / np.sqrt(np.where(values > 0, values, np.nan))
    return np.einsum("...ij,...j->...i", vectors, deviates)


class Multinomial(Distribution):
    """The weights are scaled to sum to 1."""

    parameter_axes = (1, 0)
    axes = 1
    discrete = True
    lower = 0

    def kernel(self, x: Value, weights: Value, n: Value) -> Value:
        return np.sum(xlogy(x, weights), axis=-1) - xlogy(n, np.sum(weights, axis=-1))

    def log_ways(self, x: Value, weights: Value, n: Value) -> Value:
        ways = gammaln(n + 1) - np.sum(gammaln(x + 1), axis=-1)
        return np.where(np.sum(x, axis=-1) == n, ways, -np.inf)

    def margins(self, weights: Value, n: Value) -> list[Value]:
        return [weights]

    def mean(self, weights: Value, n: Value) -> np.ndarray:
        return n[..., None] * self._chances(weights)

    def draw(self, rng: np.random.Generator, weights: Value, n: Value) -> np.ndarray:
        usable = (weights.sum(axis=-1) >= 0) & (n >= 0) & (n < 2**53)
        made = rng.multinomial(np.where(usable, n, 0).astype(int), np.nan_to_num(self._chances(weights)))
        return np.where(usable[..., None], made, np.nan)

    def _chances(self, weights: np.ndarray) -> np.ndarray:
        weights = np.maximum(weights, 0)  # one minus the rest can round to below 0
        return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)


class Dirichlet(Distribution):
    """A count of 0 fixes its cell at 0."""

    parameter_axes = (1,)
    axes = 1
    lower, upper = 0, 1
    space = "simplex"

    def kernel(self, x: Value, counts: Value) -> Value:
        cells = np.where(counts == 0, 0, xlogy(counts - 1, x) - gammaln(counts))
        return np.sum(cells, axis=-1) + gammaln(np.sum(counts, axis=-1))

    def margins(self, counts: Value) -> list[Value]:
        return [counts]

    def mean(self, counts: Value) -> np.ndarray:
        return counts / counts.sum(axis=-1, keepdims=True)

    def draw(self, rng: np.random.Generator, counts: Value) -> np.ndarray:
        # Gamma deviates, on the log scale so that a small count does not round to 0.
        logs = np.log(rng.gamma(counts + 1)) + np.log(rng.random(counts.shape)) / counts
        return self.mean(np.exp(logs - logs.max(axis=-1, keepdims=True)))


class MultivariateNormal(Distribution):
    parameter_axes = (1, 2)
    axes = 1

    def kernel(self, x: Value, mean: Value, precision: Value) -> Value:
        constant = log_determinant(precision) - x.shape[-1] * np.log(2 * np.pi)
        return (constant - _quadratic(x - mean, precision)) / 2

    def margins(self, mean: Value, precision: Value) -> list[Value]:
        return [pivots(precision)]

    def mean(self, mean: Value, precision: Value) -> np.ndarray:
        return mean

    def draw(self, rng: np.random.Generator, mean: Value, precision: Value) -> np.ndarray:
        return mean + _correlated(rng, precision)


class MultivariateNormalByCovariance(Distribution):
    parameter_axes = (1, 2)
    axes = 1

    def kernel(self, x: Value, mean: Value, covariance: Value) -> Value:
        return MultivariateNormal().kernel(x, mean, inverse(covariance))

    def margins(self, mean: Value, covariance: Value) -> list[Value]:
        return [pivots(covariance)]

    def mean(self, mean: Value, covariance: Value) -> np.ndarray:
        return mean

    def draw(self, rng: np.random.Generator, mean: Value, covariance: Value) -> np.ndarray:
        return mean + _correlated(rng, np.linalg.pinv(np.nan_to_num(covariance), hermitian=True))


class MultivariateT(Distribution):
    parameter_axes = (1, 2, 0)
    axes = 1

    def kernel(self, x: Value, centre: Value, precision: Value, df: Value) -> Value:
        size = x.shape[-1]
        constant = gammaln((df + size) / 2) - gammaln(df / 2) - size / 2 * np.log(df * np.pi)
        spread = (df + size) * np.log1p(_quadratic(x - centre, precision) / df)
        return constant + (log_determinant(precision) - spread) / 2

    def margins(self, centre: Value, precision: Value, df: Value) -> list[Value]:
        return [pivots(precision), df]

    def mean(self, centre: Value, precision: Value, df: Value) -> np.ndarray:
        return centre

    def draw(self, rng: np.random.Generator, centre: Value, precision: Value, df: Value) -> np.ndarray:
        return centre + _correlated(rng, precision) * np.sqrt(df / rng.chisquare(df))[..., None]


class Wishart(Distribution):
    """Its mean is ``df`` times the inverse of ``rate``."""

    parameter_axes = (2, 0)
    axes = 2
    space = "positive definite"

    def kernel(self, x: Value, rate: Value, df: Value) -> Value:
        size = x.shape[-1]
        halves = (df[:, None] - np.arange(size)) / 2
        log_gamma = size * (size - 1) / 4 * np.log(np.pi) + np.sum(gammaln(halves), axis=-1)
        trace = np.sum(dot(rate, x), axis=-1)
        determinants = df * log_determinant(rate) + (df - size - 1) * log_determinant(x)
        return (determinants - trace - df * size * np.log(2)) / 2 - log_gamma

    def margins(self, rate: Value, df: Value) -> list[Value]:
        return [pivots(rate), df - rate.shape[-1]]

    def mean(self, rate: Value, df: Value) -> np.ndarray:
        return df[..., None, None] * np.linalg.inv(rate)

    def draw(self, rng: np.random.Generator, rate: Value, df: Value) -> np.ndarray:
        # Bartlett's decomposition
        size = rate.shape[-1]
        diagonal = np.sqrt(rng.chisquare(df[..., None] - np.arange(size)))
        lower = np.tril(rng.normal(size=rate.shape), -1) + diagonal[..., None] * np.eye(size)
        root = np.linalg.cholesky(np.linalg.inv(rate)) @ lower
        return root @ np.swapaxes(root, -1, -2)


BY_NAME: dict[str, Distribution] = {
    "dmulti": Multinomial(),
    "ddirch": Dirichlet(),
    "ddirich": Dirichlet(),
    "dmnorm": MultivariateNormal(),
    "dmt": MultivariateT(),
    "dwish": Wishart(),
    "dmnorm.vcov": MultivariateNormalByCovariance(),
}
