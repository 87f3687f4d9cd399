"""Which columns of an export hold the time, the tag and the receiver."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from jagsmods.data.files import TableFile
from jagsmods.data.table import Table
from jagsmods.data.values import date_orders, normalise
from jagsmods.errors import DataError

UTC = ("UTC", "GMT", "Z")
PST = "Etc/GMT+8"
"""PTAGIS reports every time in Pacific Standard Time, all year."""
PIT = ("PTAGIS", "Oregon RFID", "older Oregon RFID", "Biomark")
_SAYS_UTC = r"(^|_)(utc|gmt)|(utc|gmt)($|_)"
_ZONES = r"(utc|gmt)_?\d|(^|_)((a|ac|ae|ak|aw|c|e|h|m|n|nz|p)[sd]t|bst|[cew]es?t|jst|sast)($|_)"


@dataclass(frozen=True)
class Format:
    """Several columns for the time are a date and a clock; several for the tag are joined by a hyphen."""

    name: str
    time: tuple[str, ...]
    tag: tuple[str, ...]
    receiver: tuple[str, ...]
    utc: bool
    """Whether the format or its header says that the times are UTC."""
    zone: str | None = None
    """The column that names each row's time zone."""
    monthfirst: bool = False
    """Whether the format writes 03/04/2017 for 4 March."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.time, *self.tag, *self.receiver)

    def among(self, columns: Collection[str]) -> "Format":
        """With a column of zones, the times are UTC or are refused."""
        zone = next((name for name in ("timezone", "time_zone", "tz") if name in columns), None)
        return replace(self, utc=self.utc or bool(zone), zone=zone)


def first(spellings: str, columns: Collection[str]) -> tuple[str, ...]:
    """The first of several spellings that is among the columns. A plus sign joins two that go together."""
    options = (tuple(option.split("+")) for option in spellings.split())
    return next((option for option in options if set(option) <= set(columns)), ())


_VUE_TAG = "transmitter code_space+id transmitter_id"
_VUE_RECEIVER = "receiver receiver_s_n receiver_sn receiver_name station_name"
# Name, whether UTC, and the spellings of each column in order of preference.
_KNOWN = [
    (
        "GLATOS",
        True,
        "detection_timestamp_utc",
        "transmitter_codespace+transmitter_id animal_id",
        "receiver_sn station",
    ),
    (
        "OTN",
        True,
        "datecollectedutc datecollected",
        "tagname fieldnumber catalognumber",
        "receiver collectornumber station",
    ),
    (
        "IMOS",
        True,
        "detection_datetime detection_timestamp",
        "transmitter_id",
        "receiver_name station_name receiver_id",
    ),
    ("VPS", True, "datetime", "detectedid", ""),
    ("VPS", True, "datetime", "transmitter", "hpe"),
    ("VPS", True, "time", "fullid", "hpes hpe"),
    ("VUE", True, "date_and_time_utc date_time_utc datetime_utc date_utc+time_utc", _VUE_TAG, _VUE_RECEIVER),
    (
        "VUE",
        False,
        "date_and_time date_time date_and_time_local date+time date_local+time_local",
        _VUE_TAG,
        _VUE_RECEIVER,
    ),
    ("a plain table", False, "date+time time datetime timestamp", "tag", "receiver station"),
    ("ETN", True, "date_time", "acoustic_tag_id", "receiver_id station_name"),
    ("actel", True, "timestamp", "codespace+signal code_space+signal", "receiver"),
    ("PTAGIS", False, "event_date_time_value", "tag_code", "event_site_code_value event_site_name"),
    ("Oregon RFID", False, "arr", "tag", "scd+ant scd ant"),
    ("Biomark", False, "scan_date+scan_time", "hex_tag_id dec_tag_id", "reader_id+antenna_id reader_id"),
    ("Biomark", False, "detected", "tag", "site+antenna site"),
]
HEADERS = sorted(
    {name for _, _, *roles in _KNOWN for role in roles for name in role.replace("+", " ").split()}
)


def known(columns: Collection[str]) -> Format | None:
    for title, utc, *spellings in _KNOWN:
        time, tag, receiver = (first(text, columns) for text in spellings)
        if time and tag and (receiver or not spellings[2]):
            heard_by = () if title == "VPS" else receiver
            return Format(title, time, tag, heard_by, utc, monthfirst=title == "PTAGIS").among(columns)
    return None


def recognise(columns: Collection[str], name: str) -> Format:
    if form := known(columns):
        return form
    if {"receiver", "description"} <= set(columns):
        raise DataError(
            f"{name} holds no detections: it is a VUE export of receiver events. Export the detections."
        )
    raise DataError(
        f"{name} is no export that jagsmods knows. It has the columns {', '.join(columns)}. Name the three "
        "that matter: columns={'time': ..., 'tag': ..., 'receiver': ...}."
    )


def names_a_zone(header: str) -> bool:
    """Whether a header states a zone other than UTC."""
    return bool(re.search(_ZONES, header))


def says_utc(header: str) -> bool:
    return bool(re.search(_SAYS_UTC, header))


def month_first(table: Table) -> Table:
    """For a format that puts the month first, unless the user or a date says otherwise."""
    file = table.file or TableFile(table.name)
    dated = [name for name in table.columns if "date" in name]
    if file.dayfirst is not None or any(True in date_orders(table.cells[name].unique()) for name in dated):
        return table
    return replace(table, file=replace(file, dayfirst=False))


def named(names: str | list[str]) -> tuple[str, ...]:
    return tuple(map(normalise, [names] if isinstance(names, str) else names))


def mapped(columns: Mapping[str, str | list[str]]) -> Format:
    if not isinstance(columns, Mapping):
        raise DataError("columns= is not a dict. Give {'time': ..., 'tag': ..., 'receiver': ...}.")
    if not {"time", "tag"} <= columns.keys() <= {"time", "tag", "receiver"}:
        raise DataError(f"columns= has {', '.join(columns)}. Give time, tag and (if there is one) receiver.")
    time, tag, receiver = (named(columns.get(role, [])) for role in ("time", "tag", "receiver"))
    return Format("your columns", time, tag, receiver, any(map(says_utc, time)))
