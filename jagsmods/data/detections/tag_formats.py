"""Which columns of a tags table hold the tag, the animal, the release and the fate."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from jagsmods.data.detections import formats
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import is_missing, key
from jagsmods.errors import DataError

type Roles = dict[str, tuple[str, ...]]

OWN = ["tag", "animal", "release", "fate_date", "fate"]
_ALIASES = {
    **dict.fromkeys(["transmitter", "tag_id", "transmitter_id"], "tag"),
    **dict.fromkeys(["released", "release_date", "release_datetime"], "release"),
    **dict.fromkeys(["animal_id", "fish_id", "fish", "id"], "animal"),
}
_RELEASED = "event_release_date_time_value"
# Name, zone, and the spellings of each column in order of preference.
_KNOWN = [
    (
        "OTN",
        "UTC",
        {
            "tag": "tag_code_space+tag_id_code",
            "release": "utc_release_date_time",
            "animal": "animal_id_floy_tag_id_pit_tag_code_etc animal",
        },
    ),
    ("OTN", "UTC", {"tag": "transmittername", "release": "time", "animal": "release_reference_id"}),
    ("ETN", "UTC", {"tag": "acoustic_tag_id", "release": "release_date_time", "animal": "animal"}),
    ("actel", None, {"tag": "code_space+signal signal", "release": "release", "animal": "animal"}),
    ("PTAGIS", formats.PST, {"tag": "tag_code", "release": "event_date_time_value"}),
]
_HEADERS = sorted(
    {name for *_, roles in _KNOWN for text in roles.values() for name in re.split("[ +]", text)}
)


@dataclass(frozen=True)
class TagTable:
    table: Table
    """Under the names in ``OWN``, with a row for each tag."""
    title: str = ""
    """The format, unless the table had those names itself."""
    zones: dict[str, str] = field(default_factory=dict)
    """The zone of ``release`` or ``fate_date``, where it is not the study's."""


def read(
    source: TableSource, columns: Mapping[str, str | list[str]] | None, heard: Collection[str]
) -> TagTable:
    """``heard`` has the codes of the detections, which complete those that are only a number."""
    if not isinstance(columns, Mapping | None) or not set(columns or ()) <= set(OWN):
        raise DataError(f"columns= is {columns!r}. For tags, give a dict of any of {', '.join(OWN)}.")
    stated = {role: formats.named(names) for role, names in (columns or {}).items()}
    used = [name for names in stated.values() for name in names]
    aliases = {alias: role for alias, role in _ALIASES.items() if role not in stated and alias not in used}
    needed = [*used, *(role for role in ("tag", "release") if role not in stated)]
    try:
        table = read_table(source, name="tags", required=needed, aliases=aliases)
    except DataError as refusal:
        if found := _of_a_network(source, stated, aliases, heard):
            return found
        if "has no column" not in str(refusal):
            raise
        raise DataError(
            f"{refusal} Name the right ones: tracks(tags, columns={{'tag': ..., 'release': ...}}), or "
            "--tag-columns."
        ) from None
    return TagTable(_renamed(table, stated), "your columns" if stated else "", _header_zones(table, stated))


def _of_a_network(
    source: TableSource, stated: Roles, aliases: dict[str, str], heard: Collection[str]
) -> TagTable | None:
    """What the user states takes the place of the format's own columns."""
    table = None
    for required in ([], ["tag_id_code", "utc_release_date_time"]):  # OTN's workbook has a second sheet
        with suppress(DataError):
            table = read_table(source, name="tags", required=required, expected=_HEADERS, aliases=aliases)
            break
    if table is None or not all(name in table for names in stated.values() for name in names):
        return None
    for title, zone, spellings in _KNOWN:
        roles = {role: formats.first(text, table.columns) for role, text in spellings.items()} | stated
        if roles["tag"] and roles["release"]:
            table = _marks(table) if title == "PTAGIS" else table
            table = _renamed(table, {role: names for role, names in roles.items() if names})
            table = table.take(table.text("release") != "UTC")  # OTN has a row of units
            zones = dict.fromkeys(["release", "fate_date"], zone) if zone else {}
            return TagTable(_row_per_code(table, heard), title, zones | _header_zones(table, stated))
    return None


def _header_zones(table: Table, roles: Roles) -> dict[str, str]:
    zones = {}
    for role in ("release", "fate_date"):
        for name in roles.get(role, ()):
            if formats.names_a_zone(name):
                raise DataError(
                    f"{table.name}: the column {name} states a zone. Write the offset after each time, as in "
                    "2017-09-15 14:03-05:00, and take it out of the header."
                )
            if formats.says_utc(name):
                zones[role] = "UTC"
    return zones


def _renamed(table: Table, roles: Roles) -> Table:
    """A date and a clock are joined by a space, and the parts of a name by a hyphen."""
    cells = table.cells.drop(columns=list({name for names in roles.values() for name in names}))
    shadowed = list(roles)
    if len(roles.get("release", ())) > 1:
        shadowed.append("release_time")
    cells = cells.rename(columns={name: f"other_{name}" for name in shadowed})
    for role, names in roles.items():
        if len(names) == 1:
            cells[role] = table.cells[names[0]]
        elif role in ("release", "fate_date"):
            days = table.dates(names[0], missing=True).strftime("%Y-%m-%d ").fillna("")
            clocks = ["" if is_missing(clock) else clock for clock in table.text(names[1])]
            cells[role] = [f"{day}{clock}".strip() for day, clock in zip(days, clocks, strict=True)]
        else:
            cells[role] = ["-".join(parts) for parts in zip(*map(table.labels, names), strict=True)]
    return replace(table, cells=cells)


def _marks(table: Table) -> Table:
    """The Mark events of a PTAGIS query. A fish may be held for months before its release."""
    if "event_type_name" not in table or "Mark" not in table.text("event_type_name"):
        raise DataError(f"{table.name} has no Event Type Name of Mark. Add it to the query.")
    table = formats.month_first(table).take(table.text("event_type_name") == "Mark")
    if _RELEASED not in table:
        return table
    cells = table.cells.drop(columns=_RELEASED)
    released = table.cells[_RELEASED]
    cells["event_date_time_value"] = released.mask(released.map(is_missing), cells.event_date_time_value)
    return replace(table, cells=cells)


def _row_per_code(table: Table, heard: Collection[str]) -> Table:
    """actel parts a fish's signals by bars, and ETN its codes by commas."""
    by_signal: dict[str, list[str]] = {}
    for code in heard:
        by_signal.setdefault(key(code).rpartition("-")[2], []).append(code)
    rows, codes, animals = [], [], []
    for i, cell in enumerate(table.labels("tag")):
        own: list[str] = []
        for part in re.split(r" *[|,] *", cell):
            if part.isdigit() and own and "-" in cell.partition("|")[0]:
                part = f"{own[0].rpartition('-')[0]}-{part}"
            fitting = by_signal.get(part, [part])
            if len(fitting) > 1:
                raise table.error(i, f"signal {part} fits {' and '.join(fitting)}. Add a column Code.space.")
            own += fitting
        rows += [i] * len(own)
        codes += own
        animals += [own[0]] * len(own)
    if not rows:
        raise DataError(f"{table.name} has a header but no tags. Add the data below it.")
    table = table.take(np.array(rows))
    cells = table.cells.assign(tag=codes)
    if "animal" in table:
        cells["animal"] = cells.animal.mask(cells.animal.map(is_missing), pd.Series(animals))
    elif codes != animals:
        cells["animal"] = animals
    return replace(table, cells=cells)
