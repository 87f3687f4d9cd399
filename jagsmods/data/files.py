"""From a file's bytes to rows of cells: encodings, separators and workbooks."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import charset_normalizer

from jagsmods.data import archives
from jagsmods.errors import DataError, warn

MAX_BYTES = 500 * 2**20
FILE_TYPES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".inp", ".j2", ".bug", ".jags", ".r", ".json"}
FILE_TYPES |= {".rds", ".rda", ".rdata", *archives.ENDINGS}
"""Text with one of these endings is taken as a path in a study or a settings file."""
SEPARATORS = (",", ";", "\t", "|", " ")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950"]
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

type Rows = list[tuple[int, list[Any]]]
"""The rows that hold anything, each with its number as a spreadsheet shows it."""


@dataclass(frozen=True)
class TableFile:
    """A file, with answers to what it leaves open. Accepted wherever a path to a table is.

    Args:
        path: A delimited text file or a workbook.
        encoding: Such as "cp1250".
        decimal: "." or ",".
        dayfirst: Whether 03/04/2017 is 3 April.
        sheet: A worksheet's name.
        sep: The character between cells, such as ";".
        header: False if no row names the columns, which are then column_1, column_2, ...
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    sheet: str | None = None
    sep: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal is {self.decimal!r}. Give '.' or ','.")
        if self.sep is not None and (
            not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n'
        ):
            raise DataError(f'sep is {self.sep!r}. Give one character, such as ";", or "\\t" for a tab.')
        if self.header is not None and not isinstance(self.header, bool):
            raise DataError(f"header is {self.header!r}. Give True or False. Title rows are skipped unasked.")


def as_file(source: object, name: str) -> TableFile:
    if isinstance(source, str | os.PathLike):
        return TableFile(source)
    if not isinstance(source, TableFile):
        raise DataError(f"{name} is a {type(source).__name__}. Give a path or a DataFrame.")
    return source


def existing(file: TableFile) -> Path:
    path = Path(file.path).expanduser()
    if not path.is_file():
        raise DataError(f"There is no file {path}. Check the path.")
    return path


def is_workbook(path: Path) -> bool:
    return archives.head(path, 4) in _WORKBOOK_MARKS


def _small(file: TableFile) -> Path:
    path = existing(file)
    if path.stat().st_size > MAX_BYTES:
        raise DataError(
            f"{path.name} is over the limit of {MAX_BYTES >> 20} MB for a table. Pool or split it."
        )
    return path


def read_text(file: TableFile) -> str:
    """The file's text, with every kind of line end as a line feed."""
    path = _small(file)
    raw = archives.read(path, MAX_BYTES)
    encoding = file.encoding or find_encoding(raw, path.name)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise DataError(f"There is no encoding {encoding!r}. Give one such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        raise DataError(
            f"{path.name} is not {encoding} text. Save it as UTF-8, or give TableFile(path, encoding=...)."
        ) from None
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removeprefix("\ufeff").rstrip("\x1a")


def find_encoding(raw: bytes, name: str) -> str:
    """The encoding of a file's bytes, or of the first of them. A code page is a guess, which is said."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head and head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if raw.isascii():
        return "utf-8"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError as error:
        start = error.start
    else:
        return "utf-8"
    row = len(raw[: start + 1].splitlines())
    if re.search(rb"[\xc3\xc5][\x80-\xbf](?![\x80-\xff])", raw) and not re.search(rb"[\x80-\xff]{4}", raw):
        raise DataError(
            f"{name}, row {row}: a letter is not UTF-8, though others are. Type it again and save."
        )
    guess = "cp1252"
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw):  # not lone accents among Latin letters
        best = charset_normalizer.from_bytes(raw, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else guess
    sample = raw.splitlines()[row - 1].decode(guess, "replace")[:60]
    warn(
        f"{name} is not UTF-8, so it was read as {guess}: row {row} is {sample!r}. If that is wrong, give "
        "TableFile(path, encoding=...)."
    )
    return guess


def commonest_separator(line: str) -> str:
    """Spaces do not count, as they stand within names too."""
    return max((mark for mark in SEPARATORS if mark != " "), key=line.count)


def split(text: str, separator: str, name: str) -> Iterator[tuple[int, list[Any]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, start=1):
            cells = [cell.strip().strip("\0") for cell in row]
            if any(cell.count("\n") > 1 and cell.count(separator) > 1 for cell in cells):
                raise DataError(f"{name}, row {number}: a quotation mark is not closed. Close or remove it.")
            if any(cells):
                yield number, cells
    except csv.Error as error:
        raise DataError(f"{name}, row {number + 1}: {error}. Check its quotation marks.") from None


def read_sheets(file: TableFile) -> dict[str, Rows]:
    """The named worksheet, or all that hold anything. Numbers and dates keep their types."""
    import python_calamine

    path = _small(file)
    try:
        book = python_calamine.load_workbook(io.BytesIO(archives.read(path, MAX_BYTES)))
        if file.sheet is not None and file.sheet not in book.sheet_names:
            raise DataError(
                f"{path.name} has no sheet {file.sheet!r}. It has: {', '.join(book.sheet_names)}."
            )
        names = book.sheet_names if file.sheet is None else [file.sheet]
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except python_calamine.CalamineError as error:
        raise DataError(
            f"{path.name} cannot be opened as a workbook ({error}). Save it as xlsx or CSV."
        ) from None
    sheets: dict[str, Rows] = {}
    for name, grid in grids.items():
        sheets[name] = []
        for number, row in enumerate(grid, start=1):
            cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
            if any(cell != "" for cell in cells):
                sheets[name].append((number, cells))
    return {name: rows for name, rows in sheets.items() if rows}
