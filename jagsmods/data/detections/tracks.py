"""Animals followed day by day: presence, exits and entries, histories and residency."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.detections import clocks
from jagsmods.data.detections.screening import KINDS, NEVER, screen, warn_of_doubts
from jagsmods.data.detections.sites import Array, Passages, Sites, site_histories
from jagsmods.data.detections.states import Occasions, state_codes
from jagsmods.data.detections.tags import ByTag, read_tags, separate_uses
from jagsmods.data.histories.container import Histories, last_true
from jagsmods.data.histories.reading import Dates, checked_dates, read_histories
from jagsmods.data.histories.states import StateHistories
from jagsmods.data.reading import TableSource
from jagsmods.data.telemetry import MAX_DAYS
from jagsmods.errors import DataError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HOUR = 3600 * 10**6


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
        heard = np.where(self._at_large | self._heard, self._heard, np.nan)
        return pd.DataFrame(heard, self._animals.index, self._dates).astype("Int8")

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
            lost[i] = t + 1 if came_in else t
            inside[i, t + 1 :] = False
            inside[i, t + 1] = came_in
        before, after = inside[:, :-1], inside[:, 1:]
        losses = before & (day == lost[:, None])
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
        after_fate = offsets > self._last[:, None]
        died = self._animals.dead.to_numpy(bool)
        blind = (offsets >= len(day)) | (after_fate & ~died[:, None])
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
        days = heard.sum(axis=1)
        arrivals = np.diff(heard.astype(int), prepend=0) == 1
        visits = arrivals.sum(axis=1)
        span = np.where(days, last_true(heard) - heard.argmax(axis=1) + 1, 0)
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
    by_tag: ByTag,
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
    isolation = number("isolation", isolation, above=True) * _HOUR
    animals, times, passages, screening = screen(by_tag, listed, drop, isolation)
    latest = max((own[-1] for own in times if len(own)), default=None)
    if latest is None:
        raise DataError(f"No detection is left after screening. Check the release dates.\n{screening}")
    first_heard = [own[0] if len(own) else NEVER for own in times]
    release = np.minimum(_microseconds(animals.release), first_heard)
    until = _microseconds(animals.until)
    first = clocks.in_zone(release.min(), tz).normalize()
    last_heard = clocks.in_zone(latest, tz).normalize()
    last = last_heard if end is None else checked_dates([end])[0]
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
    warn_of_doubts(screening, animals.index, times)
    first_day, last_day = np.searchsorted(midnights, [release, until], side="right") - 1
    passed = Passages(receivers, passages)
    return Tracks(screening, animals, dates[:-1], heard, inside, first_day, last_day, passed, midnights)


def _microseconds(times: pd.Series) -> np.ndarray:
    return np.where(times.isna(), NEVER, pd.DatetimeIndex(times).as_unit("us").asi8)


def _inside(times: np.ndarray, midnights: np.ndarray, gap: float, fate: int, closing: int) -> np.ndarray:
    """Inside at a midnight means heard on both sides of it within ``gap``.

    After its last detection a fish stays inside if, within ``gap``, the listening ends or the day of its fate begins.
    """
    at = np.searchsorted(times, midnights)
    before, after = np.append(-NEVER, times)[at], np.append(times, NEVER)[at]
    between_detections = after - before <= gap
    listening_ends = closing - before <= gap
    fate_begins = (fate - midnights < 24 * _HOUR) & (midnights - before <= gap)
    return between_detections | ((after == NEVER) & (listening_ends | fate_begins))
