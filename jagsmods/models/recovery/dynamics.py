"""Tagged cohorts through time (eqs. 1-7), with the derivatives of their recoveries.

A step is described by ``carry`` (time, from, to), the chance of surviving and then moving, and by
``harvest`` (time, region), the chance of being caught and found. Cells are (time, cohort, region).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jagsmods.data.recoveries import Cohorts


def shedding_rate(shedding: float | np.ndarray) -> np.ndarray:
    """The instantaneous rate, from the chance of shedding a tag in a step. It acts on tags as M does."""
    return -np.log1p(-shedding)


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
        for now, later, step in zip(numbers, numbers[1:], carry, strict=False):
            later += now.dot(step)
        return numbers

    def worth(self, carry: np.ndarray, direct: np.ndarray) -> np.ndarray:
        """The reverse pass: what one more fish adds, given what it adds in its own step. Overwrites ``direct``."""
        back = np.ascontiguousarray(carry.swapaxes(1, 2))
        for now, later, step in zip(direct[-2::-1], direct[::-1], back[-2::-1], strict=False):
            now += later.dot(step)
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

        A change in one step's chances meets earlier changes only through the fish then alive, so the
        sum over cells is taken against that step's few chances, and not against every parameter.
        """
        (carry, harvest), (d_carry, d_harvest) = chances, slopes
        size, regions, alive = d_harvest.shape[-1], harvest.shape[1], self.alive(carry)
        bend = self._bend(carry, weight * harvest[:, None] ** 2)
        with_harvest = weight * harvest[:, None] * alive + (first_order[0] if first_order else 0)
        on_harvest = np.einsum("tcr,tcr,tcr->tr", weight, alive, alive)[..., None] * d_harvest / 2
        on_carry = np.zeros((self.steps, regions**2, size))
        d_alive = np.zeros((regions, len(self.start), size))
        by_cohort = np.zeros((len(self.start), size))
        for t, n in enumerate(self.edges[1:]):
            current, here = d_alive[:, :n], alive[t, :n]
            on_harvest[t] += (with_harvest[t, :n].T[:, None] @ current)[:, 0]
            if cohort_weight is not None:
                by_cohort[:n] += np.tensordot(harvest[t], current, 1) + here @ d_harvest[t]
            if t + 1 == self.steps:
                break
            fresh = here @ d_carry[t].swapaxes(0, 1)
            moved = (carry[t].T @ current.reshape(regions, -1)).reshape(current.shape)
            if first_order:
                on_carry[t] = (first_order[1][t + 1, :n].T @ current).reshape(-1, size)
            np.add(moved, fresh, out=current)
            moved += current  # twice the midpoint, which counts the step's own square once
            pull = here.T[:, None, None] * bend[t + 1, :n].T / 2
            on_carry[t] += pull.reshape(regions**2, -1) @ moved.reshape(-1, size)
        half = sum(
            on.reshape(-1, size).T @ d.reshape(-1, size)
            for on, d in zip((on_carry, on_harvest), slopes, strict=True)
        )
        if cohort_weight is not None:
            half += (by_cohort.T * cohort_weight) @ by_cohort / 2
        return half + np.transpose(half)

    def _bend(self, carry: np.ndarray, direct: np.ndarray) -> np.ndarray:
        """(time, cohort, region, region): second derivatives in the fish alive, from those in their own step."""
        regions = direct.shape[-1]
        bend = direct[..., None] * np.eye(regions)
        for t in range(self.steps - 2, -1, -1):
            n = self.edges[t + 1]
            once = bend[t + 1, :n].reshape(-1, regions).dot(carry[t].T).reshape(n, regions, regions)
            bend[t, :n] += once.swapaxes(1, 2).reshape(-1, regions).dot(carry[t].T).reshape(once.shape)
        return bend
