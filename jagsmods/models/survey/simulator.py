"""Simulate index-removal trials, and a network of reefs with a survey of it."""

from collections.abc import Sequence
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
        data["effort_ratio"] = effort_ratio
        exploitation = 1 - (1 - exploitation) ** effort_ratio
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
    by_year: Sequence[float] | None = None,
    seed: Seed = None,
) -> Simulation:
    """A survey. ``reefs`` per cell, fish ``per_reef``, and cells ``mapped`` and ``fished`` may vary
    by stratum.

    Up to ``sampled`` reefs are visited in each fished cell. Fish vary between cells by ``cell_cv`` and
    within them by ``reef_cv``. Without ``q`` every fish is counted (Method 1). With it there are
    ``trials`` too, and the counts are the index (Method 2) or, given an ``effort_ratio``, removals (Method 3).
    ``by_year`` multiplies ``per_reef`` in each of the years 1, 2, ..., whose fished cells are drawn afresh.
    """
    rng, layers = np.random.default_rng(seed), read_strata(strata)[1]
    given = {"reefs": reefs, "per_reef": per_reef, "mapped": mapped, "fished": fished}
    layers = layers.assign(**{name: each(name, value, len(layers), np.inf) for name, value in given.items()})
    if (layers.fished > layers.mapped).any() or (layers.mapped > layers.cells).any():
        raise DataError(
            "A stratum can have no more cells fished than mapped, or mapped than it has. Lower them."
        )
    levels = _levels(by_year)
    cells, counts, networks = [], [], []
    for layer in layers.itertuples():
        sizes = rng.poisson(layer.reefs * _noise("", 0.4, layer.cells, rng))
        mapped_sizes = sizes[: int(layer.mapped)]  # the cells are in random order
        cells += [(layer.stratum, i, size) for i, size in enumerate(mapped_sizes)]
        for year, level in enumerate(levels, 1):
            mean = level * layer.per_reef * _noise("cell_cv", cell_cv, layer.cells, rng)
            on_reefs = rng.poisson(np.repeat(mean, sizes) * _noise("reef_cv", reef_cv, sizes.sum(), rng))
            fish, with_reefs = np.split(on_reefs, np.cumsum(sizes)), np.flatnonzero(mapped_sizes)
            order = with_reefs if year == 1 else rng.permutation(with_reefs)
            for i in order[: int(layer.fished)]:
                visited = fish[i][: whole_number("sampled", sampled, 1)]
                counts += [(year, layer.stratum, i, j, n) for j, n in enumerate(visited)]
            networks.append((year, layer.stratum, sizes.sum(), on_reefs.sum()))
    truth = _truth(pd.DataFrame(networks, columns=["year", "stratum", "reefs", "total"]))
    table = pd.DataFrame(counts, columns=["year", "stratum", "cell", "reef", "count"])
    data = {
        "cells": pd.DataFrame(cells, columns=["stratum", "cell", "reefs"]),
        "counts": table,
        "strata": layers[["stratum", "cells"]],
    }
    if by_year is None:
        del table["year"]
    else:
        data["base_year"] = 1
    if q is not None:
        abundance = truth["per_reef" if by_year is None else "per_reef[1]"]
        rates = {"q": q, "abundance": abundance, "exploitation": exploitation, "count_cv": count_cv}
        data["calibration"] = simulate_trials(**rates, trials=trials, seed=rng).data["trials"]
        if effort_ratio is None:
            truth["q"] = q
            table["count"] = rng.poisson(q * table["count"] * _noise("count_cv", count_cv, len(table), rng))
        else:
            truth["exploitation"] = 1 - (1 - exploitation) ** effort_ratio
            table["count"] = rng.binomial(table["count"], truth["exploitation"])
            data |= {"method": 3, "effort_ratio": effort_ratio}
    return Simulation(data, pd.Series(truth, dtype=float))


def _levels(by_year: Sequence[float] | None) -> list[float]:
    if by_year is None:
        return [1.0]
    if np.ndim(by_year) != 1 or len(by_year) < 2:
        raise DataError(
            f"by_year is {by_year!r}. Give a list with a multiplier for each of two or more years."
        )
    return [number("by_year", level, above=True) for level in by_year]


def _truth(network: pd.DataFrame) -> dict[str, float]:
    """From the reefs and fish of each year and stratum, under the summary's labels."""
    yearly = network.groupby("year")[["reefs", "total"]].sum()
    several = len(yearly) > 1
    truth = {"reefs": yearly.reefs[1]}
    for year, row in yearly.iterrows():
        at = f"[{year}]" if several else ""
        truth |= {f"total{at}": row.total, f"per_reef{at}": row.total / row.reefs}
    for row in network.itertuples():
        at = f"[{row.year}, {row.stratum}]" if several else f"[{row.stratum}]"
        truth[f"stratum_reefs[{row.stratum}]"] = row.reefs
        truth |= {f"stratum_total{at}": row.total, f"stratum_per_reef{at}": row.total / max(row.reefs, 1)}
    if several:
        truth |= {f"ratio[{year}]": yearly.total[year] / yearly.total[1] for year in yearly.index[1:]}
        truth["trend"] = np.exp(np.polyfit(yearly.index, np.log(yearly.total), 1)[0])
    return truth
