"""Known fates: LDLD pairs, or a row per animal with its entry, exit and fate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jagsmods.data import values
from jagsmods.data.histories import advice, pairs, roles
from jagsmods.data.histories.container import Histories
from jagsmods.data.histories.covariates import read_covariates
from jagsmods.data.histories.layouts import Layout, within_limit
from jagsmods.data.histories.reading import (
    Dates,
    HistorySource,
    checked_dates,
    checked_intervals,
    dates_as_text,
    frequencies,
    places_of,
)
from jagsmods.data.table import Table
from jagsmods.errors import DataError, warn

SURVIVED, DIED = "10", "11"
_COLUMNS = ("entry", "exit", "fate")
_DEAD, _CENSORED = ("dead", "died"), ("alive", "censored", "survived")


def read_fates(
    source: HistorySource, intervals: pairs.Intervals, dates: Dates | None, time_unit: str | None
) -> Histories:
    """Paired histories, in which any pair but ``SURVIVED`` and ``DIED`` is not at risk."""
    found = None
    if not isinstance(source, Histories) and not pairs.inp_file(source):
        found = roles.read_columns(source, None, (), wide=True)
    if found is None or "ch" in found.roles:
        paired = pairs.read_pairs(source, intervals, dates, time_unit)
    else:
        paired = _from_rows(found, intervals, dates, time_unit)
    unfollowed = (pairs.entries(paired)[1] == "1") & (paired.codes != DIED)
    remedy = "Write 11 if it was followed through the interval; for chance recoveries use LiveDead."
    pairs.refuse(paired, unfollowed, f"a death while not at risk. {remedy}")
    if paired.lost.any():
        raise DataError(
            f"{paired.places[paired.lost.argmax()]}: a loss on capture has no meaning for known fates. Make the "
            "frequency positive, and write 00 from when the animal was no longer followed."
        )
    if not np.isin(paired.codes, [SURVIVED, DIED]).any():
        raise DataError("No animal was at risk through a whole interval. Check the histories and the dates.")
    return paired


def _from_rows(
    found: roles.Columns, intervals: pairs.Intervals, dates: Dates | None, time_unit: str | None
) -> Histories:
    """An animal is at risk from the occasion of its entry to that of its exit."""
    table = found.by_role()
    if absent := [name for name in _COLUMNS if name not in table]:
        raise DataError(
            f"{table.name} has no column {absent[0]}. Known fates need entry, exit and fate, or a column ch of "
            f"LDLD pairs. It has: {advice.all_typed(found.table)}."
        )
    ids = table.labels("id") if "id" in table else None
    if ids is not None:
        table.refuse_repeats(pd.DataFrame({"id": ids}))
    died = _died(table)
    days = None if dates is None else checked_dates(dates)
    if _holds_occasions(table):
        start, end, occasions = _by_number(table, died, _occasions_stated(intervals, days))
    elif intervals is not None:
        raise DataError(f"{table.name} has dates, which give the intervals. Leave out intervals=.")
    else:
        start, end, days = _by_date(table, died, days)
        occasions = range(1, len(days) + 1)
    within_limit(len(occasions), table.name)

    t = np.arange(len(occasions))
    codes = np.where((start[:, None] <= t) & (t < end[:, None]), SURVIVED, "00")
    followed = start < end
    codes[died & followed, end[died & followed] - 1] = DIED
    codes[:, -1] = ""
    taken = [*_COLUMNS, *found.roles.get("id", ()), *found.roles.get("freq", ())]
    others = [name for name in found.table.columns if name not in taken]
    freq, rows = frequencies(table, others), np.arange(len(table))
    covariates = read_covariates(found.table, others, Layout(codes, [], rows), occasions)
    spans, time_unit = checked_intervals(len(occasions), intervals, days, time_unit)
    if not followed.all():
        left_out = np.where(followed, 0, np.abs(freq))
        warn(
            f"{table.where(int(followed.argmin()))}: this animal was not followed through a whole interval. All "
            f"{left_out.sum():,} like it are left out, of which {left_out[died].sum():,} died."
        )
    paired = Histories(
        codes=codes,
        freq=np.abs(freq),
        lost=freq < 0,
        covariates=pd.DataFrame(covariates.columns, index=rows),
        occasions=tuple(occasions),
        intervals=spans,
        time_unit=time_unit,
        dates=dates_as_text(days),
        ids=ids,
        places=places_of(table, rows, ids),
        _faults=covariates.faults,
    )
    return paired._rows(followed & (freq != 0))


def _died(table: Table) -> np.ndarray:
    """Numbers are refused, as 1 is a death in some programs and survival in others."""
    fate = np.array([values.key(text) for text in table.text("fate")])
    table.refuse(
        ~np.isin(fate, _DEAD + _CENSORED),
        lambda i: f"fate is '{fate[i]}'. Write dead; or alive or censored, if it was alive at its exit.",
    )
    return np.isin(fate, _DEAD)


def _holds_occasions(table: Table) -> bool:
    """Larger numbers are dates, as 20170915 or as a spreadsheet's count of days."""
    numbers = [values.number(cell, ".") for cell in table.distinct("entry")[1]]
    return bool(np.mean([number is not None and number < 20_000 for number in numbers]) >= 0.5)


