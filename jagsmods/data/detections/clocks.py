"""Offsets that times state, and dates that a wrong clock may have made."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jagsmods.errors import warn

OFFSET = re.compile(
    r"(?:(?<=:\d\d)|(?<=[AaPp][Mm]))(\.\d+)? ?(Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?)$"
)
_DAY = 86400 * 10**6
_LONG_GAP, _VERY_LONG_GAP = 180, 3 * 365
_FEW = 0.05


class Times(NamedTuple):
    """Some of a file's times, in microseconds, with their rows where those are known."""

    file: str
    times: np.ndarray
    rows: np.ndarray | None


def in_zone(microseconds: int, zone: str) -> pd.Timestamp:
    """What the clocks there showed at a time in UTC."""
    return pd.Timestamp(microseconds, unit="us", tz="UTC").tz_convert(zone).tz_localize(None)


def offsets(text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Which times state their offset from UTC, and that offset in minutes."""
    parts = text.str.extract(OFFSET)
    minutes = 60 * parts[3].astype(float).fillna(0) + parts[4].astype(float).fillna(0)
    return parts[1].notna().to_numpy(), np.where(parts[2] == "-", -minutes, minutes)


def warn_of_strays(parts: Sequence[Times]) -> None:
    """Doubt the smaller side of a gap of years, and a few detections further off than the rest are long."""
    first = min(part.times.min() for part in parts) // _DAY
    size = max(part.times.max() for part in parts) // _DAY - first + 1
    if size < _LONG_GAP:
        return
    counts = np.zeros(size, int)
    for part in parts:
        np.add.at(counts, part.times // _DAY - first, 1)
    days, total = np.flatnonzero(counts), counts.sum()
    middle = np.searchsorted(np.cumsum(counts), total / 2)
    later, earlier = days[days >= middle], days[days <= middle][::-1]
    how_few = max(_FEW * total, 1) if total > 4 else 0
    for outward, word, other_end in ((later, "after", earlier), (earlier, "before", later)):
        gap_follows = np.append(np.abs(np.diff(other_end)) > _LONG_GAP, True)
        main_end = other_end[gap_follows.argmax()]
        for i in np.flatnonzero(np.abs(np.diff(outward)) > _LONG_GAP):
            gap, beyond = abs(outward[i + 1] - outward[i]), counts[outward[i + 1 :]].sum()
            if gap > _VERY_LONG_GAP or (beyond <= how_few and gap > abs(outward[i] - main_end)):
                remedy = "tracks(end=...)" if word == "after" else "a tags table"
                warn(
                    f"{_place(parts, first + outward[i + 1])} is {gap:,} days {word} the other detections, "
                    f"with {beyond:,} of {total:,} that far off. They are kept, and stretch the study. If a "
                    f"clock was wrong, mend the dates or leave them out with {remedy}."
                )
                break


def _place(parts: Sequence[Times], day: int) -> str:
    part = next(part for part in parts if np.any(part.times // _DAY == day))
    i = np.argmax(part.times // _DAY == day)
    row = "" if part.rows is None else f", row {part.rows[i]}"
    return f"{part.file}{row}: {part.times[i].astype('M8[us]').astype('M8[s]')} UTC"
