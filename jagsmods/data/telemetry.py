"""Daily movements of telemetered fish, and recapture samples of conventionally tagged ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.errors import DataError

MAX_DAYS = 20_000


@dataclass(frozen=True)
class Movements:
    exits: np.ndarray
    entries: np.ndarray
    losses: np.ndarray
    inside: np.ndarray
    """Fish inside the array at the start of each day."""
    outside_max: np.ndarray
    """Fish outside at the start of each day, if none were lost there."""
    frame: pd.DataFrame
    places: list[str]


@dataclass(frozen=True)
class Recaptures:
    day: np.ndarray
    gear: np.ndarray
    caught: np.ndarray
    marked: np.ndarray
    effective: np.ndarray
    """NaN where every fish counted is taken as independent."""
    frame: pd.DataFrame
    places: list[str]


def daily(table: Table, counts: tuple[str, ...] = ()) -> tuple[pd.DataFrame, list[str]]:
    """A table with one row for each of days 1, 2, 3, ... in that order, and the place of each."""
    if len(table) > MAX_DAYS:
        raise DataError(f"{table.name} has {len(table):,} days; the limit is {MAX_DAYS:,}. Use longer steps.")
    frame = pd.DataFrame({"day": table.counts("day", low=1)} | {name: table.counts(name) for name in counts})
    table.refuse_repeats(frame[["day"]])
    frame = frame.join(table.covariates(exclude=list(frame))).sort_values("day")
    places = [table.where(i, f"day {day}") for i, day in frame.day.items()]
    if len(gaps := np.flatnonzero(frame.day != np.arange(1, len(frame) + 1))):
        raise DataError(
            f"{places[gaps[0]]}: day {gaps[0] + 1} is missing. Give a row for every day from 1, even if "
            "nothing happened."
        )
    return frame.reset_index(drop=True), places


def read_movements(source: TableSource, telemetered: int) -> Movements:
    counts = ("exits", "entries", "losses")
    frame, places = daily(read_table(source, name="telemetry", required=["day", *counts]), counts)
    exits, entries, losses = (frame[name].to_numpy() for name in counts)
    inside = telemetered + np.cumsum([0, *(entries - exits - losses)])[:-1]
    outside = np.cumsum([0, *(exits - entries)])[:-1]
    for t, place in enumerate(places):
        if losses[t] > inside[t]:
            problem = f"{losses[t]} fish are lost, but only {inside[t]} are inside the array"
        elif exits[t] > inside[t] - losses[t]:
            problem = f"{exits[t]} fish exit, but only {inside[t] - losses[t]} are inside the array"
        elif entries[t] > outside[t]:
            problem = f"{entries[t]} fish enter, but only {outside[t]} are outside the array"
        else:
            continue
        raise DataError(f"{place}: {problem}. Check telemetered, and the counts up to that day.")
    return Movements(exits, entries, losses, inside, outside, frame, places)


def read_recaptures(source: TableSource, days: int) -> Recaptures:
    required = ["day", "gear", "caught", "marked"]
    table = read_table(source, name="recaptures", required=required, aliases={"K": "caught", "k": "marked"})
    day, gear = table.counts("day"), table.labels("gear")
    caught, marked = table.counts("caught"), table.counts("marked")
    effective = np.full(len(day), np.nan)
    if "effective" in table:
        effective = table.numbers("effective", missing=True)
    table.refuse(
        (day < 1) | (day > days), lambda i: f"day {day[i]} is outside the study. Give a day from 1 to {days}."
    )
    table.refuse(caught == 0, lambda _: "no fish were caught, which says nothing about N. Take the row out.")
    table.refuse(
        marked > caught,
        lambda i: (
            f"{marked[i]} fish are marked, but only {caught[i]} were caught. Count the marked fish in caught "
            "too."
        ),
    )
    table.refuse(
        (effective <= 0) | (effective > caught),
        lambda i: f"effective is {effective[i]:g}. Give a number above 0 and at most the {caught[i]} caught.",
    )
    near = [name for name in table.columns if name.startswith("eff") and name not in ("effective", "effort")]
    if near:
        raise DataError(
            f"{table.name} has a column {near[0]}. Name it effective if it is the effective sample size."
        )
    frame = pd.DataFrame(
        {"day": day, "gear": gear, "caught": caught, "marked": marked, "effective": effective}
    )
    table.refuse_repeats(frame[["day", "gear"]])
    places = [table.where(i, f"day {day[i]}, {gear[i]}") for i in range(len(table))]
    return Recaptures(day, gear, caught, marked, effective, frame, places)
