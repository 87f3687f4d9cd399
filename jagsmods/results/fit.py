"""The result of sampling a model with JAGS."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from jagsmods.results import storage
from jagsmods.results.diagnostics import STATISTICS, Diagnostics
from jagsmods.results.draws import summarise
from jagsmods.results.result import Plots, Result
from jagsmods.results.trace import trace_plot


class Fit(Result):
    """Posterior draws with their checks. Made by ``model.fit()`` and ``jagsmods.load()``."""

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
        self.notes = tuple(record.notes)
        self._record = record
        self._run, self._nodes = run, run.nodes
        self._source = source

    @cached_property
    def model(self) -> Any:
        """The model that was fitted; for a loaded fit, built again from the saved data and BUGS text."""
        return self._source()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file that ``jagsmods.load`` and ArviZ open. A failed write changes nothing."""
        storage.write(path, self.idata, self.diagnostics, self._record, self._run)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return summarise(self.idata["posterior"].to_dataset()).join(self.diagnostics.table[STATISTICS])

    @property
    def _trusted(self) -> bool:
        return self.diagnostics.converged

    def _heading(self) -> str:
        return f"{self._record.model}, fitted with JAGS (seed {self.settings['seed']})\n{self.diagnostics}"

    def _plots(self) -> Plots:
        return {**self.model._plots(), "trace": trace_plot}
