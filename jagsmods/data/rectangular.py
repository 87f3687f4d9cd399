"""WinBUGS's rectangular tables: a header such as ``x[] y[,1] y[,2]``, rows of numbers, and END."""

import math
import re
from itertools import product

import numpy as np

from jagsmods.data.rvalues import Group
from jagsmods.errors import DataError

_COLUMN = re.compile(r"([A-Za-z][\w.]*)\[ *((?:, *\d+ *)*)\]")
_HEADER = re.compile(rf"(?:{_COLUMN.pattern}\s*)+")

type _Column = tuple[str, tuple[int, ...]]


def take_tables(text: str, name: str) -> tuple[list[Group], str]:
    """The tables, and the text with their lines left empty."""
    tables: list[tuple[int, list[_Column], list[list[float]]]] = []
    rest, inside = [], False
    for number, whole_line in enumerate(text.split("\n"), start=1):
        line = whole_line.partition("#")[0].strip()
        if _HEADER.fullmatch(line):
            tables.append((number, _columns(line), []))
            inside = True
        elif not inside:
            rest.append(whole_line)
            continue
        elif line.upper() == "END":
            inside = False
        elif line:
            _, columns, rows = tables[-1]
            rows.append(_row(line, len(columns), f"{name}, line {number}"))
        rest.append("")
    found = [_arrays(columns, rows, f"{name}, line {number}") for number, columns, rows in tables]
    return found, "\n".join(rest)


def _columns(header: str) -> list[_Column]:
    return [(node, tuple(map(int, re.findall(r"\d+", place)))) for node, place in _COLUMN.findall(header)]


def _row(line: str, width: int, where: str) -> list[float]:
    cells = line.split()
    if len(cells) != width:
        raise DataError(
            f"{where}: it has {len(cells)} values, and the header has {width}. Write NA for a missing "
            "value, and END below the last row."
        )
    numbers = []
    for cell in cells:
        try:
            numbers.append(math.nan if cell == "NA" else float(cell))
        except ValueError:
            raise DataError(f"{where}: {cell[:30]!r} is no number. Write it as 1.5, or as NA.") from None
    return numbers


def _arrays(columns: list[_Column], rows: list[list[float]], where: str) -> Group:
    if not rows:
        raise DataError(f"{where}: the header has no rows. Add the data below it.")
    table, group = np.array(rows), Group()
    for node in dict.fromkeys(node for node, _ in columns):
        own = sorted((place, at) for at, (one, place) in enumerate(columns) if one == node)
        places, shape = [place for place, _ in own], own[-1][0]
        if math.prod(shape) != len(own) or places != list(product(*(range(1, n + 1) for n in shape))):
            raise DataError(
                f"{where}: a column of {node} is missing or repeated. Give each once, from {node}[,1] up."
            )
        group.items.append((node, table[:, [at for _, at in own]].reshape(len(rows), *shape)))
    return group
