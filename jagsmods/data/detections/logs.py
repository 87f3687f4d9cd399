"""Downloads that mix detections with other records: Fathom, Oregon RFID and Biomark."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.detections import formats
from jagsmods.data.detections.formats import Format
from jagsmods.data.table import Table
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn

type Records = dict[int, dict[str, str]]
"""The cells of each detection, by its row."""

_TERMINAL_CODE = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
_TAG_CODE = re.compile(r"\b(\d{3,4}_\d{10,}|[0-9A-F]{3}\.[0-9A-F]{10,12})\b")
_OREGON_HEADER = re.compile(r"^\W*DTY\W+ARR\b.*\bTAG\b", re.M | re.I)
_OREGON_SITE = re.compile(r"Reader:.*\bSite: *(\w+)")
_OLD_OREGON = re.compile(
    r"^D[ ,;\t]+(?P<date>[\d/-]{8,10})[ ,;\t]+(?P<time>[\d:.]+)[ ,;\t]+[\d:.]+[ ,;\t]+[HF][A-Z][ ,;\t]+"
    r"(?P<tag_id>\w+)(?:[ ,;\t]+(?P<ant>A\d)\b)?",
    re.M,
)
_BIOMARK = re.compile(
    r"^\*?TAG: +(?P<reader_id>\w\w) +(?:(?P<antenna_id>\w\w) +)?(?P<date>[\d/-]{8,10}) +(?P<time>[\d:.]+) +"
    r"(?P<tag>[0-9A-F]{3}\.[0-9A-F]{10,12})\b",
    re.M,
)
_BIOMARK_EVENT = re.compile(r"^\*?(ALM|MSG|SRP|NRP): +\w\w ", re.M)
_RULED_HEADER = re.compile(r"^Scan Date  .*\n-+ +-", re.M)


class Log(NamedTuple):
    table: Table
    form: Format
    note: str = ""
    """What else the file holds, for the printed summary."""


def head(file: files.TableFile) -> str:
    """Enough of a text file to tell its kind, which shows in plain letters whatever the encoding."""
    with files.existing(file).open("rb") as opened:
        text = opened.read(2**16).replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", "ignore")
    return _tidy(re.sub(r"\r\n?", "\n", text))


def _tidy(text: str) -> str:
    """A download is often copied from a terminal."""
    return _TERMINAL_CODE.sub("", text).replace("\xa0", " ")


def cells_of(header: str) -> list[str]:
    return [normalise(cell) for cell in header.split(files.commonest_separator(header))]


def kind(start: str) -> str | None:
    """The kind of log that begins so, if any."""
    if "VEMCO DATA LOG" in start[:200]:
        return "Fathom"
    if _OREGON_HEADER.search(start):
        return "Oregon RFID"
    if formats.known(cells_of(start.partition("\n")[0])):  # a table that someone has made of a log
        return None
    if _OLD_OREGON.search(start):
        return "older Oregon RFID"
    if _RULED_HEADER.search(start):
        return "Biomark Device Manager"
    return "Biomark" if _BIOMARK.search(start) or _BIOMARK_EVENT.search(start) else None


def read(file: files.TableFile, title: str) -> Log:
    text, name = files.read_text(file), Path(file.path).name
    if title == "Fathom":
        return _fathom(file, text, name)
    lines = {number: line for number, line in enumerate(_tidy(text).split("\n"), start=1) if line.strip()}
    form = None
    if title == "Oregon RFID":
        records = _oregon(lines)
    elif title == "older Oregon RFID":
        records = _matching(lines, _OLD_OREGON)
        form = Format(title, ("date", "time"), ("tag_id",), ("scd", "ant"), False)
    elif title == "Biomark":
        records = _matching(lines, _BIOMARK)
        form = Format(title, ("date", "time"), ("tag",), ("reader_id", "antenna_id"), False, monthfirst=True)
    else:
        records = _ruled(lines)
    if not records:
        raise DataError(
            f"{name} holds no detections: it is a log ({title}) of other records. Download again."
        )
    frame = pd.DataFrame(list(records.values()), dtype=object).fillna("")
    if "Oregon" in title and "scd" not in frame:
        frame["scd"] = _sites(lines, list(records), Path(name).stem)
    others = [number for number in lines if number not in records]
    if damaged := [number for number in others if _may_be_a_detection(lines[number])]:
        warn(
            f"{name}, row {damaged[0]}: {lines[damaged[0]][:80]!r} may be a damaged detection. It is left "
            f"out ({len(damaged):,} such in all). Mend it, or download again."
        )
    table = Table(name, frame, np.array(list(records)), file, ",")
    note = f"other lines (headings, events, prompts): {len(others):,}"
    return Log(table, form or formats.recognise(table.columns, name), note)


def _may_be_a_detection(line: str) -> bool:
    """It begins as one does, or has a tag's code and is no event."""
    if re.match(r"\W*TAG:|[SID]\W+\d", line):
        return True
    is_event = _BIOMARK_EVENT.match(line) or re.match(r"\W*E\W", line)
    return bool(_TAG_CODE.search(line)) and not is_event


