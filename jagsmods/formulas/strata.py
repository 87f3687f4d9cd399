"""Lay out the cells of parameters that vary over kinds of animal (or site) and over time."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import Histories
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn
from jagsmods.formulas.cells import Cells
from jagsmods.formulas.expressions import without_references
from jagsmods.formulas.formula import reads_as_number
from jagsmods.formulas.series import as_factors, find_series, variables
from jagsmods.formulas.slot import TIME_FACTORS, Spec

MAX_LABELS = 10
MAX_CELLS = 5_000_000
_SINCE_MARKING = ("age", "Age", "cohort")


def mentioned(specs: Iterable[Spec]) -> set[str]:
    """Every word in the formulas, as typed and as a column would be named."""
    found = set()
    for spec in specs:
        for quoted, bare in re.findall(r"`([^`]+)`|([^\W\d][\w.]*)", without_references(str(spec))):
            found.add(quoted or bare)
    return found | {normalise(word) for word in found}


def distinct_rows(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct kind, and each row's kind."""
    if frame.columns.empty:
        return np.zeros(1, int), np.zeros(len(frame), int)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biu" for dtype in frame.dtypes):
        keys = frame.to_numpy(np.int64).T
    else:
        keys = np.array([_ranks(column) for _, column in frame.items()])
    order = np.lexsort(keys[::-1])
    is_new = np.ones(len(frame), bool)
    is_new[1:] = np.diff(keys[:, order]).any(axis=0)
    kind = np.empty(len(frame), int)
    kind[order] = is_new.cumsum() - 1
    return order[is_new], kind


def _ranks(column: pd.Series) -> np.ndarray:
    """Equal values share a rank, and missing ones come last."""
    codes, values = pd.factorize(column, sort=True)
    return np.where(codes < 0, len(values), codes)


