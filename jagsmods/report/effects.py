"""Each rate against each of its covariates, above the spread of the data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.data.values import text_of

_SPREAD_HEIGHT = 0.14  # of the panel
_BINS = 30


@dataclass(frozen=True)
class Effect:
    rate: str
    covariate: str
    levels: list[Any] | None
    """None if the covariate is a number."""
    rows: pd.DataFrame
    """The covariate, and then the factors that tell the curves apart."""
    estimates: pd.DataFrame
    held: list[str]
    """What is assumed of the other variables."""
    data: pd.Series
    """The covariate in the data."""
    weights: np.ndarray


def plot_effects(effects: Sequence[Effect], footnote: str = "") -> Figure:
    columns = 2 if len(effects) == 4 else min(len(effects), 3)
    rows = math.ceil(len(effects) / columns)
    figure, axes = style.figure(rows, columns, width=max(6, 4.2 * columns), height=0.4 + 3.1 * rows)
    for ax, effect in zip(axes, effects, strict=False):
        _draw_curves(ax, effect)
        _draw_spread(ax, effect)
        ax.set(xlabel=style.plain(effect.covariate), ylabel=style.plain(effect.rate))
        if effect.held:
            ax.set_title(style.plain(f"For {', '.join(effect.held)}"), fontsize=9, loc="left", wrap=True)
    for ax in axes[len(effects) :]:
        ax.set_visible(False)
    figure.supxlabel(style.plain(f"Grey bars show where the data lie. {footnote}".strip()), fontsize=9)
    return figure


def _draw_curves(ax: Axes, effect: Effect) -> None:
    x = _positions(effect, effect.rows[effect.covariate])
    factors = effect.rows.drop(columns=effect.covariate)
    labels = np.array([", ".join(map(text_of, row)) for row in factors.to_numpy(object)])
    curves = list(dict.fromkeys(labels))
    for i, label in enumerate(curves):
        own = labels == label
        values = [effect.estimates[name].to_numpy()[own] for name in ("estimate", "lower", "upper")]
        if effect.levels is None:
            style.band(ax, x[own], *values)
        else:
            shift = (i - (len(curves) - 1) / 2) * min(0.15, 0.7 / len(curves))
            style.points(ax, x[own] + shift, *values)
    if len(factors.columns):
        names, title = [style.plain(label) for label in curves], style.plain(", ".join(factors.columns))
        ax.legend(
            ax.get_lines(),
            names,
            title=title,
            frameon=False,
            fontsize=8,
            title_fontsize=8,
            handlelength=1,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
        )
    if effect.levels is not None:
        step = 1 + len(effect.levels) // 12
        ticks = [style.plain(text_of(level)) for level in effect.levels][::step]
        is_crowded = sum(map(len, ticks)) > 36
        ax.set_xticks(np.arange(len(effect.levels))[::step], ticks, rotation=45 if is_crowded else 0)
        ax.set_xlim(-0.6, len(effect.levels) - 0.4)


def _draw_spread(ax: Axes, effect: Effect) -> None:
    """A histogram in a strip of its own, below a rate of 0."""
    used = effect.weights > 0
    x = _positions(effect, effect.data[used])
    if effect.levels is None:
        edges = np.histogram_bin_edges(x, _BINS)
        width = 0.9 * np.diff(edges)
    else:
        edges = np.arange(len(effect.levels) + 1) - 0.5
        width = 0.4 * np.diff(edges)
    counts = np.histogram(x, edges, weights=effect.weights[used])[0]
    values = effect.estimates[["estimate", "upper"]].to_numpy()
    top = 1.05 * values[np.isfinite(values)].max(initial=1e-9)
    strip = _SPREAD_HEIGHT * top
    centres = (edges[:-1] + edges[1:]) / 2
    heights = 0.85 * strip * counts / counts.max()
    ax.bar(centres, heights, width, bottom=-strip, color="#b5b5b5")
    ax.set_ylim(-strip, top)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])


def _positions(effect: Effect, values: pd.Series) -> np.ndarray:
    if effect.levels is None:
        return values.to_numpy(float)
    return np.asarray(pd.Index(effect.levels).get_indexer(values.tolist()), float)
