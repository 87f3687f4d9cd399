"""Covariates of the occasions."""

import contextlib
import re

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import Histories
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import key, normalise
from jagsmods.errors import DataError
from jagsmods.formulas.slot import TIME_FACTORS


def read_occasion_covariates(source: TableSource | None, histories: Histories) -> pd.DataFrame:
    """A row for each occasion. One for an interval stands in the row of the occasion that opens it."""
    size = len(histories.occasions)
    if source is None:
        return pd.DataFrame(index=range(size))
    table = read_table(source, name="occasion_covariates")
    column, keys, known = _matching(table, histories)
    frame = table.covariates(exclude=[column] if column in TIME_FACTORS else [])
    if column:
        table.refuse_repeats(pd.DataFrame({column: keys}))
        if not set(keys) & set(known):
            raise table.error(0, f"{column} {keys[0]} is not in the histories. Use {', '.join(known)}.")
        counts_from_one = set(keys) == set(map(str, range(1, len(keys) + 1)))
        if len(keys) in (size, size - 1) and counts_from_one and known[0] != "1":
            table.refuse(
                ~np.isin(keys, known),
                lambda _: (
                    f"it counts the occasions from 1, but the histories have {', '.join(known)}. Use those."
                ),
            )
        frame = frame.set_axis(keys).reindex(known)
    elif len(frame) not in (size, size - 1):
        raise DataError(
            f"{table.name} has {len(frame)} rows. Give {size} (one per occasion), {size - 1} (one per "
            "interval), or a column occasion."
        )
    else:
        _refuse_disorder(table)
    if taken := [name for name in frame if name in TIME_FACTORS and frame[name].dtype.kind in "fiu"]:
        raise DataError(
            f"{table.name} has a column {taken[0]}, which formulas use for the occasion. Name it occasion, "
            "or something else."
        )
    if shared := [name for name in frame if name in {*histories.covariates, *histories._series}]:
        raise DataError(f"{shared[0]} is in both the histories and {table.name}. Rename one.")
    return frame.reset_index(drop=True).reindex(range(size))


def as_argument(covariates: pd.DataFrame, histories: Histories) -> pd.DataFrame | None:
    """The same covariates, as a saved fit holds them."""
    return covariates.assign(occasion=list(histories.occasions)) if len(covariates.columns) else None


def _matching(table: Table, histories: Histories) -> tuple[str, list[str], list[str]]:
    """The column that says which occasion a row is for, its keys, and the occasions' keys.

    With no such column, rows are matched by position.
    """
    known = [key(label) for label in histories.occasions]
    named = histories.occasions != tuple(range(1, len(known) + 1))
    for column in ("occasion", "visit", "gear"):
        if column in table:
            labels = table.labels(column)
            spellings = [[spell(label) for label in labels] for spell in (key, normalise, _last_digits)]
            keys = max(spellings, key=lambda found: len(set(found) & set(known)))
            own = len(set(labels)) == len(labels)  # a gear used on several occasions is a covariate
            if column == "occasion" or (own and (named or set(keys) <= set(known))):
                return column, keys, known
    if "date" in table and histories.dates:
        with contextlib.suppress(DataError):
            days = list(table.dates("date").strftime("%Y-%m-%d"))
            if len(set(days) & set(histories.dates)) > len(days) / 2:
                return "date", days, list(histories.dates)
    if "year" in table:
        years = [key(label) for label in table.labels("year")]
        if histories._years:
            return "year", years, list(map(str, histories._years))
        if named and set(years) & set(known):
            return "year", years, known
    return "", [], known


def _last_digits(label: str) -> str:
    """The header y3 names the occasion 3."""
    found = re.fullmatch(r"[^\W\d]*(\d+)", normalise(label))
    return str(int(found[1])) if found else label


def _refuse_disorder(table: Table) -> None:
    """Rows that are matched by position must not go back in time."""
    for name, read in (("year", table.numbers), ("date", table.dates), ("visit", table.dates)):
        times = pd.Series()
        if name in table:
            with contextlib.suppress(DataError):  # then the column shows no order
                times = pd.Series(read(name, missing=True))
        table.refuse(
            times < times.cummax(),
            lambda _, name=name: (  # type: ignore[misc]
                f"its {name} is before that of a row above. Put the rows in the order of the occasions, or "
                "add a column occasion."
            ),
        )
