"""The checks of one fit."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from jagsmods.bugs.outline import outline
from jagsmods.engine import checks, replicates
from jagsmods.engine.jags.data_block import with_drawn_data
from jagsmods.engine.likelihood import Likelihood
from jagsmods.engine.program import Program
from jagsmods.errors import ModelError
from jagsmods.results.criteria import Pointwise
from jagsmods.results.fit import Fit
from jagsmods.results.predictive import PredictiveCheck, overlap
from jagsmods.results.quantities import Nodes, Quantities, cells

WEAK_OVERLAP = 0.35  # Gimenez et al. (2009)


@dataclass(frozen=True)
class Checks:
    fit: Fit
    likelihood: Likelihood
    program: Program
    prior_likelihood: Callable[[], Likelihood]
    """One whose priors can be drawn from."""
    derive: Callable[[Nodes, np.random.Generator], Quantities]
    informed: Collection[str]
    """The variables whose overlap with their priors is checked."""

    def pointwise(self) -> Pointwise:
        return checks.pointwise(self._as_fitted, self.fit._nodes)

    def deviance(self) -> np.ndarray:
        return checks.deviance(self._as_fitted, self.fit._nodes)

    def posterior_predictive(self, draws: int, seed: int | None) -> PredictiveCheck:
        rng = np.random.default_rng(seed)
        return PredictiveCheck("posterior", replicates.at_draws(self._as_fitted, self.fit._nodes, draws, rng))

    def priors(self) -> dict[str, xr.DataArray]:
        rng = np.random.default_rng(self.fit.settings["seed"])
        nodes = replicates.prior_draws(self.prior_likelihood(), self.program.monitors, checks.MOST_DRAWS, rng)
        if not nodes:
            raise ModelError("Every rate is fixed, so there are no priors to draw from.")
        with np.errstate(all="ignore"):
            return self.derive(nodes, rng).arrays

    def prior_overlap(self) -> pd.DataFrame:
        before = {
            cell.label: cell.values for cell in cells(self.fit._priors) if cell.variable in self.informed
        }
        found = {
            cell.label: overlap(cell.values, before[cell.label])
            for cell in cells(self.fit.idata["posterior"].data_vars)
            if cell.label in before and np.isfinite(cell.values).all() and np.ptp(cell.values) > 0
        }
        table = pd.DataFrame({"overlap": pd.Series(found, dtype=float)})
        return table.assign(weak=table.overlap > WEAK_OVERLAP)

    @cached_property
    def _as_fitted(self) -> Likelihood:
        """With the very data that the fit had, if a data block drew them."""
        if not outline(self.program.code).draws_its_data:
            return self.likelihood
        return replace(self.likelihood, program=with_drawn_data(self.program, self.fit.settings["seed"]))
