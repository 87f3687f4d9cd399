"""Trace plots of chosen quantities, or of those that mixed worst."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jagsmods.results.quantities import cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trace_plot(fit: Any, labels: Sequence[str] = (), most: int = 6) -> "Figure":
    from jagsmods import style

    table = fit.diagnostics.table
    if labels:
        table = table.loc[list(labels)]
    else:
        table = table.assign(idle=table.status.isin(["constant", "undefined"]))
        table = table.sort_values(["idle", "ess_bulk"], na_position="first")
        variables = table.index.str.split("[").str[0]
        table = table[~variables.duplicated()].head(most)
    draws = {cell.label: cell.values for cell in cells(fit.idata["posterior"].data_vars)}
    figure, axes = style.figure(len(table), width=8, height=1.3 * len(table) + 0.6)
    for ax, (label, row) in zip(axes, table.iterrows(), strict=True):
        for chain, values in enumerate(draws[label]):
            at = _outline(values)
            ax.plot(at, values[at], linewidth=0.4, alpha=0.7, color=style.COLOURS[chain % len(style.COLOURS)])
        checks = f"R-hat {row.r_hat:.3f}, bulk ESS {row.ess_bulk:.0f}" if row.ess_bulk > 0 else row.status
        ax.set_title(style.plain(f"{label}: {checks}"), loc="left", fontsize=9)
    axes[-1].set_xlabel("Draw")
    return figure


def _outline(values: np.ndarray, stretches: int = 1000) -> np.ndarray:
    """Where each stretch of a long chain is lowest and highest: quick to draw, and no excursion is lost."""
    width = math.ceil(len(values) / stretches)
    blocks = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    return np.unique(np.arange(len(blocks)) * width + [blocks.argmin(axis=1), blocks.argmax(axis=1)])
