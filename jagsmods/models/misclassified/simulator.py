"""Simulate mortality-sensing tags, as in Fig. 1 of Stich et al. (2015)."""

from collections.abc import Sequence

import numpy as np

from jagsmods.data.checks import number, whole_number
from jagsmods.models.simulation import (
    Rate,
    Seed,
    Simulation,
    Truth,
    as_histories,
    each,
    releases_by_occasion,
    still_alive,
)


def simulate(
    *,
    psi: Rate,
    p_live: Rate,
    p_dead: Rate,
    delta: Rate,
    releases: int | Sequence[int] = 100,
    occasions: int = 13,
    shedding: float = 0.0,
    seed: Seed = None,
) -> Simulation:
    """Monthly histories of ``releases`` fish released together, or of so many on each of the first occasions."""
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 2)
    first = releases_by_occasion("releases", releases if np.ndim(releases) else [releases], size)  # type: ignore[list-item]
    survival = 1 - each("psi", psi, size - 1)
    tagged = still_alive(first, survival * (1 - number("shedding", shedding, 0, 1)), rng)
    detection = {"p_live": p_live, "p_dead": p_dead, "delta": delta}
    live, dead, correct = (np.append(1, each(name, value, size - 1)) for name, value in detection.items())
    found = rng.random(tagged.shape) < np.where(tagged, live, dead)
    signals_life = tagged & (rng.random(tagged.shape) < correct)
    codes = np.where(found, np.where(signals_life, 1, 2), 0)
    since = np.arange(size) - first[:, None]
    histories = as_histories(np.select([since < 0, since == 0], [0, 1], codes))

    truth = Truth()
    truth.add("psi", psi, by="interval")
    for name, value in detection.items():
        truth.add(name, value, by="occasion", start=2)
    monthly = 1 - np.asarray(psi)
    estimators = ["survival"] if monthly.ndim else ["survival", "survival_naive", "survival_eq5"]
    for name in estimators:
        truth.add(name, monthly, by="interval")
        truth.add(f"annual_{name}", monthly**12, by="interval")
    return truth.beside({"histories": histories, "shedding": shedding})
