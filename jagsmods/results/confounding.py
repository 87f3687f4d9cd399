"""Find what no amount of such data could estimate (Catchpole and Morgan 1997; Cole 2020).

The data speak only through a set of probabilities and expected counts. A direction of the parameters
that changes none of them is a ridge of the likelihood, and a quantity that changes along it is confounded.

The curvature at the maximum can miss a ridge: it may end on a boundary, or be tilted by the factorials of
an unknown N. So ridges are sought at points well inside the parameters' range, where no boundary holds.
"""

from collections.abc import Callable, Sequence

import numpy as np

from jagsmods.results.delta import STEP

type Shown = Callable[[np.ndarray], np.ndarray]
"""From rows of parameters to rows of some of the numbers through which the data speak."""

_NO_CHANGE = 1e-7  # about a hundred times the rounding error of a slope


def ridges(shown: Sequence[Shown], points: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """One of ``points``, and as columns the directions there in which nothing in ``shown`` changes.

    A direction can be level at one point by accident, so the point with the fewest is taken.
    """
    found = []
    for point in points:
        directions = np.eye(len(point))
        for function in shown:
            directions = _level_directions(function, point, directions)
        if not directions.size:
            return point, directions
        found.append((point, directions))
    return min(found, key=lambda pair: pair[1].shape[1])


def _level_directions(function: Shown, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Those combinations of ``directions`` along which the function does not change."""
    if not directions.size:
        return directions
    steps = np.array_split(STEP * directions.T, 1 + directions.shape[1] // 16)
    with np.errstate(invalid="ignore"):
        changes = np.vstack([function(point + some) - function(point - some) for some in steps])
    slopes = np.nan_to_num(changes.T / (2 * STEP), posinf=0, neginf=0)
    _, sizes, combinations = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
    changing = np.sum(sizes > _NO_CHANGE * max(1, sizes.max(initial=0) / 10))
    return directions @ combinations[changing:].T
