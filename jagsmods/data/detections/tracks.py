"""Animals followed day by day: presence, exits and entries, histories and residency."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.detections.sites import Array, Passages, Screened, Sites, site_histories
from jagsmods.data.detections.states import Occasions, state_codes
from jagsmods.data.detections.tags import read_tags, separate_uses
from jagsmods.data.histories.container import Histories
from jagsmods.data.histories.reading import Dates, checked_dates, read_histories
from jagsmods.data.histories.states import StateHistories
from jagsmods.data.reading import TableSource
from jagsmods.data.telemetry import MAX_DAYS
from jagsmods.data.values import key
from jagsmods.errors import DataError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("duplicate", "unknown", "before_release", "after_fate", "isolated")
USUAL_DROPS = KINDS[:-1]
_HOUR = 3600 * 10**6
_NEVER = np.iinfo(np.int64).max // 2


@dataclass(frozen=True, repr=False, eq=False)
class Tracks:
    """Made by ``Detections.tracks()``."""

    screening: pd.DataFrame
    """For each kind of doubtful detection: how many, of how many tags, and whether they were dropped."""
    _animals: pd.DataFrame
    _dates: pd.DatetimeIndex
    _heard: np.ndarray
    """(animal, day)."""
    _inside: np.ndarray
    """(animal, midnight): from the start of the first day to the end of the last."""
    _first: np.ndarray
    _last: np.ndarray
    """Each animal's day of release, and of its fate; past the end if it has none."""
    _passages: Passages
    _midnights: np.ndarray

    def __len__(self) -> int:
        return len(self._animals)

    def __repr__(self) -> str:
        return f"{len(self)} animals over {len(self._dates)} days, from {self._dates[0]:%Y-%m-%d}\n{self.screening}"

    def presence(self) -> pd.DataFrame:
        """1 where an animal was detected on a day and 0 where not; missing before its release and after its fate."""
        return pd.DataFrame(
            np.where(self._at_large | self._heard, self._heard, np.nan), self._animals.index, self._dates
        ).astype("Int8")

    def movements(self) -> pd.DataFrame:
        """The ``telemetry`` table of ``TelemetryAbundance``; its ``telemetered`` is ``len(tracks)``.

        As in Shertzer et al. (2020), an exit does not return that day and an entry stays through it. A
        fate is a loss if the fish was inside; one outside is not observed.
        """
        if len(late := np.flatnonzero(self._first > 0)):
            raise DataError(
                f"{self._animals.place.iloc[late[0]]}: this fish was not released on day 1, "
                f"{self._dates[0]:%Y-%m-%d}, as the movement model needs. Give a tags table with the first "
                "day's fish alone."
            )
        inside, day = self._inside.copy(), np.arange(len(self._dates))
        inside[:, 0] = True
        lost = np.full(len(self), len(day))
        for i in np.flatnonzero(self._last < len(day)):
            t = self._last[i]
            came_in = not inside[i, t] and self._heard[i, t]  # it is lost after its entry
            lost[i] = t + came_in
            inside[i, t + 1 :] = False
            inside[i, t + 1] = came_in
        before, after, losses = inside[:, :-1], inside[:, 1:], inside[:, :-1] & (day == lost[:, None])
        counts = {"exits": before & ~after & ~losses, "entries": ~before & after, "losses": losses}
        return pd.DataFrame(
            {"day": day + 1, "date": self._dates}
            | {name: flags.sum(axis=0) for name, flags in counts.items()}
        )

    def histories(
        self,
        dates: Dates | None = None,
        *,
        pool: int = 0,
        time_unit: str | None = None,
        sites: Sites | None = None,
        states: Mapping[str, Array] | None = None,
    ) -> Histories:
        """Whether each animal was released or heard on each sampling date, or in the ``pool`` days after it.

        After a fate other than death there is no search. An animal's history begins with its first 1.

        With ``states``, as in ``{"river": receivers, "lake": receivers}``, the histories are for ``Multistate``.
        The array that first hears an animal on an occasion gives its state. A release alone gives none.

        With ``sites`` in place of dates, the occasions are the release and then each site down a river:
        a receiver, a list of receivers, or ``{"name": receivers}``.
        """
        frame = (
            self._animals.drop(columns=["tag", "release", "until", "dead", "place"])
            .rename_axis("id")
            .reset_index()
        )
        if sites is not None and dates is None and not pool and time_unit is None and states is None:
            return site_histories(self._animals, frame, self._passages, sites)
        if sites is not None or dates is None:
            raise DataError("Give either dates, with any pool, time_unit and states, or sites=[...] alone.")
        starts, reach = checked_dates(dates), whole_number("pool", pool, 0)
        offsets = (starts - self._dates[0]).days.to_numpy()
        if np.any(np.diff(offsets) <= reach):
            raise DataError(f"With pool={reach}, two of the dates overlap. Lower it.")
        day = np.arange(len(self._dates))
        window = (day[:, None] >= offsets) & (day[:, None] <= offsets + reach)
        blind = (offsets >= len(day)) | (
            (offsets > self._last[:, None]) & ~self._animals.dead.to_numpy(bool)[:, None]
        )
        if np.any(offsets >= len(day)):
            warn(
                f"The detections end on {self._dates[-1]:%Y-%m-%d}, so later dates count as no search. Give "
                "end= if the receivers listened on."
            )
        released = (day == self._first[:, None]) @ window
        if states is None:
            codes, names = np.where(released | (self._heard @ window), "1", "0"), None
        else:
            occasions = Occasions(self._midnights, window)
            codes, names = state_codes(self._animals.index, self._passages, states, occasions, released)
        kept = (codes != "0").any(axis=1)
        if states is None and not kept.all():
            warn(f"{np.sum(~kept)} animals were neither released nor heard on these dates, and are left out.")
        frame["ch"] = ["".join(row) for row in np.where(blind & (codes == "0"), ".", codes)]
        histories = read_histories(frame[kept], dates=list(starts), time_unit=time_unit)
        return histories if names is None else StateHistories(**vars(histories), _state_names=names)

    def residency(self) -> pd.DataFrame:
        """Days detected, over the days from first to last detection (Dudgeon et al. 2015) and over the days at large.

        A visit is a run of days with detections.
        """
        heard = self._heard
        days, visits = heard.sum(axis=1), (np.diff(heard.astype(int), prepend=0) == 1).sum(axis=1)
        span = np.where(days, heard.shape[1] - heard[:, ::-1].argmax(axis=1) - heard.argmax(axis=1), 0)
        table = pd.DataFrame(
            {
                "days_detected": days,
                "days_spanned": span,
                "days_at_large": (self._at_large | heard).sum(axis=1),
                "visits": visits,
            },
            self._animals.index,
        )
        return table.assign(
            residency=days / table.days_spanned,
            residency_at_large=days / table.days_at_large,
            days_per_visit=days / table.visits,
        )

    def plot(self) -> "Figure":
        """The days on which each animal was detected, with its release and fate."""
        from jagsmods.data.detections.timeline import timeline

        return timeline(self._animals.index, self._dates, self._heard, self._first, self._last)

    @property
    def _at_large(self) -> np.ndarray:
        day = np.arange(len(self._dates))
        return (day >= self._first[:, None]) & (day <= self._last[:, None])


