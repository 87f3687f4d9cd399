"""Which cells of time, cohort and region can hold a recovery, and tables of them in the user's terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jagsmods.data.recoveries import Returns, cell_frame
from jagsmods.errors import ModelError
from jagsmods.models.recovery.counts import Counts, Family

_CAUSES = {
    "no effort": "where there was no effort or detection",
    "cannot be reached": "in a region that movement_prior does not let them reach by then",
}


@dataclass(frozen=True)
class Grid:
    returns: Returns
    reachable: np.ndarray
    """(time, cohort, region): whether a fish can be there."""

    @cached_property
    def possible(self) -> np.ndarray:
        fishery = self.returns.fishery
        return self.reachable & (fishery.effort * fishery.detection > 0)[:, None]

    @cached_property
    def cells(self) -> np.ndarray:
        """Where the possible cells stand in the flattened grid, cohort by cohort."""
        cohort, t, region = np.nonzero(self.possible.swapaxes(0, 1))
        return np.asarray(np.ravel_multi_index((t, cohort, region), self.possible.shape))

    def counts(self, family: Family) -> Counts:
        cohort = np.unravel_index(self.cells, self.possible.shape)[1]
        return Counts(family, self.returns.recovered.take(self.cells), cohort, self.returns.cohorts.size)

    @cached_property
    def left_out(self) -> pd.DataFrame:
        seen = self.returns.recovered
        cause = np.where(self.reachable, "no effort", "cannot be reached")
        return self._frame((seen > 0) & ~self.possible, recovered=seen.astype(int), cause=cause)

    @cached_property
    def cautions(self) -> list[str]:
        counts = self.left_out.groupby("cause").recovered.sum()
        if counts.empty:
            return []
        causes = " and ".join(f"{count:,} {_CAUSES[str(cause)]}" for cause, count in counts.items())
        return [
            f"{counts.sum():,} recoveries are left out, as the model cannot produce them: {causes}. See "
            "model.left_out."
        ]

    def beside_expected(self, mean: np.ndarray, variance: np.ndarray) -> pd.DataFrame:
        """From each possible cell's mean and variance."""
        seen = self.returns.recovered
        observed = seen.take(self.cells)
        if mean.shape != observed.shape:
            raise ModelError("The template must keep expected[j], or recovered[j], for each of the n_cells.")
        with np.errstate(all="ignore"):
            residual = np.where(observed == mean, 0, (observed - mean) / np.sqrt(variance))
        grids = np.zeros((2, *seen.shape))
        grids.reshape(2, -1)[:, self.cells] = mean, residual
        return self._frame(self.possible, recovered=seen.astype(int), expected=grids[0], residual=grids[1])

    def place(self, cell: int) -> str:
        """One of the possible cells, in words."""
        where = np.zeros(self.possible.shape, bool)
        where.flat[self.cells[cell]] = True
        row = self._frame(where).iloc[0]
        return "the recoveries with " + ", ".join(f"{name} {value}" for name, value in row.items())

    def _frame(self, where: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
        return cell_frame(self.returns.fishery, self.returns.cohorts, where, **columns)
