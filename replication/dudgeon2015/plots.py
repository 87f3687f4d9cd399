"""Counterparts of Figs. 3 and 4."""

import numpy as np
from matplotlib.figure import Figure

from jagsmods import style

from . import paper_values as paper
from .verdicts import Found


def _ranges(found: Found, durations: list[str], source: str, quantity: str) -> np.ndarray:
    """The median, lower limit and upper limit, each by duration."""
    estimates = [found.estimates(duration, source, quantity) for duration in durations]
    return np.transpose([values.quantile([0.5, 0.025, 0.975]) for values in estimates])


def recapture(found: Found) -> Figure:
    canvas, (ax,) = style.figure()
    for shift, name, label in ((-0.08, "p", "Longline"), (0.08, "p_telemetry", "Telemetry")):
        style.points(
            ax, np.arange(3) + shift, *_ranges(found, paper.WITH_TELEMETRY, "combined", name), label=label
        )
    ax.set_xticks(range(3), paper.WITH_TELEMETRY)
    ax.set(ylabel="Recapture probability", xlim=(-0.5, 2.5), ylim=(0, None))
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return canvas


def abundance(found: Found) -> Figure:
    canvas, (ax,) = style.figure()
    durations = list(paper.DURATIONS)
    for shift, source in ((-0.1, "longline"), (0.1, "combined")):
        x = np.arange(4) + shift
        style.points(ax, x, *_ranges(found, durations, source, "N"), label=source.capitalize())
        printed = [float(paper.ABUNDANCE.get((duration, source), ["nan"])[0]) for duration in durations]
        label = "Printed" if source == "combined" else None  # once in the legend
        ax.plot(x, printed, "x", color="black", zorder=4, label=label)
    ax.set_xticks(range(4), durations)
    ax.set(ylabel="Abundance, N", yscale="log", xlim=(-0.5, 3.5))
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return canvas
