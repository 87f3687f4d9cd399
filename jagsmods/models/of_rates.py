"""Models of histories whose parameters are all rates with formulas, and whose one template is the plain one."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np

from jagsmods.bugs.syntax import Unsupported
from jagsmods.data.histories.container import Histories
from jagsmods.data.reading import TableSource
from jagsmods.engine import checks
from jagsmods.errors import ModelError
from jagsmods.formulas.cells import Cells
from jagsmods.formulas.occasions import as_argument, read_occasion_covariates
from jagsmods.formulas.slot import Spec
from jagsmods.formulas.strata import Strata
from jagsmods.models.base import Editing
from jagsmods.models.of_histories import HistoryModel
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots


class RateModel(HistoryModel):
    """A subclass calls ``_lay_out``, sets ``_slots`` and ``_definition``, then calls ``__init__``."""

    _titles: ClassVar[Mapping[str, str]]
    """The main quantities, and their titles in the figure."""

    def __init__(self, arguments: dict[str, Any], editing: Editing) -> None:
        super().__init__(arguments, editing)
        if self._text.edits_the_likelihood:
            with suppress(Unsupported):  # JAGS may still run it
                self._refuse_rescaling()

    def _lay_out(
        self,
        histories: Histories,
        specs: Mapping[str, Spec],
        occasion_covariates: TableSource | None,
        first: np.ndarray | None,
    ) -> dict[str, Any]:
        """Set the histories and strata, and return the arguments to save. ``first`` is the occasion of marking."""
        covariates = read_occasion_covariates(occasion_covariates, histories)
        self._histories = histories
        self._strata = Strata.build(histories, covariates, list(specs.values()), first)
        return {"histories": histories, **specs, "occasion_covariates": as_argument(covariates, histories)}

    def _cells(self, dim: str, sought: np.ndarray | None = None) -> Cells:
        """By stratum and "interval" or "occasion". A cell is used where any of its histories was ``sought``."""
        if sought is None:
            return self._strata.cells(dim, aged=True)
        searched = np.zeros((len(self._strata), sought.shape[1]), bool)
        np.logical_or.at(searched, self._strata.of_row, sought)
        searched[self._strata.size == 0] = searched.any(axis=0)
        return self._strata.cells(dim, used=searched, aged=True)

    def _refuse_rescaling(self) -> None:
        """dmulti scales its chances to sum to 1, which would hide a slip in an edited table of fates."""
        for name, distribution in self._definition.observations.items():
            statements = self._likelihood.tree.definitions.get(name, [])
            written = {one.distribution.name for one in statements if one.stochastic}
            if distribution != "dmulti" or written != {"dmulti"}:
                continue
            total = checks.rescaled(self._likelihood, self._ranges, name)
            if abs(total - 1) > 1e-8:
                raise ModelError(
                    f"{self._rendered.template}: the chances of {name} sum to {total:.4g}, and dmulti would rescale "
                    "them unsaid. Make each state's fates sum to 1."
                )

    def _describe(self) -> list[str]:
        return self._histories._describe()

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        histories = self._histories
        sizes = {"n_strata": len(self._strata), "n_occasions": len(histories.occasions)}
        return sizes | {"interval": histories.intervals} | self._definition.data()

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        inits: dict[str, Any] = {}
        for slot in self._slots:
            inits |= slot.inits(rng, *self._usual_range(slot))
        return inits

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        self._report_time_scale(nodes, quantities, sampled=rng is not None)
        self._report_rates(nodes, quantities)
        quantities.notes += self._strata.notes

    def _report_time_scale(self, nodes: Nodes, quantities: Quantities, *, sampled: bool) -> None:
        super()._report_time_scale(nodes, quantities, sampled=sampled)
        if self._histories.time_unit or np.any(self._histories.intervals != 1):
            unit = self._histories.time_unit or "unit of the intervals"
            quantities.notes += [f"{rate.name} is per {unit}." for rate in self._rates_per_time]

    def _report_rates(self, nodes: Nodes, quantities: Quantities) -> None:
        self._report_slots(nodes, quantities)

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_estimates

        return {"rates": partial(plot_estimates, self._titles)}
