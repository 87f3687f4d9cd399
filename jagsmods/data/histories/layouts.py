"""The three layouts of a history table: a ``ch`` column, a column per occasion, a row per capture."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jagsmods.data.checks import whole_number
from jagsmods.data.histories import headers
from jagsmods.data.histories.container import MAX_OCCASIONS
from jagsmods.data.table import Table
from jagsmods.data.values import is_missing, normalise, plain
from jagsmods.errors import DataError, warn

_TRUTHS = {"TRUE": "1", "FALSE": "0"}
_PERIODS = {"week": "W", "month": "M", "year": "Y"}


@dataclass(frozen=True)
class Layout:
    codes: np.ndarray
    used: Sequence[str]
    """The columns that are not covariates."""
    rows: np.ndarray
    """For each history, the table's row that holds its id and covariates."""
    names: tuple[int | str, ...] | None = None
    dates: pd.DatetimeIndex | None = None
    lost: np.ndarray | None = None
    uneven: bool = False
    """Whether the headers suggest intervals of unequal length."""


def within_limit(size: int, name: str) -> None:
    if size > MAX_OCCASIONS:
        raise DataError(
            f"{name} has {size:,} occasions; the limit is {MAX_OCCASIONS:,}. Pool them into longer ones."
        )


def from_ch(table: Table, size: int | None, animal: Sequence[str]) -> Layout:
    text = pd.Series(
        ["".join(plain(ch).split()).lstrip("'").upper() for ch in table.text("ch")], dtype=object
    )
    table.refuse(text == "", lambda _: "ch is missing. Fill it in.")
    stored_as_number = table.cells.ch.map(lambda cell: isinstance(cell, float)) & (text.str.len() > 15)
    table.refuse(
        text.str.fullmatch(r"\d([.,]\d+)?E\+\d+") | stored_as_number,
        lambda i: f"a spreadsheet has rounded the history to the number {text[i]}. Type it again as text.",
    )
    digits = text.str.fullmatch(r"[1-9]\d*|0")
    if size is not None:
        text = text.mask(digits, text.str.zfill(size))
    lengths = text.str.len()
    if size is None and digits.all() and lengths.nunique() > 1:
        i = int(lengths.argmin())
        raise table.error(
            i,
            f"the history {text[i]} stops at occasion {lengths[i]}, and others have {lengths.max()}. "
            f"Complete it; or, if a spreadsheet took off leading zeros, give occasions={lengths.max()} (the "
            "true number) to put them back.",
            animal[i],
        )
    size = size or int(lengths.mode().max())
    if len(ragged := np.flatnonzero(lengths != size)):
        i = ragged[0]
        raise table.error(
            i,
            f"the history stops at occasion {lengths[i]}, not {size}. Give a code for every occasion.",
            animal[i],
        )
    within_limit(size, table.name)
    return Layout(text.to_numpy(f"U{size}").view("U1").reshape(-1, size), ["ch"], np.arange(len(table)))


def from_wide(table: Table, occasions: Sequence[str] | None, others: Sequence[str]) -> Layout:
    """``others`` are known not to be occasions."""
    free = [name for name in table.columns if name not in others]
    cells = {
        name: pd.Series(table.text(name)).map(
            lambda c: "" if c != "." and is_missing(c) else plain(c).upper()
        )
        for name in free
    }
    names = [normalise(name) for name in occasions] if occasions else headers.find(cells, table.name)
    if not names or any(name not in cells for name in names):
        raise DataError(
            f"{table.name} has the columns {', '.join(table.columns)}. Histories need a column ch; or id and "
            "date, with a row per capture; or a column for each occasion, which occasions=[...] can name."
        )
    within_limit(len(names), table.name)
    if (widths := table.widths) is not None and len(
        short := np.flatnonzero(widths <= max(map(table.columns.index, names)))
    ):
        i = short[0]
        animal = f"animal {table.text('id')[i]}" if "id" in table else ""
        raise table.error(
            i, f"the row ends before {table.columns[widths[i]]}. Give a code for every occasion.", animal
        )
    grid = pd.DataFrame({name: cells[name] for name in names}).replace(_TRUTHS)
    grid = grid.replace(r"^(\d)[.,]0+$", r"\1", regex=True).to_numpy(str)
    long = np.char.str_len(grid) > 1
    table.refuse(
        long.any(axis=1),
        lambda i: (
            f"occasion {names[long[i].argmax()]} has '{grid[i, long[i].argmax()]}'. Give a code of one "
            "character."
        ),
    )
    if (empty := grid == "").any():
        table.refuse(
            empty.any(axis=1) & ~(grid == "0").any(),
            lambda _: (
                "an empty cell could mean not seen or no search. Write 0 for not seen and . for no search."
            ),
        )
        warn(
            f"{table.where(empty.any(axis=1).argmax())}: this and all {empty.sum()} empty cells were read as "
            "no search. Write 0 where nothing was seen."
        )
    numbered = all(re.search(r"\d", name) for name in names)
    codes = np.where(empty, ".", grid).astype("U1")
    return Layout(
        codes,
        names,
        np.arange(len(table)),
        headers.numbers(names) if numbered else tuple(names),
        uneven=headers.uneven(names),
    )


def holds_codes(table: Table, column: str) -> bool:
    cells = pd.Series(table.text(column)).str.upper()
    return cells.isin([*"0123LD.", "", "TRUE", "FALSE"]).all() and cells.isin(["0", "1", "L", "TRUE"]).any()


