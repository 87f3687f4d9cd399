"""The data-generating model of Liljestrand et al. (2019), eqs. 1-7."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from jagsmods.data import recoveries as tables
from jagsmods.data.checks import number
from jagsmods.data.reading import TableSource, read_table
from jagsmods.errors import DataError
from jagsmods.models.recovery import derived
from jagsmods.models.recovery.diffusion import diffusion_prior
from jagsmods.models.recovery.dynamics import Tagged, shedding_rate, step_chances
from jagsmods.models.simulation import Seed, Simulation
from jagsmods.results.quantities import Quantities, cells


def simulate(
    *,
    releases: TableSource,
    effort: TableSource,
    M: float,
    q: float | TableSource,
    movement: TableSource | None = None,
    tag_mortality: float | Mapping[Any, float] = 0.0,
    process_sd: float = 0.0,
    catch: Literal["random", "expected", "rounded down"] = "random",
    shedding: float = 0.0,
    reporting: float | None = None,
    reward_releases: TableSource | None = None,
    seed: Seed = None,
) -> Simulation:
    """Recoveries of known releases under known effort.

    ``M`` and ``q`` (a number, or a table of ``season``, ``region`` and ``q``) are medians: each step's are
    off by log-normal errors of SD ``process_sd`` (0.2 in the paper). ``movement`` is a table like
    ``movement_prior``. With a "random" ``catch`` every fish has its own fate. In the paper cohorts follow their
    "expected" sizes, and only the finding of caught tags is binomial; that catch is made whole without bias,
    or else "rounded down". ``shedding`` is the chance of losing a tag in a step. A share ``reporting`` of the
    tags found are reported, and all of those of ``reward_releases``.
    """
    if catch not in ("random", "expected", "rounded down"):
        raise DataError(f"catch is {catch!r}. Give 'random', 'expected' or 'rounded down'.")
    rng, fishery = np.random.default_rng(seed), tables.read_fishery(effort)
    cohorts = tables.read_cohorts(tables.release_table(releases), fishery)
    matrices, medians = tables.read_movement(movement, fishery, "movement"), _catchability(q, fishery)
    errors = np.exp(rng.normal(0, number("process_sd", process_sd), (2, len(fishery.times), 1)))
    fishing = medians[fishery.season_of] * errors[1] * fishery.effort  # eq. 4
    shedding = number("shedding", shedding, 0, 1)
    reported = 1.0 if reporting is None else number("reporting", reporting, 0, 1)
    if shedding == 1:
        raise DataError("With shedding of 1, no tag could be recovered. Give a lower chance.")
    loss = number("M", M) * errors[0] + shedding_rate(shedding)  # eq. 3
    carry, chance = step_chances(loss, fishing, 1, matrices[fishery.season_of])

    def tables_of(cohorts: tables.Cohorts, reported: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        tagged = Tagged.of(cohorts, fishery.by_region("tag_mortality", tag_mortality), len(fishery.times))
        if catch == "random":
            caught = _fish_by_fish(tagged, cohorts.size, carry, chance, rng)
        else:
            caught = tagged.alive(carry) * chance[:, None]
            fractions = rng.random(caught.shape)  # drawn either way, so that one seed serves both
            if catch == "expected":
                caught = caught + fractions
            caught = np.floor(caught).astype(int)
        recovered = rng.binomial(caught, fishery.detection[:, None] * reported)  # eq. 6
        recoveries = tables.cell_frame(fishery, cohorts, recovered > 0, recovered=recovered)
        return cohorts.to_frame(fishery).query("released > 0"), recoveries

    data: dict[str, Any] = {}
    data["releases"], data["recoveries"] = tables_of(cohorts, reported)
    data |= {"effort": fishery.to_frame(), "tag_mortality": tag_mortality}
    if shedding:
        data["shedding"] = shedding
    if reward_releases is not None:
        rewarded = tables.read_cohorts(tables.release_table(reward_releases, "reward_releases"), fishery)
        data["reward_releases"], data["reward_recoveries"] = tables_of(rewarded, 1)
    elif reporting is not None:
        data["reporting"] = reported

    truth, steps = Quantities(), derived.steps_in_a_year(fishery)
    truth.add("M", np.full((1, 1), M))
    derived.report_q(medians.T.reshape(1, 1, -1), np.ones(medians.T.shape, bool), fishery, truth)
    derived.report_movement(matrices[None, None], matrices > 0, fishery, steps, truth)
    derived.report_annual(np.full((1, 1), M), fishing[None, None], fishery, steps, truth)
    if shedding:
        truth.add("shedding", np.full((1, 1), shedding))
    if reporting is not None or reward_releases is not None:
        truth.add("reporting", np.full((1, 1), reported))
    return Simulation(data, pd.Series({cell.label: cell.values[0, 0] for cell in cells(truth.arrays)}))


def example() -> dict[str, Any]:
    """Arguments with simulated data: two regions and twelve steps."""
    steps = pd.MultiIndex.from_product([range(1, 13), ["north", "south"]], names=["time", "region"])
    grid = steps.to_frame(index=False)
    effort = grid.assign(season=(grid.time - 1) % 2 + 1, effort=20, detection=0.8)
    moves = diffusion_prior([0, 300, 600], 0.2, regions=["north", "south"], seasons=[1]).round(3)
    study = simulate(
        releases=grid[:16].assign(released=1000),
        effort=effort,
        M=0.15,
        q=0.004,
        movement=moves,
        tag_mortality=0.1,
        seed=1,
    )
    return study.data | {"movement_prior": moves, "prior_weight": 10, "likelihood": "poisson"}


def _fish_by_fish(
    tagged: Tagged, released: np.ndarray, carry: np.ndarray, chance: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    survivors = rng.binomial(released[:, None], np.minimum(tagged.initial / released[:, None], 1))
    alive, caught = np.zeros_like(survivors), []
    for t in range(tagged.steps):
        alive += survivors * (tagged.start == t)[:, None]
        # To each region, or caught. NumPy gives what is left, those that die, to the last column.
        chances = np.column_stack([carry[t], chance[t], np.zeros_like(chance[t])])
        fates = rng.multinomial(alive, chances * (1 - 1e-12))
        alive = fates[..., :-2].sum(axis=1)
        caught.append(fates[..., -2])
    return np.array(caught)


def _catchability(q: float | TableSource, fishery: tables.Fishery) -> np.ndarray:
    """(season, region)."""
    shape = (len(fishery.seasons), len(fishery.regions))
    if isinstance(q, int | float):
        return np.full(shape, number("q", q))
    table, found = read_table(q, name="q", required=["season", "q"]), np.full(shape, np.nan)
    values = table.numbers("q", low=0)
    found[tables.positions(table, "season", fishery.seasons), fishery.region(table, "region")] = values
    absent = np.argwhere(np.isnan(found[fishery.season_of]) & (fishery.effort > 0))
    if len(absent):
        t, r = absent[0]
        raise DataError(
            f"{table.name} has no q for season {fishery.seasons[fishery.season_of[t]]} in region "
            f"{fishery.regions[r]}, which is fished. Add it."
        )
    return np.nan_to_num(found)
