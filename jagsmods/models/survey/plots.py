"""Totals by year and stratum (the paper's Figs. 4-6), and the calibration trials."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.report.estimates import draw_estimates
from jagsmods.results.result import COLUMNS, Result


def totals(result: Result) -> Figure:
    frame = pd.concat([result._frame("total").assign(stratum="All"), result._frame("stratum_total")])
    panels = list(frame.groupby("species")) if "species" in frame else [("", frame)]
    figure, axes = style.figure(len(panels), height=0.6 + 3 * len(panels))
    for ax, (species, rows) in zip(axes, panels, strict=True):
        several = "year" in rows and rows.year.nunique() > 1
        labels = ["stratum", "year"] if several else ["stratum"]
        draw_estimates(ax, rows[[*labels, *COLUMNS]])
        ax.set(title=style.plain(species), ylabel="Fish")
        ax.yaxis.set_major_formatter("{x:,.0f}")
    return figure


def trials(table: pd.DataFrame, result: Result) -> Figure:
    figure, (ax,) = style.figure(height=3.8)
    x, q = np.array([0, table.removed.max()]), result.summary().loc["q"]
    style.band(ax, x, q.estimate * x, q.lower * x, q.upper * x, label="q × removed")
    ax.plot(table.removed, table.before - table.after, "o", color="black", markersize=4, label="Trials")
    ax.axhline(0, color="#666666", linewidth=0.8)
    ax.set(xlabel="Fish removed", ylabel="Fall in the index")
    ax.legend(frameon=False)
    return figure
