"""A study folder: one SQLite file, to which each replicate is committed whole as it finishes."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from jagsmods.data.writing import check_writable
from jagsmods.errors import DataError
from jagsmods.study.plan import Outcome

FORMAT_VERSION = 1
FILE = "study.sqlite"
_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")
_SCHEMA = (
    "CREATE TABLE study (format INTEGER, settings TEXT, versions TEXT)",
    "CREATE TABLE replicates (scenario TEXT, replicate INTEGER, status TEXT, message TEXT, drawn TEXT, "
    "PRIMARY KEY (scenario, replicate)) WITHOUT ROWID",
    "CREATE TABLE estimates (scenario TEXT, replicate INTEGER, position INTEGER, quantity TEXT, truth REAL, "
    "estimate REAL, sd REAL, lower REAL, upper REAL, PRIMARY KEY (scenario, replicate, position)) WITHOUT "
    "ROWID",
)


class Store:
    """With no folder, the results are kept in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._memory = sqlite3.connect(":memory:", check_same_thread=False) if folder is None else None

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        if self.folder is None:
            assert self._memory
            yield self._memory
            return
        try:
            with closing(sqlite3.connect(self.folder / FILE, timeout=60)) as connection:
                yield connection
        except (sqlite3.DatabaseError, pd.errors.DatabaseError) as error:
            if getattr(error, "sqlite_errorname", "").startswith(_DISK_FAULTS):
                raise DataError(
                    f"{self.folder / FILE} cannot be written ({error}). Its finished replicates are kept: free "
                    "some space or check its permissions, then run the study again to resume."
                ) from error
            raise DataError(
                f"{self.folder / FILE} cannot be used ({error}). Restore it, or choose a new folder."
            ) from error

    def header(self) -> tuple[dict[str, Any], dict[str, str]] | None:
        """The settings and package versions, or None for a new study."""
        if self.folder is not None and not (self.folder / FILE).is_file():
            return None
        with self.connect() as db:
            if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                return None
            version, settings, versions = db.execute(
                "SELECT format, settings, versions FROM study"
            ).fetchone()
        if version > FORMAT_VERSION:
            raise DataError(
                f"{self.folder} has format version {version}, but this jagsmods reads up to "
                f"{FORMAT_VERSION}. Upgrade jagsmods."
            )
        return json.loads(settings), json.loads(versions)

    def create(self, settings: dict[str, Any], versions: dict[str, str]) -> None:
        if self.folder is not None:
            check_writable(self.folder, [FILE])
        with self.connect() as db, db:
            db.execute("BEGIN")
            for statement in _SCHEMA:
                db.execute(statement)
            db.execute(
                "INSERT INTO study VALUES (?, ?, ?)",
                (FORMAT_VERSION, json.dumps(settings), json.dumps(versions)),
            )

    def done(self, scenario: str) -> set[int]:
        with self.connect() as db:
            rows = db.execute("SELECT replicate FROM replicates WHERE scenario = ?", (scenario,))
            return {number for (number,) in rows}

    def add(self, outcome: Outcome) -> None:
        key = (outcome.scenario, outcome.replicate)
        with self.connect() as db, db:
            db.execute(
                "INSERT OR IGNORE INTO replicates VALUES (?, ?, ?, ?, ?)",
                (*key, outcome.status, outcome.message, json.dumps(outcome.drawn)),
            )
            db.executemany(
                "INSERT OR IGNORE INTO estimates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [(*key, i, *row) for i, row in enumerate(outcome.rows)],
            )

    def replicates(self, scenario: str) -> pd.DataFrame:
        with self.connect() as db:
            return pd.read_sql(
                "SELECT * FROM replicates WHERE scenario = ? ORDER BY replicate", db, params=(scenario,)
            )

    def estimates(self, scenario: str, names: Sequence[str] = ()) -> pd.DataFrame:
        """``names`` are labels or whole variables."""
        chosen = " OR ".join(["quantity = ? OR instr(quantity, ? || '[') = 1"] * len(names)) or "1"
        query = (
            "SELECT scenario, replicate, status, quantity, truth, estimate, sd, lower, upper FROM estimates "
            f"JOIN replicates USING (scenario, replicate) WHERE scenario = ? AND ({chosen}) ORDER BY "
            "replicate, position"
        )
        parameters = [scenario]
        for name in names:
            parameters += [name, name]  # as a label, and as a variable
        with self.connect() as db:
            table = pd.read_sql(query, db, params=tuple(parameters))
        return table.astype(dict.fromkeys(["truth", "estimate", "sd", "lower", "upper"], float))
