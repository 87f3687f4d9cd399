"""The plot that most models share: estimates with their intervals, by group and time."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.data.values import text_of
from jagsmods.errors import DataError

_NUMBERS = ("estimate", "sd", "lower", "upper")


class Tabled(Protocol):
    """A result, as far as these plots read it."""

    @property
    def _rows(self) -> pd.DataFrame: ...

    def _frame(self, variable: str) -> pd.DataFrame: ...


def plot_estimates(titles: Mapping[str, str], result: Tabled) -> Figure:
    """A panel for each variable in ``titles``. Its last dimension runs along the x axis."""
    frames = {title: frame for name, title in titles.items() if len(frame := result._frame(name))}
    if not frames:
        raise DataError(f"This result has no {' or '.join(titles)} to plot. Try plot('trace').")
    widths = [1 + min(len(frame), 12) / 5 for frame in frames.values()]
    figure, axes = style.figure(1, len(frames), width=max(6, 1.9 * sum(widths)), height=3.6)
    axes[0].get_gridspec().set_width_ratios(widths)
    for ax, (title, frame) in zip(axes, frames.items(), strict=True):
        draw_estimates(ax, frame)
        ax.set_title(title, fontsize=11)
    return figure


def plot_all(result: Tabled, most: int = 6) -> Figure:
    """A panel for each of the first few variables."""
    names = list(dict.fromkeys(result._rows.variable))[:most]
    columns = min(len(names), 3)
    figure, axes = style.figure(-(-len(names) // columns), columns, width=max(5, 3.2 * columns))
    for ax, name in zip(axes, names, strict=False):
        draw_estimates(ax, result._frame(name), from_zero=False)
        ax.set(title=name, xlabel="")
    for ax in axes[len(names) :]:
        ax.set_visible(False)
    return figure


def draw_estimates(ax: Axes, frame: pd.DataFrame, *, from_zero: bool = True) -> None:
    """The columns besides the summary's are dimensions. A bar that runs off the top has no upper limit."""
    dims = [name for name in frame if name not in _NUMBERS]
    x, names = (
        pd.factorize(frame[dims[-1]], sort=frame[dims[-1]].dtype.kind in "fi")
        if dims
        else (np.zeros(1), [""])
    )
    series = (
        list(frame.assign(_x=x).groupby(dims[:-1], sort=False))
        if len(dims) > 1
        else [((), frame.assign(_x=x))]
    )
    values = frame[["estimate", "lower", "upper"]].to_numpy()
    top = values[np.isfinite(values)].max(initial=1e-9) * (2 if np.isinf(values).any() else 1.05)
    for i, (name, rows) in enumerate(series):
        shift = (i - (len(series) - 1) / 2) * min(0.15, 0.7 / len(series))
        label = style.plain(", ".join(map(text_of, name)))
        style.points(ax, rows._x + shift, rows.estimate, rows.lower, rows.upper.clip(upper=top), label=label)
    step = 1 + len(names) // 14
    ticks = [style.plain(text_of(name)) for name in names][::step]
    ax.set_xticks(np.arange(len(names))[::step], ticks, rotation=45 * (sum(map(len, ticks)) > 45))
    ax.set(xlabel=style.plain(dims[-1].capitalize()) if dims else "", xlim=(-0.6, len(names) - 0.4))
    if from_zero:
        ax.set_ylim(0, top)
    if 1 < len(series) <= 12:
        ax.legend(
            frameon=False,
            fontsize=9,
            title=style.plain(", ".join(dims[:-1])),
            title_fontsize=9,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            handletextpad=0,
            borderaxespad=0,
        )
