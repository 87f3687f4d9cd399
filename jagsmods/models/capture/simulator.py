"""Simulate capture histories, animal by animal. A rate is one number, or one for each interval or occasion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.errors import DataError
from jagsmods.models.simulation import (
    Rate,
    Seed,
    Simulation,
    Truth,
    as_histories,
    each,
    labelled,
    releases_by_occasion,
    spans_of,
    still_alive,
)


def simulate_cjs(
    *,
    phi: Rate,
    p: Rate,
    releases: int | Sequence[int] = 50,
    occasions: int = 7,
    intervals: Rate = 1,
    shedding: float = 0.0,
    seed: Seed = None,
) -> Simulation:
    """``releases`` new animals are marked on each occasion but the last. ``p`` begins at occasion 2."""
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 2)
    spans = spans_of(intervals, size - 1)
    first = releases_by_occasion("releases", releases, size)
    alive_and_tagged = each("phi", phi, size - 1) * (1 - number("shedding", shedding, 0, 1))
    seen = _marked(first, alive_and_tagged**spans, each("p", p, size - 1), rng)
    truth = Truth()
    truth.add("phi", phi, by="interval")
    truth.add("p", p, by="occasion", start=2)
    return truth.beside({"histories": as_histories(seen, spans)} | _known(shedding))


def simulate_popan(
    *,
    N: int,
    phi: Rate,
    p: Rate,
    pent: Rate = 0,
    occasions: int = 7,
    intervals: Rate = 1,
    shedding: float = 0.0,
    seed: Seed = None,
) -> Simulation:
    """``N`` animals enter with the probabilities ``pent``; the rest are there on occasion 1.

    One that is caught after shedding its tag gets another, and a new history.
    """
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 2)
    spans, entry = spans_of(intervals, size - 1), each("pent", pent, size - 1)
    if entry.sum() > 1:
        raise DataError(f"pent sums to {entry.sum():g} over the intervals. Keep the sum at or below 1.")
    first = rng.choice(size, whole_number("N", N, 1), p=[1 - entry.sum(), *entry])
    alive = still_alive(first, each("phi", phi, size - 1) ** spans, rng)
    seen = alive & (rng.random(alive.shape) < each("p", p, size))
    if number("shedding", shedding, 0, 1):
        seen = _by_tag(seen, (1 - shedding) ** spans, rng)
    truth = {"N": N} | labelled("phi", phi) | labelled("p", p) | labelled("pent", pent)
    truth |= labelled("N_occasion", alive.sum(axis=0))
    return Simulation(
        {"histories": as_histories(seen[seen.any(axis=1)], spans)} | _known(shedding),
        pd.Series(truth, dtype=float),
    )


def simulate_joint(
    *,
    N: int,
    phi: Rate,
    p: Rate,
    p_telemetry: Rate,
    transmitters: int | Sequence[int],
    pent: Rate = 0,
    occasions: int = 7,
    intervals: Rate = 1,
    shedding: float = 0.0,
    seed: Seed = None,
) -> Simulation:
    """As POPAN's, with ``transmitters`` put on other animals on each occasion but the last."""
    rng = np.random.default_rng(seed)
    study = simulate_popan(
        N=N, phi=phi, p=p, pent=pent, occasions=occasions, intervals=intervals, shedding=shedding, seed=rng
    )
    tagged = simulate_cjs(
        phi=phi, p=p_telemetry, releases=transmitters, occasions=occasions, intervals=intervals, seed=rng
    )
    truth = {**study.truth, **labelled("p_telemetry", p_telemetry, start=2), "N_published": N}
    return Simulation(
        {"captures": study.data["histories"], "telemetry": tagged.data["histories"]} | _known(shedding),
        pd.Series(truth),
    )


def _known(shedding: float) -> dict[str, float]:
    return {"shedding": shedding} if shedding else {}


def _by_tag(seen: np.ndarray, retention: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A row for each tag, from one for each animal. Captures with a loss between them are of different tags."""
    losses = np.cumsum(rng.random(seen.shape) >= np.append(1, retention), axis=1)
    return np.vstack([seen & (losses == count) for count in range(losses.max() + 1)])


def _marked(first: np.ndarray, survival: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    alive = still_alive(first, survival, rng)
    released = np.arange(alive.shape[1]) == first[:, None]
    recaught = rng.random(alive.shape) < np.append(0, p)
    return alive & (released | recaught)
