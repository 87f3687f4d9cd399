"""The one reader of tables: finds the separator, the sheet and the header row."""

import os
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.files import Rows, TableFile
from jagsmods.data.table import Table
from jagsmods.data.values import date, is_number, normalise, number, text_of
from jagsmods.errors import DataError

type TableSource = str | os.PathLike[str] | TableFile | pd.DataFrame
type Namer = Callable[[Sequence[Any]], list[str]]
type Body = tuple[pd.DataFrame, np.ndarray, np.ndarray]
"""The cells below the header, each row's number, and how many cells it has."""

_TOP = 50  # the header is among this many rows
_LONG = 200_000  # characters, from which Arrow splits the rows


class Fit(NamedTuple):
    """How well a separator lays a text out, with the weightiest evidence first."""

    clear: bool
    names_found: int
    even: bool
    not_a_space: bool
    earliness: int
    width: int


class Header(NamedTuple):
    names_found: int
    place: int
    """Among the rows that hold anything."""


def read_table(
    source: TableSource,
    *,
    name: str,
    required: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    expected: Sequence[str] = (),
    spelling: Callable[[Any], str] = normalise,
    spare: bool = False,
) -> Table:
    """Read a file or DataFrame. ``aliases`` maps other spellings of a column to its name, the
    likeliest first.

    ``expected`` columns may be absent, but help to find the header. ``spelling`` makes a header a name.
    With ``spare``, columns may be unnamed or share a name: the second ``note`` is ``note (2)``.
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
        index_is_a_column = any(level and level not in source for level in source.index.names)
        frame = source.reset_index(drop=not index_is_a_column)
        headers = tuple(map(text_of, frame.columns))
        frame = frame.set_axis(_filled(names(list(frame.columns))), axis=1)
        table = Table(name, frame, np.arange(1, len(frame) + 1), headers=headers)
    else:
        table = _read_file(files.as_file(source, name), names, required or expected, bool(required), spare)
    if spare:
        table = replace(table, cells=table.cells.set_axis(unrepeated(table.columns), axis=1))
    if repeated := list(table.cells.columns[table.cells.columns.duplicated()]):
        remedy = "Rename one."
        if table.file and number(repeated[0], ".") is not None:
            remedy = "If it has no header row, add one, or give TableFile(path, header=False)."
        raise DataError(f"{table.name} has two columns named {repeated[0]} (letter case aside). {remedy}")
    if absent := [column for column in required if column not in table]:
        raise DataError(
            f"{table.name} has no column {', '.join(absent)}. It needs {', '.join(required)}, and has "
            f"{', '.join(table.columns)}."
        )
    if not len(table):
        raise DataError(f"{table.name} has a header but no rows. Add the data below it.")
    last_label = source.index[-1] if isinstance(source, pd.DataFrame) else ""
    if len(table) > 1 and _ends_in_totals(table, last_label):
        raise table.error(len(table) - 1, "it is a row of totals, which would be read as data. Take it out.")
    return table


def unrepeated(names: Sequence[str]) -> list[str]:
    """The second ``note`` becomes ``note (2)``, which no header can be normalised to."""
    seen: dict[str, int] = {}
    found = []
    for name in _filled(names):
        seen[name] = seen.get(name, 0) + 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found


def _filled(names: Sequence[str]) -> list[str]:
    return [name or f"column_{i + 1}" for i, name in enumerate(names)]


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


def _rows_of_workbook(file: TableFile, names: Namer, required: Sequence[str], all_needed: bool) -> Rows:
    """Those of the one sheet that has the columns."""
    sheets = files.read_sheets(file)
    if not sheets:
        return []
    found = {name: _header(rows, names, required).names_found for name, rows in sheets.items()}
    enough = min(max(found.values()), len(required) if all_needed else 1)
    fitting = [name for name in sheets if found[name] >= enough]
    if len(fitting) > 1:
        raise DataError(
            f"{files.existing(file).name} has the sheets {', '.join(fitting)}. Choose one: "
            "TableFile(path, sheet=...)."
        )
    return sheets[fitting[0]]


def _read_file(
    file: TableFile, names: Namer, required: Sequence[str], all_needed: bool, spare: bool
) -> Table:
    path = files.existing(file)
    separator, text = None, ""
    if files.is_workbook(path):
        rows = _rows_of_workbook(file, names, required, all_needed)
    else:
        text = files.read_text(file)
        separator = file.sep or _separator(text[:_LONG], names, required)
        start = text[: text.rfind("\n", 0, _LONG)] if len(text) > _LONG else text
        rows = list(islice(files.split(start, separator, path.name), _TOP + 10))
        if len(rows) < _TOP + 10:
            rows = list(files.split(text, separator, path.name))
    if not rows:
        raise DataError(f"{path.name} is empty. Export it again.")
    if file.header is False:
        above, header = 0, [f"column_{i + 1}" for i in range(max(len(cells) for _, cells in rows))]
    else:
        above, header = rows[_header(rows, names, required).place]
    body = _long_body(text, separator, above, len(header)) if separator and len(text) > _LONG else None
    if body is None:
        rows = list(files.split(text, separator, path.name)) if separator else rows
        body = _body([row for row in rows if row[0] > above], len(header), path.name)
    frame, numbers, widths = body
    columns = names(header)
    width = len(header)
    while width and not columns[width - 1] and (frame[width - 1] == "").all():
        width -= 1
    if not spare and width and not columns[width - 1]:
        named = max((i + 1 for i, column in enumerate(columns) if column), default=0)
        overflows = (frame.iloc[:, named:] != "").any(axis=1)
        raise _too_wide(path.name, numbers[overflows.argmax()], named)
    frame = frame.iloc[:, :width].set_axis(_filled(columns[:width]), axis=1)
    return Table(path.name, frame, numbers, file, separator, widths, tuple(map(text_of, header[:width])))


def _too_wide(name: str, row: int, width: int) -> DataError:
    return DataError(
        f"{name}, row {row}: it has more cells than the header's {width}. Name every column, "
        "and put quotation marks around values that hold the separator."
    )


def _body(rows: Rows, width: int, name: str) -> Body:
    for row, cells in rows:
        if any(cell != "" for cell in cells[width:]):
            raise _too_wide(name, row, width)
    grid = [(cells + [""] * width)[:width] for _, cells in rows]
    frame = pd.DataFrame(grid, columns=range(width), dtype=object)
    return frame, np.array([row for row, _ in rows]), np.array([len(cells) for _, cells in rows])


def _long_body(text: str, separator: str, above: int, width: int) -> Body | None:
    """As ``_body`` of the rows below the first ``above``, but quick. None unless each is one whole line."""
    import pyarrow.csv

    quoted = '"' in text
    if separator == " " or not separator.isascii() or "\0" in text:
        return None
    if quoted and re.search(re.escape(separator) + ' +"', text):
        return None
    raw = text.encode()
    columns = [str(i) for i in range(width)]
    try:
        frame = pyarrow.csv.read_csv(
            pyarrow.BufferReader(raw),
            pyarrow.csv.ReadOptions(column_names=columns, skip_rows=above, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(columns, pyarrow.large_string())),
        ).to_pandas()
    except pyarrow.ArrowInvalid:
        return None
    lines = text.count("\n") if text.endswith("\n") else text.count("\n") + 1
    if quoted and len(frame) != lines - above:
        return None
    numbers = np.arange(len(frame)) + above + 1
    empty = np.flatnonzero(frame["0"].str.strip() == "")
    for column in columns:
        if len(empty):
            empty = empty[frame[column].iloc[empty].str.strip() == ""]
    if len(empty):
        frame, numbers = frame.drop(index=empty).reset_index(drop=True), np.delete(numbers, empty)
    return frame.set_axis(range(width), axis=1), numbers, np.full(len(frame), width)


def _separator(text: str, names: Namer, required: Sequence[str]) -> str:
    """A known word inside a name, as in "Fish Number,y1,y2", is no reason to split at spaces."""
    fits = {mark: _fit(text, mark, names, required) for mark in files.SEPARATORS}
    best = max(fits, key=lambda mark: fits[mark])
    rival = max((mark for mark in fits if mark != " "), key=lambda mark: fits[mark])
    if best == " " and fits[rival].even:
        header = [line for line in text.split("\n") if line.strip()][-fits[best].earliness]
        if rival in header or not fits[best].even:
            return rival
    return best


def _fit(text: str, separator: str, names: Namer, required: Sequence[str]) -> Fit:
    """How well a separator lays the text out. Spaces count only where nothing else does.

    An earlier header wins a tie: decimal commas split the rows evenly too, but not their header.
    """
    try:
        rows = list(islice(files.split(text, separator, ""), _TOP + 10))
    except DataError:
        rows = []
    if not rows:
        return Fit(False, -1, False, False, 0, 0)
    found, at = _header(rows, names, required)
    width = len(rows[at][1])
    even = width > 1 and statistics.mean(len(cells) == width for _, cells in rows[at:]) > 0.7
    return Fit(separator != " " and even and found > 0, found, even, separator != " ", -at, width)


def _header(rows: Rows, names: Namer, required: Sequence[str]) -> Header:
    """The first row with most of the names, and as full as the rows below."""
    filled = [_cells_filled(cells) for _, cells in rows[: _TOP + 10]]

    def is_full(i: int) -> bool:
        return filled[i] >= statistics.median(filled[i:])

    def follows_a_gap(i: int) -> bool:
        return rows[i][0] > rows[i - 1][0] + 1

    scores = []
    for i, (_, cells) in enumerate(rows[:_TOP]):
        scores.append((len(set(required) & set(names(cells))), is_full(i)))
        if scores[-1] == (len(required), True):
            break
    best = scores.index(max(scores))
    found = scores[best][0]
    if not found:
        # No name is known: a title is set off by an empty row, and numbers follow the header.
        numeric = (i for i, (_, cells) in enumerate(rows[:_TOP]) if any(map(is_number, cells)))
        above_numbers = next(numeric, 0) - 1
        if above_numbers > 0 and follows_a_gap(above_numbers) and is_full(above_numbers):
            return Header(0, above_numbers)
    if found <= 1 and _holds_data(rows[best][1]):
        # It is fuller than a header with unnamed columns, or has a value such as PIT that is also a name.
        for i in reversed(range(best)):
            if len(rows[i][1]) != len(rows[best][1]):
                break
            if not _holds_data(rows[i][1]):
                if filled[i] >= 2 and not follows_a_gap(i + 1):
                    return Header(scores[i][0], i)
                break
    return Header(found, best)


def _cells_filled(cells: Sequence[Any]) -> int:
    if len(cells) > 2 and "" not in cells[1:]:  # R and pandas leave the header of the row names empty
        return len(cells)
    return sum(cell != "" for cell in cells)


def _holds_data(cells: Sequence[Any]) -> bool:
    """Whether a row has a date or numbers, other than those that head occasions: 1, 2, 3 or 2019, 2021."""
    numbers = [found for cell in cells if (found := number(cell, ".")) is not None]
    if not numbers:
        return sum(bool(date(cell, True) or date(cell, False)) for cell in cells if cell != "") == 1
    steps = np.diff(numbers)
    years = all(1900 <= value < 2100 for value in numbers)
    in_sequence = np.all(steps > 0) if years else np.all(steps == 1)
    return not (len(numbers) > 1 and numbers[-1] > 1 and in_sequence)
