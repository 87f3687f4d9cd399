"""What to say of a table that cannot be read as it stands: its columns, and the call that may read it."""

import json
import re
from collections.abc import Sequence

import numpy as np

from jagsmods.data import values
from jagsmods.data.histories import headers
from jagsmods.data.table import Table
from jagsmods.errors import DataError, warn

_OCCASION = re.compile(r"occ|visit|trip|session|survey|event|period|season|pass|round|year|week|month|sampl")
_ID = re.compile(r"tag|pit|band|mark|animal|fish|indiv|(^|_)id($|_)|id$")
_TAG = re.compile(r"((pit|floy)_?)?(tag|pit|band|animal|fish|individual)(_?(id|no|num|number|code))?")
_FLAG = re.compile(r"recap|clip|(^|_)(male|female|sex|adult|mature|hatchery)($|_)")
_PARTS = {
    "day": r"(^|_)(day|dd?|dy|jour|dia)$",
    "month": r"(^|_)(month|mon?|mm?|mois|mes)$",
    "year": r"(^|_)(year|yr|y|yy|yyyy|année|año)$",
}


def typed(table: Table, column: str) -> str:
    """A column's name as its file has it."""
    at = table.columns.index(column)
    return (table.headers[at] if at < len(table.headers) else "") or column


def all_typed(table: Table, columns: Sequence[str] | None = None) -> str:
    """These columns, or else all, listed under the names that the file has."""
    return ", ".join(typed(table, column) for column in (table.columns if columns is None else columns))


def named_twice(table: Table, column: str) -> DataError:
    return DataError(f"{table.name} has two columns named {column} (letter case aside). Rename one.")


def refusal(table: Table, cause: str) -> DataError:
    return DataError(f"{table.name} {cause} {way_on(table)}")


def way_on(table: Table) -> str:
    message = f"Its columns are: {all_typed(table)}."
    if found := log_columns(table, table.columns):
        message += f" If it has a row per capture, try {_call(table, found)}."
    return message


def refuse_a_log(table: Table, free: Sequence[str]) -> None:
    """The 0/1 columns of a capture log are no occasions, unless they are numbered as occasions are."""
    if "id" in table and _count(table, "id") == len(table):
        return
    found = log_columns(table, table.columns)
    if not found:
        return
    animal = found["id"][0]
    times = found.get("date") or found["occasion"]
    repeats = _count(table, animal) < len(table)
    pairs = len(table.cells[[animal, *times]].drop_duplicates())
    mostly_one_row_each = pairs >= 0.8 * len(table)
    like_an_id = _ID.search(animal) or (_count(table, animal) > 5 and mostly_one_row_each)
    if not repeats or not like_an_id:
        return
    evidence = f"{typed(table, animal)} repeats with different {typed(table, times[0])}"
    if "id" in table or not headers.families(free):
        raise refusal(
            table,
            f"seems to have a row per capture: {evidence}. If its occasions are columns after all, name them "
            "with occasions=[...].",
        )
    warn(
        f"{table.name} was read as a row per history, though {evidence}. Give occasions=[...] to be sure; or, "
        f"if it has a row per capture, {_call(table, found)}."
    )


def refuse_flags(table: Table, coded: Sequence[str], free: Sequence[str]) -> None:
    """Columns are taken as occasions for their codes alone only if nothing speaks against it."""
    others = [name for name in free if name not in coded]
    causes = [f"{typed(table, name)} describes the animal" for name in coded if _FLAG.search(name)]
    for name in others:
        cells = values.texts(table.distinct(name)[1])
        equally_long = len({len(cell) for cell in cells}) == 1
        if len(cells) > 1 and equally_long and all(re.fullmatch("[01.]{3,}", cell) for cell in cells):
            causes.append(f'{typed(table, name)} may hold the histories, as columns={{"ch": ...}} would say')
        elif _TAG.fullmatch(name) and 5 < len(cells) < 0.9 * len(table):
            causes.append(f"{typed(table, name)} repeats")
    if len(coded) == 1 and others:
        causes.append("that is only one")
    if causes:
        raise refusal(
            table,
            f"has codes in {all_typed(table, coded)}, but they may not be the occasions: "
            f"{causes[0]}. Name the occasions with occasions=[...], or the id and date with columns=.",
        )


