"""Survival beside its naive estimate, and each fish's chance of being alive."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.models.misclassified.signals import LIVE, MORTALITY
from jagsmods.report.estimates import is_lone, plot_estimates
from jagsmods.results.result import Result

_MOST_FISH = 150


def survival(result: Result) -> Figure:
    figure = plot_estimates({"survival": "Survival", "annual_survival": "Annual survival"}, result)
    table, colour = result.summary(), style.COLOURS[1]
    sideways = is_lone(result._frame("survival"))
    reach = 0.8 if sideways else 1  # short of the legend
    for ax, name in zip(figure.axes, ("survival_naive", "annual_survival_naive"), strict=True):
        band, rule = (ax.axvspan, ax.axvline) if sideways else (ax.axhspan, ax.axhline)
        band(table.lower[name], table.upper[name], 0, reach, color=colour, alpha=0.15, linewidth=0)
        line = rule(table.estimate[name], 0, reach, color=colour, linestyle="--")
    figure.legend(
        [line], ["Naive: the first mortality signal is death"], loc="outside lower center", frameon=False
    )
    return figure


def alive(table: pd.DataFrame, codes: np.ndarray, dates: Sequence[str] | None) -> Figure:
    """Fish in order of release and then of time alive; an even sample of them if there are many."""
    order = np.lexsort((table.sum(axis=1), table.isna().sum(axis=1)))[:: 1 + (len(table) - 1) // _MOST_FISH]
    figure, (ax,) = style.figure(width=8, height=2 + min(0.22 * len(order), 6.5))
    image = ax.imshow(
        table.to_numpy()[order], cmap="Blues", vmin=-0.1, vmax=1.35, aspect="auto", interpolation="none"
    )
    for code, marker, colour, label in (
        (LIVE, "o", "white", "Live signal"),
        (MORTALITY, "x", "#D55E00", "Mortality signal"),
    ):
        y, x = np.nonzero(codes[order] == code)
        edge = "#555555" if code == LIVE else colour
        ax.plot(
            x, y, marker, color=colour, markeredgecolor=edge, markeredgewidth=0.7, markersize=3.2, label=label
        )
    for axis, labels in ((ax.xaxis, dates or table.columns), (ax.yaxis, table.index[order])):
        at = range(0, len(labels), 1 + len(labels) // 30)
        axis.set_ticks(at, [style.plain(labels[i]) for i in at])
    ax.tick_params(axis="x", labelrotation=90 if dates else 0)
    ax.set(xlabel="Occasion", ylabel="Fish")
    ax.grid(False)
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    figure.colorbar(image, label="Probability alive", shrink=0.6).ax.set_ylim(0, 1)
    return figure
