"""Simulate a known-fate study."""

from collections.abc import Sequence

import numpy as np

from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories import pairs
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
    spans = simulation.spans_of(intervals, size)
    survives = simulation.each("S", S, size) ** spans
    first = simulation.releases_by_occasion("releases", np.atleast_1d(releases).tolist(), size)
    alive = simulation.still_alive(first, survives, rng)
    followed = simulation.still_alive(first, np.full(size, 1 - number("censoring", censoring, 0, 1)), rng)
    at_risk = (alive & followed)[:, :-1]
    histories = pairs.as_table(at_risk, at_risk & ~alive[:, 1:])

    truth, start = simulation.Truth(), int(first.min())
    truth.add("S", S, by="interval")
    truth.add("S_cumulative", survives[start:].cumprod(), by="interval", start=start + 1)
    return truth.beside({"histories": histories, **simulation.intervals_argument(spans)})
