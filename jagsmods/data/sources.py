"""Open one source of a BUGS model's data or initial values, whatever its form."""

import json
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data import archives, files, rbinary, rdump, rectangular, rvalues
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.rvalues import Group
from jagsmods.data.table import Table
from jagsmods.data.values import is_missing, text_of
from jagsmods.errors import DataError, warn

_PASTED = str.maketrans("\u2212\u00a0\u2009\u202f\u201c\u201d", '-   ""')
_R_TEXT = re.compile(r"<-|\b(list|structure)\(|\A\s*(\S+\s*=|(list|structure)\s*\(|\Z)|^\s*list\s*\(", re.M)


@dataclass(frozen=True)
class Source:
    name: str
    groups: list[Group]


@dataclass(frozen=True)
class Column:
    """A column of a table's file. It is read as numbers only if the model uses it."""

    table: Table
    header: str

    def numbers(self) -> np.ndarray:
        return self.table.numbers(self.header, missing=True)


type ArraySource = Mapping[str, Any] | TableSource


def open_source(source: ArraySource | Source, name: str, wanted: Collection[str]) -> Source:
    if isinstance(source, Source):
        return source
    if isinstance(source, Mapping | pd.DataFrame):
        return Source(name, [Group([(str(key), source[key]) for key in source])])
    if not isinstance(source, str | os.PathLike | files.TableFile):
        raise DataError(f"{name} is a {type(source).__name__}. Give a dict, a DataFrame or a path.")
    file = files.as_file(source, name)
    return Source(Path(file.path).name, _read_file(file, wanted))


def _read_file(file: files.TableFile, wanted: Collection[str]) -> list[Group]:
    path = files.existing(file)
    if rbinary.is_binary(path):
        return list(rvalues.groups(rbinary.read(path), wanted))
    if archives.ending(path) in (".csv", ".tsv") or files.is_workbook(path):
        return _read_table(file)
    text = files.read_text(file)
    if not text.strip():
        warn(f"{path.name} is empty. Export it again, or leave it out.")
    if re.match(r"\s*(\{|\[\s*\{)", text):
        return _read_json(text, path.name)
    tables, rest = rectangular.take_tables(text.translate(_PASTED), path.name)
    if tables or _R_TEXT.search(re.sub("#.*", "", rest)):
        return read_r_text(rest, path.name, wanted) + tables
    return _read_table(file)


def read_r_text(text: str, name: str, wanted: Collection[str]) -> list[Group]:
    return list(rvalues.groups(rdump.parse(text, name), wanted))


def _read_table(file: files.TableFile) -> list[Group]:
    table = read_table(file, name="data", spelling=text_of)
    if len(gaps := np.flatnonzero(np.diff(table.rows) > 1)):
        warn(
            f"{table.name}, row {table.rows[gaps[0]] + 1}: it is empty, and was skipped. If it is a missing "
            "value, write NA."
        )
    first = [text_of(cell) for cell in table.cells.iloc[0]]
    if all(is_missing(cell) for cell in first) and set(first) - {"", "NA"}:
        warn(f"{table.where(0)}: it has no numbers, and was read as NA. If it is for units, take it out.")
    return [Group([(header, Column(table, header)) for header in table.columns])]


def _read_json(text: str, name: str) -> list[Group]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name} is not valid JSON: {error}. Correct it.") from None
    if isinstance(found, dict):
        return [Group(list(found.items()))]
    if not all(isinstance(one, dict) for one in found):
        raise DataError(f'{name} has a value with no name. Write each set of values as {{"mu": 1}}.')
    return [Group(list(one.items()), is_list=True) for one in found]
