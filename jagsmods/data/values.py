"""Read one cell as a number, a date or a label, however it was spelt."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

_NO_LABEL = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "-", "--", "–", "—", "?", "."}
_NO_VALUE = _NO_LABEL | {"none", "missing", "nd", "n.d.", "nat"}
_GROUP = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in _GROUP.items()
}
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d)(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})(?!\d)(.*)")
_MONTH_NAME = re.compile(r"(?:\d{1,2}\w{0,2}\W*[a-z]{3,9}|[a-z]{3,9}\W+\d{1,2}\w{0,2}\b)\W*\d{2}.*", re.I)


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


@lru_cache(maxsize=4096, typed=True)
def normalise(name: object) -> str:
    """A column's name in lower case, with underscores for spaces and punctuation."""
    return re.sub(r"\W+", "_", plain(text_of(name)).casefold()).strip("_")


@lru_cache(maxsize=4096, typed=True)
def key(label: object) -> str:
    """What two spellings of one label have in common."""
    words = plain(text_of(label)).casefold().split()
    text = " ".join(words).removesuffix(".")
    return re.sub(r"^(\d+)\.0$", r"\1", text)


def text_of(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).strip()


def is_missing(value: object, *, label: bool = False) -> bool:
    """A word such as "none" can be a label, but is no number or date."""
    if isinstance(value, str):
        return plain(value).casefold() in (_NO_LABEL if label else _NO_VALUE)
    return bool(pd.isna(value))


def _ascii_lines(cells: list[Any]) -> str | None:
    """The cells a line each, if all are plain ASCII text. Whole columns are then searched at once."""
    try:
        lines = "\n".join(cells)
    except TypeError:
        return None
    return lines + "\n" if lines.isascii() and lines.count("\n") == len(cells) - 1 else None


def texts(cells: list[Any]) -> list[str]:
    """``text_of`` each cell, and "" where there is nothing."""
    if _ascii_lines(cells):
        return list(map(str.strip, cells))
    return ["" if pd.isna(cell) else text_of(cell) for cell in cells]


def may_be_words(cells: list[Any]) -> np.ndarray:
    """The places of the cells, less those that are quickly seen to hold a digit."""
    if not (lines := _ascii_lines(cells)):
        return np.arange(len(cells))
    letters = np.frombuffer(lines.encode(), np.uint8)
    starts = np.append(0, np.flatnonzero(letters == ord("\n"))[:-1] + 1)
    digits = (letters >= ord("0")) & (letters <= ord("9"))
    return np.flatnonzero(~np.logical_or.reduceat(digits, starts))


def are_missing(cells: list[Any], *, label: bool = False) -> np.ndarray:
    """``is_missing`` for each cell."""
    missing = np.zeros(len(cells), bool)
    words = may_be_words(cells)
    missing[words] = [is_missing(cells[i], label=label) for i in words]
    return missing


def may_share_keys(labels: list[str]) -> bool:
    """False if it is quickly seen that no two of these distinct labels have one ``key``."""
    lines = _ascii_lines(labels)
    if not lines or " " in lines or "\t" in lines or re.search(r"\.0?\n", lines):
        return True
    return lines != lines.upper() and lines != lines.lower()


def number(value: object, decimal: str) -> float | None:
    """The number that a cell holds under this decimal mark, if it holds one."""
    if isinstance(value, Real):
        return float(value)
    text = plain(str(value))
    if not _NUMBER[decimal].fullmatch(text):
        return None
    return float(re.sub(f"[{_GROUP[decimal]} '’]", "", text).replace(decimal, "."))


def is_number(value: object) -> bool:
    """Whether a cell holds a number under either decimal mark."""
    return number(value, ".") is not None or number(value, ",") is not None


def decimal_marks(values: Iterable[object]) -> set[str]:
    """The marks that some cell can only be read with."""
    found: set[str] = set()
    for value in values:
        if isinstance(value, str) and ("." in value or "," in value):
            marks = [mark for mark in _NUMBER if number(value, mark) is not None]
            found.update(marks if len(marks) == 1 else ())
    return found


def full_year(year: str) -> str:
    """Two digits stand for a year from 1969 to 2068."""
    if len(year) > 2:
        return year
    year = year.zfill(2)
    return ("19" if year > "68" else "20") + year


def date(value: object, dayfirst: bool) -> pd.Timestamp | None:
    """The date and clock time that a cell holds, if it holds one. A time zone is left off."""
    try:
        if isinstance(value, datetime.date):
            return pd.Timestamp(value).tz_localize(None)
        text = plain(text_of(value))
        if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days, 1954 to 2091
            return (pd.Timestamp("1899-12-30") + pd.Timedelta(days=float(text.replace(",", ".")))).round("s")
        if found := _DAY_AND_MONTH.fullmatch(text):
            day, month = found.group(1, 2) if dayfirst else found.group(2, 1)
            year, clock = full_year(found[3]), found[4]
        elif found := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)()", text):
            year, month, day, clock = found.groups()
        else:
            return pd.Timestamp(text).tz_localize(None) if _MONTH_NAME.fullmatch(text) else None
        return pd.Timestamp(f"{datetime.date(int(year), int(month), int(day))}{clock}").tz_localize(None)
    except (ValueError, OverflowError):
        return None


def date_orders(values: Iterable[object]) -> set[bool]:
    """Whether the day comes first, in those dates that can be read only one way."""
    orders = set()
    for value in values:
        if isinstance(value, str) and (found := _DAY_AND_MONTH.fullmatch(value.strip())):
            first, second = int(found[1]), int(found[2])
            if second <= 12 < first <= 31:
                orders.add(True)
            elif first <= 12 < second <= 31:
                orders.add(False)
    return orders
