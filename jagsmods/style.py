"""The shared look of figures. Nothing here touches pyplot or Matplotlib's global settings."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

# Okabe and Ito's palette for colour-blind readers, without its pale yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


class _Figure(Figure):
    """A figure that a notebook displays although pyplot never saw it."""

    def _repr_png_(self) -> bytes:
        return png(self)


def figure(
    rows: int = 1, columns: int = 1, *, width: float | None = None, height: float | None = None
) -> tuple[Figure, np.ndarray]:
    """A figure, sized in inches, and the flat array of its styled axes."""
    size = (width or max(7.0, 3.8 * columns), height or 0.7 + 2.6 * rows)
    canvas = _Figure(figsize=size, layout="constrained", facecolor="white")
    axes = canvas.subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[["left", "bottom"]].set_color("#666666")
        ax.tick_params(color="#666666", labelsize=9)
        ax.grid(axis="y", color="#e8e8e8", linewidth=0.7)
        ax.set_axisbelow(True)
    return canvas, axes


def band(
    ax: Axes,
    x: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    label: str | None = None,
    colour: str | None = None,
) -> None:
    """Draw a line inside the ribbon of its interval."""
    x, estimate, lower, upper = map(np.asarray, (x, estimate, lower, upper))
    (line,) = ax.plot(x, estimate, color=colour, linewidth=1.8, label=label)
    ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0)


def points(
    ax: Axes,
    x: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    label: str | None = None,
    colour: str | None = None,
) -> None:
    """Draw estimates as dots, each on the bar of its interval."""
    x, estimate, lower, upper = map(np.asarray, (x, estimate, lower, upper))
    (dots,) = ax.plot(x, estimate, "o", color=colour, markersize=5.5, label=label, zorder=3)
    ax.vlines(x, lower, upper, color=dots.get_color(), linewidth=1.6)


def plain(text: object) -> str:
    """A user's text, escaped so that Matplotlib shows it as typed and not as mathematics."""
    return str(text).replace("$", r"\$")


def png(canvas: Figure) -> bytes:
    """A figure as a PNG image."""
    buffer = io.BytesIO()
    canvas.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
