"""Read receiver and network exports."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.detections import formats, large
from jagsmods.data.detections.container import Detections
from jagsmods.data.detections.formats import Format
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn

MAX_BYTES = 20 * 2**30
_OFFSET = re.compile(
    r"(?:(?<=:\d\d)|(?<=[AaPp][Mm]))(\.\d+)? ?(Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?)$"
)


def read_detections(
    path: TableSource | Sequence[TableSource],
    tz: str | None = None,
    *,
    columns: Mapping[str, str | list[str]] | None = None,
    file_tz: str | None = None,
) -> Detections:
    """Read VUE, Fathom, VPS, GLATOS, OTN or IMOS exports: a file, a folder, a list of files or a DataFrame.

    Args:
        path: Where they are.
        tz: The study's time zone, such as "America/New_York". Days begin at its midnight. UTC by default.
        columns: For any other layout, the columns of ``time``, ``tag`` and ``receiver``. A list is joined.
        file_tz: The zone of the files' times. By default UTC where the format or header says so, else ``tz``.
    """
    zone = _zone(tz or "UTC")
    given = None if columns is None else formats.mapped(columns)
    clock = None if file_tz is None else _zone(file_tz)
    sources, pieces, lines, empty = _sources(path), [], [], []

    def zone_of(form: Format) -> str:
        column = " + ".join(form.time)
        if clock is None and any(map(formats.names_a_zone, form.time)):
            raise DataError(
                f"The column {column} states a zone. Give it as file_tz=, such as 'Etc/GMT+5' for UTC-5."
            )
        if tz is None and clock is None and "local" in column:
            raise DataError(f"The column {column} has local times. Name their zone with tz=.")
        return clock or ("UTC" if form.utc else zone)

    for source in sources:
        name = "detections" if isinstance(source, pd.DataFrame) else Path(source.path).name
        try:
            fast = None
            if isinstance(source, files.TableFile) and not source.encoding:
                fast = large.read(files.existing(source), given, lambda form: zone_of(form) == "UTC")
            if fast:
                form = fast[0]
                found = [
                    (tag, receiver, _to_utc(times, zone_of(fast[0]), name))
                    for tag, receiver, times in fast[1]
                ]
            else:
                table, form = _table(source, given)
                if form.zone and clock is None:
                    _refuse_other_zones(table, form.zone)
                found = _pieces(table, form, zone_of(form))
        except DataError as error:
            if len(sources) == 1 or not re.search("holds no detections|has a header but no rows", str(error)):
                raise
            empty.append(name)
            continue
        pieces += found
        lines.append(
            f"{name}: {sum(len(times) for _, _, times in found):,} detections ({form.name}, times in "
            f"{zone_of(form)})"
        )
    if not pieces:
        raise DataError(f"{', '.join(empty)} hold no detections. Export the detections.")
    if empty:
        warn(f"{', '.join(empty)}: no detections there.")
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


def _sources(path: TableSource | Sequence[TableSource]) -> list[files.TableFile | pd.DataFrame]:
    if isinstance(path, list | tuple):
        return [source for one in path for source in _sources(one)]
    if isinstance(path, pd.DataFrame):
        return [path]
    file = files.as_file(path, "detections")
    folder = Path(file.path).expanduser()
    found = [file]
    if folder.is_dir():
        inside = sorted(
            one for one in folder.rglob("*") if one.is_file() and not one.name.startswith((".", "~$"))
        )
        found = [
            replace(file, path=one)
            for one in inside
            if one.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
        ]
        if not found:
            raise DataError(f"{folder} has no csv, tsv, txt or xlsx file. Export the receivers' logs as CSV.")
        if len(found) < len(inside):
            warn(
                f"{folder}: {len(inside) - len(found)} files are not csv, tsv, txt or xlsx, and were not "
                "read."
            )
    if sum(os.path.getsize(files.existing(one)) for one in found) > MAX_BYTES:  # noqa: PTH202
        raise DataError(
            f"{folder} is over the limit of {MAX_BYTES >> 30} GB. Read a season or some of the tags at a "
            "time."
        )
    return list(found)


def _table(source: files.TableFile | pd.DataFrame, given: Format | None) -> tuple[Table, Format]:
    if given:
        table = read_table(source, name="detections", required=[*given.time, *given.tag, *given.receiver])
        return table, given.among(table.columns)
    if isinstance(source, files.TableFile) and not files.is_workbook(path := files.existing(source)):
        with path.open("rb") as opened:
            if b"VEMCO DATA LOG" in opened.read(200).replace(b"\0", b""):
                return _fathom(source), Format(
                    "Fathom", ("time",), ("full_id",), ("model", "serial_number"), True
                )
    table = read_table(source, name="detections", expected=formats.HEADERS)
    return table, formats.recognise(table.columns, table.name)


def _fathom(file: files.TableFile) -> Table:
    """Each kind of record has its own header. DET_SENS repeats a detection to add its sensor's reading."""
    text, name = files.read_text(file), Path(file.path).name
    separator = max(files.SEPARATORS[:3], key=text[:2000].count)
    headers, rows = {}, {}
    wanted = ["time", "time_offset_h", "full_id", "model", "serial_number"]
    for number, (kind, *cells) in files.split(text, separator, name):
        if kind in ("DET_DESC", "DET_SENS_DESC"):
            headers[kind.removesuffix("_DESC")] = [normalise(cell) for cell in cells]
        elif kind in ("DET", "DET_SENS"):
            if kind not in headers:
                raise DataError(
                    f"{name}, row {number}: no {kind}_DESC row comes before it. Export the file again."
                )
            record = dict(zip(headers[kind], cells, strict=False))
            rows[number] = [kind, *(record.get(column, "") for column in wanted)]
    if not rows:
        raise DataError(
            f"{name} holds no detections: it is a Fathom export with no DET records. Export the detections."
        )
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["kind", *wanted], dtype=object)
    frame = frame[(frame.kind == "DET") | ~frame.sort_values("kind").duplicated(wanted).reindex(frame.index)]
    return Table(name, frame.reset_index(drop=True), frame.index.to_numpy(), file, separator)


def _pieces(table: Table, form: Format, zone: str) -> list[large.Piece]:
    def joined(names: tuple[str, ...], labels: bool) -> pd.Series:
        parts = [
            pd.Series(table.labels(name) if labels else table.text(name), dtype=object) for name in names
        ]
        return parts[0].str.cat(parts[1:], sep="-") if parts else pd.Series("", range(len(table)))

    times = pd.Series(_times(table, form, zone))
    groups = times.groupby([joined(form.tag, True), joined(form.receiver, False)])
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
    parts = text.str.extract(_OFFSET)
    minutes = (60 * parts[3].astype(float).fillna(0) + parts[4].astype(float).fillna(0)) * np.where(
        parts[2] == "-", -1, 1
    )
    stated = parts[1].notna().to_numpy()
    if "time_offset_h" in table:
        minutes += 60 * np.nan_to_num(table.numbers("time_offset_h", missing=True))
    bare = replace(table, cells=pd.DataFrame({column: text.str.replace(_OFFSET, r"\1", regex=True)})).dates(
        column
    )
    if len(table) > 3 and bare.is_normalized and not text.str.contains(":").any():
        raise table.error(
            0,
            f"{column} has dates but no times of day. Name both: columns={{'time': ['date', 'clock'], ...}}.",
        )
    times = bare.as_unit("us").asi8 - (minutes.to_numpy() * 60e6).astype(np.int64)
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
