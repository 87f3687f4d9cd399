"""The files that a path stands for: itself, or those in a folder or an archive."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import pandas as pd

from jagsmods.data import archives, files
from jagsmods.data.detections import formats, logs
from jagsmods.data.detections.formats import Format
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError, warn

MAX_BYTES = 20 * 2**30
MAX_EXPANDED_BYTES = 4 * 2**30
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def find(
    path: TableSource | Sequence[TableSource], given: Format | None, scratch: Path
) -> list[files.TableFile | pd.DataFrame]:
    """Archives are unpacked under ``scratch``."""
    if isinstance(path, list | tuple):
        return [source for one in path for source in find(one, given, scratch)]
    if isinstance(path, pd.DataFrame):
        return [path]
    file = files.as_file(path, "detections")
    place = Path(file.path).expanduser()
    if place.is_dir():
        inside = sorted(
            one for one in place.rglob("*") if one.is_file() and not one.name.startswith((".", "~$"))
        )
        inside = [part for one in inside for part in _in_folder(one, scratch)]
        tables = [one for one in inside if one.suffix.lower() in _TABLES and scratch not in one.parents]
    else:
        inside = _unpacked(files.existing(file), scratch)
        tables = inside if len(inside) == 1 else []
    found = [one for one in inside if one in tables or _is_export(one, given)]
    left = ", ".join([one.name for one in inside if one not in found][:10])
    if not found:
        only = f", only {left}" if left else ""
        raise DataError(
            f"{place} has no csv, tsv, txt, xlsx or log file of detections{only}. "
            "Export the receivers' logs as CSV, or name their columns with columns=."
        )
    if left:
        warn(f"{place}: {len(inside) - len(found)} files are no known export, and were not read: {left}.")
    if sum(one.stat().st_size for one in found) > MAX_BYTES:
        raise DataError(
            f"{place} is over the limit of {MAX_BYTES >> 30} GB. Read a season or some of the tags at a time."
        )
    return [replace(file, path=one) for one in found]


def _in_folder(path: Path, scratch: Path) -> list[Path]:
    """An archive that happens to be in a folder does not stop the other files being read."""
    try:
        return _unpacked(path, scratch) if path.suffix.lower() in archives.ENDINGS else [path]
    except DataError as error:
        warn(f"{error} It was not read.")
        return []


def _unpacked(path: Path, scratch: Path) -> list[Path]:
    """Only the last part of a packed file's name is used, so it cannot be written elsewhere."""
    found, used = [], 0
    for member in archives.members(path):
        name = PurePosixPath(member).name[-100:] or path.name
        unpacked = Path(tempfile.mkdtemp(dir=scratch)) / name
        found.append(unpacked)
        with unpacked.open("wb") as target:
            used = archives.expand(path, member, target, MAX_EXPANDED_BYTES, used)
    return found or [path]


def _is_export(path: Path, given: Format | None) -> bool:
    if path.suffix.lower() not in (*_TABLES, ".log"):
        return False
    start = logs.head(files.TableFile(path))
    if path.suffix.lower() == ".xlsx" or logs.kind(start):
        return True
    for line in start.split("\n")[:50]:
        header = logs.cells_of(line)
        fits = set(given.columns) <= set(header) if given else formats.known(header)
        if fits:
            return True
    return False
