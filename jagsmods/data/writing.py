"""Write files whole or not at all, with users' text kept as text."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from jagsmods.data.values import number


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path that replaces ``path`` once the block has ended without an error."""
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(text: str, path: str | os.PathLike[str]) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. The index is not written."""
    safe = frame.rename(columns=_as_text).apply(lambda c: c if c.dtype.kind in "fiubM" else c.map(_as_text))
    text = safe.to_csv(index=False, lineterminator="\n")
    mark = "" if text.isascii() else "\ufeff"  # without it, Excel assumes a code page
    write_text(mark + text, path)


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and number(cell, ".") is None:
        return "'" + cell
    return cell
