"""Histories down a river: which of a series of receivers or arrays heard each animal."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from jagsmods.data.histories.reading import read_histories
from jagsmods.data.histories.river import RiverHistories
from jagsmods.data.values import key, text_of
from jagsmods.errors import DataError, warn

type Array = str | int | Sequence[str | int]
type Sites = Sequence[Array | Mapping[str, Array]] | Mapping[str, Array]

RELEASE = "release"
_FIRST_OF_NONE, _LAST_OF_NONE = np.iinfo(np.int64).max, np.iinfo(np.int64).min


class Screened(NamedTuple):
    """One tag's detections in order of time, and which of them the screening kept."""

    times: np.ndarray
    receivers: np.ndarray
    kept: np.ndarray


@dataclass(frozen=True)
class Passages:
    """Where and when each animal was heard."""

    receivers: pd.Index
    by_animal: Sequence[Sequence[Screened]]

    def detections(self, animal: int) -> tuple[np.ndarray, np.ndarray]:
        """The times and receivers that were kept, one tag after another."""
        tags, none = self.by_animal[animal], np.empty(0, np.int64)
        times = np.concatenate([none, *(tag.times[tag.kept] for tag in tags)])
        return times, np.concatenate([none, *(tag.receivers[tag.kept] for tag in tags)])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each tag and receiver that heard it.

        It has ``animal`` and ``receiver`` as positions, the ``first`` and ``last`` times, and ``detections``.
        """
        rows = []
        for animal, tags in enumerate(self.by_animal):
            for tag in tags:
                own = _passages_of_tag(tag.times[tag.kept], tag.receivers[tag.kept])
                rows.append(np.insert(own, 0, animal, axis=1))
        return pd.DataFrame(np.vstack(rows), columns=["animal", "receiver", "first", "last", "detections"])

    def array_of_receiver(self, arrays: Mapping[str, list[str]], kind: str) -> np.ndarray:
        """For each receiver in the files, the position of its array, or -1. An array is a "site" or a "state"."""
        known = [key(receiver) for receiver in self.receivers]
        position_of: dict[str, int] = {}
        for position, (name, array) in enumerate(arrays.items()):
            absent = [receiver for receiver in array if key(receiver) not in known]
            if len(absent) == len(array):
                raise DataError(
                    f"{kind}s= names {absent[0]}, which is not in the detections. They have: "
                    f"{_some(self.receivers, 30)}."
                )
            if absent:
                warn(
                    f"The detections have no receiver {_some(absent)}, of the {kind} {name}. Check the spelling."
                )
            for receiver in array:
                if position_of.setdefault(key(receiver), position) != position:
                    raise DataError(f"{kind}s= has the receiver {receiver} at two {kind}s. Give it one.")
        positions = np.array([position_of.get(receiver, -1) for receiver in known])
        if len(elsewhere := self.table[positions[self.table.receiver] < 0]):
            warn(
                f"{elsewhere.detections.sum():,} detections are not used, as their receivers are not in {kind}s=: "
                f"{_some(self.receivers[np.unique(elsewhere.receiver)])}."
            )
        return positions


def _passages_of_tag(times: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """A row per receiver: its number, the first and last of the sorted ``times``, and their count."""
    heard_by, first, counts = np.unique(receivers, return_index=True, return_counts=True)
    from_end = np.unique(receivers[::-1], return_index=True)[1]
    return np.column_stack([heard_by, times[first], times[::-1][from_end], counts])


def site_histories(
    animals: pd.DataFrame, covariates: pd.DataFrame, passages: Passages, sites: Sites
) -> RiverHistories:
    """Every animal begins with its release, whether or not it was heard again."""
    if (unlisted := animals.release.isna()).any():
        raise DataError(
            f"{animals.index[unlisted][0]} has no release. Survival from the release needs every fish that "
            "was tagged, heard or not: give tracks() a tags table, and let it drop the unknown tags."
        )
    arrays = _named_arrays(sites)
    names = list(arrays)
    first, last = _times_at_sites(passages, arrays, len(animals))
    heard = first <= last
    if not heard.any(axis=0).all():
        silent = names[heard.any(axis=0).argmin()]
        raise DataError(f"No tagged fish was heard at {silent}, after screening. Take it out of sites=.")
    frame = covariates.assign(ch=["1" + "".join(row) for row in np.where(heard, "1", "0")])
    out_of_order = _out_of_order(first, last, animals.index, names)
    if out_of_order.any():
        frame["out_of_order"] = out_of_order.astype(int)
    ended = animals.until.notna() & ~animals.dead.astype(bool) & ~heard[:, -1]
    if ended.any():
        warn(
            f"{ended.sum():,} animals, such as {animals.index[ended][0]}, have a fate other than death and "
            f"were not heard at {names[-1]}. A tag that ended on the way counts as a death, and lowers survival."
        )
    places = animals.place.to_numpy()
    histories = replace(read_histories(frame), occasions=(RELEASE, *names), places=places, _reading={})
    return RiverHistories(**vars(histories))


def _named_arrays(sites: Sites) -> dict[str, list[str]]:
    """Each site's receivers. An array with no name is called after them."""
    entries = [sites] if isinstance(sites, Mapping | str) else list(sites)
    arrays: dict[str, list[str]] = {}
    for entry in entries:
        named = entry if isinstance(entry, Mapping) else {"+".join(receivers_in(entry)): entry}
        for name, array in named.items():
            if key(name) in map(key, [RELEASE, *arrays]):
                raise DataError(f"sites= has two occasions called {name}. The first is always {RELEASE}.")
            if not receivers_in(array):
                raise DataError("sites= has an array with no receiver. Name its receivers, or take it out.")
            arrays[text_of(name)] = receivers_in(array)
    if not arrays:
        raise DataError("sites= is empty. List the receivers in order down the river.")
    return arrays


