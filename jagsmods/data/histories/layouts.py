"""The layouts with a row per history: a ``ch`` column, or a column per occasion."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jagsmods.data.histories import advice, headers
from jagsmods.data.histories.container import MAX_OCCASIONS
from jagsmods.data.histories.origin import Log
from jagsmods.data.table import Table
from jagsmods.data.values import is_missing, normalise, plain, texts
from jagsmods.errors import DataError, warn

TRUTHS = {"TRUE": "1", "FALSE": "0"}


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
    cells: tuple[np.ndarray, np.ndarray] | None = None
    """With a row per capture or visit, each row's history and occasion."""
    log: Log | None = None
    state_names: dict[str, str] = field(default_factory=dict)
    """Where a column had words for codes, the word that each character stands for."""

    @property
    def lists_misses(self) -> bool:
        return self.log is not None and "0" in self.log.codes


def within_limit(size: int, name: str) -> None:
    if size > MAX_OCCASIONS:
        raise DataError(
            f"{name} has {size:,} occasions; the limit is {MAX_OCCASIONS:,}. Pool them into longer ones."
        )


def warn_of_merged_cases(table: Table, codes: Iterable[str]) -> None:
    """Codes are read as capitals, but a and A may have been meant as two states."""
    typed = set(codes)
    both = sorted(code for code in typed if len(code) == 1 and code.islower() and code.upper() in typed)
    if both:
        warn(
            f"{table.name} has the codes {both[0]} and {both[0].upper()}, which are read as one. If they differ, "
            "give one of them another letter."
        )


def from_ch(table: Table, size: int | None, animal: Sequence[str]) -> Layout:
    warn_of_merged_cases(table, "".join(table.text("ch")))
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
    cells = {name: pd.Series(table.text(name)).map(_as_code) for name in free}
    if occasions:
        names = [normalise(name) for name in occasions]
        if absent := [name for name in names if name not in cells]:
            raise advice.refusal(table, f"has no column {absent[0]} to be an occasion.")
    else:
        advice.refuse_a_log(table, free)
        unnamed = bool(table.file and table.file.header is False)
        names = headers.find(cells, table.name, unnamed)
        if names and sorted(names) not in map(sorted, headers.families(free)):
            advice.refuse_flags(table, names, free)
            if len(names) < len(free) or (len(names) > 2 and not unnamed):
                warn(
                    f"{table.name}: {', '.join(names)} were read as the occasions. Give occasions=[...] to be sure."
                )
    if not names:
        raise advice.refusal(
            table,
            "is in no layout that is known. Histories need a column ch; or id and date, with a row per "
            "capture; or a column for each occasion, which occasions=[...] can name.",
        )
    for name in names:
        if f"{name} (2)" in table:
            raise advice.named_twice(table, name)
    within_limit(len(names), table.name)
    _refuse_short_rows(table, names)
    warn_of_merged_cases(table, (code for name in names for code in texts(table.distinct(name)[1])))
    grid = pd.DataFrame({name: cells[name] for name in names}).replace(TRUTHS)
    grid = grid.replace(r"^(\d)[.,]0+$", r"\1", regex=True).to_numpy(str)
    long = np.char.str_len(grid) > 1

    def too_long(i: int) -> str:
        t = long[i].argmax()
        return f"occasion {names[t]} has '{grid[i, t]}'. Give a code of one character."

    table.refuse(long.any(axis=1), too_long)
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


def _as_code(cell: str) -> str:
    return "" if cell != "." and is_missing(cell) else plain(cell).upper()


def _refuse_short_rows(table: Table, occasions: Sequence[str]) -> None:
    if table.widths is None:
        return
    last_column = max(map(table.columns.index, occasions))
    short = np.flatnonzero(table.widths <= last_column)
    if len(short):
        i = short[0]
        animal = f"animal {table.text('id')[i]}" if "id" in table else ""
        first_absent = table.columns[table.widths[i]]
        raise table.error(i, f"the row ends before {first_absent}. Give a code for every occasion.", animal)


def holds_codes(table: Table, column: str) -> bool:
    """Whether its cells alone suggest codes, whatever its name."""
    cells = _some_cells(table, column)
    return cells <= {*"0123LDE.", "", *TRUTHS} and bool(cells & {"0", "1", "L", "TRUE"})


def holds_characters(table: Table, column: str) -> bool:
    """Whether it could hold codes, as any character can be a state."""
    cells = _some_cells(table, column)
    return len(cells) > 1 and all(len(cell) == 1 for cell in cells)


def _some_cells(table: Table, column: str) -> set[str]:
    return {text.upper() for text in texts(table.distinct(column)[1][:100])}