def _matching(lines: dict[int, str], pattern: re.Pattern[str]) -> Records:
    records = {}
    for number, line in lines.items():
        if found := pattern.match(line.strip()):
            records[number] = found.groupdict("")
    return records


def _sites(lines: dict[int, str], rows: list[int], default: str) -> list[str]:
    """Each upload names its site above its records."""
    site, sites = default, {}
    for number, line in lines.items():
        if found := _OREGON_SITE.search(line):
            site = found[1]
        sites[number] = site
    return [sites[row] for row in rows]


def _oregon(lines: dict[int, str]) -> Records:
    """S sums up a tag's stay and I is one reading of it; E is an event. Each upload has its own header."""
    records: Records = {}
    header: list[str] = []
    separator = None
    for number, line in lines.items():
        if _OREGON_HEADER.match(line):
            separator = next((mark for mark in "\t,;|" if mark in line), None)
            header = [normalise(cell) for cell in line.rstrip(" \t,;").split(separator)]
            continue
        cells = [cell.strip(' "') for cell in line.split(separator)]
        if not header or cells[header.index("dty") % len(cells)].upper() not in ("S", "I", "D"):
            continue
        if separator is None:  # the date and the clock of ARR are then two cells
            cells[1:3] = [" ".join(cells[1:3])]
        record = dict(zip(header, cells, strict=False))
        if record.get("tag") and (len(cells) >= len(header) or len(cells) > header.index("tag") + 2):
            records[number] = record  # not one that was cut off in its tag or site
    return records


def _ruled(lines: dict[int, str]) -> Records:
    """Columns of fixed width, which the dashes under the header mark."""
    records: Records = {}
    columns: dict[str, slice] = {}
    above = ""
    for number, line in lines.items():
        if re.fullmatch(r"-+( +-+)+ *", line):
            spans = [slice(dashes.start(), dashes.end() + 1) for dashes in re.finditer("-+", line)]
            columns = {normalise(above[span]): span for span in spans}
        elif columns and line[0].isdigit():
            records[number] = {column: line[span].strip() for column, span in columns.items()}
        above = line
    return records


def _fathom(file: files.TableFile, text: str, name: str) -> Log:
    """Each kind of record has its own header. DET_SENS repeats a detection to add its sensor's reading."""
    separator = max(",;\t", key=text[:2000].count)
    headers, rows = {}, {}
    wanted = ["time", "time_offset_h", "full_id", "model", "serial_number"]
    for number, (record_type, *cells) in files.split(text, separator, name):
        if record_type in ("DET_DESC", "DET_SENS_DESC"):
            headers[record_type.removesuffix("_DESC")] = [normalise(cell) for cell in cells]
        elif record_type in ("DET", "DET_SENS"):
            if record_type not in headers:
                raise DataError(
                    f"{name}, row {number}: no {record_type}_DESC row comes before it. Export the file again."
                )
            record = dict(zip(headers[record_type], cells, strict=False))
            uncorrected = not record.get("time")
            if uncorrected:
                record |= {"time": record.get("device_time_utc", ""), "time_offset_h": ""}
            rows[number] = [record_type, uncorrected, *(record.get(column, "") for column in wanted)]
    if not rows:
        raise DataError(
            f"{name} holds no detections: it is a Fathom export with no DET records. Export the detections."
        )
    frame = pd.DataFrame.from_dict(rows, "index", columns=["kind", "uncorrected", *wanted], dtype=object)
    repeated = frame.sort_values("kind").duplicated(wanted).reindex(frame.index)
    frame = frame[(frame.kind == "DET") | ~repeated]
    count = frame.uncorrected.sum()
    return Log(
        Table(name, frame.reset_index(drop=True), frame.index.to_numpy(), file, separator),
        Format("Fathom", ("time",), ("full_id",), ("model", "serial_number"), True),
        f"with only the device's uncorrected time: {count:,}" if count else "",
    )
