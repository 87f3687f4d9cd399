"""Movement matrices, and observed against expected recoveries."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.results.result import Result


def movement(result: Result) -> Figure:
    frame = result._frame("movement")
    seasons = list(frame.groupby("season", sort=False)) if "season" in frame else [(None, frame)]
    regions = list(dict.fromkeys(frame.from_region))
    columns, side = min(len(seasons), 3), max(2.9, 0.45 * len(regions))
    rows = math.ceil(len(seasons) / columns)
    figure, axes = style.figure(rows, columns, width=side * columns + 0.3, height=side * rows)
    for ax, (season, cells) in zip(axes, seasons, strict=False):
        grid = cells.pivot(index="from_region", columns="to_region", values="estimate").reindex(
            index=regions, columns=regions
        )
        ax.imshow(grid, cmap="Blues", vmin=0, vmax=1.15)
        for (row, column), rate in np.ndenumerate(grid.to_numpy()):
            if np.isnan(rate):
                continue
            text = "<0.01" if rate < 0.005 else f"{rate:.2f}"
            colour = "white" if rate > 0.6 else "black"
            ax.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(range(len(regions)), map(style.plain, regions))
        ax.set(xlabel="To region", ylabel="From region")
        ax.set_title("" if season is None else style.plain(f"End of season {season}"), fontsize=10)
        ax.grid(False)
    for ax in axes[len(seasons) :]:
        ax.set_visible(False)
    return figure


def recoveries(table: pd.DataFrame) -> Figure:
    figure, (by_time, by_cell) = style.figure(1, 2, width=10, height=3.8)
    steps = range(table.time.min(), table.time.max() + 1)
    for region, rows in table.groupby("region"):
        sums = rows.groupby("time")[["recovered", "expected"]].sum()
        (line,) = by_time.plot(sums.expected.reindex(steps), label=style.plain(region), linewidth=1.2)
        by_time.plot(sums.recovered, "o", color=line.get_color(), markersize=3.5)
    by_time.set(xlabel="Time", ylabel="Recoveries (dots) and expected (lines)", ylim=(0, None))
    by_time.xaxis.get_major_locator().set_params(integer=True)
    if table.region.nunique() > 1:
        by_time.legend(frameon=False, title="Region", fontsize=9)
    by_cell.plot(table.expected, table.recovered, ".", markersize=4, alpha=0.4)
    top = table[["expected", "recovered"]].max(axis=None)
    by_cell.plot([0, top], [0, top], color="black", linewidth=0.8)
    by_cell.set(
        xscale="symlog",
        yscale="symlog",
        xlim=(-0.2, None),
        ylim=(-0.2, None),
        xlabel="Expected in a cell",
        ylabel="Recovered",
    )
    return figure


def residuals(table: pd.DataFrame) -> Figure:
    figure, axes = style.figure(1, 2, width=10, height=3.6)
    for ax, x, label in zip(
        axes, (table.time, table.time - table.release_time), ("Time", "Steps since release"), strict=True
    ):
        ax.plot(x, table.residual, ".", markersize=4, alpha=0.3)
        ax.plot(table.residual.groupby(x).median(), color=style.COLOURS[1], label="Median")
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set_yscale("symlog", linthresh=2)
        ax.set(xlabel=label, ylabel="Pearson residual")
    axes[1].legend(frameon=False)
    return figure
