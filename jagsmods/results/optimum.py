"""The result of maximising a likelihood, or a posterior density."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.writing import write_file
from jagsmods.results import delta, saved_optimum
from jagsmods.results.modelled import Modelled
from jagsmods.results.prediction import per_time
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.rate import Predictable
from jagsmods.results.result import COLUMNS, Plots
from jagsmods.results.storage import package_versions


@dataclass(frozen=True)
class Scored:
    """The data that a likelihood is of, besides a shipped model's own. Each array stands as its digest."""

    observations: tuple[str, ...] = ()
    behind_tricks: dict[str, str] = field(default_factory=dict)
    """By name, the arrays that zeros or ones tricks read. Any of them may be the real observations."""


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Modelled):
    """Estimates with standard errors and 95% limits. Made by ``model.optimize()`` and ``jagsmods.load()``."""

    minus2loglik: float
    n_parameters: int
    """The parameters that the data can estimate."""
    sample_size: int
    """The n of AICc."""
    converged: bool
    largest_gradient: float
    c_hat: float
    """The factor by which variances were inflated."""
    notes: Sequence[str]
    cautions: Sequence[str]
    model: Any
    """The model that was optimised."""
    _title: str
    _estimates: pd.DataFrame
    _nodes: dict[str, np.ndarray]
    _n_with_boundary: int
    """``n_parameters``, with those on a boundary counted."""
    _call: str = "optimize()"
    _scored: Scored = field(default_factory=Scored)
    _neighbours: dict[str, np.ndarray] = field(default_factory=dict)
    """For ``predict``: the nodes at the delta method's neighbours. Empty if the model has no formulas."""
    _spread: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The SE along each of the neighbours' first directions, with ``c_hat``. Those after them are flat."""
    _versions: dict[str, str] | None = None
    """Those that a loaded result was made with."""

    @property
    def versions(self) -> dict[str, str]:
        return self._versions or package_versions()

    @property
    def aicc(self) -> float:
        return information(self.minus2loglik, self.n_parameters, self.sample_size)

    @property
    def flags(self) -> dict[str, str]:
        """The quantities that are on a "boundary" (no SE), or "confounded" with others (no estimate)."""
        return self._rows.flag[self._rows.flag != ""].to_dict()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file that ``jagsmods.load`` opens. A failed write changes nothing."""
        write_file(self._netcdf(), path)

    def _netcdf(self) -> bytes:
        return saved_optimum.netcdf(self)

    @property
    def _rows(self) -> pd.DataFrame:
        return self._estimates

    @property
    def _trusted(self) -> bool:
        return self.converged

    def _heading(self) -> str:
        verdict = "Converged" if self.converged else "NOT CONVERGED"
        return (
            f"{self._title}\n{verdict}: -2lnL {self.minus2loglik:.4f}, {self.n_parameters} parameters, "
            f"AICc {self.aicc:.4f} (n = {self.sample_size:,})"
        )

    def _plots(self) -> Plots:
        return {**self.model._plots(), **self._effects_plot()}

    def _rate_at(self, rate: Predictable, rows: pd.DataFrame, per: str | None = None) -> pd.DataFrame:
        def derive(nodes: Nodes) -> Quantities:
            quantities = Quantities(links={rate.name: rate.link}, scales={rate.name: rate.scale})
            quantities.add(rate.name, rate.values(nodes, rows), {"row": range(len(rows))})
            return quantities

        table = delta.table(derive(self._neighbours), self._spread)[0]
        confounded = table.estimate.isna()
        if "confounded" in self.flags.values():  # a ridge may end on a boundary, and then has no slope here
            confounded |= table.index.isin(self.model._on_ridges(derive))
        if "boundary" in self.flags.values() and not rate.is_fixed:  # a rate far out on its link has no slope
            saturated = (table.sd == 0) & ~table.estimate.between(1e-7, 1 - 1e-7)
            table.loc[saturated, ["sd", "lower", "upper"]] = np.nan
            table.loc[saturated, "flag"] = "boundary"
        table.loc[confounded, COLUMNS] = np.nan
        table.loc[confounded, "flag"] = "confounded"
        return table[[*COLUMNS, "flag"]] if per is None else per_time(table, rate, per)


def information(minus2loglik: float, parameters: int, size: int) -> float:
    """AICc, which is infinite when the sample is too small for the parameters."""
    spare = size - parameters - 1
    return minus2loglik + 2 * parameters * size / spare if spare > 0 else np.inf
