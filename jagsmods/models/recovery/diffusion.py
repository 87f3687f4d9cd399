"""A prior for movement along a coast, from one-dimensional diffusion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from jagsmods.data.checks import number
from jagsmods.errors import DataError


def diffusion_prior(
    boundaries: Sequence[float],
    speed: float,
    *,
    days: float = 30,
    regions: Sequence[Any] | None = None,
    seasons: Sequence[Any] | None = None,
) -> pd.DataFrame:
    """A ``movement_prior`` table. A fish at the middle of a region moves by a normal distance.

    Args:
        boundaries: Where the regions begin and end along the coast: one more than the regions.
        speed: Distance per hour. As the paper says, the SD is the distance swum in a straight line in a step.
        days: The length of a step.
        regions: Their names, in order. 1, 2, 3, ... by default.
        seasons: Those at whose end fish move. All, by default.

    A fish that would pass either end of the coast stays in the end region.
    """
    edges = np.array([number("A boundary", edge, -np.inf) for edge in boundaries])
    names = list(range(1, len(edges))) if regions is None else list(regions)
    steps = np.diff(edges)
    if len(edges) < 3 or len(names) != len(steps) or not (np.all(steps > 0) or np.all(steps < 0)):
        raise DataError(
            "boundaries must rise or fall throughout, and number one more than the two or more regions."
        )
    sd = number("speed", speed, above=True) * 24 * number("days", days, above=True)
    distance = np.sign(steps[0]) * (edges - (edges[:-1] + steps / 2)[:, None]) / sd
    distance[:, 0], distance[:, -1] = -np.inf, np.inf
    near, far = distance[:, :-1], distance[:, 1:]
    chance = np.where(near > 0, ndtr(-near) - ndtr(-far), ndtr(far) - ndtr(near))  # exact in the far tail too
    moves = pd.MultiIndex.from_product([names, names], names=["from_region", "to_region"])
    table = moves.to_frame(index=False)
    table["p"] = chance.ravel()
    return table if seasons is None else pd.DataFrame({"season": list(seasons)}).merge(table, how="cross")
