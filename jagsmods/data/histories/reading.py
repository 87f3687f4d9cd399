"""Read encounter histories from any of their layouts."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories import inp, layouts
from jagsmods.data.histories.container import DAYS, Histories
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn

type HistorySource = Histories | TableSource
type Dates = Sequence[str | datetime.date]

_LIKE_FREQ = ("count", "counts", "n", "number", "animals", "sites", "total")
_LIKE_ID = (
    *("animal_id", "fish_id", "individual", "pit_tag_id", "pit_tag", "pit", "tag_id", "tag_number", "tag_no"),
    *("floy_tag", "tag", "animal", "fish"),
)
_ALIASES = {
    **dict.fromkeys(["history", "capture_history", "encounter_history"], "ch"),
    **dict.fromkeys(_LIKE_ID, "id"),
    "frequency": "freq",
    "capture_date": "date",
}


def read_histories(
    source: TableSource,
    *,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    intervals: float | Sequence[float] | None = None,
    dates: Dates | None = None,
    time_unit: str | None = None,
    occasions: int | Sequence[str] | None = None,
    pool: int | str | None = None,
    check_ldld: bool = True,
) -> Histories:
    """Read a MARK .inp file, a ``ch`` table, a column per occasion, or a row per capture (``id``, ``date``).

    Args:
        source: A path or a DataFrame.
        groups: The names of an .inp file's frequency columns. They become the covariate ``group``.
        covariates: The names of an .inp file's covariates, or which of a table's columns are covariates.
        intervals: The time from each occasion to the next. 1 by default.
        dates: The (first) date of each occasion, in place of ``intervals``.
        time_unit: "day", "week", "month" or "year": what survival is per. With dates, a month by default.
        occasions: The columns that are occasions; or their number, which puts back lost leading zeros.
        pool: With a row per capture: how many days after its first an occasion lasts, or "week",
            "month" or "year" for calendar periods.
        check_ldld: Refuse an .inp file whose histories look like MARK's live-dead pairs.
    """
    groups, covariates = ([value] if isinstance(value, str) else value for value in (groups, covariates))
    file = None if isinstance(source, pd.DataFrame) else files.as_file(source, "histories")
    marks = file is not None and inp.is_inp(file)
    if file is not None and marks:
        table = inp.read_inp(file, groups, covariates, check_ldld)
        if intervals is None and dates is None:
            intervals = inp.stated_intervals(file)
    elif groups is not None:
        raise DataError("groups= names an .inp file's frequencies. In a table, give the group as a column.")
    else:
        table = read_table(source, name="histories", aliases=_ALIASES, expected=["ch", "id", "freq", "date"])
        if "ch" not in table and np.ndim(occasions) == 0:  # type: ignore[arg-type]
            table = _by_visit(table)
    named = None if covariates is None or marks else [normalise(name) for name in covariates]
    if absent := [name for name in named or () if name not in table]:
        raise DataError(f"{table.name} has no column {absent[0]}. It has {', '.join(table.columns)}.")
    ids = table.labels("id") if "id" in table else None
    if ids is not None and (rival := _other_id(table, ids, named)):
        warn(
            f"{table.name}: {rival} was not used to tell the animals apart, and groups the rows otherwise. "
            "Name the right column id, and give covariates=[...]."
        )
    animals = [""] * len(table) if ids is None else [f"animal {name}" for name in ids]
    given = None if dates is None else checked_dates(dates)
    layout = _layout(table, animals, named, occasions, given, pool)
    rows, size = layout.rows, layout.codes.shape[1]
    if ids is not None and layout.lost is None:
        table.refuse_repeats(pd.DataFrame({"id": ids}))
    freq = table.counts("freq", low=-np.inf) if "freq" in table else np.ones(len(table), int)
    if ids is not None:
        table.refuse(
            np.abs(freq) > 1, lambda i: f"freq is {freq[i]}, but an id names one animal. Take out freq or id."
        )
    others = [name for name in table.columns if name not in (*layout.used, "id", "freq", "lost")]
    if (
        named is None
        and ids is None
        and "freq" not in table
        and (like := [name for name in others if name in _LIKE_FREQ])
    ):
        raise DataError(
            f"{table.name} has a column {like[0]}. Name it freq if it counts animals; if not, list it in "
            "covariates=."
        )
    lost = freq[rows] < 0 if layout.lost is None else layout.lost
    if "lost" in table and layout.lost is None:
        lost |= table.numbers("lost", missing=True, low=0, high=1, whole=True) == 1
    given = layout.dates if given is None else given
    if layout.uneven and given is None and intervals is None:
        warn(
            f"{table.name}: the occasions {', '.join(layout.used)} are taken as evenly spaced, which their "
            "headers "
            "are not. For survival per unit of time, give read_histories intervals= or dates=."
        )
    spans, time_unit = _intervals(size, intervals, given, time_unit)
    histories = Histories(
        codes=layout.codes,
        freq=np.abs(freq[rows]),
        lost=lost,
        covariates=_covariates(table, others if named is None else named, rows, ids),
        occasions=layout.names or tuple(range(1, size + 1)),
        intervals=spans,
        time_unit=time_unit,
        dates=None if given is None else tuple(given.strftime("%Y-%m-%d")),
        ids=None if ids is None else ids[rows],
        places=np.array([table.where(i, animals[i]) for i in rows], object),
    )
    if not histories.freq.any():
        raise DataError(f"{table.name}: every frequency is 0. Add the data.")
    return histories._rows(histories.freq > 0)


def as_histories(source: HistorySource) -> Histories:
    return source if isinstance(source, Histories) else read_histories(source)


def checked_dates(dates: Dates) -> pd.DatetimeIndex:
    table = read_table(pd.DataFrame({"date": list(dates)}), name="dates=")
    found = table.dates("date").normalize()
    table.refuse(
        [False, *(found[1:] <= found[:-1])], lambda _: "it is not after the date before. Put them in order."
    )
    return found


def _other_id(table: Table, ids: np.ndarray, covariates: list[str] | None) -> str | None:
    """A column that could also name the animals, and groups the rows otherwise."""
    for name in _LIKE_ID if covariates is None else ():
        if name in table and np.any(pd.factorize(table.text(name))[0] != pd.factorize(ids)[0]):
            return name
    return None


def _by_visit(table: Table) -> Table:
    """A table with a column of codes has a row per visit, and may name its rows as a survey of sites does."""
    column = next((name for name in ("code", "detected", "seen") if name in table), None)
    by_capture = "id" in table and ("date" in table or "occasion" in table)
    if column is None or not (by_capture or layouts.holds_codes(table, column)):
        return table
    names = {
        old: new for old, new in ((column, "code"), ("site", "id"), ("visit", "occasion")) if new not in table
    }
    table = replace(table, cells=table.cells.rename(columns=names))
    if "id" not in table or not {"date", "occasion"} & set(table.columns):
        raise DataError(
            f"{table.name} has codes in a column {column}, so it seems to have a row per "
            "visit. "
            "It then needs id (or site), and date or occasion (1, 2, ...). If its occasions are columns, "
            "name "
            "them with occasions=[...]."
        )
    return table


def _layout(
    table: Table,
    animals: list[str],
    covariates: list[str] | None,
    occasions: int | Sequence[str] | None,
    dates: pd.DatetimeIndex | None,
    pool: int | str | None,
) -> layouts.Layout:
    columns = None if occasions is None or isinstance(occasions, int | np.integer) else list(occasions)
    size = None if occasions is None or columns else whole_number("occasions", occasions, 1)
    timed = [name for name in ("date", "occasion") if name in table and name not in (covariates or ())]
    by_capture = "ch" not in table and "id" in table and timed and not columns
    if (
        timed
        and not columns
        and not {"ch", "id"} & set(table.columns)
        and (tags := [name for name in table.columns if re.search("tag|id$|mark", name)])
    ):
        raise DataError(
            f"{table.name} has {timed[0]} but no column id. If {tags[0]} names each animal, rename it id."
        )
    if pool is not None and not (by_capture and timed == ["date"]):
        raise DataError(
            f"pool= needs a row per capture, with id and date (and no occasion), which {table.name} lacks."
        )
    if by_capture:
        layouts.refuse_other_codes(
            table, ["id", "date", "occasion", "code", "lost", "freq", *(covariates or ())]
        )
        return layouts.from_captures(table, dates, pool, size)
    if "ch" in table and not columns:
        return layouts.from_ch(table, size, animals)
    layout = layouts.from_wide(table, columns, ["id", "freq", "lost", *(covariates or ())])
    if size not in (None, layout.codes.shape[1]):
        raise DataError(
            f"occasions is {size}, but {table.name} has {list(layout.used)}. Name them: occasions=[...]."
        )
    return layout


def _covariates(table: Table, names: list[str], rows: np.ndarray, ids: np.ndarray | None) -> pd.DataFrame:
    frame = table.covariates(exclude=[name for name in table.columns if name not in names])
    if len(rows) < len(frame) and (
        changing := [name for name in frame if frame[name].groupby(ids).nunique().max() > 1]
    ):
        warn(
            f"{table.name}: {', '.join(changing)} can differ between an animal's captures. Its first value "
            "is used."
        )
    return frame.iloc[rows].reset_index(drop=True)


def _intervals(
    size: int, intervals: float | Sequence[float] | None, dates: pd.DatetimeIndex | None, unit: str | None
) -> tuple[np.ndarray, str | None]:
    if unit is not None and (unit := str(unit).lower().removesuffix("s")) not in DAYS:
        raise DataError(f"time_unit is {unit!r}. Choose from: {', '.join(DAYS)}.")
    if dates is not None:
        if intervals is not None or len(dates) != size:
            raise DataError(
                f"Give either dates= for all {size} occasions, or intervals= for the {size - 1} between them."
            )
        return np.diff(dates) / np.timedelta64(1, "D") / DAYS[unit or "month"], unit or "month"
    given = np.asarray(1 if intervals is None else intervals)
    given = given if given.ndim else np.full(size - 1, given)
    if len(given) != size - 1:
        raise DataError(f"intervals has {len(given)} values. Give {size - 1}: one fewer than the occasions.")
    return np.array(
        [number(f"Interval {t + 1}", value, above=True) for t, value in enumerate(given.tolist())]
    ), unit