def sum_by(kind: np.ndarray, kinds: int, freq: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """For each kind of row and each column, the animals whose rows have the flag."""
    sums = np.zeros((kinds, flags.shape[1]), int)
    np.add.at(sums, kind, flags * freq[:, None])
    return sums


@dataclass(frozen=True)
class Strata:
    """Animals that no formula tells apart share a *stratum*: a row of the parameters' arrays.

    A covariate with many values is reported at its mean, through extra strata that hold no animal.
    """

    histories: Histories
    occasion_covariates: pd.DataFrame
    table: pd.DataFrame
    of_row: np.ndarray
    size: np.ndarray
    start: np.ndarray
    """The occasion from which a stratum's cells are used."""
    places: np.ndarray
    means: dict[str, float]
    series: dict[str, list[str]]
    """Individual covariates that change with time: ``wind`` from the columns wind1, wind2, ..."""

    @classmethod
    def build(
        cls,
        histories: Histories,
        occasion_covariates: pd.DataFrame,
        specs: Sequence[Spec],
        first: np.ndarray | None,
    ) -> "Strata":
        """``first`` is each animal's occasion of marking, where the model has time since marking."""
        words, covariates = mentioned(specs), histories.covariates
        _say_what_is_amiss(histories, words)
        built_in = set(TIME_FACTORS) if first is None else {*TIME_FACTORS, *_SINCE_MARKING}
        for word in sorted(words & built_in & {*covariates, *histories._series}):
            warn(
                f"In the formulas, {word} is the histories' own column. For the built-in variable of that "
                "name, rename the column."
            )
        occasions = len(histories.occasions)
        series = find_series(histories, words)
        changing = [column for columns in series.values() for column in columns]
        frame = _without(covariates, set(covariates) - words - {"group", *changing})
        factors = [
            name for name, columns in series.items() if _as_factor(name, specs) or _words(frame[columns])
        ]
        for name in factors:
            frame = frame.assign(**as_factors(frame[series[name]]))
        frame = frame.apply(_in_order_of_appearance) if len(frame.columns) else frame
        aged = any(word in words and normalise(word) not in covariates for word in _SINCE_MARKING)
        if aged and first is not None:
            frame = frame.assign(_start=np.minimum(first, occasions - 2))
        else:
            frame = frame.assign(_start=0)
        examples, of_row = distinct_rows(frame)
        table = frame.iloc[examples].reset_index(drop=True)
        size, places = np.bincount(of_row, histories.freq), histories.places[examples]
        if len(table) * occasions > MAX_CELLS:
            raise DataError(
                f"{len(table):,} kinds of animal on {occasions} occasions are over the limit of "
                f"{MAX_CELLS:,} cells. Round the individual covariates."
            )
        means = {
            name: _mean(table[[name]], size)
            for name in table
            if name not in changing and _many(table[name], specs)
        }
        for name, columns in series.items():
            if name in factors:
                continue
            if text := [column for column in columns if table[column].dtype.kind not in "fiu"]:
                raise DataError(
                    f"{text[0]} has text, where {name} is otherwise numbers. Correct it, or write C({name}) to "
                    "use them all as labels."
                )
            means[name] = _mean(table[columns], size)
        if means:
            typical = {column: mean for name, mean in means.items() for column in series.get(name, [name])}
            extra = table.assign(**typical).drop_duplicates()
            table = pd.concat([table, extra], ignore_index=True)
            places = np.append(places, places[extra.index])
            size = np.append(size, np.zeros(len(extra)))
        start = table.pop("_start").to_numpy()
        return cls(histories, occasion_covariates, table, of_row, size, start, places, means, series)

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The columns that name a stratum in the summary."""
        hidden = {*self.means, *(column for columns in self.series.values() for column in columns)}
        return _without(self.table, hidden)

    @property
    def notes(self) -> list[str]:
        return [
            f"Probabilities are shown at the mean {name}, {mean:.6g}." for name, mean in self.means.items()
        ]

    def cells(
        self,
        dim: str | None,
        *,
        used: np.ndarray | None = None,
        like: np.ndarray | None = None,
        aged: bool = False,
    ) -> Cells:
        """A cell for each stratum and each "occasion" or "interval"; with no ``dim``, for each stratum.

        Cells that are not ``used`` copy one that is, so they add no parameter. ``like`` says whose
        level of the factor ``time`` each occasion takes.
        """
        occasions = self.histories.occasions
        if dim is None:
            width = 1
        elif dim == "interval":
            width = len(occasions) - 1
        else:
            width = len(occasions)
        first_used = self.start + 1 if aged and dim == "occasion" else self.start
        used = np.broadcast_to(True if used is None else used, (len(self), width))
        used = used & (np.arange(width) >= first_used[:, None])
        if not used.any():
            raise DataError(
                "No occasion was searched after a release, so there is nothing to estimate. Check the dots."
            )
        source = np.where(used.ravel(), np.arange(used.size), np.flatnonzero(used)[0])
        s, t = np.divmod(source, width)
        table = self.labels.iloc[s].reset_index(drop=True)
        axes = {name: name for name in table}
        for name in self.means.keys() - self.series.keys():
            table[name] = self.table[name].to_numpy()[s]
        if dim is not None:
            for name, columns in self.series.items():
                by_occasion = self.table.reindex(columns=[*columns, "_"])
                if name in self.means:
                    table[name] = by_occasion.to_numpy(float)[s, t]
                else:
                    levels = by_occasion[columns[0]].dtype
                    table[name] = pd.Series(by_occasion.to_numpy(object)[s, t]).astype(levels)
                    axes[name] = name
            added = {}
            timed = self._times(dim, t, t if like is None else like[t])
            ages = self._ages(self.start[s], t) if aged else {}
            for name, values in (ages | timed).items():
                if name == dim or normalise(name) not in table or name in self.occasion_covariates:
                    axes[name] = normalise(name) if name in ages else dim
                    added[name] = values
            table = pd.DataFrame(dict(table.items()) | added, copy=False)
            axes = {name: axis for name, axis in axes.items() if axis in table}
        shown = used.copy()
        if self.means:
            shown[self.size != 0] = False  # only the extra strata, at the means

        def place(cell: int) -> str:
            return self.places[s[cell]] + (f", {dim} {occasions[t[cell]]}" if dim else "")

        shape = (len(self),) if dim is None else used.shape
        others = variables(self.histories, by_occasion=dim is not None)
        return Cells(table, shape, axes, place, (used * self.size[:, None]).ravel(), shown.ravel(), others)

    def _times(self, dim: str, t: np.ndarray, like: np.ndarray) -> dict[str, object]:
        """As in RMark, ``time`` is a factor and ``Time`` a number."""
        names = pd.Index(self.histories.occasions)
        own = {name: self.occasion_covariates[name].iloc[t].array for name in self.occasion_covariates}
        factor = pd.Categorical.from_codes(like, names)
        built = {**dict.fromkeys(TIME_FACTORS, factor), "Time": self._elapsed[t]}
        if dim == "interval":
            built["duration"] = self.histories.intervals[t]
            names = pd.Index([*self.histories._interval_names, names[-1]])
        built = {name: values for name, values in built.items() if normalise(name) not in own}
        return built | own | {dim: pd.Categorical.from_codes(t, names)}

    def _ages(self, first: np.ndarray, t: np.ndarray) -> dict[str, object]:
        since = np.round(self._elapsed[t] - self._elapsed[first], 6)
        cohort = pd.Categorical.from_codes(first, pd.Index(self.histories.occasions))
        ages = {"cohort": cohort, "age": pd.Categorical(since), "Age": since}
        return {
            name: values for name, values in ages.items() if normalise(name) not in self.occasion_covariates
        }

    @property
    def _elapsed(self) -> np.ndarray:
        return np.cumsum([0.0, *self.histories.intervals])


def _without(table: pd.DataFrame, names: set[str]) -> pd.DataFrame:
    """By position, which is much quicker than by name."""
    return table.take([i for i, name in enumerate(table.columns.tolist()) if name not in names], axis=1)


def _in_order_of_appearance(column: pd.Series) -> pd.Series:
    """``group`` is always a factor. Other text that looks like numbers is left for the formula to query."""
    if column.name == "group" and not isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(
            pd.CategoricalDtype(column.dropna().unique() if column.dtype.kind == "O" else None)
        )
    text = column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype)
    if text and not column.astype(str).str.fullmatch(r"[\d.,+-]+").any():
        return column.astype(pd.CategoricalDtype(column.dropna().unique()))
    return column


def _say_what_is_amiss(histories: Histories, words: set[str]) -> None:
    """Give the errors and warnings that the reader held back, for the columns that the formulas use."""
    used = (words | {"group"}) - {"time", "c", "i"}  # the built-in time, C() and I()
    for column, fault in histories._faults.items():
        if column in used or re.sub(r"_?\d+$", "", column) in used:
            raise DataError(fault)
    for column, caution in histories._cautions.items():
        if column in used:
            warn(caution)


def _words(columns: pd.DataFrame) -> bool:
    """Whether most of the values are not numbers."""
    counts = pd.Series(columns.to_numpy(object).ravel()).value_counts()
    numeric = [reads_as_number(value) for value in counts.index]
    labelled = all(isinstance(dtype, pd.CategoricalDtype) for dtype in columns.dtypes)
    return labelled or counts[numeric].sum() < counts.sum() / 2


def _as_factor(name: str, specs: Sequence[Spec]) -> bool:
    as_factor = re.compile(rf"(C\(|\|)\s*{re.escape(name)}\s*\)", re.I)
    return any(as_factor.search(without_references(str(spec))) for spec in specs)


def _many(column: pd.Series, specs: Sequence[Spec]) -> bool:
    return (
        column.name not in ("_start", "group")
        and column.dtype.kind in "fiu"
        and column.nunique() > MAX_LABELS
        and not _as_factor(str(column.name), specs)
    )


def _mean(columns: pd.DataFrame, size: np.ndarray) -> float:
    total = columns.mul(size, axis=0).sum().sum()
    count = columns.notna().mul(size, axis=0).sum().sum()
    return float(total / count)
