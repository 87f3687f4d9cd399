"""Find the quantities that a user names, and plot them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jagsmods.errors import DataError
from jagsmods.results.quantities import cells
from jagsmods.results.trace import trace_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELLS = {"intervals": 100, "density": 24, "trace": 24}  # that one figure can show legibly
_CELLS_BY_DEFAULT = {"intervals": 30, "density": 12}


def rows_named(rows: pd.DataFrame, name: str) -> np.ndarray:
    """Which rows a variable's name or a cell's label stands for. JAGS writes b[1,2] for our b[1, 2]."""
    found = (rows.variable == name).to_numpy() | (rows.index == name)
    if not found.any() and isinstance(name, str):
        found = rows.index.str.replace(" ", "") == name.replace(" ", "")
    if not found.any():
        own = rows.index[rows.variable == str(name).partition("[")[0]]
        choices = list(own) or list(rows.variable.unique())
        if len(own) > 12:
            choices = [*own[:12], "..."]
        raise DataError(f"There is no quantity {name!r}. Choose from: {', '.join(choices)}.")
    return found


def plot_chosen(result: Any, kind: str, nodes: str | Sequence[str] | None) -> "Figure":
    """With no ``nodes``, the first few quantities are shown, those of short variables before the rest."""
    from jagsmods.report.nodes import plot_densities, plot_intervals

    rows = result._rows
    if nodes is None:
        sizes = rows.variable.map(rows.variable.value_counts())
        labels = list(sizes.sort_values(kind="stable").index[: _CELLS_BY_DEFAULT[kind]])
    else:
        labels = _labels_of(rows, [nodes] if isinstance(nodes, str) else nodes, _MOST_CELLS[kind])
    if kind == "trace":
        return trace_plot(result, labels)
    if kind == "intervals":
        figure = plot_intervals(rows.loc[labels])
    else:
        draws = {cell.label: cell.values for cell in cells(result.idata["posterior"].data_vars)}
        figure = plot_densities({label: draws[label] for label in labels})
    if nodes is None and len(labels) < len(rows):
        figure.supxlabel(f"{len(labels)} of {len(rows):,} quantities. Choose others with nodes=.", fontsize=9)
    return figure


def _labels_of(rows: pd.DataFrame, names: Sequence[str], most: int) -> list[str]:
    labels = list(dict.fromkeys(label for name in names for label in rows.index[rows_named(rows, name)]))
    if not 0 < len(labels) <= most:
        raise DataError(
            f"nodes= names {len(labels):,} quantities, and this plot shows from 1 to {most}. Name single cells "
            f"as summary() labels them, such as {(labels or rows.index)[0]!r}."
        )
    return labels
