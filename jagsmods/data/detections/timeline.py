"""The detection timeline, as in Fig. 2 of Dudgeon et al. (2015)."""

import numpy as np
import pandas as pd
from matplotlib import dates as calendar
from matplotlib.figure import Figure

from jagsmods import style


def timeline(
    names: pd.Index, dates: pd.DatetimeIndex, heard: np.ndarray, first: np.ndarray, last: np.ndarray
) -> Figure:
    figure, (ax,) = style.figure(width=9, height=1.6 + min(0.2 * len(names), 9))
    start, rows = calendar.date2num(dates[0]), np.arange(len(names))
    change = np.diff(heard.astype(int), prepend=0, append=0)
    animal, opens = np.nonzero(change == 1)
    _, closes = np.nonzero(change == -1)
    ax.barh(animal, closes - opens, 0.6, start + opens, label="Detected")
    ax.plot(start + first, rows, ">", color="black", markersize=4, label="Released")
    if (ended := last < len(dates)).any():
        ax.plot(start + last[ended] + 0.5, rows[ended], "x", color=style.COLOURS[1], label="Fate")
    shown = rows[:: 1 + len(rows) // 50]
    ax.set_yticks(shown, [style.plain(names[i]) for i in shown], fontsize=8)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.use_sticky_edges = False
    locator = calendar.AutoDateLocator()
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
