"""Flag doubtful detections, drop the kinds that the user chose, and gather the rest by animal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.detections.sites import Screened
from jagsmods.data.detections.tags import ByTag
from jagsmods.data.values import key
from jagsmods.errors import DataError, warn

KINDS = ("duplicate", "unknown", "before_release", "after_fate", "isolated")
USUAL_DROPS = KINDS[:-1]
NEVER = np.iinfo(np.int64).max // 2
"""A time in microseconds that is later than any, and small enough to take differences of."""

type Row = Mapping[Any, Any]
"""One of the tags table."""


def screen(
    by_tag: ByTag, listed: pd.DataFrame | None, drop: list[str], isolation: float
) -> tuple[pd.DataFrame, list[np.ndarray], list[list[Screened]], pd.DataFrame]:
    """The animals, the times and passages that each keeps, and the counts, each under its first kind only."""
    rows: dict[str, Row] = {}
    if listed is not None:
        rows = {key(row["tag"]): row for row in listed.to_dict("records")}
    if rows and not rows.keys() & set(map(key, by_tag)):
        raise DataError(
            f"No tag in the tags table was detected. It has {next(iter(rows.values()))['tag']}, and the "
            f"detections have {next(iter(by_tag))}. Spell them alike."
        )
    dropped = np.isin(KINDS, drop)
    counts = np.zeros((len(KINDS), 2), int)
    kept = {row["animal"]: [np.empty(0, np.int64)] for row in rows.values()}
    passages: dict[str, list[Screened]] = {}
    for tag, (times, receivers) in by_tag.items():
        is_unknown = listed is not None and key(tag) not in rows
        row = rows.get(key(tag)) or _unlisted(tag)
        flags = _flags(times, receivers, row, is_unknown, isolation)
        first_kinds = flags.argmax(axis=0)[flags.any(axis=0)]
        found = np.bincount(first_kinds, minlength=len(KINDS))
        counts += np.column_stack([found, found > 0])
        stays = ~flags[dropped].any(axis=0)
        if key(tag) in rows or stays.any():
            rows[key(tag)] = row
            kept.setdefault(row["animal"], []).append(times[stays])
            passages.setdefault(row["animal"], []).append(Screened(times, receivers, stays))
    tags = pd.DataFrame(list(rows.values()), columns=None if rows else ["animal"])
    animals = tags.drop_duplicates("animal").set_index("animal")
    screening = pd.DataFrame(counts, pd.Index(KINDS, name="kind"), ["detections", "tags"])
    screening["dropped"] = dropped
    kept_times = [np.sort(np.concatenate(kept.pop(name))) for name in animals.index]
    return animals, kept_times, [passages.get(name, []) for name in animals.index], screening


def warn_of_doubts(screening: pd.DataFrame, animals: pd.Index, kept_times: list[np.ndarray]) -> None:
    counts = [
        f"{row.detections:,} {kind} ({'dropped' if row.dropped else 'kept'})"
        for kind, row in screening[screening.detections > 0].iterrows()
    ]
    if counts:
        warn(f"Doubtful detections: {', '.join(counts)}. drop= chooses which go.")
    silent = [name for name, times in zip(animals, kept_times, strict=True) if not len(times)]
    if silent:
        warn(
            f"{len(silent)} animals have no detection, such as {silent[0]}. Check that their tags are spelt "
            "as in the receiver files."
        )


def _unlisted(tag: str) -> Row:
    """A tag that no table lists is an animal of its own, with no release and no fate."""
    return {
        "tag": tag,
        "animal": tag,
        "release": pd.NaT,
        "until": pd.NaT,
        "dead": False,
        "place": f"tag {tag}",
    }


def _flags(
    times: np.ndarray, receivers: np.ndarray, row: Row, is_unknown: bool, isolation: float
) -> np.ndarray:
    """By kind, in the order of ``KINDS``, and by detection of one tag."""
    release = row["release"].value // 1000 if pd.notna(row["release"]) else -NEVER
    fate = row["until"].value // 1000 if pd.notna(row["until"]) else NEVER
    duplicate = np.append(False, (np.diff(times) == 0) & (np.diff(receivers) == 0))
    near = np.diff(times[~duplicate]) <= isolation
    isolated = np.zeros(len(times), bool)
    isolated[~duplicate] = ~np.append(near, False) & ~np.append(False, near)
    return np.array([duplicate, np.full(len(times), is_unknown), times < release, times > fate, isolated])
