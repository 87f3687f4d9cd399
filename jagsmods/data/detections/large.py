"""A fast path for large, clean exports. Whatever it cannot be sure of is left to the shared table reader."""

import glob
from collections.abc import Callable
from pathlib import Path

import numpy as np

from jagsmods.data import files
from jagsmods.data.detections.formats import PIT, UTC, Format, recognise
from jagsmods.data.values import is_missing, normalise
from jagsmods.errors import DataError

SMALL_BYTES = 2 * 2**20

type Piece = tuple[str, str, np.ndarray]
"""A tag, a receiver, and the clock times at which one heard the other, in microseconds."""


def read(
    path: Path, given: Format | None, in_utc: Callable[[Format], bool]
) -> tuple[Format, list[Piece]] | None:
    """DuckDB reads UTF-8 with its header on the first line and ISO times. It fetches no extensions."""
    if path.stat().st_size < SMALL_BYTES or files.is_workbook(path):
        return None
    import duckdb

    with path.open("rb") as opened:
        line = opened.readline(2**16).decode("utf-8-sig", "replace").strip()
    separator = files.commonest_separator(line)
    try:
        header = [normalise(cell) for _, cells in files.split(line, separator, path.name) for cell in cells]
        form = given.among(header) if given else recognise(header, path.name)
        time = _joined(header, form.time, " ")
        tag = _joined(header, form.tag, "-")
        receiver = _joined(header, form.receiver, "-")
    except (DataError, ValueError):
        return None
    if form.name in PIT:  # not all of their rows are detections
        return None
    offset = "NOT contains('0123456789Z', clock[-1]) OR contains(clock, '+') OR clock LIKE '___________%-%'"
    if not in_utc(form):
        offset += " OR suffix(clock, 'Z')"
    elif form.zone:
        zone = f"upper(coalesce(c{header.index(form.zone)}, 'UTC'))"
        time = f"CASE WHEN {zone} IN {UTC} THEN {time} ELSE 'in another zone' END"
    query = f"""
        SELECT tag, receiver, list(coalesce(time, 0)) AS times,
               min(CASE WHEN time IS NULL THEN coalesce(clock, '') END) AS odd
        FROM (SELECT *, CASE WHEN clock LIKE '____-__-___%' AND NOT ({offset})
                             THEN epoch_us(TRY_CAST(clock AS TIMESTAMP)) END AS time
              FROM (SELECT {time} AS clock, {tag} AS tag, {receiver} AS receiver
                    FROM read_csv(?, delim = ?, columns = ?, header = true, quote = '"', escape = '"',
                                  auto_detect = false, null_padding = true)))
        WHERE clock IS NOT NULL OR tag IS NOT NULL
        GROUP BY ALL"""
    options = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "preserve_insertion_order": False,
    }
    types = {f"c{i}": "VARCHAR" for i in range(len(header))}
    try:
        with duckdb.connect(config=options) as db:  # type: ignore[arg-type]
            db.execute("SET enable_progress_bar = false")
            found = db.execute(query, [glob.escape(str(path.resolve())), separator, types]).fetchnumpy()
    except duckdb.Error as error:
        return _give_up(path, str(error).splitlines()[0])
    tags, receivers, odd = (found[name].tolist() for name in ("tag", "receiver", "odd"))
    unread = [clock for clock in odd if clock is not None]
    if unread:
        return _give_up(path, f"it has the time {unread[0]!r}")
    if not tags or any(is_missing(name, label=True) for name in set(tags)):
        return _give_up(path, "a row has no tag")
    return form, [
        (name.strip(), (heard_by or "").strip(), np.asarray(times))
        for name, heard_by, times in zip(tags, receivers, found["times"], strict=True)
    ]


def _joined(header: list[str], names: tuple[str, ...], joint: str) -> str:
    """SQL for these columns as one text. They go by their places, so no header enters the query."""
    columns = [f"c{header.index(name)}" for name in names]
    return f" || '{joint}' || ".join(columns) or "''"


def _give_up(path: Path, reason: str) -> tuple[Format, list[Piece]] | None:
    if path.stat().st_size > files.MAX_BYTES:
        raise DataError(
            f"{path.name}: {reason}. A file over {files.MAX_BYTES >> 20} MB must be UTF-8, with a tag and a "
            "time like 2017-09-15 14:03:00 in every row. Mend it, or split it."
        )
    return None
