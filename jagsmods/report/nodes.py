"""Density and interval plots of chosen quantities."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter1d

from jagsmods import style

_MOST_BARS = 40
_BINS = 256


def plot_intervals(rows: pd.DataFrame) -> Figure:
    """A line for each row of a summary. Each variable has a panel, since their scales differ."""
    groups = [group for _, group in rows.groupby("variable", sort=False)]
    heights = [0.25 * len(group) + 0.1 for group in groups]
    figure, axes = style.figure(len(groups), height=sum(heights) + 0.35 * len(groups) + 0.5)
    axes[0].get_gridspec().set_height_ratios(heights)
    for ax, group in zip(axes, groups, strict=True):
        places = np.arange(len(group))
        ax.plot(group.estimate, places, "o", markersize=5.5, color=style.COLOURS[0])
        finite = group[["estimate", "lower", "upper"]].replace([np.inf, -np.inf], np.nan)
        ax.hlines(places, finite.lower, finite.upper, linewidth=1.6, color=style.COLOURS[0])
        lacking = finite.isna().any(axis=1)
        names = [style.plain(label) + (" (no interval)" if lacking[label] else "") for label in group.index]
        ax.set_yticks(places, names)
        ax.set_ylim(len(group) - 0.4, -0.6)
    axes[-1].set_xlabel("Estimate and 95% interval")
    return figure


def plot_densities(draws: Mapping[str, np.ndarray]) -> Figure:
    """A panel for each label, with a curve for each chain. Draws have the shape (chain, draw)."""
    columns = min(len(draws), 3)
    lines = math.ceil(len(draws) / columns)
    figure, axes = style.figure(lines, columns, width=max(5, 3.2 * columns), height=0.6 + 2.1 * lines)
    for ax, (label, values) in zip(axes, draws.items(), strict=False):
        _draw_density(ax, values)
        ax.set_title(style.plain(label), fontsize=10)
    for ax in axes[len(draws) :]:
        ax.set_visible(False)
    return figure


def _draw_density(ax: Axes, chains: np.ndarray) -> None:
    pooled = chains[np.isfinite(chains)]
    if not pooled.size:
        ax.text(0.5, 0.5, "No finite draws", ha="center", transform=ax.transAxes)
        return
    few_counts = np.all(pooled == pooled.round()) and np.ptp(pooled) <= _MOST_BARS
    if few_counts or np.ptp(pooled) <= 1e-12 * abs(pooled[0]):
        values, counts = np.unique(pooled, return_counts=True)
        ax.bar(values, counts / pooled.size, width=0.8)
        ax.set_xlim(values[0] - 1, values[-1] + 1)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        ax.set_ylabel("Probability", fontsize=9)
        return
    for chain in chains:
        ax.plot(*smoothed(chain[np.isfinite(chain)], pooled), linewidth=1.3)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Density", fontsize=9)


def smoothed(values: np.ndarray, pooled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A kernel density with Silverman's bandwidth. It is reflected at the ends, so none spills past a bound.

    A long tail is cut at the outermost 0.5% of the draws, which would squeeze the rest into one bin.
    """
    low, lower, upper, high = np.quantile(pooled, [0.005, 0.25, 0.75, 0.995])
    if np.ptp(pooled) < 3 * (high - low) or low == high:
        low, high = pooled.min(), pooled.max()
    counts, edges = np.histogram(values, _BINS, (low, high))
    width, size = edges[1] - edges[0], max(len(values), 1)
    spread = min(pooled.std(), (upper - lower) / 1.34) or pooled.std()
    bandwidth = min(0.9 * spread * size**-0.2, high - low)
    if np.all(pooled == pooled.round()):
        bandwidth = max(bandwidth, 1)
    return edges[:-1] + width / 2, gaussian_filter1d(counts / (size * width), max(bandwidth / width, 0.5))
