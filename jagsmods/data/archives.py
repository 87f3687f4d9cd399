"""Files packed by gzip or zip. A few bytes can stand for very many, so what they expand to is counted."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from jagsmods.errors import DataError

ENDINGS = (".gz", ".zip")
_PARTS_OF_WORKBOOKS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


def members(path: Path) -> list[str]:
    """The names of the files that an archive holds, less the hidden ones. Any other file holds none."""
    with path.open("rb") as opened:
        start = opened.read(2)
    if start == b"\x1f\x8b":
        return [path.stem if path.suffix.lower() == ".gz" else path.name]
    if start != b"PK" or path.suffix.lower() != ".zip":
        return []
    with _reporting_damage(path), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if _PARTS_OF_WORKBOOKS & set(names):
        return []
    if len(set(names)) < len(names):
        raise DataError(f"{path.name} holds two files of one name. Pack it again.")
    shown = [name for name in names if name[-1:] != "/" and not PurePosixPath(name).name.startswith(".")]
    if not shown:
        raise DataError(f"{path.name} holds no files. Pack it again.")
    return sorted(shown)


def ending(path: Path) -> str:
    """Such as ".csv": the file's own, or that of the one file packed in it."""
    member = _only_member(path) if path.is_file() else None
    return PurePosixPath(member or path.name).suffix.lower()


def head(path: Path, size: int) -> bytes:
    """The first bytes of a file, or of the one file packed in it."""
    with _open(path, _only_member(path)) as opened:
        return opened.read(size)


def read(path: Path, limit: int) -> bytes:
    """The bytes of a file, or of the one file packed in it."""
    member = _only_member(path)
    if member is None:
        return path.read_bytes()
    expanded = io.BytesIO()
    expand(path, member, expanded, limit)
    return expanded.getvalue()


def expand(path: Path, member: str, target: IO[bytes], limit: int, used: int = 0) -> int:
    """Write one packed file to ``target``, and return the bytes used of the limit."""
    with _open(path, member) as opened:
        while block := opened.read(2**20):
            used += len(block)
            if used > limit:
                raise DataError(
                    f"{path.name} expands to over the limit of {limit >> 20:,} MB. Unpack it, and split it."
                )
            target.write(block)
    return used


def _only_member(path: Path) -> str | None:
    names = members(path)
    if len(names) > 1:
        raise DataError(
            f"{path.name} holds {len(names)} files ({', '.join(names[:10])}). Unpack it, and give one."
        )
    return names[0] if names else None


@contextmanager
def _open(path: Path, member: str | None) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with _reporting_damage(path), path.open("rb") as opened:
        is_zip = opened.read(2) == b"PK"
        opened.seek(0)
        if member is None:
            yield opened
        elif is_zip:
            with zipfile.ZipFile(opened) as archive, archive.open(member) as inner:
                yield inner
        else:
            with gzip.GzipFile(fileobj=opened) as unzipped:
                yield unzipped


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DataError(
            f"{path.name} cannot be unpacked ({str(error)[:100]}). Download it again, or unpack it yourself."
        ) from None
