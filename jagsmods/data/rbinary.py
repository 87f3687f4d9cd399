"""Read what R's saveRDS() and save() write. The rdata library parses the bytes, and nothing in them is run."""

import bz2
import gzip
import lzma
import re
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jagsmods.data.rvalues import MAX_DEPTH, MAX_VALUES, NOT_NUMBERS, RList
from jagsmods.errors import DataError

ENDINGS = (".rds", ".rda", ".rdata")
MAX_BYTES = 200 * 2**20
"""Once expanded. It has room for MAX_VALUES numbers of eight bytes."""
MAX_OBJECTS = 1_000_000
"""Each vector is one, and so is each piece of text."""

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_HEADER = re.compile(rb"(?P<workspace>RD[XAB][23]\r?\n)?(?P<format>[XAB])\r?\n")
_MARKERS = {250: 253, 252: 253}
"""rdata lacks R's markers of the base namespace and of an unset value. Like the global one, they hold nothing."""
_ADVICE = "In R, save only what the model needs: saveRDS(list(y = y, n = n), 'data.rds')."
_DAMAGE = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, AssertionError, RuntimeError),
)


def is_binary(path: Path) -> bool:
    """A text dump is often named .Rdata too."""
    if not path.name.lower().endswith(ENDINGS):
        return False
    with path.open("rb") as file:
        start = file.read(16)
    return start.startswith(tuple(_COMPRESSIONS)) or bool(_HEADER.match(start))


def read(path: Path) -> RList:
    """The file's objects by name. The one object of an .rds takes the file's name."""
    try:
        raw = _expanded(path)
        header = _HEADER.match(raw)
        if not header:
            raise ValueError("it does not begin as R's files do")
        with warnings.catch_warnings(action="ignore"):  # of parts of functions, which are not used
            top = _parse(memoryview(raw)[header.end() :], header["format"], _Budget(path.name))
        objects = _pairs(top) if header["workspace"] else {path.stem: top}
        return RList([(name, _value(one, 0)) for name, one in objects.items() if name != ".Random.seed"])
    except DataError:
        raise
    except _DAMAGE as error:
        cause = str(error)[:100] or "it is damaged"
        raise DataError(f"{path.name} cannot be read as an R file ({cause}). {_ADVICE}") from None


def _expanded(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(8)
    opener = next((one for mark, one in _COMPRESSIONS.items() if start.startswith(mark)), open)
    with opener(path, "rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise DataError(f"{path.name} expands to over the limit of {MAX_BYTES >> 20} MB. {_ADVICE}")
    return raw


@dataclass
class _Budget:
    """A few bytes can stand for a billion values, as in 1:1e9. So each size is counted before it is made."""

    name: str
    values: int = 0
    objects: int = 0

    def spend(self, values: int = 0, objects: int = 0) -> None:
        if min(values, objects) < 0:
            raise ValueError("a length is negative")
        self.values += values
        self.objects += objects
        if self.values > MAX_VALUES:
            raise DataError(f"{self.name} holds more than {MAX_VALUES:,} values. {_ADVICE}")
        if self.objects > MAX_OBJECTS:
            raise DataError(f"{self.name} holds more than {MAX_OBJECTS:,} objects and texts. {_ADVICE}")


def _parse(data: memoryview, form: bytes, budget: _Budget) -> Any:
    """rdata has no limits of its own, so its parser is extended to count what it reads."""
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._binary import ParserBinary
    from rdata.parser._xdr import ParserXDR

    base: Any = {b"X": ParserXDR, b"A": ParserASCII, b"B": ParserBinary}[form]

    class Counting(base):
        at_header = False

        def parse_int(self) -> int:
            number, is_header = super().parse_int(), self.at_header
            self.at_header = False
            return _MARKERS.get(number, number) if is_header else number

        def parse_R_object(self, *references: Any, info_int: int | None = None) -> Any:
            budget.spend(objects=1)
            self.at_header = info_int is None
            return super().parse_R_object(*references, info_int=info_int)

        def _parse_vector_value(self, *references: Any) -> list[Any]:
            length = self.parse_int()
            budget.spend(objects=length)
            budget.objects -= length  # there is room for them, and each now counts itself
            return [self.parse_R_object(*references) for _ in range(length)]

        def _parse_array(self, dtype: Any) -> np.ndarray:
            length = self.parse_int()
            budget.spend(values=length)
            values = self._parse_array_values(dtype, length)
            if len(values) < length:
                raise EOFError("it is cut short")
            return values

    parser = Counting(data, expand_altrep=True, altrep_constructor_dict=_compact_forms(budget))
    found = parser.parse_all()
    parser.check_complete()
    return found.object


def _compact_forms(budget: _Budget) -> dict[bytes, Any]:
    """How to write out what R stores in short. rdata 1.1 would drop the end of a falling sequence, as in 5:1."""
    from rdata.parser import DEFAULT_ALTREP_MAP, RObjectInfo, RObjectType

    def sequence(state: Any) -> tuple[Any, np.ndarray]:
        length, first, step = state.value
        budget.spend(values=int(length))
        return RObjectInfo(RObjectType.REAL, False, False, False, 0, 0), first + step * np.arange(length)

    def numbers_as_text(state: Any) -> Any:
        budget.spend(objects=len(state.value[0].value))
        return DEFAULT_ALTREP_MAP[b"deferred_string"](state)

    own = {b"compact_intseq": sequence, b"compact_realseq": sequence, b"deferred_string": numbers_as_text}
    return {**DEFAULT_ALTREP_MAP, **own}


def _pairs(node: Any) -> dict[str, Any]:
    """R chains a workspace's objects, and an object's attributes, each to the next."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[_text(symbol.value)], node = node.value
    return found


def _text(node: Any) -> str:
    return (node.value or b"").decode("utf-8", "replace")


def _value(node: Any, depth: int) -> Any:
    """A factor gives its codes. A list with a class, such as a fitted model, is not opened."""
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
    kind = node.info.type.name
    if kind == "NILVALUE":
        return np.empty(0)
    if kind not in ("LGL", "INT", "REAL", "VEC"):
        return NOT_NUMBERS
    attributes = _pairs(node.attributes)
    classes = {_text(one) for one in attributes["class"].value} if "class" in attributes else set()
    if kind == "VEC":
        if classes and not classes & {"data.frame", "list", "AsIs"}:
            return NOT_NUMBERS
        names = [_text(one) for one in attributes["names"].value] if "names" in attributes else None
        values = [_value(one, depth + 1) for one in node.value]
        return RList(list(zip(names or [""] * len(values), values, strict=True)), "data.frame" in classes)
    if "integer64" in classes:  # its bits are not those of the numbers that it stands for
        return NOT_NUMBERS
    with np.errstate(invalid="ignore"):
        numbers = np.ma.filled(np.ma.array(node.value, float), np.nan)
        numbers[np.isnan(numbers)] = np.nan  # R's NA is a NaN that signals in arithmetic
    if "dim" in attributes:
        return numbers.reshape(attributes["dim"].value.astype(int), order="F")
    return numbers.reshape(()) if len(numbers) == 1 else numbers
