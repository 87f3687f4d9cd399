"""Releases, dead recoveries, effort and movement matrices, by time step and region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import key
from jagsmods.errors import DataError, warn

MAX_REGIONS = 30
MAX_CELLS = 20_000_000
_YEAR = "january february march april may june july august september october november december"
_MONTHS = {month[:length]: i for i, month in enumerate(_YEAR.split()) for length in (3, 4, None)}


@dataclass(frozen=True)
class Fishery:
    """Where and when fish can be recovered. Arrays are (time, region)."""

    times: np.ndarray
    regions: list[Any]
    seasons: list[Any]
    season_of: np.ndarray
    years: np.ndarray | None
    effort: np.ndarray
    detection: np.ndarray

    @property
    def region_names(self) -> np.ndarray:
        return np.array(self.regions, object)

    @property
    def season_names(self) -> np.ndarray:
        return np.array(self.seasons, object)

    def time(self, table: Table, column: str) -> np.ndarray:
        found = table.counts(column)
        first, last = self.times[[0, -1]]
        table.refuse(
            (found < first) | (found > last),
            lambda i: (
                f"{column} {found[i]} is outside the effort's times, {first} to {last}. Correct it, or add "
                "effort rows."
            ),
        )
        return found - first

    def region(self, table: Table, column: str) -> np.ndarray:
        if column not in table and len(self.regions) == 1:
            return np.zeros(len(table), int)
        return positions(table, column, self.regions)

    def by_region(self, name: str, value: float | Mapping[Any, float]) -> np.ndarray:
        """A probability, or one for each region."""
        if not isinstance(value, Mapping | pd.Series):
            return np.full(len(self.regions), number(name, value, 0, 1))
        given = {key(region): chance for region, chance in value.items()}
        if given.keys() != set(map(key, self.regions)):
            raise DataError(f"{name} has the regions {list(given)}. Give a value for each of {self.regions}.")
        return np.array([number(f"{name}[{region!r}]", given[key(region)], 0, 1) for region in self.regions])

    def to_frame(self) -> pd.DataFrame:
        t, r = np.indices(self.effort.shape).reshape(2, -1)
        columns = {
            "time": self.times[t],
            "season": self.season_names[self.season_of[t]],
            "region": self.region_names[r],
        }
        if self.years is not None:
            columns["year"] = self.years[t]
        columns |= {"effort": self.effort.ravel(), "detection": self.detection.ravel()}
        return pd.DataFrame(columns).infer_objects()


@dataclass(frozen=True)
class Cohorts:
    """The fish released at one time in one region with one kind of tag, in order of time."""

    time: np.ndarray
    region: np.ndarray
    size: np.ndarray
    reward: np.ndarray
    """Whether the tags are high-reward ones."""

    def take(self, which: np.ndarray) -> "Cohorts":
        return Cohorts(self.time[which], self.region[which], self.size[which], self.reward[which])

    def to_frame(self, fishery: Fishery) -> pd.DataFrame:
        """Of one kind of tag, with a row for every time and region."""
        released = np.zeros(fishery.effort.shape, int)
        released[self.time, self.region] = self.size
        return fishery.to_frame()[["time", "region"]].assign(released=released.ravel())


@dataclass(frozen=True)
class Returns:
    """A study's releases and recoveries."""

    fishery: Fishery
    cohorts: Cohorts
    recovered: np.ndarray
    """Counts by (time, cohort, region)."""

    def with_reward_tags(self, other: "Returns") -> "Returns":
        """Join the cohorts of high-reward tags to these."""
        ordinary, reward = self.cohorts, other.cohorts
        both = Cohorts(
            np.append(ordinary.time, reward.time),
            np.append(ordinary.region, reward.region),
            np.append(ordinary.size, reward.size),
            np.repeat([False, True], [len(ordinary.size), len(reward.size)]),
        )
        order = np.lexsort((both.region, both.time))
        recovered = np.concatenate([self.recovered, other.recovered], axis=1)
        return Returns(self.fishery, both.take(order), recovered[:, order])

    def of_kind(self, *, reward: bool) -> "Returns":
        """The cohorts with one kind of tag, as a study of their own."""
        which = self.cohorts.reward == reward
        cohorts = replace(self.cohorts.take(which), reward=np.zeros(which.sum(), bool))
        return Returns(self.fishery, cohorts, self.recovered[:, which])

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """The tables that ``read_returns`` reads, besides the effort."""
        frames = {}
        for reward in np.unique(self.cohorts.reward):
            part, prefix = self.of_kind(reward=reward), "reward_" if reward else ""
            listed = part.recovered > 0
            listed[-1, 0, 0] = True  # with no effort table, the last row sets the study's end
            frames[f"{prefix}releases"] = part.cohorts.to_frame(self.fishery)
            frames[f"{prefix}recoveries"] = cell_frame(
                self.fishery, part.cohorts, listed, recovered=part.recovered
            )
        return frames