def refuse_other_codes(table: Table, known: Sequence[str]) -> None:
    """A table with an id and a date may still hold its histories in columns, or list misses beside captures."""
    ids = table.text("id")
    flags = {name: pd.Series(table.text(name)).str.upper() for name in table.columns if name not in known}
    coded = [name for name in flags if holds_codes(table, name)]
    changing = [name for name in coded if flags[name].groupby(ids).nunique().max() > 1]
    if changing or (coded and len(set(ids)) == len(ids)):
        raise DataError(
            f"{table.name} looks like a row per capture, but also has codes in "
            f"{', '.join(changing or coded)}. If those are the occasions, give occasions=[...]; if one says "
            "whether the animal was seen, name it code; otherwise give covariates=[...]."
        )


def from_captures(
    table: Table, dates: pd.DatetimeIndex | None, pool: int | str | None, size: int | None
) -> Layout:
    animal, _ = pd.factorize(table.labels("id"))
    names = None
    if "occasion" in table:
        number = table.counts("occasion", low=1)
        first = 1 if size or number.min() < 1900 else number.min()  # years
        occasion, size = number - first, size or number.max() - first + 1
        table.refuse(
            occasion >= size, lambda i: f"occasion {number[i]} is past the last, {size}. Correct it."
        )
        within_limit(size, table.name)
        names = tuple(range(int(first), int(first + size)))
        if empty := [name for t, name in enumerate(names) if t not in occasion]:
            warn(
                f"{table.name}: occasion {empty[0]} has no row, so it counts as searched in vain. If it was "
                "not, use subset()."
            )
        if "date" in table and dates is None:
            dates = pd.DatetimeIndex(pd.Series(table.dates("date").normalize()).groupby(occasion).min())
            if empty or not (dates.is_monotonic_increasing and dates.is_unique):
                raise DataError(
                    f"{table.name}: its dates do not give each occasion a date, in order. Give dates=, or "
                    "take out the column date."
                )
    else:
        occasion, dates = _pool(table, dates, pool)
        within_limit(size := len(dates), table.name)
    code = np.full(len(table), "1")
    if "code" in table:
        labels = np.where(table.text("code") == ".", ".", table.labels("code", missing=True))
        table.refuse(pd.isna(labels), lambda _: "code is missing. Fill it in, or write . for no search.")
        code = np.array([_TRUTHS.get(text.upper(), text.upper()) for text in labels])
    table.refuse(np.char.str_len(code) > 1, lambda i: f"code is '{code[i]}'. Give a code of one character.")
    lists_misses = np.isin(code, ["0", "3"]).any()
    codes = np.full((animal.max() + 1, size), "." if lists_misses else "0")
    codes[animal, occasion] = code
    if lists_misses and (absent := np.sum(codes == ".") - np.sum(code == ".")) > 0:
        warn(
            f"{table.name} has rows for misses, so the {absent:,} pairs of id and occasion with no row count "
            "as "
            "no search. If they are misses too, add their rows."
        )
    table.refuse(
        codes[animal, occasion] != code, lambda _: "this animal has two codes on one occasion. Keep one."
    )
    if repeats := pd.DataFrame({"a": animal, "t": occasion}).duplicated().sum():
        warn(f"{table.name}: {repeats} captures repeat an animal within an occasion, and count once.")
    lost = np.zeros(len(codes), bool)
    if "lost" in table:
        gone = table.numbers("lost", missing=True, low=0, high=1, whole=True) == 1
        last = pd.Series(occasion).groupby(animal).transform("max")
        table.refuse(
            gone & (occasion < last), lambda _: "this animal is lost here, but caught later. Check its id."
        )
        lost[animal[gone]] = True
    order = np.lexsort((occasion, animal))
    rows = order[np.unique(animal[order], return_index=True)[1]]
    return Layout(codes, ["date", "occasion", "code", "lost"], rows, names, dates, lost)


def _pool(
    table: Table, dates: pd.DatetimeIndex | None, pool: int | str | None
) -> tuple[np.ndarray, pd.DatetimeIndex]:
    day = table.dates("date").normalize()
    if isinstance(pool, str):
        if pool not in _PERIODS or dates is not None:
            raise DataError(
                f"pool is {pool!r}. Give a number of days, or (without dates=) {', '.join(_PERIODS)}."
            )
        occasion = pd.factorize(day.to_period(_PERIODS[pool]), sort=True)[0]
        return occasion, pd.DatetimeIndex(pd.Series(day).groupby(occasion).mean()).round("D")
    reach = pd.Timedelta(days=whole_number("pool", pool or 0, 0))
    if dates is None:
        starts = [day.min()]
        for date in day.unique().sort_values():
            if date - starts[-1] > reach:
                starts.append(date)
        dates = pd.DatetimeIndex(starts)
        gaps = np.diff(dates) / np.timedelta64(1, "D")
        if pool is None and np.sum(gaps <= 3) > 1 and np.any(gaps >= 10):
            longest = pd.Series(gaps * (gaps <= 3)).groupby(np.cumsum(gaps > 3)).sum().max()
            warn(
                f"{table.name}: each of its {len(dates)} dates is taken as an occasion, but they fall in "
                f"{np.sum(gaps > 3) + 1} bursts. If each burst is one trip, give pool={longest:.0f}; if not, "
                "pool=0."
            )
    occasion = dates.searchsorted(day, side="right") - 1
    table.refuse(
        (occasion < 0) | (day - dates[occasion] > reach),
        lambda i: (
            f"{day[i]:%Y-%m-%d} is not within {reach.days} days after any of dates=. Add its occasion, or "
            "raise pool=."
        ),
    )
    return occasion, dates
