"""The coordinates in which the matrix templates are sampled. They change how chains mix, never the posterior."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from jagsmods.engine import optimise
from jagsmods.models.recovery.posterior import Posterior

_MOST_SWAPS = 3
_REPEATS = 6


@dataclass(frozen=True)
class Coordinates:
    """A linear map to log M, log q and movement, from coordinates that are uncorrelated at the mode.

    Movement is on the scale of the rates, where one season's trades off against the next along a nearly
    straight line, unless ``log_odds``.
    """

    model: Posterior
    near: np.ndarray
    log_odds: bool

    @cached_property
    def _sampled(self) -> Posterior:
        return self.model if self.log_odds else self.model.with_jacobian()

    @cached_property
    def _mode(self) -> tuple[np.ndarray, np.ndarray]:
        """The mode of the posterior's density in the optimiser's parameters, and the covariance's root."""
        mode = self._sampled.mode(self.near)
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
        nearness[0] = -np.inf  # M
        nearness[1 : 1 + self.model.fished.sum()] = np.inf  # each q
        order = np.argsort(nearness, kind="stable")
        return centre, np.linalg.qr(slopes[order].T, mode="r").T[np.argsort(order)]

    @cached_property
    def _swaps(self) -> list[np.ndarray]:
        """Directions to places nearly as likely as the mode, where two seasons have exchanged a movement rate.

        The data can show that fish moved without showing in which season. The curvature at the mode misses that.
        """
        if self.log_odds:
            return []
        model, centre = self.model, self._map[0]
        theta, root = self._mode
        column = np.cumsum(model.free).reshape(model.free.shape) + model.fished.sum()
        curvature, value, found = np.linalg.inv(root @ root.T), model(theta)[0], []
        for origin, target in np.argwhere(model.free.any(axis=0)):
            by_season = column[model.free[:, origin, target], origin, target]
            for pair in map(list, pairwise(by_season)):
                swapped, rest = theta.copy(), np.setdiff1d(np.arange(1, len(theta)), pair)
                swapped[pair] = theta[pair[::-1]]
                differ = centre[pair].max() > 0.01 and abs(np.diff(theta[pair])[0]) > 1
                if differ and model(swapped)[0] < value + 60:
                    along = np.zeros((len(theta), len(rest)))
                    along[rest] = np.linalg.inv(np.linalg.cholesky(curvature[np.ix_(rest, rest)])).T
                    there = optimise.descend_along(self._sampled, swapped, along, 10)
                    found.append((model(there)[0] - value, self._scaled(there) - centre))
        likeliest = sorted(found, key=lambda swap: swap[0])[:_MOST_SWAPS]
        return [direction / 4 for loss, direction in likeliest if loss < 5]

    @cached_property
    def _spare(self) -> tuple[np.ndarray, np.ndarray]:
        """Each swap is a further coordinate, several times over, as a coordinate is updated once an iteration."""
        size, directions = len(self._map[0]) - 1, self._swaps * _REPEATS
        places = np.linspace(0, size, len(directions), endpoint=False).astype(int)
        return places, np.reshape(directions, (-1, size + 1)).T[1:]

    def data(self) -> dict[str, Any]:
        centre, root = self._map
        spread = np.insert(root[1:, 1:], *self._spare, axis=1)
        sizes = {"n_free": len(spread), "n_z": spread.shape[1]}
        return sizes | {
            "centre_M": centre[0],
            "centre": centre[1:],
            "with_M": root[1:, 0] / root[0, 0],
            "spread": spread,
        }

    def inits(self, rng: np.random.Generator, lowest_log_m: float) -> dict[str, Any]:
        """More spread out than the posterior."""
        (theta, root), (centre, spread) = self._mode, self._map
        theta = theta + np.clip(root @ rng.normal(0, 1.5, len(theta)), -2, 2)
        theta[0] = np.clip(theta[0], lowest_log_m, 4.9)
        return {
            "log_M": theta[0],
            "z": np.insert(np.linalg.solve(spread, self._scaled(theta) - centre)[1:], self._spare[0], 0),
            "log_k": theta[-1],
        }