def positions(table: Table, column: str, known: Sequence[Any]) -> np.ndarray:
    if column not in table:
        raise DataError(
            f"{table.name} has no column {column}. Add it, with one of {list(known)} in each row."
        )
    codes, labels = pd.factorize(table.labels(column))
    place = {key(label): i for i, label in enumerate(known)}
    found = np.array([place.get(key(label), -1) for label in labels])[codes]
    table.refuse(
        found < 0,
        lambda i: (
            f"{column} {labels[codes[i]]} is not one of {list(known)}. Correct it, or give it effort rows."
        ),
    )
    return found


def _levels(table: Table, column: str) -> list[Any]:
    """Whole numbers and months in their order. Others by first time, then by row: an order that saving keeps."""
    by_time = np.argsort(table.counts("time"), kind="stable")
    labels = list(pd.unique(table.labels(column)[by_time])) if column in table else ["1"]
    if column == "season" and all(key(label) in _MONTHS for label in labels):
        return sorted(labels, key=lambda label: _MONTHS[key(label)])
    keys = [key(label) for label in labels]
    if all(text.isdecimal() and text == str(int(text)) for text in keys):  # 01 is a name
        return sorted(map(int, keys))
    return labels


def read_fishery(source: TableSource) -> Fishery:
    table = read_table(source, name="effort", required=["time", "effort"], aliases={"month": "season"})
    time, regions, seasons = table.counts("time"), _levels(table, "region"), _levels(table, "season")
    if len(regions) > MAX_REGIONS:
        raise DataError(f"{table.name} has {len(regions)} regions; the limit is {MAX_REGIONS}. Merge some.")
    times = np.unique(time)
    if len(gaps := np.flatnonzero(np.diff(times) > 1)):
        raise DataError(
            f"{table.name} has no row for time {times[gaps[0]] + 1}. Give every step a row, with effort 0 if "
            "unfished."
        )
    t = time - times[0]
    r = positions(table, "region", regions) if "region" in table else np.zeros_like(t)
    season = positions(table, "season", seasons) if "season" in table else np.zeros_like(t)
    table.refuse_repeats(pd.DataFrame({"time": time, "region": np.array(regions, object)[r]}))

    def by_time(values: np.ndarray, name: str) -> np.ndarray:
        first = values[np.unique(t, return_index=True)[1]]
        table.refuse(
            values != first[t], lambda i: f"time {time[i]} has another {name} in an earlier row. Give it one."
        )
        return first

    effort, detection = np.zeros((len(times), len(regions))), np.ones((len(times), len(regions)))
    effort[t, r] = table.numbers("effort", low=0)
    if "detection" in table:
        detection[t, r] = table.numbers("detection", low=0, high=1)
    near = [name for name in table.columns if name != "detection" and name.startswith(("detect", "report"))]
    if near:
        raise DataError(
            f"{table.name} has a column {near[0]}. Name it detection if it is the share of caught tags that "
            "are found."
        )
    if len(table) < effort.size:
        warn(
            f"{table.name}: {effort.size - len(table)} pairs of time and region have no row, and are taken "
            "as unfished."
        )
    if not np.any(effort * detection):
        raise DataError(
            f"{table.name} has no effort with any detection, so no tag could be recovered. Check it."
        )
    years = by_time(table.counts("year"), "year") if "year" in table else None
    return Fishery(times, regions, seasons, by_time(season, "season"), years, effort, detection)


def unit_fishery(releases: Sequence[Table], recoveries: Sequence[Table]) -> Fishery:
    """One unit of effort everywhere, from the first release to the last time that a recovery row names."""
    first = min(table.counts("time").min() for table in releases)
    last = max(table.counts("time").max() for table in (*releases, *recoveries))
    if last - first > 10_000:
        raise DataError(f"The times run from {first} to {last}. Number the steps 1, 2, 3, ...")
    regions, times = _levels(releases[0], "region"), np.arange(first, last + 1)
    ones = np.ones((len(times), len(regions)))
    return Fishery(times, regions, [1], np.zeros(len(times), int), None, ones, ones)


def release_table(source: TableSource, name: str = "releases") -> Table:
    return read_table(source, name=name, required=["time", "released"])


def recovery_table(source: TableSource, name: str = "recoveries") -> Table:
    return read_table(source, name=name, required=["release_time", "time", "recovered"])


def read_returns(
    releases: TableSource,
    recoveries: TableSource,
    effort: TableSource | None,
    reward_releases: TableSource | None,
    reward_recoveries: TableSource | None,
) -> Returns:
    kinds = [(release_table(releases), recovery_table(recoveries))]
    if reward_releases is not None and reward_recoveries is not None:
        released = release_table(reward_releases, "reward_releases")
        kinds.append((released, recovery_table(reward_recoveries, "reward_recoveries")))
    elif reward_releases is not None or reward_recoveries is not None:
        raise DataError("High-reward tags need both reward_releases and reward_recoveries. Give the other.")
    fishery = unit_fishery(*zip(*kinds, strict=True)) if effort is None else read_fishery(effort)
    parts = []
    for released, recovered in kinds:
        cohorts = read_cohorts(released, fishery)
        parts.append(Returns(fishery, cohorts, read_recovered(recovered, fishery, cohorts)))
    return parts[0] if len(parts) == 1 else parts[0].with_reward_tags(parts[1])


