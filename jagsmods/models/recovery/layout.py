"""The data of the dead-recovery templates, 1-based. default.bug.j2 says what each is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jagsmods.models.recovery.posterior import Posterior


def shared(model: Posterior, recovered: np.ndarray) -> dict[str, Any]:
    fishery, tagged = model.fishery, model.tagged
    t, cohort, region = np.unravel_index(model.cells, recovered.shape)
    edges = np.searchsorted(cohort, np.arange(len(tagged.start) + 1))
    return {
        "n_times": tagged.steps,
        "n_regions": len(fishery.regions),
        "n_seasons": len(fishery.seasons),
        "n_cohorts": len(tagged.start),
        "n_q": model.fished.sum(),
        "season": fishery.season_of + 1,
        "effort": fishery.effort.ravel(),
        "detection": fishery.detection.ravel(),
        "q_at": model.q_at.ravel() + 1,
        "start": tagged.start + 1,
        "initial": tagged.initial,
        "released": model.counts.released,
        "never": model.counts.never,
        "prior_counts": model.weight * model.prior,
        "possible": model.prior > 0,
        "n_cells": len(t),
        "recovered": model.counts.observed,
        "cell_cohort": cohort + 1,
        "cell_time": t + 1,
        "cell_region": region + 1,
        "has_cells": np.diff(edges) > 0,
        "first_cell": np.where(np.diff(edges), edges[:-1] + 1, 1),
        "last_cell": np.where(np.diff(edges), edges[1:], 1),
        "zero": 0,
        "zeros": np.zeros(len(tagged.start)),
    }


def stacked(model: Posterior, recovered: np.ndarray) -> dict[str, Any]:
    """The cohorts at large in each step, one below another."""
    regions = len(model.fishery.regions)
    t, cohort, region = np.unravel_index(model.cells, recovered.shape)
    at_large = np.array(model.tagged.edges[1:])
    first_row = np.cumsum([0, *at_large])
    return {
        "at_large": at_large,
        "first_row": first_row + 1,
        "cell_fish": first_row[t] + cohort + first_row[-1] * region + 1,
        "cell_step": t * regions + region + 1,
        "found": np.flatnonzero(model.counts.observed) + 1,
        "rate_at": np.where(model.free, 1 + np.cumsum(model.free).reshape(model.free.shape), 1),
        "likeliest": (model.prior > 0) & ~model.free,
        "zero_prior": 0,
        "valid": 1,
    }


@dataclass(frozen=True)
class Coordinates:
    """A linear map to log M, log q and movement, from coordinates that are uncorrelated at the mode.

    Movement is on the scale of the rates, where one month's trades off against the next along a straight
    line. On the scale of their ``log_odds`` that line is bent, and mixes ten times more slowly.
    """

    model: Posterior
    near: np.ndarray
    log_odds: bool

    @cached_property
    def _mode(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode of the posterior's density in the optimiser's parameters, and the covariance's root."""
        mode = (self.model if self.log_odds else self.model.with_jacobian()).mode(self.near)
        values, vectors = np.linalg.eigh(mode.hessian)
        return mode.theta, vectors / np.sqrt(np.maximum(values, 1e-4 if self.log_odds else 0.05))

    def _scaled(self, theta: np.ndarray) -> np.ndarray:
        natural, q, movement = self.model.natural(theta)
        if self.log_odds:
            return theta[..., : 1 + q.shape[-1] + self.model.free.sum()]
        return np.concatenate([np.log(natural), np.log(q), movement[..., self.model.free]], axis=-1)

    @cached_property
    def _map(self) -> tuple[np.ndarray, np.ndarray]:
        """The centre, and a root that is triangular when M comes first, then the rates nearest to zero."""
        theta, root = self._mode
        centre = self._scaled(theta)
        slopes = (self._scaled(theta + 1e-6 * root.T) - centre).T * 1e6
        nearness = centre / np.linalg.norm(slopes, axis=1)
        nearness[: 1 + self.model.fished.sum()], nearness[0] = np.inf, -np.inf
        order = np.argsort(nearness, kind="stable")
        return centre, np.linalg.qr(slopes[order].T, mode="r").T[np.argsort(order)]

    def data(self) -> dict[str, Any]:
        centre, root = self._map
        return {
            "n_free": len(centre) - 1,
            "centre_M": centre[0],
            "centre": centre[1:],
            "with_M": root[1:, 0] / root[0, 0],
            "spread": root[1:, 1:],
        }

    def inits(self, rng: np.random.Generator) -> dict[str, Any]:
        """More spread out than the posterior."""
        (theta, root), (centre, spread) = self._mode, self._map
        theta = theta + np.clip(root @ rng.normal(0, 1.5, len(theta)), -2, 2)
        theta[0] = np.clip(theta[0], -4.9, 4.9)
        return {
            "log_M": theta[0],
            "z": np.linalg.solve(spread, self._scaled(theta) - centre)[1:],
            "log_k": theta[-1],
        }
