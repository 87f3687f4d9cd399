"""Simulate a known-fate study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories import pairs
from jagsmods.errors import DataError
from jagsmods.models import simulation
from jagsmods.models.simulation import Rate, Seed, Simulation


def simulate(
    *,
    S: Rate,
    releases: int | Sequence[int] = 50,
    occasions: int = 8,
    censoring: float = 0.0,
    intervals: Rate = 1.0,
    seed: Seed = None,
) -> Simulation:
    """An interval follows each of the ``occasions``, and ``S`` is one number or one for each.

    ``releases`` enter on the first occasion, or as a list on each of the first few. ``censoring`` is the chance
    that a survivor is followed no further.
    """
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 1)
    spans = simulation.each("intervals", intervals, size, np.inf)
    survives = simulation.each("S", S, size) ** spans
    if np.size(releases) > size:
        raise DataError(f"releases has {np.size(releases)} values, for {size} occasions. Raise occasions.")
    first = simulation.releases_by_occasion("releases", np.atleast_1d(releases).tolist(), size)
    alive = simulation.still_alive(first, survives, rng)
    followed = simulation.still_alive(first, np.full(size, 1 - number("censoring", censoring, 0, 1)), rng)
    at_risk = (alive & followed)[:, :-1]
    data: dict[str, Any] = {"histories": pairs.as_table(at_risk, at_risk & ~alive[:, 1:])}
    if np.any(spans != 1):
        data["intervals"] = spans.tolist()
    start = int(first.min())
    cumulative = simulation.labelled("S_cumulative", survives[start:].cumprod(), start + 1)
    return Simulation(data, pd.Series(simulation.labelled("S", S) | cumulative))