def receivers_in(array: object) -> list[str]:
    several = isinstance(array, Iterable) and not isinstance(array, str)
    return [text_of(receiver) for receiver in (array if several else [array])]  # type: ignore[attr-defined]


def _times_at_sites(
    passages: Passages, arrays: Mapping[str, list[str]], animals: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each animal's first and last detection at each site."""
    table = passages.table.assign(site=passages.array_of_receiver(arrays, "site")[passages.table.receiver])
    table = table[table.site >= 0]
    first = np.full((animals, len(arrays)), _FIRST_OF_NONE)
    last = np.full((animals, len(arrays)), _LAST_OF_NONE)
    np.minimum.at(first, (table.animal, table.site), table["first"].to_numpy())
    np.maximum.at(last, (table.animal, table.site), table["last"].to_numpy())
    return first, last


def _out_of_order(first: np.ndarray, last: np.ndarray, animals: pd.Index, names: list[str]) -> np.ndarray:
    """Which animals were heard at a site after one further down. They are named in a warning."""
    first_here_or_below = np.minimum.accumulate(first[:, ::-1], axis=1)[:, ::-1]
    went_back = last[:, :-1] > first_here_or_below[:, 1:]
    flagged = went_back.any(axis=1)
    examples = []
    for i in np.flatnonzero(flagged):
        upper = went_back[i].argmax()
        lower = upper + 1 + first[i, upper + 1 :].argmin()
        examples.append(f"{animals[i]} (at {names[upper]} after {names[lower]})")
    if examples:
        warn(
            f"{len(examples):,} of {len(animals):,} animals were heard out of order: {_some(examples)}. Their "
            "detections all count, and to_frame() marks them out_of_order. Check the order of sites=, the "
            "receivers' clocks, and for false detections or predators."
        )
    return flagged


def _some(names: Sequence[str] | pd.Index, most: int = 5) -> str:
    shown = ", ".join(map(str, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
