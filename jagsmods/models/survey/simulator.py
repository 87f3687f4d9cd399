"""Simulate index-removal trials, and a network of reefs with a survey of it."""

from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.reading import TableSource
from jagsmods.data.survey import read_strata
from jagsmods.errors import DataError
from jagsmods.models.simulation import Rate, Seed, Simulation, each


def _noise(name: str, cv: float, size: Any, rng: np.random.Generator) -> np.ndarray:
    """Gamma multipliers with a mean of 1."""
    return rng.gamma(cv**-2, cv**2, size) if number(name, cv) else np.ones(size)


def simulate_trials(
    *,
    q: float,
    abundance: float,
    exploitation: float,
    trials: int = 34,
    site_cv: float = 0.7,
    count_cv: float = 0.2,
    effort_ratio: float = 1.0,
    seed: Seed = None,
) -> Simulation:
    """Sites vary about the mean ``abundance`` by ``site_cv``. A count is Poisson about ``q`` times the fish,
    give or take ``count_cv``. The true ``exploitation`` is that of ``effort_ratio`` times the trials' effort.
    """
    rng, size = np.random.default_rng(seed), whole_number("trials", trials, 3)
    fish = rng.poisson(number("abundance", abundance) * _noise("site_cv", site_cv, size, rng))
    removed = rng.binomial(fish, number("exploitation", exploitation, 0, 1))
    before, after = rng.poisson(
        number("q", q) * np.array([fish, fish - removed]) * _noise("count_cv", count_cv, (2, size), rng)
    )
    table = pd.DataFrame({"before": before, "removed": removed, "after": after})
    data: dict[str, Any] = {"trials": table}
    if effort_ratio != 1:
        data["effort_ratio"], exploitation = effort_ratio, 1 - (1 - exploitation) ** effort_ratio
    return Simulation(data, pd.Series({"q": q, "abundance": abundance, "exploitation": exploitation}))


def simulate_survey(
    *,
    strata: TableSource,
    reefs: Rate,
    per_reef: Rate,
    mapped: Rate,
    fished: Rate,
    sampled: int = 2,
    cell_cv: float = 0.5,
    reef_cv: float = 0.5,
    q: float | None = None,
    exploitation: float = 0.175,
    trials: int = 34,
    count_cv: float = 0.2,
    effort_ratio: float | None = None,
    seed: Seed = None,
) -> Simulation:
    """One year's survey. ``reefs`` per cell, fish ``per_reef``, and cells ``mapped`` and ``fished`` may vary
    by stratum.

    Up to ``sampled`` reefs are visited in each fished cell. Fish vary between cells by ``cell_cv`` and
    within them by ``reef_cv``. Without ``q`` every fish is counted (Method 1). With it there are
    ``trials`` too, and the counts are the index (Method 2) or, given an ``effort_ratio``, removals (Method 3).
    """
    rng, layers = np.random.default_rng(seed), read_strata(strata)[1]
    given = {"reefs": reefs, "per_reef": per_reef, "mapped": mapped, "fished": fished}
    layers = layers.assign(**{name: each(name, value, len(layers), np.inf) for name, value in given.items()})
    if (layers.fished > layers.mapped).any() or (layers.mapped > layers.cells).any():
        raise DataError(
            "A stratum can have no more cells fished than mapped, or mapped than it has. Lower them."
        )
    cells, counts, truth = [], [], {"reefs": 0.0, "total": 0.0}
    for layer in layers.itertuples():
        sizes = rng.poisson(layer.reefs * _noise("", 0.4, layer.cells, rng))
        density = np.repeat(layer.per_reef * _noise("cell_cv", cell_cv, layer.cells, rng), sizes)
        fish = np.split(rng.poisson(density * _noise("reef_cv", reef_cv, sizes.sum(), rng)), np.cumsum(sizes))
        cells += [
            (layer.stratum, i, sizes[i]) for i in range(int(layer.mapped))
        ]  # the cells are in random order
        for i in np.flatnonzero(sizes[: int(layer.mapped)])[: int(layer.fished)]:
            counts += [
                (layer.stratum, i, j, n) for j, n in enumerate(fish[i][: whole_number("sampled", sampled, 1)])
            ]
        total = np.concatenate(fish).sum()
        own = {"reefs": sizes.sum(), "total": total, "per_reef": total / max(sizes.sum(), 1)}
        truth |= {f"stratum_{name}[{layer.stratum}]": value for name, value in own.items()}
        truth |= {name: truth[name] + own[name] for name in ("reefs", "total")}
    truth["per_reef"] = truth["total"] / truth["reefs"]
    table = pd.DataFrame(counts, columns=["stratum", "cell", "reef", "count"])
    data = {
        "cells": pd.DataFrame(cells, columns=["stratum", "cell", "reefs"]),
        "counts": table,
        "strata": layers[["stratum", "cells"]],
    }
    if q is not None:
        rates = {"q": q, "abundance": truth["per_reef"], "exploitation": exploitation, "count_cv": count_cv}
        data["calibration"] = simulate_trials(**rates, trials=trials, seed=rng).data["trials"]
        if effort_ratio is None:
            truth["q"] = q
            table["count"] = rng.poisson(q * table["count"] * _noise("count_cv", count_cv, len(table), rng))
        else:
            truth["exploitation"] = 1 - (1 - exploitation) ** effort_ratio
            table["count"] = rng.binomial(table["count"], truth["exploitation"])
            data |= {"method": 3, "effort_ratio": effort_ratio}
    return Simulation(data, pd.Series(truth, dtype=float))
