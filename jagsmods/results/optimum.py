"""The result of maximising a likelihood, or a posterior density."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.results.result import Plots, Result


@dataclass(frozen=True)
class Scored:
    """The data that a likelihood is of, besides a shipped model's own. Each array stands as its digest."""

    observations: tuple[str, ...] = ()
    behind_tricks: dict[str, str] = field(default_factory=dict)
    """By name, the arrays that zeros or ones tricks read. Any of them may be the real observations."""


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Result):
    """Estimates with standard errors and 95% limits. Made by ``model.optimize()``."""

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

    @property
    def aicc(self) -> float:
        return information(self.minus2loglik, self.n_parameters, self.sample_size)

    @property
    def flags(self) -> dict[str, str]:
        """The quantities that are on a "boundary" (no SE), or "confounded" with others (no estimate)."""
        return self._rows.flag[self._rows.flag != ""].to_dict()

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
        return self.model._plots()


def information(minus2loglik: float, parameters: int, size: int) -> float:
    """AICc, which is infinite when the sample is too small for the parameters."""
    spare = size - parameters - 1
    return minus2loglik + 2 * parameters * size / spare if spare > 0 else np.inf
