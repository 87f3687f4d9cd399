"""Likelihoods of recovery counts, with their derivatives in the expected counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import digamma, gammaln

type Family = Literal["negative binomial", "poisson", "multinomial"]
FAMILIES = ("negative binomial", "poisson", "multinomial")


@dataclass(frozen=True)
class Counts:
    """The cells that can hold a recovery, in one row. ``k`` gives the variance mu + mu² / k."""

    family: Family
    observed: np.ndarray
    cohort: np.ndarray
    released: np.ndarray

    @cached_property
    def never(self) -> np.ndarray:
        return self.released - self.totals(self.observed)

    @cached_property
    def _some(self) -> np.ndarray:
        return np.flatnonzero(self.observed)

    def totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.cohort, values, len(self.released))

    def constant(self, k: float) -> float:
        """The terms without the expected counts. As in MARK, the multinomial has no coefficient."""
        y = self.observed[self._some]
        if self.family == "multinomial":
            return -float(self.released @ np.log(self.released))
        sizes = 0 if self.family == "poisson" else gammaln(y + k) - gammaln(k) - y * np.log(k)
        return float(np.sum(sizes - gammaln(y + 1)))

    def kernel(self, expected: np.ndarray, k: float) -> tuple[float, np.ndarray]:
        """The rest of the log-likelihood, and its gradient."""
        y = self.observed
        value, gradient = y[self._some] @ np.log(expected[self._some]), y / expected
        if self.family == "poisson":
            return value - expected.sum(), gradient - 1
        if self.family == "multinomial":
            left = np.maximum(self.released - self.totals(expected), 1e-300)
            return value + self.never @ np.log(left), gradient - (self.never / left)[self.cohort]
        return value - (y + k) @ np.log1p(expected / k), gradient - (y + k) / (expected + k)

    def slope_in_log_k(self, expected: np.ndarray, k: float) -> float:
        y = self.observed
        return k * float(
            np.sum(digamma(y + k) - digamma(k) - np.log1p(expected / k) + (expected - y) / (expected + k))
        )

    def curvature(
        self, expected: np.ndarray, k: float, *, average: bool
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Minus the second derivatives in each cell and cohort total; their expectation with ``average``."""
        y = expected if average else self.observed
        cells = y / expected / expected
        if self.family == "multinomial":
            left = self.released - self.totals(expected)
            return cells, (left if average else self.never) / left**2
        if self.family == "poisson":
            return cells, None
        return cells - (y + k) / (expected + k) ** 2, None
