"""The result of sampling a model, with JAGS or NUTS."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jagsmods.data.writing import write_file
from jagsmods.errors import DataError, ModelError, warn
from jagsmods.results import coda, for_arviz, storage
from jagsmods.results.criteria import Pointwise, dic, thinning
from jagsmods.results.diagnostics import STATISTICS, Diagnostics, some
from jagsmods.results.draws import summarise
from jagsmods.results.modelled import Modelled
from jagsmods.results.predictive import PredictiveCheck
from jagsmods.results.quantities import Quantities
from jagsmods.results.rate import Predictable
from jagsmods.results.result import COLUMNS, Plots
from jagsmods.results.trace import trace_plot


class Fit(Modelled):
    """Posterior draws with their checks. Made by ``model.fit()`` and ``jagsmods.load()``."""

    _plots_of_nodes = ("intervals", "density", "trace")

    def __init__(
        self,
        idata: xr.DataTree,
        diagnostics: Diagnostics,
        record: storage.Record,
        run: storage.Run,
        source: Callable[[], Any],
    ) -> None:
        self.idata = idata
        """An ArviZ DataTree: ``posterior``, and JAGS's data as ``observed_data`` and ``constant_data``."""
        self.diagnostics = diagnostics
        self.code: str = record.rendered["code"]
        """The BUGS text that was run."""
        self.settings = record.settings
        """The arguments of ``fit()`` that give these draws again, the seed among them."""
        self.versions = record.versions
        self.notes, self.cautions = (*record.cautions, *record.notes), tuple(record.cautions)
        self._record = record
        self._run, self._nodes = run, run.nodes
        self._source = source

    @cached_property
    def model(self) -> Any:
        """The model that was fitted; for a loaded fit, built again from the saved data and BUGS text."""
        return self._source()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file that ``jagsmods.load`` and ArviZ open. A failed write changes nothing."""
        write_file(self._netcdf(), path)

    def to_coda(self, folder: str | os.PathLike[str]) -> None:
        """Write CODAindex.txt and a CODAchain file for each chain, for R's coda package."""
        coda.write(self.idata["posterior"].to_dataset(), Path(folder).expanduser())

    def extend(self, draws: int | None = None, *, jobs: int | None = None, progress: bool = True) -> "Fit":
        """A new fit whose chains go on from where these ended: for ``draws`` more each, or until they converge."""
        return self._source_model._extend(self, draws, jobs, progress)

    def posterior_predictive(self, draws: int = 500, seed: int | None = None) -> PredictiveCheck:
        """Set the data beside replicates made from the posterior. The result has a ``p_value`` and a ``plot()``."""
        return self._checks.posterior_predictive(draws, seed)

    def prior_overlap(self) -> pd.DataFrame:
        """How much of each parameter's posterior lies under its prior. Above 35% it is ``weak``, with a warning."""
        table = self._checks.prior_overlap()
        if table.weak.any():
            warn(
                f"The data say little about {some(table.index[table.weak])}: the posterior overlaps the "
                "prior by more than 35%. Try other priors."
            )
        return table

    def log_likelihood(self) -> xr.DataArray:
        """By chain, draw and unit, for up to 4,000 draws. A unit's ``weight`` is the animals that it stands for."""
        found = self._pointwise
        self._warn_if_conditional()
        return xr.DataArray(
            found.values[..., found.column], {"weight": ("unit", found.weights)}, ("chain", "draw", "unit")
        )

    def criteria(self) -> pd.Series:
        """``loo``, ``waic`` and ``dic``, all on the deviance scale, with SEs and effective numbers of parameters.

        ``unreliable`` counts the units whose Pareto shape is too high for LOO to be trusted.
        """
        try:
            found = self._pointwise.criteria()
        except ModelError as error:
            if (deviance := self._deviance) is None:
                raise
            if "deviance" not in self._nodes:
                warn(f"Only DIC is given. {error}")
            return pd.Series(dic(deviance))
        self._warn_if_conditional()
        if found["unreliable"]:
            warn(
                f"LOO is unreliable for {found['unreliable']:.0f} units, which weigh too heavily on the fit. "
                "Look for outliers."
            )
        return pd.Series(found)

    def to_arviz(self, seed: int | None = None) -> xr.DataTree:
        """About 4,000 draws at most, with the groups that ``arviz.loo`` and ArviZ's predictive plots need.

        ``log_likelihood`` has a column for each animal. ``observed_data`` and ``posterior_predictive`` hold
        what ``posterior_predictive()`` checks. A group that cannot be made is left out, with a warning.
        """
        model, posterior = self._source_model, self.idata["posterior"].to_dataset()
        chains = posterior.sizes["chain"]
        step = thinning(chains, posterior.sizes["draw"])
        groups = {"posterior": posterior.isel(draw=slice(None, None, step))}
        nodes = {name: values[:, ::step] for name, values in self._nodes.items()}
        thinned = Fit(self.idata, self.diagnostics, self._record, storage.Run(nodes, {}), lambda: model)
        name = "unit"
        try:
            check = thinned.posterior_predictive(chains * groups["posterior"].sizes["draw"], seed)
            groups |= for_arviz.predictive(check._draws, chains)
            if len(check._draws[0]) == 1 and not model._definition.observations and "log_lik" not in nodes:
                (name,) = check._draws[0]  # the units are its observations, so LOO-PIT can pair them
        except ModelError as error:
            warn(f"There is no posterior_predictive group. {error}")
        try:
            if name != "unit" and groups["observed_data"][name].size != len(self._pointwise.weights):
                name = "unit"
            groups["log_likelihood"] = for_arviz.log_likelihood(self._pointwise, name)
            self._warn_if_conditional()
        except ModelError as error:
            warn(f"There is no log_likelihood group. {error}")
        index = {dim: groups["posterior"][dim] for dim in ("chain", "draw")}
        for key, group in groups.items():
            if "draw" in group.dims:
                groups[key] = group.assign_coords(index)
        return xr.DataTree.from_dict(groups)

    def _warn_if_conditional(self) -> None:
        if given := ", ".join(self._pointwise.given):
            warn(
                f"LOO, WAIC and DIC are conditional on the latent {given}: they judge a prediction for a unit whose "
                "state is known. Compare them only with the like, or sum the states out."
            )

    def _netcdf(self) -> bytes:
        return storage.netcdf(self.idata, self.diagnostics, self._record, self._run)

    def _draws_of(self, variable: str) -> tuple[np.ndarray | None, np.ndarray | None]:
        posterior, term = self.idata["posterior"][variable].to_numpy().ravel(), self._words.term(variable)
        try:
            has_prior = variable in self._checks.informed or (term is not None and term.has_prior)
            prior = self._priors.get(variable) if has_prior else None
        except (ModelError, DataError, MemoryError):  # the priors cannot be drawn from
            prior = None
        return posterior, None if prior is None else prior.to_numpy().ravel()

    @cached_property
    def _priors(self) -> dict[str, xr.DataArray]:
        """The quantities, derived from draws of the priors."""
        return self._checks.priors()

    @cached_property
    def _pointwise(self) -> Pointwise:
        return self._checks.pointwise()

    @cached_property
    def _deviance(self) -> np.ndarray | None:
        if "deviance" in self._nodes:
            return self._nodes["deviance"]
        try:
            return self._checks.deviance()
        except ModelError:
            return None

    @property
    def _checks(self) -> Any:
        return self._source_model._checks(self)

    @property
    def _source_model(self) -> Any:
        if self.model is None:
            raise ModelError(
                "These draws were read from CODA files, and this needs their model. Fit it with BugsModel."
            )
        return self.model

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return summarise(self.idata["posterior"].to_dataset()).join(self.diagnostics.table[STATISTICS])

    @property
    def _trusted(self) -> bool:
        return self.diagnostics.converged

    def _heading(self) -> str:
        title, seed = self._record.model, self.settings["seed"]
        if seed is not None:
            sampler = self.settings.get("sampler", "jags")
            title += f", fitted with {sampler.upper()} (seed {seed})"
        return f"{title}\n{self.diagnostics}"

    def _plots(self) -> Plots:
        return {**(self.model._plots() if self.model else {}), **self._effects_plot(), "trace": trace_plot}

    def _rate_at(self, rate: Predictable, rows: pd.DataFrame, per: str | None = None) -> pd.DataFrame:
        draws, quantities = rate.values(self._nodes, rows), Quantities()
        if per is not None:
            draws = rate.over(rate.units_in(per), draws)
        quantities.add(rate.name, draws, {"row": range(len(rows))})
        table = summarise(quantities.dataset())[COLUMNS]
        return table.assign(flag=np.where(table["estimate"].isna(), "confounded", ""))
