"""One-region recoveries in their classic forms: MARK's LDLD and recovery-matrix files, and a triangular table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from jagsmods.data.files import TableFile
from jagsmods.data.histories import inp
from jagsmods.data.reading import TableSource, read_table
from jagsmods.errors import DataError

type Tables = tuple[pd.DataFrame, pd.DataFrame]


def read_mark(file: TableFile, group: int | None) -> Tables:
    name = Path(file.path).name
    records, _ = inp.records(file)
    starts = [
        i for i, (_, words) in enumerate(records) if " ".join(words).lower().startswith("recovery matrix")
    ]
    if not starts:
        _refuse_live(records, name)
    groups = len(starts) or len(records[0][1]) - 1
    chosen = group or 1
    if (group is None and groups > 1) or not 1 <= chosen <= groups:
        or_covariates = "" if starts else " or covariates"
        raise DataError(
            f"{name} has {groups} groups{or_covariates}. Choose one with group=, from 1 to {groups}."
        )
    if starts:
        return _from_matrix(_matrix_of_group(records, starts, chosen, name), name)
    return _from_pairs(records, groups, chosen, name)


def _matrix_of_group(records: inp.Records, starts: list[int], group: int, name: str) -> inp.Records:
    """``starts`` are the records that head a matrix. One with no number takes that of its place."""
    groups, numbers = len(starts), []
    for place, start in enumerate(starts, 1):
        stated = re.search(r"group\s*=\s*(\d+)", " ".join(records[start][1]), re.I)
        numbers.append(int(stated[1]) if stated and groups > 1 else place)
    if sorted(numbers) != list(range(1, groups + 1)):
        raise DataError(f"{name} has matrices for the groups {numbers}. Number them from 1 to {groups}.")
    at, ends = numbers.index(group), [*starts[1:], len(records)]
    return records[starts[at] + 1 : ends[at]]


def _from_pairs(records: inp.Records, groups: int, group: int, name: str) -> Tables:
    size = len(records[0][1][0]) // 2
    released, recovered = np.zeros(size, int), np.zeros((size, size), int)
    for line, (ch, *freq) in records:
        if len(ch) != 2 * size or len(freq) != groups:
            raise DataError(
                f"{name}, row {line}: it differs in length from the first row. Check it, and its semicolon."
            )
        count = _counts([freq[group - 1]], name, line)[0]
        live, dead = ch[::2], ch[1::2]
        start = live.index("1")
        released[start] += count
        if "1" in dead:
            recovered[start, dead.index("1")] += count
    return _tables(np.arange(1, size + 1), released, recovered)


def _refuse_live(records: inp.Records, name: str) -> None:
    for line, (ch, *_) in records:
        if not re.fullmatch(r"(00)*(11|10(00)*(01)?)(00)*", ch):
            raise DataError(
                f"{name}, row {line}: {ch} is not one release with at most one recovery, in LDLD pairs. "
                "Files with live recaptures, known fates or nests need other models, such as LiveDead or KnownFate."
            )


def _counts(words: list[str], name: str, line: int) -> list[int]:
    if not all(word.isdecimal() for word in words):
        raise DataError(
            f"{name}, row {line}: {' '.join(words)} are not all counts. Give whole numbers from 0."
        )
    return [int(word) for word in words]


def _from_matrix(records: inp.Records, name: str) -> Tables:
    *rows, released = [_counts(words, name, line) for line, words in records] or [[]]
    if not rows or len(released) != len(rows):
        raise DataError(
            f"{name}: the last row must give the releases of the {len(rows)} rows above it. Check the "
            "semicolons."
        )
    recovered = np.zeros((len(rows), len(rows[0])), int)
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]) - i:
            raise DataError(
                f"{name}, row {records[i][0]}: it has {len(row)} counts, not {len(rows[0]) - i}. Each row is "
                "one shorter than the last."
            )
        recovered[i, i:] = row
    return _tables(np.arange(1, len(rows[0]) + 1), np.array(released), recovered)


def read_matrix(source: TableSource) -> Tables:
    """``year`` (or ``time``), ``released``, and a column named for each year of recovery."""
    table = read_table(source, name="matrix", required=["time", "released"], aliases={"year": "time"})
    columns = sorted((name for name in table.columns if name.isdecimal()), key=int)
    times, start = np.array(columns, int), table.counts("time")
    if not columns or np.any(np.diff(times) != 1):
        raise DataError(
            f"{table.name} needs a column for every year of recovery, named by its number. It has "
            f"{', '.join(table.columns)}."
        )
    table.refuse(~np.isin(start, times), lambda i: f"there is no column for {start[i]}. Add it.")
    table.refuse_repeats(pd.DataFrame({"time": start}))
    cells = np.column_stack([table.numbers(name, missing=True, low=0, whole=True) for name in columns])
    after = times >= start[:, None]
    table.refuse(
        (np.isnan(cells) & after).any(axis=1),
        lambda _: "a count after the release is missing. Write 0 for none.",
    )
    table.refuse(
        ((cells > 0) & ~after).any(axis=1),
        lambda _: "it has recoveries before the release. Check the columns.",
    )
    released, recovered = np.zeros(len(times), int), np.zeros((len(times), len(times)), int)
    released[start - times[0]] = table.counts("released")
    recovered[start - times[0]] = np.nan_to_num(cells)
    return _tables(times, released, recovered)


def _tables(times: np.ndarray, released: np.ndarray, recovered: np.ndarray) -> Tables:
    start, t = np.triu_indices(len(released), m=len(times))
    return (
        pd.DataFrame({"time": times[: len(released)], "released": released}),
        pd.DataFrame({"release_time": times[start], "time": times[t], "recovered": recovered[start, t]}),
    )
