"""Which column of a table is the id, the date and so on. What the user states beats any guess."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jagsmods.data.histories import advice
from jagsmods.data.histories.layouts import holds_characters, holds_codes
from jagsmods.data.reading import TableSource, read_table, unrepeated
from jagsmods.data.table import Table
from jagsmods.data.values import are_missing, full_year, may_be_words, normalise, texts
from jagsmods.errors import DataError, warn

type Stated = Mapping[str, str | Sequence[str]]

LIKE_ID = (
    *("animal_id", "fish_id", "individual", "pit_tag_id", "pit_tag", "pit", "tag_id", "tag_number", "tag_no"),
    *("floy_tag", "tag", "animal", "fish"),
)
_NAMES = {
    "id": ("id", *LIKE_ID),
    "date": ("date", "capture_date"),
    "occasion": ("occasion",),
    "code": ("code", "detected", "seen"),
    "lost": ("lost",),
    "ch": ("ch", "history", "capture_history", "encounter_history"),
    "freq": ("freq", "frequency"),
}
"""The headers that each role is guessed from, the likeliest first."""
_NO_TAG = re.compile(
    r"(?i)(no|not|non|un|without)[\W_]*(pit[\W_]*)?(tag|tagged|mark|marked|pit|id|band|banded|read)s?"
    r"|none|unknown|unk|missing|unreadable|(tag[\W_]*lost|lost[\W_]*tag)"
)


@dataclass(frozen=True)
class Columns:
    """A table, and the columns of it that have each role."""

    table: Table
    roles: dict[str, list[str]]
    stated: frozenset[str] = frozenset()

    @property
    def by_row(self) -> bool:
        """Whether a row is one capture or visit."""
        return "ch" not in self.roles and "id" in self.roles and bool({"date", "occasion"} & set(self.roles))

    def by_role(self) -> Table:
        """The table with each role as a column's name. A column that only shares that name steps aside."""
        table = self.table
        aside = {role: f"{role} (unused)" for role in _NAMES if self.roles.get(role) != [role]}
        single = {names[0]: role for role, names in self.roles.items() if len(names) == 1}
        joined = {role: _joined(table, role, names) for role, names in self.roles.items() if len(names) > 1}
        table = table.renamed(aside | single)
        return replace(table, cells=table.cells.assign(**joined)) if joined else table

    def described(self) -> str:
        parts = []
        for role, names in self.roles.items():
            headers = [repr(advice.typed(self.table, name)) for name in names]
            parts.append(f"{role} from {' + '.join(headers)}")
        return ", ".join(parts)

    @property
    def with_a_role(self) -> list[str]:
        return _all_named(self.roles)


def _all_named(roles: dict[str, list[str]]) -> list[str]:
    return [name for names in roles.values() for name in names]


def read_columns(
    source: TableSource, stated: Stated | None, covariates: Sequence[str], wide: bool
) -> Columns:
    """``wide`` says that the user has listed the occasions, which may then be columns."""
    given = _checked(stated)
    named = _all_named(given)
    aliases: dict[str, str] = {}
    for role in ("ch", "id", "freq", "date"):
        aliases |= {name: role for name in _NAMES[role][1:] if name not in named}
    expected = list(dict.fromkeys([*named, "ch", "id", "freq", "date"]))
    table = read_table(source, name="histories", aliases=aliases, expected=expected, spare=True)
    advice.refuse_no_header(table)
    own = unrepeated([normalise(header) for header in table.headers])
    table = replace(table, cells=_hashable(table.cells.set_axis(own, axis=1)))
    if absent := [name for name in named if name not in table]:
        raise advice.refusal(table, f"has no column {absent[0]}, which columns= names.")
    for role in ("date", "ch", "freq"):  # covariates=["date"] may stand for Capture Date
        headers = [name for name in _NAMES[role] if name in table]
        if role in covariates and headers:
            table = table.renamed({headers[0]: role})
    free = [name for name in table.columns if name not in (*named, *covariates)]
    roles = _guesses(table, given, free, wide) | given
    for name in _all_named(roles):
        if f"{name} (2)" in table and not table.cells[name].equals(table.cells[f"{name} (2)"]):
            raise advice.named_twice(table, name)
    return Columns(table, {role: roles[role] for role in _NAMES if role in roles}, frozenset(given))


def _checked(stated: Stated | None) -> dict[str, list[str]]:
    if stated is None:
        return {}
    if not isinstance(stated, Mapping):
        raise DataError(
            'columns= says which column is what, as in columns={"id": "Tag Code", "date": "When"}.'
        )
    given = {}
    for role, names in stated.items():
        if role not in _NAMES:
            raise DataError(
                f"columns= has {role!r}. Its keys are {', '.join(_NAMES)}; its values, your headers."
            )
        listed = names if isinstance(names, list | tuple) else [names]
        given[role] = [normalise(name) for name in listed]
        may_be_joined = role in ("id", "date", "occasion")
        if not listed or (len(listed) > 1 and not may_be_joined):
            raise DataError(f"columns= has {len(given[role])} columns for {role}. Give one.")
    alone = [names[0] for names in given.values() if len(names) == 1]
    if twice := [name for name in alone if alone.count(name) > 1]:
        raise DataError(f"columns= names {twice[0]} twice. Give each column one role.")
    return given


