"""Results that are computed by formula."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jagsmods.results.result import Plots, Result


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Result):
    """Design-based estimates. Made by ``model.estimate()``."""

    notes: Sequence[str]
    cautions: Sequence[str]
    model: Any
    _title: str
    _estimates: pd.DataFrame
    _call: str = "estimate()"

    @property
    def _rows(self) -> pd.DataFrame:
        return self._estimates

    def _heading(self) -> str:
        return self._title

    def _plots(self) -> Plots:
        return self.model._plots()
