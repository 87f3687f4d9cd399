"""The counterparts of Figs. 1-7."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jagsmods import style
from jagsmods.report.page import Picture

from .scenarios import OTHERS, SIZES, STRUCTURES, TABLE_1

_BY_STRUCTURE = ["Base" + structure for structure in STRUCTURES]
_BOXES = "Boxes hold the middle half of the errors, and whiskers 95%."


def pictures(errors: pd.DataFrame, rmse: pd.DataFrame) -> list[Picture]:
    """``errors`` has a row per replicate and quantity."""
    found = [Picture(_rmse(rmse), "Counterpart of Fig. 1: total RMSE (eqs. 10 and 11).")]
    panels = [
        (season, what, kind)
        for season, what in ((6, "June to July"), (10, "October to May"))
        for kind in (_BY_STRUCTURE, list(SIZES))
    ]
    for number, (season, what, scenarios) in enumerate(panels, start=2):
        caption = f"Counterpart of Fig. {number}: errors of movement from {what}. {_BOXES}"
        found.append(Picture(_movement(errors, season, scenarios), caption))
    return [
        *found,
        Picture(_mortality(errors), f"Counterpart of Fig. 6: relative errors of M. {_BOXES}"),
        Picture(_fishing(errors), f"Counterpart of Fig. 7: errors of F in each whole year. {_BOXES}"),
    ]


def _boxes(ax: Axes, samples: Sequence[pd.Series], at: np.ndarray, colour: str, width: float = 0.6) -> None:
    line = {"color": colour}
    ax.boxplot(
        list(samples),
        positions=at,
        widths=width,
        whis=(2.5, 97.5),
        showfliers=False,
        showcaps=False,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": colour + "55", "edgecolor": colour},
        medianprops=line,
        whiskerprops=line,
    )
    ax.axhline(0, color="#666666", linewidth=0.7)


def _grouped(ax: Axes, rows: pd.DataFrame, keys: pd.Series, scenarios: Sequence[str]) -> None:
    """A cluster of boxes for each key, with one box for each scenario."""
    names = sorted(keys.unique())
    for i, scenario in enumerate(scenarios):
        samples = [rows.error[(rows.scenario == scenario) & (keys == name)] for name in names]
        shift = 0.2 * (i - (len(scenarios) - 1) / 2)
        _boxes(ax, samples, np.arange(len(names)) + shift, style.COLOURS[i], width=0.16)
    ax.set_xticks(range(len(names)), names)


def _legend(canvas: Figure, scenarios: Sequence[str]) -> Figure:
    keys = [Patch(color=colour, label=name) for name, colour in zip(scenarios, style.COLOURS, strict=False)]
    canvas.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    return canvas


def _rmse(rmse: pd.DataFrame) -> Figure:
    canvas, axes = style.figure(1, 2, width=10, height=3.8)
    titles = {"movement": "Movement", "q": "Catchability"}
    for ax, (variable, title) in zip(axes, titles.items(), strict=True):
        for i, structure in enumerate(STRUCTURES):
            ax.bar(
                np.arange(3) + 0.2 * (i - 1.5),
                rmse[variable][[size + structure for size in SIZES]],
                0.19,
                color=style.COLOURS[i],
            )
        ax.set_xticks(range(3), list(SIZES))
        ax.set(title=title, ylabel="RMSE")
    return _legend(canvas, ["Variable", "Uniform effort", "Uniform releases", "Both uniform"])


def _movement(errors: pd.DataFrame, season: int, scenarios: Sequence[str]) -> Figure:
    canvas, axes = style.figure(1, 4, width=10, height=3)
    for origin, ax in enumerate(axes, start=1):
        rows = errors[errors.quantity.isin([f"movement[{season}, {origin}, {to}]" for to in range(1, 5)])]
        _grouped(ax, rows, rows.quantity.str[-2], scenarios)
        ax.set(title=f"From region {origin}", xlabel="To region")
    axes[0].set_ylabel("Error")
    return _legend(canvas, scenarios)


def _mortality(errors: pd.DataFrame) -> Figure:
    canvas, (ax,) = style.figure(width=10, height=4.4)
    rows, names = errors[errors.quantity == "M"], [*TABLE_1, *OTHERS]
    _boxes(
        ax,
        [(100 * rows.error / rows.truth)[rows.scenario == name] for name in names],
        np.arange(len(names)),
        style.COLOURS[0],
    )
    ax.set_xticks(range(len(names)), names, rotation=40, ha="right")
    ax.set(ylabel="Relative error of M (%)")
    return canvas


def _fishing(errors: pd.DataFrame) -> Figure:
    canvas, axes = style.figure(1, 4, width=10, height=3)
    for region, ax in enumerate(axes, start=1):
        rows = errors[errors.quantity.isin([f"F_annual[{region}, {year}]" for year in (2, 3, 4)])]
        _grouped(ax, rows, rows.quantity.str[-2].astype(int) + 1965, _BY_STRUCTURE)
        ax.set(title=f"Region {region}")
    axes[0].set_ylabel("Error of F (a year)")
    return _legend(canvas, _BY_STRUCTURE)
