"""LOO, WAIC and DIC from pointwise log-likelihoods (Vehtari et al. 2017; Gelman et al. 2014)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import logsumexp

MOST_DRAWS = 4000


def thinning(chains: int, draws: int, most: int = MOST_DRAWS) -> int:
    """The step between draws that leaves about ``most`` in all."""
    return math.ceil(chains * draws / most)


def untied(columns: np.ndarray) -> np.ndarray:
    """ArviZ refuses a column whose lowest draws are all equal, so its draws are moved, by 1e-9 at most."""
    draws = columns.reshape(-1, columns.shape[-1])
    tied = np.sum(draws < draws.min(axis=0) + 1e-12, axis=0) > np.sqrt(len(draws))
    if not tied.any():
        return columns
    return (draws + np.outer(np.linspace(0, -1e-9, len(draws)), tied)).reshape(columns.shape)


@dataclass(frozen=True)
class Pointwise:
    """Units that are alike, such as animals with one history, share a column."""

    values: np.ndarray
    """(chain, draw, column)."""
    column: np.ndarray
    """Each unit's."""
    weights: np.ndarray
    """How many animals each unit stands for."""
    given: tuple[str, ...] = ()
    """The latent nodes on which the log-likelihood is conditional."""

    @cached_property
    def _draws(self) -> np.ndarray:
        return self.values.reshape(-1, self.values.shape[-1]).T

    @cached_property
    def _importance(self) -> tuple[np.ndarray, np.ndarray]:
        """ArviZ's Pareto-smoothed log weights, and their shapes. A constant column needs no smoothing."""
        from arviz_stats.base import array_stats

        weights, shapes = np.zeros(self._draws.shape), np.zeros(len(self._draws))
        varying = np.ptp(self._draws, axis=1) > 1e-12
        if varying.any():
            weights[varying], shapes[varying] = array_stats.psislw(untied(self._draws[varying].T).T)
        return weights - logsumexp(weights, axis=1, keepdims=True), shapes

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Each unit's share of each criterion, on the deviance scale."""
        fitted = logsumexp(self._draws, axis=1) - np.log(self._draws.shape[1])
        columns = {
            "loo": logsumexp(self._draws + self._importance[0], axis=1),
            "waic": fitted - self._draws.var(axis=1),
            "fitted": fitted,
        }
        return -2 * pd.DataFrame(columns).iloc[self.column].reset_index(drop=True)

    def standard_error(self, scores: np.ndarray) -> float:
        """Of the weighted sum, as if each animal were listed."""
        size = self.weights.sum()
        spread = self.weights @ (scores - np.average(scores, weights=self.weights)) ** 2
        return float(np.sqrt(spread * size / max(size - 1, 1)))

    def criteria(self) -> dict[str, float]:
        totals = self.scores.T @ self.weights
        found: dict[str, float] = {}
        for name in ("loo", "waic"):
            found |= {
                name: totals[name],
                f"{name}_se": self.standard_error(self.scores[name].to_numpy()),
                f"p_{name}": (totals[name] - totals["fitted"]) / 2,
            }
        limit = min(1 - 1 / np.log10(self._draws.shape[1]), 0.7)
        deviance = -2 * np.bincount(self.column, self.weights) @ self._draws
        shapes = self._importance[1][self.column]
        return found | dic(deviance) | {"unreliable": self.weights @ (shapes > limit)}


def dic(deviance: np.ndarray) -> dict[str, float]:
    """With half the deviance's variance as the penalty, as in jagsUI."""
    penalty = deviance.var(ddof=1) / 2
    return {"dic": deviance.mean() + penalty, "p_dic": penalty}
