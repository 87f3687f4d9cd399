"""Read receiver and network exports."""

import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.detections import clocks, formats, large, logs, sources
from jagsmods.data.detections.container import Detections
from jagsmods.data.detections.formats import Format
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.errors import DataError, warn


def read_detections(
    path: TableSource | Sequence[TableSource],
    tz: str | None = None,
    *,
    columns: Mapping[str, str | list[str]] | None = None,
    file_tz: str | None = None,
) -> Detections:
    """Read acoustic or PIT detections: a file, a folder, an archive, a list of files or a DataFrame.

    VUE, Fathom, VPS, GLATOS, OTN, IMOS, ETN, actel, PTAGIS, Oregon RFID and Biomark are recognised.

    Args:
        path: Where they are.
        tz: The study's time zone, such as "America/New_York". Days begin at its midnight. UTC by default.
        columns: For any other layout, the columns of ``time``, ``tag`` and ``receiver``. A list is joined.
        file_tz: The zone of the files' times. By default that of the format or header, else ``tz``.
    """
    zone = _zone(tz or "UTC")
    given = None if columns is None else formats.mapped(columns)
    clock = None if file_tz is None else _zone(file_tz)
    with tempfile.TemporaryDirectory(prefix="jagsmods-") as scratch:
        return _read(sources.find(path, given, Path(scratch)), given, zone, tz is not None, clock)


def _read(
    inputs: list[files.TableFile | pd.DataFrame],
    given: Format | None,
    zone: str,
    zone_given: bool,
    clock: str | None,
) -> Detections:
    pieces, lines, empty, placed = [], [], [], []

    def zone_of(form: Format) -> str:
        column = " + ".join(form.time)
        if clock is None and any(map(formats.names_a_zone, form.time)):
            raise DataError(
                f"The column {column} states a zone. Give it as file_tz=, such as 'Etc/GMT+5' for UTC-5."
            )
        if not zone_given and clock is None and "local" in column:
            raise DataError(f"The column {column} has local times. Name their zone with tz=.")
        if clock:
            return clock
        if form.utc:
            return "UTC"
        return formats.PST if form.name == "PTAGIS" else zone

    for source in inputs:
        name = "detections" if isinstance(source, pd.DataFrame) else Path(source.path).name
        try:
            fast, note = None, ""
            if isinstance(source, files.TableFile) and not (source.encoding or _laid_out(source)):
                fast = large.read(files.existing(source), given, lambda form: zone_of(form) == "UTC")
            if fast:
                form, by_clock = fast
                found = [
                    (tag, receiver, _to_utc(times, zone_of(form), name)) for tag, receiver, times in by_clock
                ]
                placed += [clocks.Times(name, times, None) for _, _, times in found]
            else:
                table, form, note = _table(source, given)
                if form.zone and clock is None:
                    _refuse_other_zones(table, form.zone)
                times = _times(formats.month_first(table) if form.monthfirst else table, form, zone_of(form))
                found = _pieces(table, form, times)
                if form.name != "PTAGIS":  # its clocks are checked, and its fish return after years
                    placed.append(clocks.Times(name, times, table.rows))
        except DataError as error:
            if len(inputs) == 1 or not re.search("holds no detections|has a header but no rows", str(error)):
                raise
            empty.append(name)
            continue
        pieces += found
        count = sum(len(times) for _, _, times in found)
        line = f"{name}: {count:,} detections ({form.name}, times in {zone_of(form)})"
        lines.append(f"{line}; {note}" if note else line)
    if not pieces:
        raise DataError(f"{', '.join(empty)} hold no detections. Export the detections.")
    if empty:
        warn(f"{', '.join(empty)}: no detections there.")
    if placed:
        clocks.warn_of_strays(placed)
    return Detections._of(pieces, zone, lines)


def _zone(name: object) -> str:
    try:
        return ZoneInfo(str(name)).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise DataError(
            f"There is no time zone {name!r}. Give one such as 'America/New_York', or 'Etc/GMT+5' for UTC-5."
        ) from None


def _refuse_other_zones(table: Table, column: str) -> None:
    zones = table.text(column)
    table.refuse(
        ~pd.Series(zones).str.upper().isin(["", *formats.UTC]),
        lambda i: f"{column} is {zones[i]}, not UTC. Give the zone of the file's times as file_tz=.",
    )


def _laid_out(file: files.TableFile) -> bool:
    """Whether the user has stated the layout, which the shared table reader then follows."""
    return file.sep is not None or file.header is False


