"""A panel for a single number: its posterior against its prior, or else its interval."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from jagsmods import style
from jagsmods.report.nodes import smoothed

_PRIOR_BINS = 12  # few, since a narrow posterior leaves few of the prior's draws in view


def draw_posterior(ax: Axes, row: pd.Series, draws: np.ndarray, prior: np.ndarray | None) -> None:
    """``row`` is the number's own in the summary."""
    x, density = smoothed(draws, draws)
    ax.plot(x, density, color=style.COLOURS[0], label="Posterior")
    inside = (x >= row.lower) & (x <= row.upper)
    ax.fill_between(x, density, where=inside, color=style.COLOURS[0], alpha=0.2, linewidth=0)
    if prior is not None and np.isfinite(prior).all():
        margin = (x[-1] - x[0]) / 2
        low = max(x[0] - margin, min(x[0], prior.min()))
        high = min(x[-1] + margin, max(x[-1], prior.max()))
        counts, edges = np.histogram(prior, _PRIOR_BINS, (low, high))
        heights = counts / (prior.size * np.diff(edges))
        ax.stairs(heights, edges, baseline=None, color="#666666", linestyle="--", label="Prior")
    ax.set(ylim=(0, 1.3 * ax.get_ylim()[1]), yticks=[])
    ax.legend(frameon=False, fontsize=8, ncols=2, loc="upper center", borderaxespad=0)
    _only_the_x_axis(ax)


def draw_interval(ax: Axes, row: pd.Series) -> None:
    ax.plot(row.estimate, 0, "o", color=style.COLOURS[0], markersize=5.5)
    if np.isfinite([row.lower, row.upper]).all():
        ax.hlines(0, row.lower, row.upper, color=style.COLOURS[0], linewidth=1.6)
        remark = "Fixed" if row.lower == row.upper else ""
    else:
        remark = "No estimate" if np.isnan(row.estimate) else "No interval"
    ax.text(0.5, 0.7, remark, ha="center", fontsize=9, transform=ax.transAxes)
    ax.set(ylim=(-1, 2), yticks=[])
    ax.margins(x=0.3)
    _only_the_x_axis(ax)
    if np.isnan(row.estimate):
        ax.set_xticks([])


def _only_the_x_axis(ax: Axes) -> None:
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=4)
