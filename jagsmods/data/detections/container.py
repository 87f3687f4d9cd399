"""Detections, held compactly in order of tag and time."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jagsmods.data.detections import clocks
from jagsmods.data.detections.large import Piece
from jagsmods.data.detections.screening import USUAL_DROPS
from jagsmods.data.detections.tracks import Tracks, follow
from jagsmods.data.reading import TableSource
from jagsmods.data.values import key


@dataclass(frozen=True, repr=False, eq=False)
class Detections:
    """Made by ``read_detections``. Nothing has been dropped yet."""

    tz: str
    """The study's time zone."""
    _by_tag: dict[str, tuple[np.ndarray, np.ndarray]]
    """Each tag's times (microseconds, UTC) and receivers."""
    _receivers: pd.Index
    _lines: Sequence[str]

    @classmethod
    def _of(cls, pieces: list[Piece], tz: str, lines: Sequence[str]) -> "Detections":
        codes, receivers = pd.factorize(np.array([receiver for _, receiver, _ in pieces], object), sort=True)
        parts: dict[str, list[int]] = {}
        for i in np.argsort(codes, kind="stable"):
            parts.setdefault(key(pieces[i][0]), []).append(i)
        by_tag = {}
        for _, found in sorted(parts.items()):
            spellings, _, own_times = zip(*(pieces[i] for i in found), strict=True)
            times = np.concatenate(own_times)
            heard_by = np.repeat(codes[found].astype(np.int32), [len(part) for part in own_times])
            order = np.argsort(times, kind="stable")
            by_tag[min(spellings)] = times[order], heard_by[order]
        return cls(tz, by_tag, pd.Index(receivers), lines)

    def __len__(self) -> int:
        return sum(len(times) for times, _ in self._by_tag.values())

    def __repr__(self) -> str:
        ends = [times[[0, -1]] for times, _ in self._by_tag.values()]
        first = clocks.in_zone(np.min(ends), self.tz)
        last = clocks.in_zone(np.max(ends), self.tz)
        heading = (
            f"{len(self):,} detections of {len(self._by_tag):,} tags, from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d} ({self.tz})"
        )
        return "\n".join([heading, *(f"  {line}" for line in self._lines[:20])])

    def to_frame(self) -> pd.DataFrame:
        """``time`` (UTC), ``tag`` and ``receiver``, in order of time."""
        times, receivers = map(np.concatenate, zip(*self._by_tag.values(), strict=True))
        tags = np.repeat(np.arange(len(self._by_tag)), [len(own) for own, _ in self._by_tag.values()])
        order = np.argsort(times, kind="stable")
        columns = {
            "time": pd.to_datetime(times[order], unit="us", utc=True),
            "tag": pd.Categorical.from_codes(tags[order], list(self._by_tag)),
            "receiver": pd.Categorical.from_codes(receivers[order], self._receivers),
        }
        return pd.DataFrame(columns)

    def tracks(
        self,
        tags: TableSource | None = None,
        *,
        drop: Collection[str] = USUAL_DROPS,
        isolation: float = 1.0,
        absence: float = 6.0,
        end: str | datetime.date | None = None,
        columns: Mapping[str, str | list[str]] | None = None,
    ) -> Tracks:
        """Screen the detections, and follow each animal day by day.

        Args:
            tags: ``tag`` and ``release`` (a date or time in the study's zone). Optionally ``fate_date``, ``fate``,
                ``animal`` (to join a sensor tag's codes) and covariates. Without it, a tag starts when first heard.
            drop: Which of "duplicate", "unknown", "before_release", "after_fate" and "isolated" detections go.
                All but the isolated, by default. All are counted in ``screening``.
            isolation: A detection with no other of its tag within this many hours is isolated, and may be false.
            absence: A fish unheard for more than this many hours has left.
            end: The study's last day. By default, that of the last detection kept.
            columns: The tags table's own names for any of those five. A list is joined. The tables of OTN,
                ETN, actel and PTAGIS need none.
        """
        return follow(
            self._by_tag, self._receivers, self.tz, tags, drop, isolation, absence, end, columns=columns
        )
