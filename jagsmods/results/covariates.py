"""The variables of a rate, and the rows of values at which a user asks for it."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.values import key, normalise, text_of
from jagsmods.errors import DataError
from jagsmods.results.diagnostics import some

type Values = Mapping[str, Any] | pd.DataFrame | None

TIME_AXES = ("interval", "occasion")


@dataclass(frozen=True)
class Covariates:
    table: pd.DataFrame
    """What a formula could have used, with a row for each cell of the rate that is in use."""
    weights: np.ndarray
    """The animals, or sites, in each of those cells."""
    shown: np.ndarray
    """Which of them the summary reports."""
    axes: Mapping[str, str]
    """For each variable, the column that labels it: ``occasion`` for an occasion covariate."""
    names: tuple[str, ...]
    """The variables with which the rate varies, apart from ``random``."""
    random: tuple[str, ...]
    """Those that only name the units of a random effect."""
    numbered_factors: Collection[str]
    """The numbers that stand for levels, as in ``C(year)``."""
    others: tuple[str, ...]
    """Variables of the data that are not in ``table``."""

    def is_factor(self, name: str) -> bool:
        """A 0/1 switch counts as one."""
        column = self.table[name]
        return column.dtype.kind not in "fiu" or name in self.numbered_factors or column.isin([0, 1]).all()

    def limits(self, name: str) -> tuple[float, float]:
        values = self.table[name][self.weights > 0]
        return float(values.min()), float(values.max())

    def mean(self, name: str) -> float:
        """That at which the summary is, if it is at one."""
        shown = self.table[name][self.shown]
        if shown.nunique() == 1:
            return float(shown.iloc[0])
        return float(np.average(self.table[name], weights=self.weights))

    def combinations(self, names: Sequence[str]) -> pd.DataFrame:
        """Those of these variables' values that the data have, in order."""
        return self.table[list(names)].drop_duplicates().sort_values(list(names), key=_in_order)

    def read(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The columns that this rate knows, spelt and typed as in its data."""
        known = [name for name in rows if name in self.table]
        columns = {
            name: self._levels(name, rows[name]) if self.is_factor(name) else _numbers(name, rows[name])
            for name in known
        }
        return pd.DataFrame(columns, index=rows.index)

    def times_among(self, columns: Collection[str], name: str) -> list[str]:
        """The columns that fix the value of ``name``, as the occasion fixes its covariates and its period."""
        axes = (self.axes[name], *TIME_AXES) if name in self.axes else ()
        return [
            column
            for column in columns
            if column != name
            and column in self._labelling
            and self.axes[column] in axes
            and not self.table[[column, name]].drop_duplicates()[column].duplicated().any()
        ]

    def with_tied(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add the variables whose values follow from those in the rows."""
        for name in (*self.names, *self.random):
            if name not in rows and (times := self.times_among(rows.columns, name)):
                pairs = self.combinations([times[0], name])
                place = pd.Index(pairs[times[0]]).get_indexer(self._levels(times[0], rows[times[0]]))
                rows = rows.assign(**{name: pairs[name].array[place]})
        return rows

    def can_occur(self, rows: pd.DataFrame, stated: Collection[str] = ()) -> np.ndarray:
        """False where a row sets a factor beside a time that has another level, such as period 1 in occasion 9.

        A pair of ``stated`` columns is the user's own choice, and is let be.
        """
        possible = np.ones(len(rows), bool)
        for name in self.names:
            if name not in rows or not self.is_factor(name):
                continue
            for time in self.times_among(rows.columns, name):
                if name in stated and time in stated:
                    continue
                pairs = self.combinations([time, name])
                level_at = dict(zip(map(text_of, pairs[time]), map(text_of, pairs[name]), strict=True))
                for i, (when, level) in enumerate(zip(rows[time], rows[name], strict=True)):
                    if text_of(when) in level_at and level_at[text_of(when)] != text_of(level):
                        possible[i] = False
        return possible

    def with_levels(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Repeat each row for the levels of the factors that it lacks: those seen with its own, if any were."""
        rows = self.with_tied(rows)
        factors = [name for name in self.names if self.is_factor(name)]
        lacking = [name for name in factors if name not in rows]
        if not lacking:
            return rows
        levels = self.combinations(lacking)
        crossed = rows.merge(levels, how="cross")
        source = np.repeat(np.arange(len(rows)), len(levels))  # the row that each crossed one came from
        seen = pd.MultiIndex.from_frame(self.combinations(factors))
        is_seen = pd.MultiIndex.from_frame(self.read(crossed[factors])).isin(seen)
        none_seen = np.bincount(source, is_seen) == 0
        return crossed[is_seen | none_seen[source]].reset_index(drop=True)

    def with_means(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{name: self.mean(name) for name in self.names if name not in rows})

    @cached_property
    def _labelling(self) -> list[str]:
        """The factors, and an axis such as ``day`` unless the formula has it as a number."""
        return [
            name
            for name, axis in self.axes.items()
            if name in self.table and (self.is_factor(name) or (name == axis and name not in self.names))
        ]

    def _levels(self, name: str, given: pd.Series) -> pd.Series:
        """A level is found as typed, or else whatever its case."""
        levels = self.combinations([name])[name].dropna()
        places = {key(level): place for place, level in enumerate(levels)}
        if levels.dtype.kind in "fiub":
            for position, level in enumerate(levels):
                places[key(float(level))] = position
                if level in (0, 1):
                    places["true" if level == 1 else "false"] = position
        as_typed = {text_of(level): place for place, level in enumerate(levels)}
        found = []
        for value in given:
            place = as_typed.get(text_of(value), places.get(key(value)))
            if place is None:
                choices = some([text_of(level) for level in levels])
                raise DataError(
                    f"The data have no {name} {text_of(value)!r} for this rate. Choose from: {choices}."
                )
            found.append(place)
        return levels.iloc[found].set_axis(given.index)


def given_rows(values: Values, known: Collection[str]) -> pd.DataFrame:
    """The user's values as a table, under the names that the data have."""
    if values is None:
        values = {}
    if not isinstance(values, Mapping | pd.DataFrame):
        raise DataError(
            "Give the covariates' values as a DataFrame, or a dict such as {'length': [350, 450]}."
        )
    columns: dict[str, list[Any]] = {}
    for typed, column in values.items():
        name = typed if typed in known else normalise(typed)
        if name not in known:
            raise DataError(
                f"There is no variable {typed!r}. Choose from: {', '.join(dict.fromkeys(known))}."
            )
        if name in columns:
            raise DataError(f"{name} is given twice. Give it once.")
        columns[name] = list(column) if pd.api.types.is_list_like(column) else [column]
    lengths = {len(column) for column in columns.values()}
    if 0 in lengths or len(lengths - {1}) > 1:
        counts = ", ".join(f"{len(column)} of {name}" for name, column in columns.items())
        raise DataError(f"The values are {counts}. They are read as rows: give each the same number, or one.")
    size = max(lengths, default=1)
    for name, column in columns.items():
        if len(column) == 1:
            columns[name] = column * size
    return pd.DataFrame(columns, index=range(size))


def completed(rows: pd.DataFrame, rates: Sequence[Covariates]) -> pd.DataFrame:
    """With every variable of these rates. Numbers come last, since another rate's factor may fix them."""
    stated = list(rows.columns)
    for covariates in rates:
        rows = rows.assign(**dict(covariates.read(rows).items()))
    for covariates in rates:
        rows = covariates.with_levels(rows)
    for covariates in rates:
        rows = rows[covariates.can_occur(rows, stated)].reset_index(drop=True)
    for covariates in rates:
        rows = covariates.with_tied(rows)
    for covariates in rates:
        rows = covariates.with_means(rows)
    return rows


def _numbers(name: str, given: pd.Series) -> pd.Series:
    numbers = []
    for value in given:
        number = np.nan
        with contextlib.suppress(TypeError, ValueError):
            number = float(value)
        if not np.isfinite(number):
            raise DataError(f"{name} is given as {value!r}. Give finite numbers.")
        numbers.append(number)
    return pd.Series(numbers, given.index)


def _in_order(column: pd.Series) -> pd.Series:
    """Plain text stays in the order in which it first appears."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "fiub":
        return column
    return pd.Series(pd.factorize(column)[0], column.index)
