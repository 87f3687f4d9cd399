"""Covariates of the occasions."""

import contextlib

import pandas as pd

from jagsmods.data.histories.container import Histories
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import key
from jagsmods.engine.slot import TIME_FACTORS
from jagsmods.errors import DataError


def read_occasion_covariates(source: TableSource | None, histories: Histories) -> pd.DataFrame:
    """A row for each occasion. One for an interval stands in the row of the occasion that opens it."""
    size = len(histories.occasions)
    if source is None:
        return pd.DataFrame(index=range(size))
    table = read_table(source, name="occasion_covariates")
    known = [key(label) for label in histories.occasions]
    column = _naming_column(table, histories)
    frame = table.covariates(exclude=[column] if column in TIME_FACTORS else [])
    if column:
        keys = pd.DataFrame({"occasion": [key(label) for label in table.labels(column)]})
        table.refuse_repeats(keys)
        if not keys.occasion.isin(known).any():
            raise table.error(
                0, f"{column} {keys.occasion[0]} is not in the histories. Use {', '.join(known)}."
            )
        frame = frame.set_axis(keys.occasion).reindex(known)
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
    if shared := [name for name in frame if name in histories.covariates]:
        raise DataError(f"{shared[0]} is in both the histories and {table.name}. Rename one.")
    return frame.reset_index(drop=True).reindex(range(size))


def as_argument(covariates: pd.DataFrame, histories: Histories) -> pd.DataFrame | None:
    """The same covariates, as a saved fit holds them."""
    return covariates.assign(occasion=list(histories.occasions)) if len(covariates.columns) else None


def _naming_column(table: Table, histories: Histories) -> str:
    """The column that says which occasion a row is for. With none, rows are matched by position."""
    if "occasion" in table:
        return "occasion"
    if "year" in table and all(isinstance(name, int) and name >= 1900 for name in histories.occasions):
        return "year"
    known = {key(label) for label in histories.occasions}
    for name in ("visit", "gear"):
        if name in table and known & {key(label) for label in table.text(name)}:
            return name
    return ""


def _refuse_disorder(table: Table) -> None:
    """Rows that are matched by position must not go back in time."""
    for name, read in (("year", table.numbers), ("date", table.dates)):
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