def follow(
    by_tag: Mapping[str, tuple[np.ndarray, np.ndarray]],
    receivers: pd.Index,
    tz: str,
    tags: TableSource | None,
    drop: Collection[str],
    isolation: float,
    absence: float,
    end: str | datetime.date | None,
    columns: Mapping[str, str | list[str]] | None = None,
) -> Tracks:
    drop = [drop] if isinstance(drop, str) else list(drop)
    if unknown := [kind for kind in drop if kind not in KINDS]:
        raise DataError(f"drop has {unknown[0]!r}. Choose from: {', '.join(KINDS)}.")
    listed = None
    if tags is not None:
        listed, by_tag = separate_uses(read_tags(tags, tz, columns, by_tag.keys()), by_tag)
    elif columns is not None:
        raise DataError("columns= names the columns of a tags table. Give the table too.")
    animals, times, passages, screening = _screen(
        by_tag, listed, drop, number("isolation", isolation, above=True) * _HOUR
    )
    latest = max((own[-1] for own in times if len(own)), default=None)
    if latest is None:
        raise DataError(f"No detection is left after screening. Check the release dates.\n{screening}")
    release, until = (
        np.where(animals[name].isna(), _NEVER, pd.DatetimeIndex(animals[name]).as_unit("us").asi8)
        for name in ("release", "until")
    )
    release = np.minimum(release, [own[0] if len(own) else _NEVER for own in times])
    first, last = (
        pd.Timestamp(t, unit="us", tz="UTC").tz_convert(tz).tz_localize(None).normalize()
        for t in (release.min(), latest)
    )
    last_heard, last = last, last if end is None else checked_dates([end])[0]
    if not 0 <= (last - first).days < MAX_DAYS:
        raise DataError(
            f"The study would run from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Check end=, and the earliest and "
            "latest times."
        )
    dates = pd.date_range(first, last + pd.Timedelta(days=1), name="date")
    midnights = (
        dates.tz_localize(tz, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward")
        .as_unit("us")
        .asi8
    )
    gap = number("absence", absence, above=True) * _HOUR
    closing = midnights[-1] if last > last_heard else latest
    heard = np.array([np.diff(np.searchsorted(own, midnights)) > 0 for own in times])
    inside = np.array(
        [
            _inside(np.insert(own, 0, start), midnights, gap, stop, closing)
            for own, start, stop in zip(times, release, until, strict=True)
        ]
    )
    if len(flagged := screening[screening.detections > 0]):
        warn(
            "Doubtful detections: "
            + ", ".join(
                f"{row.detections:,} {kind} ({'dropped' if row.dropped else 'kept'})"
                for kind, row in flagged.iterrows()
            )
            + ". drop= chooses which go."
        )
    if silent := [str(name) for name, own in zip(animals.index, times, strict=True) if not len(own)]:
        warn(
            f"{len(silent)} animals have no detection, such as {silent[0]}. Check that their tags are spelt "
            "as in the receiver files."
        )
    days = np.searchsorted(midnights, [release, until], side="right") - 1
    passed = Passages(receivers, passages)
    return Tracks(screening, animals, dates[:-1], heard, inside, days[0], days[1], passed, midnights)


def _inside(times: np.ndarray, midnights: np.ndarray, gap: float, fate: int, closing: int) -> np.ndarray:
    """Inside at a midnight means heard on both sides of it within ``gap``.

    After its last detection a fish stays inside if, within ``gap``, the listening ends or the day of its fate begins.
    """
    at = np.searchsorted(times, midnights)
    before, after = np.append(-_NEVER, times)[at], np.append(times, _NEVER)[at]
    fated = (fate - midnights < 24 * _HOUR) & (midnights - before <= gap)
    return (after - before <= gap) | ((after == _NEVER) & ((closing - before <= gap) | fated))


def _screen(
    by_tag: Mapping[str, tuple[np.ndarray, np.ndarray]],
    listed: pd.DataFrame | None,
    drop: list[str],
    isolation: float,
) -> tuple[pd.DataFrame, list[np.ndarray], list[list[Screened]], pd.DataFrame]:
    """The animals, the times and passages that each keeps, and the counts, each under its first kind only."""
    rows = {} if listed is None else {key(row["tag"]): row for row in listed.to_dict("records")}
    if rows and not rows.keys() & set(map(key, by_tag)):
        raise DataError(
            f"No tag in the tags table was detected. It has {next(iter(rows.values()))['tag']}, and the "
            f"detections have {next(iter(by_tag))}. Spell them alike."
        )
    counts = np.zeros((len(KINDS), 2), int)
    kept = {row["animal"]: [np.empty(0, np.int64)] for row in rows.values()}
    passages: dict[str, list[Screened]] = {}
    for tag, (times, receivers) in by_tag.items():
        row = rows.get(key(tag))
        start, stop = (
            row[name].value // 1000 if row and pd.notna(row[name]) else default
            for name, default in (("release", -_NEVER), ("until", _NEVER))
        )
        duplicate = np.append(False, (np.diff(times) == 0) & (np.diff(receivers) == 0))
        near, isolated = np.diff(times[~duplicate]) <= isolation, np.zeros(len(times), bool)
        isolated[~duplicate] = ~np.append(near, False) & ~np.append(False, near)
        flags = np.array(
            [
                duplicate,
                np.full(len(times), listed is not None and row is None),
                times < start,
                times > stop,
                isolated,
            ]
        )
        found = np.bincount(flags.argmax(axis=0)[flags.any(axis=0)], minlength=len(KINDS))
        counts += np.column_stack([found, found > 0])
        stays = ~flags[np.isin(KINDS, drop)].any(axis=0)
        own = times[stays]
        if row is None and len(own):
            row = rows[key(tag)] = {
                "tag": tag,
                "animal": tag,
                "release": pd.NaT,
                "until": pd.NaT,
                "dead": False,
                "place": f"tag {tag}",
            }
        if row:
            kept.setdefault(row["animal"], []).append(own)
            passages.setdefault(row["animal"], []).append(Screened(times, receivers, stays))
    animals = (
        pd.DataFrame(list(rows.values()), columns=None if rows else ["animal"])
        .drop_duplicates("animal")
        .set_index("animal")
    )
    screening = pd.DataFrame(counts, pd.Index(KINDS, name="kind"), ["detections", "tags"]).assign(
        dropped=np.isin(KINDS, drop)
    )
    kept_times = [np.sort(np.concatenate(kept.pop(name))) for name in animals.index]
    return animals, kept_times, [passages.get(name, []) for name in animals.index], screening
