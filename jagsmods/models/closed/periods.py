"""The primary periods of a robust design, as the occasions of an open model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories.container import Histories
from jagsmods.errors import DataError
from jagsmods.formulas.cells import Cells
from jagsmods.formulas.series import variables
from jagsmods.formulas.strata import Strata
from jagsmods.models.closed.catches import Catches


def period_of_occasions(primaries: Sequence[int], histories: Histories) -> np.ndarray:
    """From 0."""
    if np.asarray(primaries, object).ndim != 1:
        raise DataError(
            f"primaries is {primaries!r}. Give each period's number of occasions, as in [2, 2, 4]."
        )
    sizes = [whole_number(f"Period {q} of primaries", size, 1) for q, size in enumerate(primaries, 1)]
    if sum(sizes) != len(histories.occasions):
        raise DataError(
            f"primaries counts {sum(sizes)} occasions, but the histories have {len(histories.occasions)}. Give "
            "each period's number of occasions, as in [2, 2, 4]."
        )
    if len(sizes) < 2:
        raise DataError("primaries has one period, which says nothing of survival. Use ClosedCaptures.")
    if max(sizes) < 2:
        raise DataError("Each period of primaries has one occasion, so none is a closed study. Use POPAN.")
    return np.repeat(np.arange(len(sizes)), sizes)


def by_period(catches: Catches, intervals: Sequence[float] | None) -> Histories:
    """The same rows, with a 1 for each period in which the animal was caught."""
    histories = catches.strata.histories
    return replace(
        histories,
        codes=np.where(catches.in_period, "1", "0"),
        occasions=tuple(range(1, len(catches.opens) + 1)),
        intervals=_between(catches, intervals),
        dates=None,
    )


def _between(catches: Catches, given: Sequence[float] | None) -> np.ndarray:
    """Dated periods are taken at their middles. Otherwise no time passes within one, as in MARK."""
    histories, count = catches.strata.histories, len(catches.opens) - 1
    if given is not None:
        if np.shape(given) != (count,):
            raise DataError(f"intervals is {given!r}. Give a list of {count}: one fewer than the periods.")
        return np.array([number(f"Interval {q}", span, above=True) for q, span in enumerate(given, 1)])
    if histories.dates is None:
        between = histories.intervals[catches.closes[:-1]]
        if _only_count_occasions(histories) and np.any(between != 1):
            raise DataError(
                "subset() has left out occasions between two periods, and these histories have no times, so the "
                f"time between the periods is unknown. Give it as intervals=, a list of {count}."
            )
        return between
    elapsed = np.cumsum([0, *histories.intervals])
    return np.diff(elapsed[catches.opens] + elapsed[catches.closes]) / 2


def _only_count_occasions(histories: Histories) -> bool:
    """Whether they are a subset of histories with no times, whose intervals of 1 have been added up."""
    if histories._origin is None or histories.time_unit:
        return False
    kept = np.flatnonzero(histories._origin.among(histories.occasions))
    return np.array_equal(histories.intervals, np.diff(kept))


def interval_cells(catches: Catches, periods: Histories, used: np.ndarray | None = None) -> Cells:
    """By stratum, and the period that opens each interval. Covariates are those of its last occasion."""
    strata, last = catches.strata, catches.closes
    series = {name: [columns[t] for t in last[:-1]] for name, columns in strata.series.items()}
    unread = []
    for name, columns in strata.series.items():
        unread += [column for column in columns if column not in series[name]]
    pooled: Strata = replace(
        strata,
        histories=periods,
        occasion_covariates=strata.occasion_covariates.iloc[last].reset_index(drop=True),
        table=strata.table.drop(columns=unread),
        series=series,
    )
    cells = replace(pooled.cells("interval", used=used), others=variables(strata.histories, by_occasion=True))
    axes = {name: "period" if axis == "interval" else axis for name, axis in cells.axes.items()}
    return _with_period(cells, cells.table["interval"], axes | {"period": "period"})


def occasion_cells(catches: Catches, cells: Cells) -> Cells:
    """The cells of capture, with the period of each."""
    period = catches.period[cells.table["occasion"].cat.codes]
    labels = pd.Categorical.from_codes(period, pd.RangeIndex(1, len(catches.opens) + 1))
    untimed = {name: axis for name, axis in cells.axes.items() if axis != "occasion"}
    return _with_period(cells, pd.Series(labels), untimed | {"period": "period"} | dict(cells.axes))


def _with_period(cells: Cells, period: pd.Series, axes: dict[str, str]) -> Cells:
    if "period" in cells.table:
        raise DataError(
            "period is a variable of this model, and also a column of the data. Rename the column."
        )
    return replace(cells, table=cells.table.assign(period=period), axes=axes)
