"""A command's --out folder: tried before the work, and never a place where other results are lost."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path

from jagsmods.data.writing import Content, as_bytes, check_writable, write_files
from jagsmods.errors import DataError, warn

LEDGER = ".jagsmods.json"
"""For each file that a command wrote, the job that wrote it and its checksum."""


class Destination:
    """A rerun replaces its own files. Any other file in its way is moved aside, with a warning.

    Args:
        names: Every file that the command may write.
        job: The words and paths that are the same in a rerun, and differ in another analysis.
        inputs: Files that the command reads, which must stay where they are.
    """

    def __init__(
        self, folder: Path, names: Sequence[str], job: Sequence[str | Path], inputs: Iterable[Path] = ()
    ) -> None:
        self.folder, self._names = folder, names
        self._job = [self._from_here(part) if isinstance(part, Path) else part for part in job]
        read = {path.resolve() for path in inputs}
        for name in names:
            if (folder / name).resolve() in read:
                raise DataError(f"The results would replace {folder / name}. Choose another --out.")
        check_writable(folder, names)

    def write(self, files: Mapping[str, Content]) -> None:
        """Write all of these, or none."""
        ledger = self._ledger()
        entries = {name: self._entry(hashlib.sha256(as_bytes(files[name])).hexdigest()) for name in files}
        present = [name for name in self._names if (self.folder / name).is_file()]
        found = {name: self._entry(_checksum(self.folder / name)) for name in present}
        others = [name for name in present if found[name] != ledger.get(name)]
        if any(found[name] != entries.get(name) for name in others):  # an exact copy loses nothing
            self._move_aside(others)
        contents = {**files, LEDGER: json.dumps(ledger | entries, indent=1)}
        write_files({self.folder / name: content for name, content in contents.items()})

    def warn_of_leftovers(self, written: Iterable[str]) -> None:
        for name in sorted({*self._names} - {*written}):
            if (self.folder / name).exists():
                warn(f"{self.folder / name} is from an earlier run, and does not belong with these results.")

    def _move_aside(self, names: list[str]) -> None:
        places = (self.folder / f"earlier-{number}" for number in count(1))
        aside = next(place for place in places if not place.exists())
        check_writable(aside)
        for name in names:
            (self.folder / name).rename(aside / name)
        warn(
            f"{self.folder} held {', '.join(names)} from another analysis, or changed since. So as not to "
            f"be replaced, they are now in {aside}. Give each analysis its own --out."
        )

    def _ledger(self) -> dict[str, object]:
        """Without one that can be read, no file counts as the job's own."""
        try:
            return dict(json.loads((self.folder / LEDGER).read_bytes()))
        except (OSError, TypeError, ValueError):
            return {}

    def _entry(self, checksum: str) -> dict[str, object]:
        return {"job": self._job, "sha256": checksum}

    def _from_here(self, path: Path) -> str:
        """The same from any working folder, and after the whole project has moved."""
        return os.path.relpath(path.resolve(), self.folder.resolve())


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except PermissionError:
        return "unreadable"
