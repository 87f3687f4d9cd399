"""A stratified two-stage survey of reefs, and index-removal trials."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import key
from jagsmods.errors import DataError, warn

_SPLITTING = {"species": "species|name|taxon|^spp?($|_)", "year": "year|date|^yr$"}


@dataclass(frozen=True)
class Survey:
    strata: pd.DataFrame
    """``stratum``, ``cells``."""
    cells: pd.DataFrame
    """``stratum``, ``cell``, ``reefs``, and ``h``: the row of the stratum."""
    counts: pd.DataFrame
    """``stratum``, ``cell``, ``count``, any of ``species``, ``year`` and ``reef``, and ``h``, ``i``: the cell's row."""
    by: list[str]
    """Which of species and year the estimates are for."""
    table: Table
    """The counts, for naming their rows."""


def _keys(labels: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(labels)
    return np.array([key(label) for label in distinct], object)[codes]


def read_strata(source: TableSource) -> tuple[Table, pd.DataFrame]:
    table = read_table(source, name="strata", required=["stratum", "cells"])
    frame = pd.DataFrame({"stratum": table.labels("stratum"), "cells": table.counts("cells", low=1)})
    table.refuse_repeats(frame[["stratum"]])
    return table, frame


def read_survey(cells: TableSource, counts: TableSource, strata: TableSource) -> Survey:
    listed, layers = read_strata(strata)
    names = pd.Index(_keys(layers.stratum.to_numpy()))

    def stratum_of(table: Table) -> np.ndarray:
        labels = table.labels("stratum")
        h = names.get_indexer(_keys(labels))
        table.refuse(
            h < 0, lambda i: f"stratum {labels[i]} is not in {listed.name}. Correct it, or add it there."
        )
        return h

    mapped = read_table(cells, name="cells", required=["stratum", "cell", "reefs"])
    h = stratum_of(mapped)
    grid = pd.DataFrame(
        {
            "stratum": layers.stratum.to_numpy()[h],
            "cell": mapped.labels("cell"),
            "reefs": mapped.counts("reefs"),
            "h": h,
        }
    )
    mapped.refuse_repeats(grid[["stratum", "cell"]])
    n_mapped, size = np.bincount(h, minlength=len(layers)), layers.cells.to_numpy()
    listed.refuse(
        n_mapped > size,
        lambda i: (
            f"the stratum has {size[i]} cells, but {mapped.name} maps {n_mapped[i]}. Give its whole "
            "number of cells."
        ),
    )
    listed.refuse(
        n_mapped == 0,
        lambda _: f"{mapped.name} has no cell of this stratum. Map some, or take the stratum out.",
    )
    mapped.refuse(
        (n_mapped[h] == 1) & (size[h] > 1),
        lambda _: "this is its stratum's only cell, which gives no variance. Merge the stratum with another.",
    )

    table = read_table(counts, name="counts", required=["cell", "count"])
    cell, known = table.labels("cell"), _keys(grid.cell.to_numpy())
    if "stratum" in table:
        at = pd.MultiIndex.from_arrays([h, known]).get_indexer(
            pd.MultiIndex.from_arrays([stratum_of(table), _keys(cell)])
        )
    elif pd.Index(known).is_unique:
        at = pd.Index(known).get_indexer(_keys(cell))
    else:
        raise DataError(
            f"{mapped.name} uses a cell's name in two strata. Add a column stratum to {table.name}."
        )
    table.refuse(
        at < 0,
        lambda i: (
            f"cell {cell[i]} is not in {mapped.name} under this stratum. Correct it, or add its reefs there."
        ),
    )
    frame = pd.DataFrame(
        {name: table.labels(name) for name in ("species", "year", "reef") if name in table},
        index=range(len(table)),
    )
    frame = frame.join(grid.iloc[at].reset_index(drop=True)).assign(count=table.numbers("count", low=0), i=at)
    if "year" in frame and all(label.isdecimal() for label in frame.year.unique()):
        frame["year"] = frame.year.astype(int)
    by = [name for name in ("species", "year") if name in frame]
    if "reef" in frame:
        table.refuse_repeats(frame[[*by, "stratum", "cell", "reef"]])
    so_far = frame.groupby([*by, "i"]).cumcount().to_numpy() + 1
    table.refuse(
        so_far > frame.reefs,
        lambda i: (
            f"this makes {so_far[i]} reefs sampled in cell {cell[i]}, where {frame.reefs[i]} are mapped. "
            "Check both tables."
        ),
    )
    _warn_of_several_surveys(table)
    return Survey(layers, grid, frame.drop(columns="reefs"), by, table)


def _warn_of_several_surveys(counts: Table) -> None:
    hints = ["season|gear|method"]
    hints += [words for name, words in _SPLITTING.items() if name not in counts]
    for name in counts.columns:
        if re.search("|".join(hints), name) and counts.cells[name].nunique() > 1:
            warn(
                f"{counts.name}: all rows count as reefs of one survey, whatever their {name}. Name a "
                "column species or year to keep them apart."
            )
            return


def read_trials(source: TableSource) -> pd.DataFrame:
    columns = ["before", "removed", "after"]
    table = read_table(source, name="trials", required=columns)
    frame = pd.DataFrame({name: table.numbers(name, low=0) for name in columns})
    if "species" in table and len(set(table.labels("species"))) > 1:
        raise DataError(f"{table.name} has several species. Give each its own table.")
    if len(frame) < 3 or not frame.removed.any() or not frame.before.any():
        raise DataError(
            f"{table.name} needs at least three trials, with some fish seen before and some removed. Add "
            "trials."
        )
    return frame
