"""Write files whole or not at all, with users' text kept as text."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pandas as pd

from jagsmods.data.values import number

type Content = str | bytes

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path that replaces ``path`` once the block has ended without an error."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        yield temporary
        with _explained(path):
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_files(files: Mapping[Path, Content]) -> None:
    """Files that belong together. None takes its place until all are on the disk."""
    with ExitStack() as staged:
        for path, content in files.items():
            with _explained(path):
                _refuse_folder(path)
                path.parent.mkdir(parents=True, exist_ok=True)
                with staged.enter_context(atomic(path)).open("wb") as file:
                    file.write(as_bytes(content))
                    file.flush()
                    os.fsync(file.fileno())


def write_file(content: Content, path: str | os.PathLike[str]) -> None:
    write_files({Path(path).expanduser(): content})


def check_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Make the folder and try it, so that a long run does not end with nowhere to go."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(b"trial")
    for name in names:
        with _explained(folder / name):
            _refuse_folder(folder / name)


def as_bytes(content: Content) -> bytes:
    return content.encode("utf-8") if isinstance(content, str) else content


def csv_text(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. The index is not written."""
    safe = frame.rename(columns=_as_text).apply(_column_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    mark = "" if text.isascii() else "\ufeff"  # without it, Excel assumes a code page
    return mark + text


def _column_as_text(column: pd.Series) -> pd.Series:
    is_numbers_or_dates = column.dtype.kind in "fiubM"
    return column if is_numbers_or_dates else column.map(_as_text)


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and number(cell, ".") is None:
        return "'" + cell
    return cell


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "A folder has that name")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Free some space" if error.errno in _NO_ROOM else "Check the path and its permissions"
        plain = type(error)(
            f"{path} cannot be written ({error.strerror or error}). {remedy}, or choose another folder."
        )
        plain.errno = error.errno
        raise plain from None
