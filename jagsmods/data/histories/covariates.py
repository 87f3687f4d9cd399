"""A table's other columns as covariates. What is wrong with one is said only if a formula uses it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.histories import advice
from jagsmods.data.histories.layouts import Layout
from jagsmods.data.table import Table
from jagsmods.data.values import normalise
from jagsmods.errors import DataError


@dataclass
class Covariates:
    columns: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    cautions: dict[str, str] = field(default_factory=dict)
    series: dict[str, list[str]] = field(default_factory=dict)


def read_covariates(
    table: Table, names: Sequence[str], layout: Layout, occasions: Sequence[int | str]
) -> Covariates:
    """In a long table, a column that is known for every search becomes one per occasion: temp1, temp2, ..."""
    found = Covariates()
    for name in table.columns:
        if name in names and "(" not in name:
            try:
                _add(found, table, name, layout, occasions)
            except DataError as error:
                found.faults[name] = str(error)
    return found


def _add(found: Covariates, table: Table, name: str, layout: Layout, occasions: Sequence[int | str]) -> None:
    if f"{name} (2)" in table:
        raise advice.named_twice(table, name)
    column = table.covariate(name)
    if layout.cells is not None:
        animal, kind = layout.cells[0], _kinds(table, name, column)
        if _differs_within(animal, kind):
            by_occasion = _by_occasion(table, name, column, kind, layout)
            if by_occasion is not None:
                found.series[name] = _names(table, name, occasions)
                found.columns.update(zip(found.series[name], by_occasion, strict=True))
                return
            found.cautions[name] = (
                f"{table.name}: {name} can differ between an animal's captures. Its first value is used."
            )
    found.columns[name] = column.array.take(layout.rows)


def _kinds(table: Table, name: str, column: pd.Series) -> np.ndarray:
    """Each row's place among the values, as they first appear, and -1 for none. "3" and "3.0" are one value."""
    codes, cells = table.distinct(name)
    example = np.zeros(len(cells), int)
    example[codes] = np.arange(len(codes))
    return pd.factorize(column.iloc[example])[0][codes]


def _differs_within(group: np.ndarray, kind: np.ndarray) -> bool:
    """Whether two rows of one group have different values. A ``kind`` of -1 is no value."""
    chosen = _one_of_each(group, kind, group.max() + 1)
    return bool(np.any((kind != chosen[group]) & (kind >= 0)))


def _one_of_each(group: np.ndarray, kind: np.ndarray, groups: int) -> np.ndarray:
    chosen = np.full(groups, -1)
    np.maximum.at(chosen, group, kind)
    return chosen


def _by_occasion(
    table: Table, name: str, column: pd.Series, kind: np.ndarray, layout: Layout
) -> list[Any] | None:
    """Each occasion's values, if the table has a row for every search or one value for each occasion."""
    assert layout.cells is not None
    animal, occasion = layout.cells
    animals, size = layout.codes.shape
    if name == "group":  # which every model takes as fixed for life
        return None
    if layout.lists_misses or (len(table) >= layout.codes.size and np.all(layout.codes != "0")):
        cell = animal * size + occasion
        chosen = _one_of_each(cell, kind, animals * size)
        table.refuse(
            (kind != chosen[cell]) & (kind >= 0),
            lambda _: f"{name} has two values for this id and occasion. Keep one.",
        )
        grid = chosen.reshape(animals, size)
    elif kind.max() < size <= len(table) / 2 and np.all(kind >= 0) and not _differs_within(occasion, kind):
        grid = np.broadcast_to(_one_of_each(occasion, kind, size), (animals, size))
    else:
        return None
    distinct = pd.Series(column.dropna().unique()).array
    return [distinct.take(grid[:, t], allow_fill=True) for t in range(size)]


def _names(table: Table, name: str, occasions: Sequence[int | str]) -> list[str]:
    plain = all(isinstance(occasion, int) for occasion in occasions) and not name[-1].isdigit()
    stem = name if plain else f"{name}_"
    names = [stem + normalise(occasion) for occasion in occasions]
    if taken := [one for one in names if one in table or names.count(one) > 1]:
        raise DataError(
            f"{table.name}: {name} changes by occasion, but the name {taken[0]} is taken. Rename it."
        )
    return names
