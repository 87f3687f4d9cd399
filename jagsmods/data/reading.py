"""The one reader of tables: finds the separator, the sheet and the header row."""

import os
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.files import Rows, TableFile
from jagsmods.data.table import Table
from jagsmods.data.values import normalise, number, text_of
from jagsmods.errors import DataError

type TableSource = str | os.PathLike[str] | TableFile | pd.DataFrame
type Namer = Callable[[Sequence[Any]], list[str]]

_TOP = 50  # the header is among this many rows


def read_table(
    source: TableSource,
    *,
    name: str,
    required: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    expected: Sequence[str] = (),
    spelling: Callable[[Any], str] = normalise,
) -> Table:
    """Read a file or DataFrame. ``aliases`` maps other spellings of a column to its name, the
    likeliest first.

    ``expected`` columns may be absent, but help to find the header. ``spelling`` makes a header a name.
    """

    def names(header: Sequence[Any]) -> list[str]:
        own = [spelling(cell) for cell in header]
        spellings = [(text_of(cell), name) for cell, name in zip(header, own, strict=True)]
        for alias, name in (aliases or {}).items():
            at = next((i for i, pair in enumerate(spellings) if alias in pair), None)
            if at is not None and name not in own:
                own[at], spellings[at] = name, ("", "")
        return own

    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=not any(n and n not in source for n in source.index.names))
        columns = [found or f"column_{i + 1}" for i, found in enumerate(names(list(frame.columns)))]
        table = Table(name, frame.set_axis(columns, axis=1), np.arange(1, len(frame) + 1))
    else:
        table = _read_file(files.as_file(source, name), names, required or expected, bool(required))
    if repeated := list(table.cells.columns[table.cells.columns.duplicated()]):
        raise DataError(f"{table.name} has two columns named {repeated[0]} (letter case aside). Rename one.")
    if absent := [column for column in required if column not in table]:
        raise DataError(
            f"{table.name} has no column {', '.join(absent)}. It needs {', '.join(required)}, and has "
            f"{', '.join(table.columns)}."
        )
    if not len(table):
        raise DataError(f"{table.name} has a header but no rows. Add the data below it.")
    if len(table) > 1 and _ends_in_totals(
        table, source.index[-1] if isinstance(source, pd.DataFrame) else ""
    ):
        raise table.error(len(table) - 1, "it is a row of totals, which would be read as data. Take it out.")
    return table


def _ends_in_totals(table: Table, index: object) -> bool:
    """A label such as Sum or All, which could be data, counts only beside a column's sum."""
    first = next(filter(None, map(text_of, table.cells.iloc[-1].dropna())), "")
    labels = [normalise(first), normalise(index)]
    if any(re.fullmatch("(grand_|overall_|sub_?)?totals?", label) for label in labels):
        return True
    if not any(re.match("(totals?|sum|all|overall)($|_)", label) for label in labels):
        return False
    numbers = table.cells.map(lambda cell: number(cell, ".")).astype(float)
    return bool(np.any((numbers.iloc[-1] > 0) & np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1])))


def _read_file(file: TableFile, names: Namer, required: Sequence[str], all_needed: bool) -> Table:
    path = files.existing(file)
    separator = None
    if files.is_workbook(path):
        sheets = files.read_sheets(file)
        found = {name: _header(rows, names, required)[0][0] for name, rows in sheets.items()}
        fitting = {
            name: rows
            for name, rows in sheets.items()
            if found[name] >= min(max(found.values()), len(required) if all_needed else 1)
        }
        if len(fitting) > 1:
            raise DataError(
                f"{path.name} has the sheets {', '.join(fitting)}. Choose one: TableFile(path, sheet=...)."
            )
        rows = next(iter(fitting.values()), [])
    else:
        text = files.read_text(file)
        separator = max(files.SEPARATORS, key=lambda mark: _fit(text, mark, names, required))
        rows = list(files.split(text, separator, path.name))
    if not rows:
        raise DataError(f"{path.name} is empty. Export it again.")
    (_, header), *body = rows[_header(rows, names, required)[1] :]
    columns = names(header)
    width = max((i + 1 for i, column in enumerate(columns) if column), default=0)
    for row, cells in body:
        if any(cell != "" for cell in cells[width:]):
            raise DataError(
                f"{path.name}, row {row}: it has more cells than the header's {width}. Name every column, "
                "and put quotation marks around values that hold the separator."
            )
    frame = pd.DataFrame(
        [(cells + [""] * width)[:width] for _, cells in body],
        columns=[column or f"column_{i + 1}" for i, column in enumerate(columns[:width])],
        dtype=object,
    )
    return Table(
        path.name,
        frame,
        np.array([row for row, _ in body]),
        file,
        separator,
        np.array([len(cells) for _, cells in body]),
    )


def _fit(text: str, separator: str, names: Namer, required: Sequence[str]) -> tuple[int, ...]:
    """How well a separator lays the text out. Spaces count only where nothing else does.

    An earlier header wins a tie: decimal commas split the rows evenly too, but not their header.
    """
    try:
        rows = list(islice(files.split(text[:200_000], separator, ""), _TOP + 10))
    except DataError:
        return (-1,)
    if not rows:
        return (-1,)
    (found, *_), at = _header(rows, names, required)
    width = len(rows[at][1])
    even = width > 1 and np.mean([len(cells) == width for _, cells in rows[at:]]) > 0.7
    return int(separator != " " and even and found > 0), found, int(even), int(separator != " "), -at, width


def _header(rows: Rows, names: Namer, required: Sequence[str]) -> tuple[tuple[int, bool], int]:
    """The score and place of the first row with most of the names, and as full as the rows below."""
    filled = [  # R and pandas leave the header of the row names empty
        len(cells) if len(cells) > 2 and "" not in cells[1:] else sum(cell != "" for cell in cells)
        for _, cells in rows[: _TOP + 10]
    ]
    scores = []
    for i, (_, cells) in enumerate(rows[:_TOP]):
        scores.append((len(set(required) & set(names(cells))), filled[i] >= statistics.median(filled[i:])))
        if scores[-1] == (len(required), True):
            break
    if not max(scores)[0]:
        # No name is known: a title is set off by an empty row, and numbers follow the header.
        numeric = (any(number(c, m) is not None for c in cells for m in ".,") for _, cells in rows[:_TOP])
        at = next((i for i, found in enumerate(numeric) if found), 0) - 1
        if at > 0 and rows[at][0] > rows[at - 1][0] + 1 and filled[at] >= statistics.median(filled[at:]):
            return max(scores), at
    return max(scores), scores.index(max(scores))
