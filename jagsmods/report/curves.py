"""A model's survival curve beside Kaplan and Meier's."""

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jagsmods import style
from jagsmods.data.histories.container import Histories
from jagsmods.data.values import text_of
from jagsmods.report.estimates import Tabled

_NOT_GROUPS = ("estimate", "sd", "lower", "upper", "interval")


def plot_curves(histories: Histories, modelled: str, kaplan_meier: str, result: Tabled) -> Figure:
    """``modelled`` and ``kaplan_meier`` name variables of survival to the end of each interval."""
    figure, (ax,) = style.figure(height=4.2)
    times = np.cumsum([0, *histories.intervals])
    if histories.dates:
        times = pd.to_datetime(list(histories.dates)).to_numpy()
    colours: dict[str, str] = {}
    for name in (kaplan_meier, modelled):
        frame = result._frame(name)
        if frame.empty:
            continue
        dims = [column for column in frame if column not in _NOT_GROUPS]
        curves = frame.groupby(dims, sort=False) if dims else [((), frame)]
        for labels, rows in curves:
            label = style.plain(", ".join(map(text_of, labels)))
            colour = colours.setdefault(label, style.COLOURS[len(colours) % len(style.COLOURS)])
            opens = pd.Index(histories.occasions).get_indexer(pd.Index(rows.interval))
            x = times[[opens[0], *(opens + 1)]]
            estimate, lower, upper = (np.append(1, rows[column]) for column in ("estimate", "lower", "upper"))
            if name == modelled:
                style.band(ax, x, estimate, lower, upper, colour=colour)
            else:
                ax.step(x, estimate, "--", where="post", color=colour, linewidth=1.2)
    keys = {"Model, with 95% limits": Line2D([], [], color="black", linewidth=1.8)}
    keys["Kaplan–Meier"] = Line2D([], [], color="black", linewidth=1.2, linestyle="--")
    groups = {label: Line2D([], [], color=colour, linewidth=6) for label, colour in colours.items() if label}
    ax.legend([*keys.values(), *groups.values()], [*keys, *groups], frameon=False, fontsize=9)
    ax.set(ylim=(0, 1.02), ylabel="Share surviving")
    if histories.dates:
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    else:
        unit = f" ({histories.time_unit}s)" if histories.time_unit else ""
        ax.set_xlabel(style.plain(f"Time since occasion {histories.occasions[0]}{unit}"))
    return figure