def refuse_no_header(table: Table) -> None:
    """Codes in the header row are a history. Only 0, 1, 2, ... can number occasions."""
    if table.file is None or table.file.header is not None:
        return
    codes = [header for header in table.headers if re.fullmatch(r"[0-3.]|NA|TRUE|FALSE", header)]
    counts_up = len(codes) > 1 and "".join(codes) in "0123"
    has_names = any(header == "" or _ID.search(values.normalise(header)) for header in table.headers)
    one_history = len(table.headers) == 1 and re.fullmatch("[01.]{2,}", table.headers[0])
    numbers_occasions = counts_up and ("2" in codes or has_names)
    if one_history or (len(codes) > 1 and not numbers_occasions):
        raise DataError(
            f"{table.name} seems to have no header: its first row is {', '.join(table.headers[:12])}. Give "
            "TableFile(path, header=False); or, if that row does name the columns, TableFile(path, header=True)."
        )


def date_parts(columns: Sequence[str]) -> list[str]:
    """The columns of the day, the month and the year, if the names show one of each."""
    parts = []
    for pattern in _PARTS.values():
        names = [name for name in columns if re.search(pattern, name)]
        if len(names) != 1:
            return []
        parts += names
    return parts


def log_columns(table: Table, columns: Sequence[str]) -> dict[str, list[str]]:
    """The likeliest id, and date or occasion, if the table were a capture log."""
    dated = [name for name in columns if _holds_dates(table, name)]
    dated.sort(key=lambda name: ("date" not in name, -_count(table, name)))
    counted = [name for name in columns if _OCCASION.search(name) and not re.search(r"\d", name)]
    counted = [name for name in counted if _count(table, name) > 1 and not _is_flag(table, name)]
    if date := dated[:1] or date_parts(columns):
        when = {"date": date}
    elif counted:
        when = {"occasion": counted[:1]}
    else:
        return {}
    taken = [*dated, *date, *when.get("occasion", ())]
    names = [name for name in columns if name not in taken and _count(table, name) > 1]
    names = [name for name in names if not _is_flag(table, name)]
    if not names:
        return {}

    def likeness(name: str) -> tuple[bool, ...]:
        count = _count(table, name)
        repeats = count < len(table)
        many = count > len(table) / 50
        numeric = all(values.number(cell, ".") is not None for cell in table.distinct(name)[1][:20])
        return repeats and name == "id", repeats, many, bool(_ID.search(name)), count > 5, not numeric

    return {"id": [max(names, key=lambda name: (likeness(name), _count(table, name)))], **when}


def _call(table: Table, found: dict[str, list[str]]) -> str:
    shown = {}
    for role, columns in found.items():
        names = [typed(table, column) for column in columns]
        shown[role] = names[0] if len(names) == 1 else names
    return f"read_histories(path, columns={json.dumps(shown, ensure_ascii=False)})"


def _count(table: Table, column: str) -> int:
    return len(table.distinct(column)[1])


def _is_flag(table: Table, column: str) -> bool:
    cells = table.distinct(column)[1]
    return len(cells) < 6 and set(values.texts(cells)) <= {"0", "1", "", ".", "NA", "True", "False"}


def _holds_dates(table: Table, column: str) -> bool:
    """A bare number could be a spreadsheet's day or a tag, so it counts only under the name date."""
    cells = [cell for cell in table.distinct(column)[1][:30] if not values.is_missing(cell)]
    if not cells or ("date" not in column and all(values.number(cell, ".") is not None for cell in cells)):
        return False
    dates = [values.date(cell, True) or values.date(cell, False) for cell in cells]
    return bool(np.mean([date is not None for date in dates]) > 0.8)
