"""Program MARK's .inp files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from jagsmods.data import archives
from jagsmods.data.files import TableFile, read_text
from jagsmods.data.table import Table
from jagsmods.data.values import normalise, number, plain
from jagsmods.errors import DataError, warn

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_GROUP_COUNT = re.compile(r"\bgroups\s*=\s*(\d+)|(?<![=\d])(\d+)\s+groups?\b(?!\s*[=\d])", re.IGNORECASE)
_OTHER_FORMS = {
    "nest survival": "nest-survival data, for which jagsmods has no model",
    "recovery matrix": "a dead-recovery matrix. Read it with DeadRecovery.from_mark",
    "known fate": "known-fate totals. Write them as LDLD histories for KnownFate",
}

MODELS_OF_PAIRS = (
    "Give the file itself to KnownFate or LiveDead (or, to name its columns first, read it with "
    "check_ldld=False); or, for recoveries alone, to DeadRecovery.from_mark."
)
_LIVE_DEAD_TYPES = ("dead", "both", "known", "barker", "brownie", "mslivedead")

type Records = list[tuple[int, list[str]]]


@dataclass
class _Preamble:
    """What a file says of its histories. RMark writes it around them, as MARK's own commands."""

    groups: int | None = None
    labels: dict[int, str] = field(default_factory=dict)
    covariates: list[str] | None = None
    intervals: list[float] | None = None
    """Unless all are 1."""
    data_type: str = ""


def is_inp(file: TableFile) -> bool:
    return archives.ending(Path(file.path).expanduser()) == ".inp"


def records(file: TableFile) -> tuple[Records, int | None]:
    """Each statement's line and words, and the number of groups if it is stated. Intervals must be 1."""
    found, preamble = _parse(file)
    if preamble.intervals:
        raise DataError(f"{Path(file.path).name} has time intervals other than 1. Give yearly recoveries.")
    return found, preamble.groups


def stated_intervals(file: TableFile) -> list[float] | None:
    return _parse(file)[1].intervals


def _parse(file: TableFile) -> tuple[Records, _Preamble]:
    name, text = Path(file.path).name, read_text(file)
    stated = _GROUP_COUNT.search(" ".join(_COMMENT.findall(text)))
    bare = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    if (start := bare.find("/*")) >= 0:
        row = bare.count("\n", 0, start) + 1
        raise DataError(f"{name}, row {row}: a comment is not closed. End it with */.")
    found, line = [], 1
    for statement in bare.split(";"):
        if words := plain(statement).split():
            space_before = statement.removesuffix(statement.lstrip())
            found.append((line + space_before.count("\n"), words))
        line += statement.count("\n")
    preamble = _Preamble(int(stated[1] or stated[2]) if stated else None)
    if found and found[0][1][0].lower() == "proc":
        found = _within_commands(found, preamble, name)
    if not found:
        raise DataError(f"{name} holds no histories. Export it again.")
    return found, preamble


def _within_commands(statements: Records, preamble: _Preamble, name: str) -> Records:
    """The records of ``proc chmatrix``. Its settings go into the preamble; the models after it are not read."""
    found: Records = []
    inside = False
    for line, words in statements:
        text = " ".join(words)
        if text.lower().startswith("proc chmatrix"):
            if found:
                raise DataError(f"{name}, row {line}: a second set of histories begins. Give each its file.")
            inside = True
            settings = dict(re.findall(r"(\w+) ?= ?(\w+)", text.lower()))
            preamble.groups = int(settings["groups"]) if settings.get("groups", "").isdigit() else None
            preamble.data_type = settings.get("etype", "")
        elif words[0].lower() == "proc" or not inside:
            inside = False
        elif label := re.fullmatch(r"glabel ?\( ?(\d+) ?\) ?= ?(.+)", text, re.I):
            preamble.labels[int(label[1])] = label[2]
        elif text.lower().startswith("time interval"):
            preamble.intervals = _intervals(words[2:], f"{name}, row {line}")
        elif words[0].lower() == "icovariates":
            preamble.covariates = words[1:]
        elif not text.lower().startswith("strata"):
            found.append((line, words))
    return found


