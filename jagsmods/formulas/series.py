"""Individual covariates that change with time: ``wind`` from the columns wind1, wind2, ..."""

import re

import pandas as pd

from jagsmods.data.histories.container import Histories
from jagsmods.data.values import key, normalise, text_of
from jagsmods.errors import DataError


def find_series(histories: Histories, words: set[str]) -> dict[str, list[str]]:
    """The words that name a column for each occasion or each interval, and those columns."""
    columns, size = set(histories.covariates), len(histories.occasions)
    numbers = [name if isinstance(name, int) else t + 1 for t, name in enumerate(histories.occasions)]
    labels = [normalise(name) for name in histories.occasions]
    series = {}
    for word in sorted(words - columns):
        matches = [re.fullmatch(rf"{re.escape(word)}_?(\d+)", name) for name in columns]
        own = {int(match[1]) for match in matches if match}
        counted = len(own) in (size - 1, size) and own == set(range(1, len(own) + 1))
        if counted and own != set(numbers[: len(own)]) and word not in histories._series:
            raise DataError(
                f"{word}1 to {word}{len(own)} count from 1, but the occasions are "
                f"{', '.join(map(str, numbers))}. Number them alike."
            )
        spellings = [
            [f"{word}_{label}" for label in labels],
            [f"{word}{number}" for number in numbers],
            [f"{word}_{number}" for number in numbers],
        ]
        for count in (size - 1, size):
            for names in spellings:
                if count and set(names[:count]) <= columns:
                    series[word] = names[:count]
    return series


def as_factors(columns: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns with one set of levels: numbers rising, or text in order of appearance."""
    cells = pd.Series(columns.to_numpy(object).ravel()).dropna()
    dtypes = list(columns.dtypes)
    if all(dtype.kind in "fiu" for dtype in dtypes):
        levels = pd.CategoricalDtype(sorted(cells.unique()))
        return {name: columns[name].astype(levels) for name in columns}
    stated = [
        level for dtype in dtypes if isinstance(dtype, pd.CategoricalDtype) for level in dtype.categories
    ]
    spelling: dict[str, str] = {}
    for cell in [*stated, *cells.unique()]:
        spelling.setdefault(key(cell), text_of(cell))
    usual = {cell: spelling[key(cell)] for cell in cells.unique()}
    levels = pd.CategoricalDtype(list(spelling.values()))
    return {name: columns[name].astype(object).map(usual).astype(levels) for name in columns}


def variables(histories: Histories, *, by_occasion: bool) -> tuple[str, ...]:
    """The histories' covariates as a formula names them, with or without those that change with time."""
    stems = {re.sub(r"_?\d+$", "", name) for name in histories.covariates if name[-1].isdigit()}
    series = dict(histories._series)
    for stem in sorted(stems - series.keys()):
        try:
            series |= find_series(histories, {stem})
        except DataError:  # numbered otherwise than the occasions, so each is a variable of its own
            continue
    parts = {column for columns in series.values() for column in columns}
    fixed = [name for name in histories.covariates if name not in parts]
    return (*fixed, *series) if by_occasion else tuple(fixed)
