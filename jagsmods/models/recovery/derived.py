"""Label the dead-recovery model's parameters, and derive annual rates and half-year movement."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.recoveries import Fishery
from jagsmods.models.recovery.dynamics import shedding_rate
from jagsmods.models.recovery.posterior import Posterior, Rates
from jagsmods.results.quantities import Quantities


def steps_in_a_year(fishery: Fishery) -> int | None:
    """How often the seasons repeat, if they do."""
    season = fishery.season_of
    period = len(fishery.seasons)
    return period if 1 < period < len(season) and np.array_equal(season[period:], season[:-period]) else None


def years(fishery: Fishery, steps: int | None) -> np.ndarray | None:
    """Each step's year, from 1. Numbered seasons begin a year at the lowest."""
    if fishery.years is not None or steps is None:
        return fishery.years
    already_past = fishery.season_of[0] if steps == len(fishery.seasons) else 0
    return (np.arange(len(fishery.times)) + already_past) // steps + 1


def partial_years(fishery: Fishery, steps: int | None) -> list[Any]:
    """Those that have fewer steps in the data than a year has."""
    year = years(fishery, steps)
    if steps is None or year is None:
        return []
    names, counts = np.unique(year, return_counts=True)
    return list(names[counts < steps].tolist())


def _labels(where: np.ndarray, **axes: list) -> pd.DataFrame:
    codes = np.nonzero(where)
    return pd.DataFrame(
        {name: pd.Categorical.from_codes(at, axes[name]) for name, at in zip(axes, codes, strict=True)}
    )


def report_movement(
    movement: np.ndarray, possible: np.ndarray, fishery: Fishery, steps: int | None, quantities: Quantities
) -> None:
    """Half-year movement is over the half year that the last season with any movement opens, and the other."""
    regions, seasons = fishery.regions, fishery.seasons
    moving = (possible != np.eye(len(regions), dtype=bool)).any(axis=(1, 2))
    if not moving.any():
        return
    shown = possible & moving[:, None, None]
    labels = _labels(shown, season=seasons, from_region=regions, to_region=regions)
    if len(seasons) == 1:
        labels = labels.drop(columns="season")
    quantities.add_rows("movement", movement[..., shown], labels)
    if steps == len(seasons) and steps % 2 == 0 and steps > 2:
        last = np.flatnonzero(moving)[-1]
        starts = sorted([last, (last + steps // 2) % steps])
        halves = [(start + np.arange(steps // 2)) % steps for start in starts]
        by_season = np.moveaxis(movement, -3, 0)
        products = np.stack([reduce(np.matmul, by_season[half]) for half in halves], axis=-3)
        reached = np.array([reduce(np.matmul, possible[half]) & moving[half].any() for half in halves])
        labels = _labels(
            reached, first_season=[seasons[s] for s in starts], from_region=regions, to_region=regions
        )
        quantities.add_rows("movement_half_year", products[..., reached], labels)
    quantities.links |= {"movement": "share", "movement_half_year": "share"}


def report_q(q: np.ndarray, fished: np.ndarray, fishery: Fishery, quantities: Quantities) -> None:
    """``q`` has a value for each true cell of ``fished``, which is (region, season)."""
    order = (np.cumsum(fished) - 1).reshape(fished.shape).T[fished.T]
    labels = _labels(fished.T, season=fishery.seasons, region=fishery.regions)
    quantities.add_rows(
        "q", q[..., order], labels.loc[:, [len(fishery.seasons) > 1, len(fishery.regions) > 1]]
    )


def report_annual(
    natural: np.ndarray, fishing: np.ndarray, fishery: Fishery, steps: int | None, quantities: Quantities
) -> None:
    """``fishing`` is (..., time, region)."""
    if steps is None:
        quantities.notes.append("M is per step. For annual rates, give steps_per_year.")
    else:
        quantities.add("M_annual", natural * steps)
    year = years(fishery, steps)
    if year is not None:
        names = np.unique(year)
        member = (year == names[:, None]).astype(float)
        fished = (member @ fishery.effort).T > 0
        labels = _labels(fished, region=fishery.regions, year=names.tolist())
        total = (member @ fishing).swapaxes(-1, -2)[..., fished]
        quantities.add_rows("F_annual", total, labels if len(fishery.regions) > 1 else labels[["year"]])
        if fishery.years is None:
            start = f"season {fishery.seasons[0]}" if steps == len(fishery.seasons) else "the first step"
            quantities.notes.append(
                f"F_annual's years begin with {start}. A column year in the effort sets others."
            )
        if partial := partial_years(fishery, steps):
            quantities.notes.append(
                f"F_annual sums only the steps in the data, and year {' and '.join(map(str, partial))} has "
                "fewer."
            )


def report_brownie(model: Posterior, rates: Rates, tags: Mapping[str, Any], quantities: Quantities) -> None:
    """S is the survival of fish, and f the share of ordinary tags at a step's start that are returned in it."""
    natural, q, movement = rates
    carry = model.chances(natural, q, movement)[0]
    harvest = model.chances(natural + shedding_rate(tags["shedding"]), q, movement)[1]
    regions = {"region": model.fishery.regions} if len(model.fishery.regions) > 1 else None
    quantities.add("S", carry[..., 0, :, :].sum(axis=-1), regions)
    quantities.add("f", harvest[..., 0, :] * tags["reporting"], regions)


def report(model: Posterior, rates: Rates, steps: int | None, classic: bool, quantities: Quantities) -> None:
    fishery, (natural, q, movement) = model.fishery, rates
    quantities.add("M", natural)
    report_q(q, model.fished, fishery, quantities)
    report_movement(movement, model.prior > 0, fishery, steps, quantities)
    if steps or not classic:
        report_annual(natural, q[..., model.q_at] * fishery.effort, fishery, steps, quantities)
    quantities.links |= {
        "M": "log",
        "M_annual": "log",
        "q": "log",
        "F_annual": "log",
        "S": "logit",
        "f": "logit",
    }
