"""Tagged cohorts through time (eqs. 1-7), with the derivatives of their recoveries.

A step is described by ``carry`` (time, from, to), the chance of surviving and then moving, and by
``harvest`` (time, region), the chance of being caught and found. Cells are (time, cohort, region).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jagsmods.data.recoveries import Cohorts


def step_chances(
    natural: np.ndarray, fishing: np.ndarray, detection: np.ndarray | float, movement: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``carry`` and ``harvest``, from the mortality rates and each step's movement matrix (eqs. 2 and 5-7)."""
    total = natural + fishing + 1e-300
    dying = -np.expm1(-total)
    return (1 - dying)[..., None] * movement, fishing / total * dying * detection


@dataclass(frozen=True)
class Tagged:
    start: np.ndarray
    """Each cohort's time of release, in rising order."""
    initial: np.ndarray
    """(cohort, region): those that survive tagging (eq. 1)."""
    steps: int

    @classmethod
    def of(cls, cohorts: Cohorts, tag_mortality: np.ndarray, steps: int) -> "Tagged":
        return cls(cohorts.time, np.diag(1 - tag_mortality)[cohorts.region] * cohorts.size[:, None], steps)

    def reachable(self, possible: np.ndarray) -> np.ndarray:
        """The cells that can hold a fish, given which moves each step allows."""
        cells = self._released > 0
        for t in range(self.steps - 1):
            cells[t + 1] |= cells[t] @ possible[t]
        return cells

    @cached_property
    def edges(self) -> list[int]:
        """``edges[t + 1]`` cohorts are at large in step t."""
        return np.searchsorted(self.start, np.arange(self.steps + 1)).tolist()

    @cached_property
    def _released(self) -> np.ndarray:
        numbers = np.zeros((self.steps, *self.initial.shape))
        numbers[self.start, np.arange(len(self.start))] = self.initial
        return numbers

    def alive(self, carry: np.ndarray) -> np.ndarray:
        numbers = self._released.copy()
        for t, n in enumerate(self.edges[1:-1]):
            np.dot(numbers[t, :n], carry[t], out=numbers[t + 1, :n])
        return numbers

    def worth(self, carry: np.ndarray, direct: np.ndarray) -> np.ndarray:
        """The reverse pass: what one more fish adds, given what it adds in its own step. Overwrites ``direct``."""
        back = np.ascontiguousarray(carry.swapaxes(1, 2))
        for t in range(self.steps - 2, -1, -1):
            n = self.edges[t + 1]
            direct[t, :n] += np.dot(direct[t + 1, :n], back[t])
        return direct

    def curvature(
        self,
        chances: tuple[np.ndarray, np.ndarray],
        slopes: tuple[np.ndarray, np.ndarray],
        weight: np.ndarray,
        cohort_weight: np.ndarray | None,
        first_order: tuple[np.ndarray, np.ndarray] | None,
    ) -> np.ndarray:
        """Second derivatives of a function of the expected recoveries, with the chances taken as linear.

        ``slopes`` are the chances' derivatives, with the parameter as their last axis. ``weight`` is the
        function's second derivative in each cell, and ``cohort_weight`` in each cohort's total.
        Without ``first_order`` (its first derivative, and ``worth``) this is the Gauss-Newton part alone.
        """
        (carry, harvest), (d_carry, d_harvest) = chances, slopes
        size, regions, alive = d_harvest.shape[-1], harvest.shape[1], self.alive(carry).astype(carry.dtype)
        d_alive = np.zeros((regions, len(self.start), size), carry.dtype)
        total = np.zeros((size, size))
        cross = np.zeros((size, size))
        by_cohort = np.zeros((len(self.start), size))
        for t, n in enumerate(self.edges[1:]):
            current, here = d_alive[:, :n], alive[t, :n].T
            if len(fished := np.flatnonzero(harvest[t])):
                d_caught = (current if len(fished) == regions else current[fished]) * harvest[
                    t, fished, None, None
                ]
                own = np.flatnonzero(d_harvest[t].any(axis=0))
                d_caught[..., own] += here[fished, :, None] * d_harvest[t][fished][:, None, own]
                rows = d_caught.reshape(-1, size)
                total += (rows.T * weight[t, :n, fished].ravel()) @ rows
                if cohort_weight is not None:
                    by_cohort[:n] += d_caught.sum(axis=0)
                if first_order:
                    cross += (first_order[0][t, :n].T[:, None] @ current)[:, 0].T @ d_harvest[t]
            if t + 1 < self.steps:
                if first_order:
                    cross += (first_order[1][t + 1, :n].T @ current).reshape(-1, size).T @ d_carry[t].reshape(
                        -1, size
                    )
                moved = (carry[t].T @ current.reshape(regions, -1)).reshape(current.shape)
                np.add(moved, here.T @ d_carry[t].swapaxes(0, 1), out=current)
        if cohort_weight is not None:
            total += (by_cohort.T * cohort_weight) @ by_cohort
        return total + cross + cross.T
