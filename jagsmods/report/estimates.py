"""The plot that most models share: estimates with their intervals, by group and time."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.data.values import text_of
from jagsmods.errors import DataError
from jagsmods.report import lone

_NUMBERS = ("estimate", "sd", "lower", "upper")


class Tabled(Protocol):
    """A result, as far as these plots read it."""

    @property
    def _rows(self) -> pd.DataFrame: ...

    @property
    def _words(self) -> Any: ...

    def _frame(self, variable: str) -> pd.DataFrame: ...

    def _draws_of(self, variable: str) -> tuple[np.ndarray | None, np.ndarray | None]: ...


def plot_estimates(titles: Mapping[str, str], result: Tabled) -> Figure:
    """A panel for each variable in ``titles``. Its last dimension runs along the x axis."""
    frames = {name: result._frame(name) for name in titles}
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    if not frames:
        raise DataError(f"This result has no {' or '.join(titles)} to plot. Try plot('trace').")
    widths = [1.4 if is_lone(frame) else 1 + min(len(frame), 12) / 5 for frame in frames.values()]
    figure, axes = style.figure(
        1, len(frames), width=max(3.6, 1.9 * sum(widths)), height=_height(result, frames)
    )
    axes[0].get_gridspec().set_width_ratios(widths)
    for ax, (name, frame) in zip(axes, frames.items(), strict=True):
        _draw_variable(ax, result, name, frame, from_zero=True)
        ax.set_title(titles[name], fontsize=11)
        term = result._words.term(name)
        if term and term.unit:
            set_label = ax.set_xlabel if is_lone(frame) else ax.set_ylabel
            set_label(term.unit.capitalize())
    return figure


def plot_all(result: Tabled, most: int = 6) -> Figure:
    """A panel for each of the first few variables."""
    frames = {name: result._frame(name) for name in list(dict.fromkeys(result._rows.variable))[:most]}
    columns = min(len(frames), 3)
    lines = math.ceil(len(frames) / columns)
    height = lines * min(_height(result, frames), 2.9)
    figure, axes = style.figure(lines, columns, width=max(5, 3.2 * columns), height=height)
    for ax, (name, frame) in zip(axes, frames.items(), strict=False):
        _draw_variable(ax, result, name, frame, from_zero=False)
        ax.set(title=name, xlabel="")
    for ax in axes[len(frames) :]:
        ax.set_visible(False)
    return figure


def is_lone(frame: pd.DataFrame) -> bool:
    """Whether the variable is a single number. Its value then runs along the x axis."""
    return all(column in _NUMBERS for column in frame)


def _height(result: Tabled, frames: Mapping[str, pd.DataFrame]) -> float:
    if not all(map(is_lone, frames.values())):
        return 3.6
    return 2.4 if "mean" in result._rows else 1.5  # densities, or intervals


def _draw_variable(ax: Axes, result: Tabled, name: str, frame: pd.DataFrame, *, from_zero: bool) -> None:
    if not is_lone(frame):
        draw_estimates(ax, frame, from_zero=from_zero, calendar=result._words.calendar_of(name))
        return
    draws, prior = result._draws_of(name)
    if draws is not None and np.isfinite(draws).all() and np.ptp(draws) > 1e-12 * abs(draws[0]):
        lone.draw_posterior(ax, frame.iloc[0], draws, prior)
    else:
        lone.draw_interval(ax, frame.iloc[0])


def draw_estimates(
    ax: Axes, frame: pd.DataFrame, *, from_zero: bool = True, calendar: Mapping[str, Any] | None = None
) -> None:
    """The columns besides the summary's are dimensions. A bar that runs off the top has no upper limit.

    ``calendar`` has, by dimension and label, the dates that stand in for the labels on the x axis.
    """
    dims = [name for name in frame if name not in _NUMBERS]
    if dims:
        along = frame[dims[-1]]
        x, names = pd.factorize(along, sort=along.dtype.kind in "fi")
    else:
        x, names = np.zeros(1), [""]
    placed = frame.assign(_x=x)
    series = list(placed.groupby(dims[:-1], sort=False)) if len(dims) > 1 else [((), placed)]
    values = frame[["estimate", "lower", "upper"]].to_numpy()
    top = values[np.isfinite(values)].max(initial=1e-9) * (2 if np.isinf(values).any() else 1.05)
    for i, (name, rows) in enumerate(series):
        shift = (i - (len(series) - 1) / 2) * min(0.15, 0.7 / len(series))
        label = style.plain(", ".join(map(text_of, name)))
        style.points(ax, rows._x + shift, rows.estimate, rows.lower, rows.upper.clip(upper=top), label=label)
    axis = dims[-1].capitalize() if dims else ""
    if dims and calendar and dims[-1] in calendar:
        spans = [calendar[dims[-1]][name] for name in names]
        if spans[0].end_date:
            axis += " beginning"
        names = [span.date for span in spans]
    step = 1 + len(names) // 14
    ticks = [style.plain(text_of(name)) for name in names][::step]
    ax.set_xticks(np.arange(len(names))[::step], ticks)
    if sum(map(len, ticks)) > 28:
        for tick in ax.get_xticklabels():
            tick.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")
    ax.set(xlabel=style.plain(axis), xlim=(-0.6, len(names) - 0.4))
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