def _hashable(cells: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame's cells may be lists and the like, which count as their text."""
    for name in cells.columns[cells.dtypes == np.dtype(object)]:
        if pd.api.types.infer_dtype(cells[name]).startswith(("mixed", "unknown")):
            cells[name] = cells[name].map(lambda cell: cell if pd.api.types.is_hashable(cell) else str(cell))
    return cells


def _guesses(table: Table, given: dict[str, list[str]], free: list[str], wide: bool) -> dict[str, list[str]]:
    """The roles that the headers show, less those that would go against what is stated."""
    found = {}
    for role, names in _NAMES.items():
        present = [name for name in names if name in free]
        if present and role not in given:
            found[role] = present[:1]
    if table.columns == ["column_1"] and free:
        return {"ch": free}
    if "date" in given:
        found.pop("occasion", None)
    if "occasion" in given and "date" in found:
        try:
            table.dates(found["date"][0])
        except DataError as error:
            warn(f"{error} Until then the occasions have no dates.")
            del found["date"]
    if {"date", "occasion"} & set(given):
        found.pop("ch", None)
    if given and "id" in found | given:
        for role, fitting in (("freq", {"1", "0", "-1"}), ("lost", {"1", "0", "", "NA", "True", "False"})):
            if role in found and not set(texts(table.distinct(found[role][0])[1])) <= fitting:
                name = found.pop(role)[0]
                warn(f"{table.name}: {name} was not taken as {role}. If it is, add it to columns=.")
    if given and found.get("code") == ["code"] and not holds_codes(table, "code"):
        del found["code"]
        if others := [name for name in _NAMES["code"][1:] if name in free]:
            found["code"] = others[:1]
        elif holds_characters(table, "code"):
            found["code"] = ["code"]
    known = found | given
    timed = bool({"date", "occasion"} & set(known))
    if timed and "ch" not in known and "id" not in known and "id" in table:
        known["id"] = found["id"] = ["id"]  # it is a covariate as well
    if "ch" in known:
        return found
    if "code" in given or ("code" in known and holds_codes(table, known["code"][0])):
        for role, name in (("id", "site"), ("occasion", "visit")):
            if role not in known and name in free and not (role == "occasion" and "date" in given):
                known[role] = found[role] = [name]
        if not wide and ("id" not in known or not {"date", "occasion"} & set(known)):
            raise advice.refusal(
                table,
                f"has codes in a column {known['code'][0]}, so it seems to have a row per visit. It then needs "
                "id (or site), and date or occasion (1, 2, ...). If its occasions are columns, name them with "
                "occasions=[...].",
            )
    repeats = "id" in known and len(table.distinct(known["id"][0])[1]) < len(table)
    if repeats and not {"date", "occasion"} & set(known) and {"day", "month", "year"} <= set(free):
        found["date"] = ["day", "month", "year"]
    return found


def _joined(table: Table, role: str, names: list[str]) -> pd.Series:
    """Several columns as one, which is empty where any of them is. Each distinct row is joined once."""
    parts = advice.date_parts(names) if role == "date" else []
    if role == "date" and not parts and len(names) == 2:  # a date and a time of day, which no occasion needs
        return table.cells[names[0]]
    names = parts or names
    kind = np.zeros(len(table), int)
    for name in names:
        codes, cells = table.distinct(name)
        kind = pd.factorize(kind * len(cells) + codes)[0]
    examples = table.cells[names].iloc[np.unique(kind, return_index=True)[1]]
    joined = []
    for row in examples.itertuples(index=False):
        words = texts(list(row))
        if any(are_missing(list(row), label=True)):
            joined.append("")
        elif parts:
            joined.append(_date_of(*words))
        else:
            joined.append("-".join(words) if role == "date" else " ".join(words))
    return pd.Series(np.array(joined, object)[kind], dtype=object)


def _date_of(day: str, month: str, year: str) -> str:
    year = full_year(year)
    return f"{year}-{month.zfill(2)}-{day.zfill(2)}" if month.isdigit() else f"{day} {month} {year}"


def without_untagged(columns: Columns, untagged: str | None) -> tuple[Columns, int]:
    """Leave out the rows with no tag and count them, or refuse them."""
    if untagged not in (None, "skip"):
        raise DataError(f'untagged is {untagged!r}. Give "skip", or leave it out.')
    table = columns.table
    if "id" not in columns.roles:
        if untagged:
            raise advice.refusal(table, 'has no id, which untagged="skip" needs. Name it in columns=.')
        return columns, 0
    bare = np.zeros(len(table), bool)
    for name in columns.roles["id"]:
        codes, cells = table.distinct(name)
        no_tag = are_missing(cells, label=True)
        if columns.by_row or untagged:
            for i in may_be_words(cells):
                no_tag[i] |= bool(_NO_TAG.fullmatch(str(cells[i]).strip()))
        if not untagged:
            _refuse_untagged(table, name, no_tag[codes])
        bare |= no_tag[codes]
    if bare.all():
        raise DataError(
            f"{table.name}: no row has a tag in {', '.join(columns.roles['id'])}. Check columns=."
        )
    if not bare.any():
        return columns, 0
    warn(
        f"{table.name}: {bare.sum():,} of {len(table):,} rows have no tag, and are left out (the first is row "
        f"{table.rows[bare.argmax()]}). An estimate of abundance does not count them."
    )
    return replace(columns, table=table.take(~bare)), int(bare.sum())


def _refuse_untagged(table: Table, column: str, no_tag: np.ndarray) -> None:
    def message(i: int) -> str:
        word = table.text(column)[i]
        found = f" (it is {word!r})" if word else ""
        remedy = 'Fill it in, or give untagged="skip" to leave out animals with no tag.'
        return f"{advice.typed(table, column)} is missing{found}. {remedy}"

    table.refuse(no_tag, message)