def _occasions_stated(intervals: pairs.Intervals, days: pd.DatetimeIndex | None) -> int | None:
    """How many the user's times are for. A single interval is for any number."""
    if days is not None:
        return len(days)
    spans = np.asarray(intervals)
    return spans.size + 1 if spans.ndim else None


def _refuse_disorder(table: Table, start: np.ndarray, end: np.ndarray, died: np.ndarray) -> None:
    table.refuse(end < start, lambda _: "its exit is before its entry. Correct them.")
    table.refuse(
        died & (end == start),
        lambda _: (
            "it is dead on entry. Give as its exit the occasion on which it was found dead, or remove it."
        ),
    )


def _by_number(
    table: Table, died: np.ndarray, stated: int | None
) -> tuple[np.ndarray, np.ndarray, Sequence[int]]:
    """Entries and exits from 0, and the occasions. ``stated`` is how many the user's times are for."""
    start, end = table.counts("entry", low=1), table.counts("exit", low=1)
    _refuse_disorder(table, start, end, died)
    first = 1 if start.min() < 1900 else int(start.min())
    last = first + stated - 1 if stated else int(end.max())
    table.refuse(
        end > last,
        lambda i: f"exit is {end[i]}, but intervals= or dates= end at occasion {last}. Add to them.",
    )
    return start - first, end - first, range(first, last + 1)


def _by_date(
    table: Table, died: np.ndarray, days: pd.DatetimeIndex | None
) -> tuple[np.ndarray, np.ndarray, pd.DatetimeIndex]:
    """Entries and exits from 0, and the occasions' dates: those given, or else every date in the table."""
    entered, left = table.dates("entry").normalize(), table.dates("exit").normalize()
    _refuse_disorder(table, entered.to_numpy(), left.to_numpy(), died)
    if days is None:
        days = entered.append(left).unique().sort_values()
        usual = int(np.median(entered.year))
        table.refuse(
            (entered.year < usual - 75) | (left.year > usual + 75),
            lambda _: f"a date is far from the others, which are around {usual}. Correct its year.",
        )
    table.refuse(
        (entered < days[0]) | (left > days[-1]),
        lambda _: "its entry or exit is outside dates=. Correct it, or add to them.",
    )
    censored_between = ~died & ~left.isin(days)
    between = ~entered.isin(days) | censored_between
    if between.any():
        warn(
            f"{table.where(int(between.argmax()))}: this animal entered or was censored between two of dates=. In all "
            f"{between.sum():,} rows like it, only whole intervals count."
        )
    end = np.where(died, days.searchsorted(left), days.searchsorted(left, side="right") - 1)
    return days.searchsorted(entered), end, days