def _intervals(words: list[str], where: str) -> list[float] | None:
    """None if all are 1."""
    spans = []
    for word in words:
        span = number(word, ".")
        if span is None:
            raise DataError(f"{where}: a time interval is no number. Correct it.")
        spans.append(span)
    return spans if set(spans) - {1} else None


def read_inp(
    file: TableFile, groups: Sequence[str] | None, covariates: Sequence[str] | None, check_ldld: bool
) -> Table:
    """A ``ch`` table with a row for each history and group whose frequency is not zero."""
    name = Path(file.path).name
    found, preamble = _parse(file)
    covariates = preamble.covariates if covariates is None else covariates
    if groups is None and len(preamble.labels) > 1:
        groups = [label for _, label in sorted(preamble.labels.items())]
    for start, what in _OTHER_FORMS.items():
        if " ".join(found[0][1]).lower().startswith(start):
            raise DataError(f"{name} holds {what}.")
    width = int(np.median([len(words) for _, words in found]))
    for line, words in found:
        if len(words) != width or width < 2:
            raise DataError(
                f"{name}, row {line}: it has {len(words)} items, where {max(width, 2)} are expected. Each "
                "row is a history, its frequencies and any covariates, then a semicolon."
            )
    columns = ["ch", *(f"item {j + 1}" for j in range(1, width))]
    cells = pd.DataFrame([words for _, words in found], columns=columns, dtype=object)
    table = Table(name, cells, np.array([line for line, _ in found]), file, ",")
    values = np.column_stack([table.numbers(column, missing=True) for column in columns[1:]])
    if preamble.data_type:
        live_dead = preamble.data_type in _LIVE_DEAD_TYPES
    else:
        live_dead = looks_like_ldld(list(cells.ch), np.nansum(np.abs(values[:, 0])))
    if check_ldld and live_dead:
        raise DataError(
            f"{name} holds MARK's live-dead pairs (LDLD), as for dead recoveries or known fates. "
            f"{MODELS_OF_PAIRS} If these are live recaptures after all, give check_ldld=False."
        )
    if groups is None:
        if covariates is not None:
            count = width - 1 - len(covariates)
        else:
            count = preamble.groups or _guess_groups(values, name)
        groups = [str(g + 1) for g in range(max(count, 1))]
    names = [normalise(covariate) for covariate in covariates or ()]
    if len(groups) + len(names) != width - 1:
        raise DataError(
            f"{name} has {width - 1} numbers after each history, but {len(groups)} are group frequencies and "
            f"{len(names)} are named covariates. Name them all with groups=[...] and covariates=[...]."
        )
    if len({*names, "ch", "freq", "group"}) != len(names) + 3 or len(set(groups)) != len(groups):
        raise DataError(
            "groups= and covariates= must not repeat a name, or use ch, freq or group for a covariate."
        )
    freq = np.column_stack([table.numbers(column, whole=True) for column in columns[1 : 1 + len(groups)]])
    row, group = np.nonzero(freq)
    frame = pd.DataFrame({"ch": cells.ch.to_numpy()[row], "freq": freq[row, group]})
    if len(groups) > 1 or groups[0] != "1":
        frame["group"] = pd.Categorical.from_codes(group, [str(label) for label in groups])
    frame[names] = values[row, len(groups) :]
    return Table(name, frame, table.rows[row], file, ",")


def _guess_groups(values: np.ndarray, name: str) -> int:
    if np.all(np.count_nonzero(values, axis=1) <= 1):
        return values.shape[1]
    if np.any(values % 1 != 0) or np.all(np.abs(values[:, 0]) == 1):
        raise DataError(
            f"{name} seems to have individual covariates after its frequencies. Name them with "
            "covariates=[...], and any groups with groups=[...]."
        )
    warn(
        f"{name}: the {values.shape[1]} numbers after each history were read as group frequencies. Give "
        "groups= or covariates= to say what they are."
    )
    return values.shape[1]


def looks_like_ldld(histories: list[str], animals: float) -> bool:
    """Pairs of live and dead entries: all start live, and nothing follows a death. A few could by chance."""
    pairs = all(re.fullmatch(r"(00)*(11|10([01]0)*([01]1)?)(00)*", ch) and len(ch) > 2 for ch in histories)
    return pairs and animals >= 30 and any("1" in ch[1::2] for ch in histories)
