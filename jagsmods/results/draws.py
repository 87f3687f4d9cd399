"""Results that are sets of random draws."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from jagsmods.results.quantities import Quantities, blocks_of_cells
from jagsmods.results.result import COLUMNS, Plots, Result
from jagsmods.results.words import Words


def summarise(posterior: xr.Dataset) -> pd.DataFrame:
    """The median, SD, equal-tailed 95% interval and mean of every cell."""
    rows = {}
    with np.errstate(invalid="ignore", divide="ignore"):
        for block, draws in blocks_of_cells(posterior.data_vars):
            pooled = draws.reshape(len(block), -1)
            median, lower, upper = np.quantile(np.sort(pooled), [0.5, 0.025, 0.975], axis=1)
            sd = pooled.std(axis=1, ddof=1) if pooled.shape[1] > 1 else np.full(len(block), np.nan)
            sd[np.ptp(pooled, axis=1) == 0] = 0
            numbers = np.column_stack([median, sd, lower, upper, pooled.mean(axis=1)])
            for cell, row in zip(block, numbers.tolist(), strict=True):
                rows[cell.label] = (*row, cell.variable, cell.at)
    return pd.DataFrame.from_dict(rows, orient="index", columns=[*COLUMNS, "mean", "variable", "at"])


class Draws(Result):
    """Independent draws made without JAGS, such as a projection from given coefficients."""

    _plots_of_nodes = ("intervals", "density")

    def __init__(self, heading: str, quantities: Quantities, plots: Plots, words: Words) -> None:
        self.idata = xr.DataTree.from_dict({"posterior": quantities.dataset()})
        self.notes = (*quantities.cautions, *quantities.notes)
        self.cautions = tuple(quantities.cautions)
        self._title = heading
        self._figures, self._given_words = plots, words

    @property
    def _words(self) -> Words:
        return self._given_words

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return summarise(self.idata["posterior"].to_dataset())

    def _heading(self) -> str:
        return self._title

    def _plots(self) -> Plots:
        return self._figures
