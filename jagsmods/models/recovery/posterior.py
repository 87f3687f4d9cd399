"""Minus the log posterior density of the dead-recovery model, with exact first and second derivatives.

It is a fast copy of plain.bug.j2, for finding the mode; mode.py checks the one against the other.
The parameters are log M, each log q, each movement's log odds against its row's likeliest, and log k
if that is estimated. The movement prior has no Jacobian, so the mode is that of the rates themselves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jagsmods.data.recoveries import Fishery
from jagsmods.engine import optimise
from jagsmods.engine.threads import one_thread
from jagsmods.models.recovery.counts import Counts
from jagsmods.models.recovery.dynamics import Tagged, step_chances

LOG_K_SD = 3.0

type Rates = tuple[np.ndarray, np.ndarray, np.ndarray]
"""M (..., 1), q (..., q) and movement (..., season, from, to)."""


class _Pass(NamedTuple):
    """Minus the log-likelihood; the expected counts; its derivatives in the cells, fish, carry and harvest."""

    value: float
    expected: np.ndarray
    slopes: np.ndarray
    worth: np.ndarray
    by_carry: np.ndarray
    by_harvest: np.ndarray


@dataclass(frozen=True)
class Posterior:
    fishery: Fishery
    tagged: Tagged
    counts: Counts
    cells: np.ndarray
    """Where ``counts`` stand in a flattened (time, cohort, region) array."""
    prior: np.ndarray
    """(season, from, to), zero where movement is impossible."""
    weight: float
    q_sd: float | None
    k: float | None

    @cached_property
    def fished(self) -> np.ndarray:
        """(region, season): whether it has a q."""
        by_season = np.zeros((len(self.fishery.seasons), len(self.fishery.regions)))
        np.add.at(by_season, self.fishery.season_of, self.fishery.effort)
        return by_season.T > 0

    @cached_property
    def q_at(self) -> np.ndarray:
        """Each (time, region)'s q; any one where there is no effort."""
        return np.maximum(np.cumsum(self.fished) - 1, 0).reshape(self.fished.shape).T[self.fishery.season_of]

    @cached_property
    def free(self) -> np.ndarray:
        return (self.prior > 0) & (np.arange(self.prior.shape[2]) != self.prior.argmax(axis=2)[..., None])

    @cached_property
    def _q(self) -> slice:
        return slice(1, 1 + self.fished.sum())

    @cached_property
    def _moves(self) -> slice:
        return slice(self._q.stop, self._q.stop + self.free.sum())

    @cached_property
    def _steps(self) -> np.ndarray:
        """Where the cells stand in a flattened (time, region) array."""
        t, _, region = np.unravel_index(self.cells, (self.tagged.steps, *self.tagged.initial.shape))
        return t * self.tagged.initial.shape[1] + region

    @cached_property
    def _constant(self) -> float:
        return self.counts.constant(self.k or 1)

    @cached_property
    def _sums(self) -> tuple[np.ndarray, np.ndarray]:
        """Matrices that add up (time, region) by q, and time by season."""
        return np.eye(self._q.stop - 1)[self.q_at.ravel()], np.eye(len(self.prior))[self.fishery.season_of].T

    def natural(self, theta: np.ndarray) -> Rates:
        odds = np.broadcast_to(self.prior > 0, (*theta.shape[:-1], *self.prior.shape)).astype(theta.dtype)
        odds[..., self.free] = np.exp(theta[..., self._moves])
        return np.exp(theta[..., :1]), np.exp(theta[..., self._q]), odds / odds.sum(axis=-1, keepdims=True)

    def chances(
        self, natural: np.ndarray, q: np.ndarray, movement: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        fishery = self.fishery
        fishing = q[..., self.q_at] * fishery.effort
        return step_chances(
            natural[..., None], fishing, fishery.detection, movement[..., fishery.season_of, :, :]
        )

    def expected(self, natural: np.ndarray, q: np.ndarray, movement: np.ndarray) -> np.ndarray:
        carry, harvest = self.chances(natural, q, movement)
        return self.tagged.alive(carry).take(self.cells) * harvest.take(self._steps) + 1e-300

    def _k(self, theta: np.ndarray) -> float:
        return self.k or float(np.exp(theta[-1]))

    def _pass(self, rates: Rates, k: float) -> _Pass:
        carry, harvest = self.chances(*rates)
        alive = self.tagged.alive(carry)
        fish, chance = alive.take(self.cells), harvest.take(self._steps)
        expected = fish * chance + 1e-300
        value, slopes = self.counts.kernel(expected, k)
        direct = np.zeros(alive.shape)
        direct.ravel()[self.cells] = -slopes * chance
        worth = self.tagged.worth(carry, direct)
        by_carry = np.zeros(carry.shape)
        by_carry[:-1] = alive[:-1].swapaxes(1, 2) @ worth[1:]
        by_harvest = -np.bincount(self._steps, slopes * fish, harvest.size).reshape(harvest.shape)
        constant = self._constant if self.k else self.counts.constant(k)
        return _Pass(-value - constant, expected, -slopes, worth, by_carry, by_harvest)

    def log_likelihood(self, theta: np.ndarray) -> float:
        return -float(self._pass(self.natural(theta), self._k(theta)).value)

    def _chain(self, rates: Rates, found: _Pass) -> np.ndarray:
        """The likelihood's gradient, from its derivatives in the chances. ``rates`` may be a batch."""
        natural, q, movement = rates
        batch = natural.shape[:-1]
        fishing = q[..., self.q_at] * self.fishery.effort
        total = natural[..., None] + fishing
        survival, dying = np.exp(-total), -np.expm1(-total) / total
        by_rate = movement[..., self.fishery.season_of, :, :] * survival[..., None] * found.by_carry
        caught = found.by_harvest * self.fishery.detection
        by_total = caught * fishing * (survival - dying) / total - np.einsum("...j->...", by_rate)
        by_log_fishing = (by_total + caught * dying) * fishing
        by_season = (self._sums[1] @ by_rate.reshape(*total.shape[:-1], -1)).reshape(movement.shape)
        parts = [
            natural * by_total.sum(axis=(-2, -1))[..., None],
            by_log_fishing.reshape(*batch, -1) @ self._sums[0],
            (by_season - movement * by_season.sum(axis=-1, keepdims=True))[..., self.free],
            np.zeros((*batch, 0 if self.k else 1)),
        ]
        return np.concatenate(parts, axis=-1)

    def _penalty(self, theta: np.ndarray, movement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Minus the log prior density, and its gradient. ``theta`` may be a batch."""
        counts, possible, gradient = self.weight * self.prior, self.prior > 0, np.zeros(theta.shape)
        value = -np.log(movement[..., possible]) @ counts[possible]
        gradient[..., self._moves] = (movement * counts.sum(axis=-1, keepdims=True) - counts)[..., self.free]
        if self.q_sd:
            apart = theta[..., self._q] - theta[..., self._q].mean(axis=-1, keepdims=True)
            value += (apart**2).sum(axis=-1) / (2 * self.q_sd**2)
            gradient[..., self._q] = apart / self.q_sd**2
        if not self.k:
            value += theta[..., -1] ** 2 / (2 * LOG_K_SD**2)
            gradient[..., -1] = theta[..., -1] / LOG_K_SD**2
        return value, gradient

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            rates, k = self.natural(theta), self._k(theta)
            found = self._pass(rates, k)
            penalty, gradient = self._penalty(theta, rates[2])
            value = float(found.value + penalty)
            gradient += self._chain(rates, found)
            if not self.k:
                gradient[-1] -= self.counts.slope_in_log_k(found.expected, k)
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (1e300, np.zeros(len(theta)))

    def hessian(self, theta: np.ndarray, *, fisher: bool = False) -> np.ndarray:
        """The cohorts' part is analytic. The small maps from the parameters to the chances are differenced."""
        found = self._pass(self.natural(theta), self._k(theta))
        near = theta + 1e-7 * np.eye(len(theta) + 1, len(theta), -1)
        rates = self.natural(near)
        carry, harvest = self.chances(*rates)
        d_carry, d_harvest = (
            np.ascontiguousarray(np.moveaxis((x[1:] - x[0]) * 1e7, 0, -1)) for x in (carry, harvest)
        )
        weight, by_cell = np.zeros((2, *found.worth.shape))
        by_cell.ravel()[self.cells] = found.slopes
        weight.ravel()[self.cells], cohort_weight = self.counts.curvature(
            np.maximum(found.expected, 1e-15), self._k(theta), average=fisher
        )
        first_order = None if fisher else (by_cell, found.worth)
        matrix = self.tagged.curvature(
            (carry[0], harvest[0]), (d_carry, d_harvest), weight, cohort_weight, first_order
        )
        local = self._penalty(near, rates[2])[1] + (0 if fisher else self._chain(rates, found))
        matrix += (local[1:] - local[0]) * 1e7
        if not self.k:
            step = np.zeros(len(theta))
            step[-1] = 1e-5
            column = (self(theta + step)[1] - self(theta - step)[1]) / 2e-5
            matrix[-1] = matrix[:, -1] = np.where(step > 0, abs(column[-1]), 0) if fisher else column
        return (matrix + matrix.T) / 2

    def start(self) -> np.ndarray:
        """The prior's movement, with each q scaled so that its expected recoveries match those seen."""
        odds = np.log(np.maximum(self.prior / self.prior.max(axis=2, keepdims=True), 1e-3)[self.free])
        natural = min(0.3, 4 / self.tagged.steps)
        mean_effort = self.fishery.effort[self.fishery.effort > 0].mean()
        log_q = np.full(self._q.stop - 1, np.log(natural / 2 / mean_effort))
        theta = np.concatenate([[np.log(natural)], log_q, odds, [] if self.k else [0.0]])
        which = self.q_at.take(self._steps)
        for _ in range(2):
            seen = np.bincount(which, self.counts.observed, len(log_q)) + 1
            due = np.bincount(which, self.expected(*self.natural(theta)), len(log_q)) + 1
            theta[self._q] += np.clip(np.log(seen / due), -4, 1.5)
        return theta

    def _settle_rare(self, theta: np.ndarray) -> np.ndarray:
        """A rate that only its prior holds above zero has a closed-form optimum, which Newton's steps near slowly."""
        value, gradient = self(theta)
        counts, slopes = self.weight * self.prior[self.free], gradient[self._moves]
        rare = (theta[self._moves] < -4) & (slopes > 0.1 * counts) & (counts > 0) & (counts < 0.1)
        moved = theta.copy()
        moved[self._moves][rare] -= np.log1p(slopes[rare] / counts[rare])
        return moved if self(moved)[0] < value else theta

    @one_thread()
    def mode(self, theta: np.ndarray) -> optimise.Solution:
        """Quasi-Newton steps, preconditioned by the Fisher information; then Newton steps."""
        for damping in (3, 0.03):
            values, vectors = np.linalg.eigh(np.nan_to_num(self.hessian(theta, fisher=True)))
            directions = vectors / np.sqrt(np.abs(values) + damping)
            theta = self._settle_rare(optimise.descend_along(self, theta, directions, 30))
        return self.with_rare_rates(optimise.polish(self, theta, self.hessian))

    def with_rare_rates(self, solution: optimise.Solution) -> optimise.Solution:
        """A rate that only its tiny prior count holds has as tiny a curvature, and yet is not flat."""
        smallest = self.weight * self.prior[self.prior > 0].min()
        return replace(solution, least=min(solution.least, smallest / 10) if smallest else solution.least)

    def with_jacobian(self) -> "Posterior":
        """The same posterior as a density of the log odds. Its mode is nearer to the posterior medians."""
        weight = self.weight + self.prior.shape[2]
        return replace(self, prior=(self.weight * self.prior + (self.prior > 0)) / weight, weight=weight)
