"""MARK's live-dead pairs (LDLD): L is about an occasion, and D about the interval that follows it.

*Paired* histories have a pair of characters for each occasion, and an empty one for that which ends the last interval.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.histories import advice, inp, roles
from jagsmods.data.histories.container import Histories
from jagsmods.data.histories.meanings import with_sightings
from jagsmods.data.histories.reading import (
    Dates,
    HistorySource,
    checked_dates,
    checked_intervals,
    dates_as_text,
    read_histories,
)
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError

type Intervals = float | Sequence[float] | None


def read_pairs(
    source: HistorySource,
    intervals: Intervals,
    dates: Dates | None,
    time_unit: str | None,
    *,
    last_interval: bool = True,
) -> Histories:
    """Paired histories. Without a ``last_interval``, the occasion of the last pair ends the study."""
    if isinstance(source, Histories) and source.codes.dtype == "U2":  # a model's own, saved with a fit
        return source
    if (file := inp_file(source)) and intervals is None and dates is None:
        stated = inp.stated_intervals(file)
        intervals = stated[:-1] if stated and not last_interval else stated
    single = source if isinstance(source, Histories) else _read(source)
    _refuse_misfits(single)
    if origin := single._origin:  # a D is no release, so subset() may have left an animal with none
        first_live = origin.occasions.index(single.occasions[0])
        is_live = np.arange(len(origin.occasions)) % 2 == first_live % 2
        single = with_sightings(single, (origin.codes == "1") & is_live, origin.lost)
    pairs = np.char.add(single.codes[:, ::2], single.codes[:, 1::2]).astype("U2")
    if last_interval:
        pairs = np.column_stack([pairs, np.full(len(pairs), "")])
    size = pairs.shape[1]
    days = None if dates is None else checked_dates(dates)
    try:
        spans, time_unit = checked_intervals(size, intervals, days, time_unit or single.time_unit)
    except DataError as error:
        if not last_interval:
            raise
        raise DataError(f"{error} The end of the last pair's interval counts as an occasion.") from None
    paired = replace(
        single,
        codes=pairs,
        occasions=_occasions(single, size),
        intervals=spans,
        time_unit=time_unit,
        dates=dates_as_text(days),
    )
    _refuse_impossible(paired)
    return paired


def entries(paired: Histories) -> tuple[np.ndarray, np.ndarray]:
    """The L and the D of each history and occasion: "0", "1", or "." where there is none."""
    characters = np.char.ljust(paired.codes, 2, ".").astype("U2").ravel().view("U1")
    return characters[::2].reshape(paired.codes.shape), characters[1::2].reshape(paired.codes.shape)


def refuse(paired: Histories, wrong: np.ndarray, cause: str) -> None:
    """Name the first history and pair in which ``wrong`` is true."""
    if wrong.any():
        i, t = np.argwhere(wrong)[0]
        raise DataError(
            f"{paired.places[i]}, occasion {paired.occasions[t]}: the pair is {paired.codes[i, t]}, {cause}"
        )


def as_table(live: np.ndarray, dead: np.ndarray) -> pd.DataFrame:
    """A ``ch`` table, from whether each animal has a 1 in each L and in each D."""
    if not len(live):
        raise DataError("The simulated study has no animal. Raise releases.")
    digits = np.stack([live, dead], axis=-1).reshape(len(live), -1).astype(int).astype(str)
    return pd.DataFrame({"ch": ["".join(row) for row in digits]})


def inp_file(source: HistorySource) -> files.TableFile | None:
    if isinstance(source, Histories | pd.DataFrame):
        return None
    file = files.as_file(source, "histories")
    return file if inp.is_inp(file) else None


def _read(source: TableSource) -> Histories:
    if not inp_file(source):
        found = roles.read_columns(source, None, (), wide=True)
        if "ch" not in found.roles:
            raise DataError(
                f"{found.table.name} needs a column ch of LDLD pairs. It has: "
                f"{advice.all_typed(found.table)}. If each L and "
                "each D has a column, list them in order: read_histories(path, occasions=[...])."
            )
    try:
        return read_histories(source, check_ldld=False, intervals=1)
    except DataError as error:
        if not re.search(r"\b(groups|covariates|occasions|columns|untagged)=", str(error)):
            raise
        raise DataError(
            f"{error} Say so to read_histories, with check_ldld=False, and give the model what it returns."
        ) from None


def _refuse_misfits(single: Histories) -> None:
    """``single`` was read with each L and each D as an occasion."""
    if len(single.occasions) % 2:
        raise DataError(
            f"{single.places[0]}: the history has {len(single.occasions)} characters, so it is not in LDLD pairs. "
            "Give an L and a D for each occasion."
        )
    if single.dates or single._series or np.any(single.intervals != 1):
        raise DataError(
            "These histories were read with a time for each L and each D. Read them with none, and give "
            "intervals= or dates= to the model."
        )


def _occasions(single: Histories, size: int) -> tuple[int, ...]:
    """From 1, unless ``subset`` has left out the first pairs."""
    first = single.occasions[0]
    if isinstance(first, int) and single.occasions == tuple(range(first, first + len(single.occasions))):
        if first > 1 and first % 2 == 0:
            raise DataError(f"These histories begin at character {first}, which is a D. Keep whole pairs.")
        return tuple(range(first // 2 + 1, first // 2 + 1 + size))
    return tuple(range(1, size + 1))


def _refuse_impossible(paired: Histories) -> None:
    live, dead = entries(paired)
    known = np.isin(live, ["0", "1", "."]) & np.isin(dead, ["0", "1", "."])
    refuse(paired, ~known, "but L and D can be only 0, 1, or . for no search. Correct it.")
    alive, died = live == "1", dead == "1"
    refuse(paired, died & (alive.cumsum(axis=1) == 0), "a death before any release. Put a 1 in an L.")
    already_dead = died.cumsum(axis=1) > died
    refuse(paired, already_dead & (alive | died), "after the animal's death. Correct it.")
    if (never := ~alive.any(axis=1)).any():
        raise DataError(f"{paired.places[never.argmax()]}: no L is 1, so it was never released. Remove it.")