def read_cohorts(table: Table, fishery: Fishery) -> Cohorts:
    t, r, size = fishery.time(table, "time"), fishery.region(table, "region"), table.counts("released")
    table.refuse_repeats(pd.DataFrame({"time": fishery.times[t], "region": fishery.region_names[r]}))
    order = np.lexsort((r, t))
    order = order[size[order] > 0]
    if not len(order):
        raise DataError(f"{table.name}: no fish were released. Add the data.")
    if len(order) * fishery.effort.size > MAX_CELLS:
        raise DataError(
            f"Cohorts by times by regions come to more than {MAX_CELLS:,} cells. Use longer steps or fewer "
            "regions."
        )
    return Cohorts(t[order], r[order], size[order], np.zeros(len(order), bool))


def read_recovered(table: Table, fishery: Fishery, cohorts: Cohorts) -> np.ndarray:
    """Counts by (time, cohort, region). Cells with no row are zero."""
    start, home = fishery.time(table, "release_time"), fishery.region(table, "release_region")
    t, r, count = fishery.time(table, "time"), fishery.region(table, "region"), table.counts("recovered")
    names, times = fishery.region_names, fishery.times
    table.refuse_repeats(
        pd.DataFrame(
            {
                "release_time": times[start],
                "release_region": names[home],
                "time": times[t],
                "region": names[r],
            }
        )
    )
    table.refuse(
        (t < start) & (count > 0),
        lambda i: f"a recovery at time {times[t[i]]} is before its release at {times[start[i]]}. Check both.",
    )
    cohort_at = np.full(fishery.effort.shape, -1)
    cohort_at[cohorts.time, cohorts.region] = np.arange(len(cohorts.size))
    cohort = cohort_at[start, home]
    released = np.where(cohort < 0, 0, cohorts.size[cohort])
    so_far = pd.Series(count).groupby([start, home]).cumsum().to_numpy()
    table.refuse(
        (so_far > released) & (count > 0),
        lambda i: (
            f"this makes {so_far[i]} recoveries of the {released[i]} fish released at time {times[start[i]]} "
            f"in region {names[home[i]]}. Check the releases."
        ),
    )
    recovered = np.zeros((len(times), len(cohorts.size), len(names)))
    some = count > 0
    recovered[t[some], cohort[some], r[some]] = count[some]
    return recovered


def cell_frame(fishery: Fishery, cohorts: Cohorts, where: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """The chosen cells of (time, cohort, region) arrays, as a recoveries table."""
    t, cohort, r = np.nonzero(where)
    keys = {
        "release_time": fishery.times[cohorts.time[cohort]],
        "release_region": fishery.region_names[cohorts.region[cohort]],
        "time": fishery.times[t],
        "region": fishery.region_names[r],
    }
    if cohorts.reward.any():
        keys["reward"] = cohorts.reward[cohort]
    return pd.DataFrame(keys | {name: values[where] for name, values in columns.items()}).infer_objects()


def read_movement(source: TableSource | None, fishery: Fishery, name: str) -> np.ndarray:
    """(season, from, to). A pair with no row is impossible, and a season or region with none has no movement."""
    matrices = np.zeros((len(fishery.seasons), len(fishery.regions), len(fishery.regions)))
    if source is not None:
        table = read_table(
            source, name=name, required=["from_region", "to_region", "p"], aliases={"month": "season"}
        )
        start = positions(table, "from_region", fishery.regions)
        end = positions(table, "to_region", fishery.regions)
        season = positions(table, "season", fishery.seasons) if "season" in table else np.zeros_like(start)
        table.refuse_repeats(_moves(fishery, season, start, end))
        matrices[season, start, end] = table.numbers("p", low=0, high=1)
        sums = matrices.sum(axis=2)[season, start]
        table.refuse(
            np.abs(sums - 1) > 0.02,
            lambda i: (
                f"the rates from region {fishery.regions[start[i]]} sum to {sums[i]:.3g}. With staying, they "
                "must sum to 1."
            ),
        )
        if "season" not in table:
            matrices[:] = matrices[0]
    has_rows = matrices.any(axis=2, keepdims=True)
    matrices = np.where(has_rows, matrices, np.eye(len(fishery.regions)))
    return matrices / matrices.sum(axis=2, keepdims=True)


def movement_frame(matrices: np.ndarray, fishery: Fishery) -> pd.DataFrame:
    season, start, end = np.nonzero(matrices)
    return _moves(fishery, season, start, end).assign(p=matrices[season, start, end])


def _moves(fishery: Fishery, season: np.ndarray, start: np.ndarray, end: np.ndarray) -> pd.DataFrame:
    regions = fishery.region_names
    return pd.DataFrame(
        {"season": fishery.season_names[season], "from_region": regions[start], "to_region": regions[end]}
    )