def _table(source: files.TableFile | pd.DataFrame, given: Format | None) -> logs.Log:
    if isinstance(source, files.TableFile) and not files.is_workbook(files.existing(source)):
        kind = logs.kind(logs.head(source))
        if kind and source.header is not False and not (given and kind == "Fathom"):
            log = logs.read(source, kind)
            if not given:
                return log
            if all(name in log.table for name in given.columns):
                return log._replace(
                    form=replace(given, monthfirst=log.form.monthfirst).among(log.table.columns)
                )
    if given:
        table = read_table(source, name="detections", required=given.columns)
        return logs.Log(table, given.among(table.columns))
    table = read_table(source, name="detections", expected=formats.HEADERS)
    form = formats.recognise(table.columns, table.name)
    if form.name == "PTAGIS" and "event_type_name" in table:
        return _live_events(table, form)
    if form.name == "Oregon RFID" and "dty" in table:
        events = table.text("dty") == "E"
        return logs.Log(_without(table, events), form, f"{events.sum():,} other rows are events")
    return logs.Log(table, form)


def _live_events(table: Table, form: Format) -> logs.Log:
    """In PTAGIS, a Recovery is of a dead fish or a bare tag."""
    events = table.text("event_type_name")
    if (dead := events == "Recovery").any():
        warn(
            f"{table.where(int(np.argmax(dead)))}: a Recovery is no sign of a live fish, and is left out "
            f"({dead.sum():,} in all). To end a fish's record there, give it a fate_date in the tags table."
        )
    counts = pd.Series(events[~dead]).value_counts()
    return logs.Log(_without(table, dead), form, ", ".join(f"{n:,} {event}" for event, n in counts.items()))


def _without(table: Table, left_out: np.ndarray) -> Table:
    if left_out.all():
        raise DataError(f"{table.name} holds no detections, only other events. Export the detections.")
    return table.take(~left_out)


def _pieces(table: Table, form: Format, times: np.ndarray) -> list[large.Piece]:
    def joined(columns: Iterable[np.ndarray]) -> pd.Series:
        parts = [pd.Series(column, dtype=object) for column in columns]
        return parts[0].str.cat(parts[1:], sep="-") if parts else pd.Series("", range(len(table)))

    receivers = joined(map(table.text, form.receiver))
    if form.name in formats.PIT:  # a reader of one antenna leaves that column empty
        receivers = receivers.map({name: name.removesuffix("-") for name in receivers.unique()})
    groups = pd.Series(times).groupby([joined(map(table.labels, form.tag)), receivers])
    return [(tag, receiver, part.to_numpy()) for (tag, receiver), part in groups]


def _times(table: Table, form: Format, zone: str) -> np.ndarray:
    """Microseconds since 1970 in UTC. A time that states its own offset keeps it."""
    column = form.time[0]
    if isinstance(table.cells[column].dtype, pd.DatetimeTZDtype):
        table.refuse(table.cells[column].isna(), lambda _: f"{column} is missing. Fill it in.")
        return pd.DatetimeIndex(table.cells[column]).as_unit("us").asi8
    table.refuse_swapped_dates(column)
    text = pd.Series(table.text(column), dtype=object)
    if len(form.time) > 1:
        clock = pd.Series(table.text(form.time[1]), dtype=object)
        table.refuse(
            ~clock.str.contains(r"^\d\d?:\d\d"),
            lambda i: f"{form.time[1]} is {clock[i]!r}. Write it as 14:03:00.",
        )
        text = pd.Series(table.dates(column).strftime("%Y-%m-%d "), dtype=object) + clock
    stated, minutes = clocks.offsets(text)
    if "time_offset_h" in table:
        minutes += 60 * np.nan_to_num(table.numbers("time_offset_h", missing=True))
    bare = table.dates_in(column, text.str.replace(clocks.OFFSET, r"\1", regex=True))
    if len(table) > 3 and bare.is_normalized and not text.str.contains(":").any():
        raise table.error(
            0,
            f"{column} has dates but no times of day. Name both: columns={{'time': ['date', 'clock'], ...}}.",
        )
    times = bare.as_unit("us").asi8 - (minutes * 60e6).astype(np.int64)
    times[~stated] = _to_utc(times[~stated], zone, table.name)
    return times


def _to_utc(clock: np.ndarray, zone: str, name: str) -> np.ndarray:
    if zone == "UTC":
        return clock
    local = pd.DatetimeIndex(clock.astype("M8[us]"))
    found = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if found.hasnans:
        raise DataError(
            f"{name}: in {zone}, {local[found.isna()][0]} happens twice or not at all, as the clocks change. "
            "Receivers keep one offset: give it as file_tz=, such as 'UTC' or 'Etc/GMT+5'."
        )
    return found.asi8
