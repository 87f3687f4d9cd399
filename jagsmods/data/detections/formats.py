"""Which columns of an export hold the time, the tag and the receiver."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from jagsmods.data.values import normalise
from jagsmods.errors import DataError

UTC = ("UTC", "GMT", "Z")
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

    def among(self, columns: Collection[str]) -> "Format":
        """With a column of zones, the times are UTC or are refused."""
        zone = next((name for name in ("timezone", "time_zone", "tz") if name in columns), None)
        return replace(self, utc=self.utc or bool(zone), zone=zone)


def _options(text: str) -> list[tuple[str, ...]]:
    return [tuple(option.split("+")) for option in text.split()]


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
]
HEADERS = sorted(
    {name for _, _, *roles in _KNOWN for role in roles for name in role.replace("+", " ").split()}
)


def recognise(columns: Collection[str], name: str) -> Format:
    def first(spellings: str) -> tuple[str, ...]:
        return next((option for option in _options(spellings) if set(option) <= set(columns)), ())

    for title, utc, time, tag, receiver in _KNOWN:
        if first(time) and first(tag) and (first(receiver) or not receiver):
            heard_by = () if title == "VPS" else first(receiver)
            return Format(title, first(time), first(tag), heard_by, utc).among(columns)
    if {"receiver", "description"} <= set(columns):
        raise DataError(
            f"{name} holds no detections: it is a VUE export of receiver events. Export the detections."
        )
    raise DataError(
        f"{name} is no export that jagsmods knows. It has the columns {', '.join(columns)}. Name the three "
        "that matter: "
        "columns={'time': ..., 'tag': ..., 'receiver': ...}."
    )


def names_a_zone(header: str) -> bool:
    """Whether a header states a zone other than UTC."""
    return bool(re.search(_ZONES, header))


def mapped(columns: Mapping[str, str | list[str]]) -> Format:
    if not isinstance(columns, Mapping):
        raise DataError("columns= is not a dict. Give {'time': ..., 'tag': ..., 'receiver': ...}.")
    if not {"time", "tag"} <= columns.keys() <= {"time", "tag", "receiver"}:
        raise DataError(f"columns= has {', '.join(columns)}. Give time, tag and (if there is one) receiver.")
    roles = [columns.get(role, []) for role in ("time", "tag", "receiver")]
    time, tag, receiver = (
        tuple(map(normalise, [names] if isinstance(names, str) else names)) for names in roles
    )
    return Format("your columns", time, tag, receiver, any(re.search(_SAYS_UTC, name) for name in time))
