"""A table whose columns are read as numbers, dates or labels, with errors that name the row."""

import datetime
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data import values
from jagsmods.data.files import TableFile
from jagsmods.errors import DataError, warn

_CODES_FOR_MISSING = (-999, -9999)
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
_ISO = r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?"


@dataclass(frozen=True)
class Table:
    name: str
    cells: pd.DataFrame
    """As found, under normalised column names."""
    rows: np.ndarray
    """Each row's number in its file, or from 1 in a DataFrame."""
    file: TableFile | None = None
    separator: str | None = None
    widths: np.ndarray | None = None
    """How many cells each row of a file has."""
    headers: tuple[str, ...] = ()
    """The columns' names as they were typed."""

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def take(self, keep: np.ndarray) -> "Table":
        """These rows only, under their own numbers. ``keep`` has a flag for each row, or their places."""
        cells = self.cells.iloc[keep].reset_index(drop=True)
        widths = None if self.widths is None else self.widths[keep]
        return replace(self, cells=cells, rows=self.rows[keep], widths=widths)

    def renamed(self, names: dict[str, str]) -> "Table":
        table = replace(self, cells=self.cells.rename(columns=names))
        table._factors.update({names.get(old, old): found for old, found in self._factors.items()})
        return table

    def distinct(self, column: str) -> tuple[np.ndarray, list[Any]]:
        """Each row's place among the column's distinct cells, and those cells."""
        if column not in self._factors:
            codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
            self._factors[column] = codes, cells.to_numpy(object).tolist()
        return self._factors[column]

    def where(self, i: int, context: str = "") -> str:
        return f"{self.name}, row {self.rows[i]}" + (f" ({context})" if context else "")

    def error(self, i: int, message: str, context: str = "") -> DataError:
        return DataError(f"{self.where(i, context)}: {message}")

    def refuse(self, wrong: Any, message: Callable[[int], str]) -> None:
        """Raise the message of the first row in which ``wrong`` is true."""
        if len(found := np.flatnonzero(wrong)):
            more = f" {len(found) - 1} more rows are like it." if len(found) > 2 else ""
            raise self.error(found[0], message(int(found[0])) + more)

    def refuse_repeats(self, keys: pd.DataFrame) -> None:
        def message(i: int) -> str:
            first = np.flatnonzero((keys == keys.iloc[i]).all(axis=1))[0]
            named = ", ".join(f"{name} {values.text_of(keys[name].iloc[i])}" for name in keys)
            return f"{named} is also in row {self.rows[first]}. Keep one row for each."

        self.refuse(keys.duplicated(), message)

    def text(self, column: str) -> np.ndarray:
        """The cells as typed, and "" where there is nothing."""
        codes, cells = self.distinct(column)
        return np.array(values.texts(cells), object)[codes]

    def labels(self, column: str, *, missing: bool = False) -> np.ndarray:
        """Spellings that differ only in letter case or spacing become the commonest of them."""
        codes, labels = self.coded_labels(column, missing=missing)
        return np.append(labels, np.array([None]))[codes]

    def coded_labels(self, column: str, *, missing: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the labels (-1 if it has none), and those in order of appearance."""
        codes, cells = self.distinct(column)
        typed = values.texts(cells)
        text = np.array(typed, object)
        if self.cells[column].dtype.kind in "iu" and not self.cells[column].hasnans:
            return codes, text
        absent = values.are_missing(cells, label=True)
        if not missing:
            self._refuse_missing(column, absent[codes])
        rounded = [i for i, label in enumerate(typed) if "+" in label and _ROUNDED.fullmatch(label)]
        if rounded:
            self.refuse(
                np.isin(codes, rounded),
                lambda i: f"a spreadsheet has rounded {column} to {text[codes[i]]}. Type it again as text.",
            )
        if not absent.any() and typed == cells and not values.may_share_keys(typed):
            return codes, text
        keys = np.array([values.key(label) for label in typed], object)
        keys[absent] = None
        kind, kinds = pd.factorize(keys)
        if len(kinds) == np.sum(~absent):
            return kind[codes], text[~absent]
        counts = pd.Series(np.bincount(codes)[~absent]).groupby(text[~absent], sort=False).sum()
        commonest = counts.sort_values(ascending=False, kind="stable").index
        usual: dict[str, str] = {}
        merged = []
        for label in commonest:
            spelling = usual.setdefault(values.key(label), label)
            if spelling != label:
                merged.append(f"{label!r} as {spelling!r}")
        if merged:
            warn(f"{self.name}: in {column}, read {', '.join(merged[:5])}. Rename them if they differ.")
        return kind[codes], np.array([usual[key] for key in kinds], object)

    def numbers(
        self,
        column: str,
        *,
        missing: bool = False,
        low: float = -np.inf,
        high: float = np.inf,
        whole: bool = False,
    ) -> np.ndarray:
        """Finite numbers from ``low`` to ``high``; with ``missing``, NaN where there is none."""
        absent = self._missing(column, missing)
        found = self._numbers(column, whole)
        cell = self.cells[column].iloc
        good = np.isfinite(found) & (found >= low) & (found <= high)
        if whole:
            good &= found == np.round(found)
        wanted = "a whole number" if whole else "a number"
        if high < np.inf:
            wanted += f" from {low:g} to {high:g}"
        elif low > -np.inf:
            wanted += f" of at least {low:g}"
        self.refuse(~absent & ~good, lambda i: f"{column} is {values.text_of(cell[i])!r}. Give {wanted}.")
        return found

    def counts(self, column: str, low: float = 0) -> np.ndarray:
        found = self.numbers(column, low=low, whole=True)
        self.refuse(
            np.abs(found) > 2**31 - 1, lambda i: f"{column} is {found[i]:g}: too large. Check the value."
        )
        return found.astype(int)

    def refuse_swapped_dates(self, column: str) -> None:
        """A spreadsheet in another locale converts 11/06 to the wrong date, and leaves 13/06 as text."""
        if self.cells[column].dtype != object:
            return
        codes, cells = self.distinct(column)
        days = np.array([_day_of_month(cell) for cell in cells], int)[codes]
        if 0 < days.max() <= 12 and values.date_orders(cells):
            self.refuse(
                days > 0,
                lambda _: (
                    f"{column} is a spreadsheet's date among dates left as text, so its day and month may be "
                    "swapped. Type them all as 2017-09-15."
                ),
            )

    def dates(self, column: str, *, missing: bool = False) -> pd.DatetimeIndex:
        absent = self._missing(column, missing)
        cell = self.cells[column].iloc
        codes, cells = self.distinct(column)
        present = ~values.are_missing(cells)
        text = pd.Series(cells, dtype=object)[present].astype(str)
        if text.str.fullmatch(_ISO).all():  # the usual, and quick
            found = pd.to_datetime(text, format="ISO8601", errors="coerce")
            if not found.hasnans:
                return pd.DatetimeIndex(found.reindex(range(len(cells))))[codes].rename(None)
        self.refuse_swapped_dates(column)
        dayfirst = self.file.dayfirst if self.file else None
        if dayfirst is None and len(self.columns) > 1:  # another column may settle it
            orders = set().union(*(values.date_orders(self.distinct(name)[1]) for name in self.columns))
            dayfirst = orders.pop() if len(orders) == 1 else None
        readings = []
        for order in (True, False) if dayfirst is None else (dayfirst,):
            days = [None if pd.isna(one) else values.date(one, order) for one in cells]
            readings.append(pd.DatetimeIndex(days)[codes])
        readings.sort(key=lambda reading: reading.isna().sum())
        best, other = readings[0], readings[-1]
        self.refuse(
            best.isna() & ~absent,
            lambda i: (
                f"{column} is {cell[i]!r}, which is not a date in the form of the others. Write it as "
                "2017-09-15."
            ),
        )
        if not (other.isna() & ~absent).any():
            self.refuse(
                (best != other) & ~absent,
                lambda i: (
                    f"{cell[i]} could be {best[i]:%d %B} or {other[i]:%d %B}, and no other date settles it. "
                    "Give TableFile(path, dayfirst=True) or dayfirst=False, or write dates as 2017-09-15."
                ),
            )
        return best

    def dates_in(self, column: str, text: pd.Series) -> pd.DatetimeIndex:
        """Read text that was made from the rows, as if it were the only column."""
        return replace(self, cells=pd.DataFrame({column: text})).dates(column)

    def covariate(self, column: str) -> pd.Series:
        """Numbers if every cell of a file's column is one, and labels if not. A DataFrame keeps its types."""
        cells = self.cells[column]
        if isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype.kind == "M":
            return cells
        distinct = self.distinct(column)[1]
        present = [
            cell for cell, gone in zip(distinct, values.are_missing(distinct), strict=True) if not gone
        ]
        if self.file is None and any(isinstance(cell, str) for cell in present):
            numeric = False
        else:
            numeric = all(map(values.is_number, present))
        if not numeric and cells.dtype.kind != "b":
            places, labels = self.coded_labels(column, missing=True)
            return pd.Series(pd.Series(labels).array.take(places, allow_fill=True))
        found = self._numbers(column, whole=False)
        if len(codes := np.flatnonzero(np.isin(found, _CODES_FOR_MISSING))):
            warn(
                f"{self.where(codes[0])}: {column} is {found[codes[0]]:g}, taken as a real value. If it "
                "means missing, leave the cell empty."
            )
        return pd.Series(found)

    def covariates(self, exclude: Collection[str]) -> pd.DataFrame:
        columns = {name: self.covariate(name) for name in self.columns if name not in exclude}
        return pd.DataFrame(columns, index=range(len(self)))

    def _refuse_missing(self, column: str, absent: np.ndarray) -> None:
        self.refuse(absent, lambda _: f"{column} is missing. Fill it in.")

    def _missing(self, column: str, allowed: bool) -> np.ndarray:
        cells = self.cells[column]
        if cells.dtype.kind in "fiub":
            absent = cells.isna().to_numpy()
        else:
            codes, distinct = self.distinct(column)
            absent = values.are_missing(distinct)[codes]
        if not allowed:
            self._refuse_missing(column, absent)
        return absent

    def _numbers(self, column: str, whole: bool) -> np.ndarray:
        """NaN where a cell is no number. The column, then the file, must settle what 1,234 means."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(float, na_value=np.nan)
        codes, distinct = self.distinct(column)
        point = np.array([values.number(cell, ".") for cell in distinct], float)
        comma = np.array([values.number(cell, ",") for cell in distinct], float)
        if np.array_equal(point, comma, equal_nan=True):
            return point[codes]
        point, comma = point[codes], comma[codes]
        given = self.file.decimal if self.file else None
        marks = {given} if given else values.decimal_marks(distinct)
        if len(marks) == 2:  # the cells in the rarer style are then refused as no numbers
            marks = {"," if np.isnan(point).sum() > np.isnan(comma).sum() else "."}
        differ = np.nan_to_num(point) != np.nan_to_num(comma)
        if not marks and differ.any():
            marks = self._marks
            if not marks and self.separator in (",", None):
                marks = {"."}
            if len(marks) != 1 and whole:
                readings = {".": point, ",": comma}
                marks = {mark for mark, found in readings.items() if not np.any(found[differ] % 1)}
            if len(marks) != 1:
                self.refuse(
                    differ,
                    lambda i: (
                        f"{column} is {cells.iloc[i]}, which could be {point[i]:g} or {comma[i]:g}. Give "
                        "TableFile(path, decimal='.') or decimal=','."
                    ),
                )
        return comma if marks == {","} else point

    @cached_property
    def _factors(self) -> dict[str, tuple[np.ndarray, list[Any]]]:
        return {}

    @cached_property
    def _marks(self) -> set[str]:
        return set().union(*(values.decimal_marks(self.cells[name].unique()) for name in self.columns))


def _day_of_month(cell: object) -> int:
    """0 unless the cell is stored as a date."""
    return cell.day if isinstance(cell, datetime.date) and cell is not pd.NaT else 0
