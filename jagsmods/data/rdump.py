"""Read and write R's dump format, and read WinBUGS's lists. The text is parsed, never evaluated."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from jagsmods.data.rvalues import MAX_DEPTH, MAX_VALUES, NOT_NUMBERS, SAYS_DATA, SAYS_INITS, RList
from jagsmods.errors import DataError, warn

_TOKEN = re.compile(
    r"""(?:\s|\#[^\n]*+)*+(?:(?P<number>0[xX][\da-fA-F.]+(?:[pP][+-]?\d+)?|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?L?)
    |(?P<name>[A-Za-z.][\w.]*)|(?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*`)|(?P<mark><-|[-+(),=:;])
    |(?P<end>\Z)|(?P<other>.))""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0, "Inf": math.inf} | dict.fromkeys(
    ["NA", "NaN", "NA_real_", "NA_integer_", "NA_character_"], math.nan
)
_CASTS = {"as.integer": np.trunc, "as.numeric": np.asarray, "as.double": np.asarray}
_EMPTY = ("integer", "numeric", "double", "logical", "character")
_HEADING = re.compile(r"^(?= *(?:data|init)[\w :]*\n\s*list *\()", re.IGNORECASE | re.MULTILINE)
"""WinBUGS's documents have a line such as Data or Inits above each list."""

type Arguments = list[tuple[str | None, Any]]


def parse(text: str, name: str) -> RList:
    """The file's values in order, with NaN for NA. A list that stands alone has no name."""
    return _Parser(_HEADING.sub("#", text), name).file()


class _Texts(tuple[str, ...]):
    """A character vector, such as a list's names or classes."""

    @classmethod
    def of(cls, value: Any) -> "_Texts":
        if isinstance(value, cls):
            return value
        return cls([value] if isinstance(value, str) else [])


@dataclass
class _Parser:
    text: str
    name: str

    def __post_init__(self) -> None:
        self._tokens = _TOKEN.finditer(self.text)
        self._current, self._ahead = next(self._tokens), next(self._tokens, None)
        self._count = self._integers = 0
        self._winbugs = False

    def file(self) -> RList:
        found, heading = RList([]), ""
        while self._kind != "end":
            self._winbugs = self._word == "list" and self._next_is("(")
            if self._word in ("list", "structure") and self._next_is("("):
                # A heading of initial values goes on to cover the later chains' lists.
                earlier = heading if SAYS_INITS.search(heading) else ""
                target, heading = "", self._comment_above() or earlier
                value = self._value(0)
                if not isinstance(value, RList):
                    self._stop("this value has no name. Put name <- before it")
                value.heading = heading
            else:
                if self._kind not in ("name", "text"):
                    self._fail("a name")
                target = self._take_name()
                if self._word not in ("<-", "="):
                    self._fail("<-")
                self._take()
                value = self._value(0)
            found.items.append((target, _as_item(value)))
            while self._word == ";":
                self._take()
        return found

    def _comment_above(self) -> str:
        """The nearest comment that says what the list is."""
        comments = re.findall("#.*", self.text[self._current.start() : self._current.start(self._kind)])
        telling = [one for one in comments if SAYS_DATA.search(one) or SAYS_INITS.search(one)]
        return telling[-1] if telling else ""

    @property
    def _kind(self) -> str:
        return self._current.lastgroup or "end"

    @property
    def _word(self) -> str:
        return self._current[self._kind]

    def _next_is(self, mark: str) -> bool:
        return self._ahead is not None and self._ahead["mark"] == mark

    def _take(self) -> str:
        word = self._word
        self._current, self._ahead = self._ahead or self._current, next(self._tokens, None)
        return word

    def _take_name(self) -> str:
        return self._take().strip("\"'`")

    def _stop(self, message: str) -> NoReturn:
        line = self.text.count("\n", 0, self._current.start(self._kind)) + 1
        raise DataError(f"{self.name}, line {line}: {message}.")

    def _fail(self, expected: str) -> NoReturn:
        self._stop(
            f"{expected} is expected, not {self._word[:30] or 'the end'!r}. The file is data and is never "
            "run: write it with R's dump()"
        )

    def _spend(self, count: float) -> None:
        if not self._count + count <= MAX_VALUES:
            self._stop(f"the file would hold more than {MAX_VALUES:,} values. Check its sizes")
        self._count += int(count)

    def _value(self, depth: int) -> Any:
        if depth > MAX_DEPTH:
            self._stop(f"it is nested more than {MAX_DEPTH} deep. Give plain vectors and arrays")
        if self._kind == "text":
            return self._take()[1:-1]
        if self._kind == "name" and self._next_is("("):
            return self._call(depth)
        if self._word == "NULL":
            self._take()
            return np.empty(0)
        first = self._number()
        if self._word != ":":
            return first
        self._take()
        last = self._number()
        self._spend(abs(last - first))
        self._integers += 1
        return first + math.copysign(1, last - first) * np.arange(int(abs(last - first)) + 1.0)

    def _number(self) -> float:
        sign = -1 if self._word == "-" else 1
        if self._word in ("-", "+"):
            self._take()
        self._spend(1)
        if self._word in _CONSTANTS:
            return sign * _CONSTANTS[self._take()]
        if self._kind != "number":
            self._fail("a number")
        word = self._take()
        if word.endswith("L"):
            self._integers += 1
        try:
            return sign * (float.fromhex(word) if "x" in word.lower() else float(word.removesuffix("L")))
        except (ValueError, OverflowError):
            self._stop(f"{word[:30]} is no number. Correct it")

    def _call(self, depth: int) -> Any:
        if self._word not in ("c", "list", "structure", *_CASTS, *_EMPTY):
            self._fail("a value")
        function = self._take()
        self._take()  # (
        arguments: Arguments = []
        from_r = False
        while self._word != ")":
            key = None
            if self._kind in ("name", "text") and self._next_is("="):
                key = self._take_name()
                self._take()  # =
            before = self._integers
            arguments.append((key, self._value(depth + 1)))
            from_r |= key == "dim" or (key == ".Dim" and self._integers > before)
            if self._word == ",":
                self._take()
            elif self._word != ")":
                self._fail(", or )")
        self._take()
        values = [value for _, value in arguments]
        if function == "list":
            return RList([(key or "", _as_item(value)) for key, value in arguments])
        if function == "structure":
            return self._structure(arguments, from_r)
        if function == "c" and any(isinstance(value, str) for value in values):
            return _Texts(map(str, values))
        if any(isinstance(value, str | _Texts | RList) for value in values):
            self._stop(f"{function}() holds something other than numbers. Give numbers")
        if all(isinstance(value, float) for value in values):
            flat = np.array(values)
        else:
            flat = np.concatenate([np.ravel(value, "F") for value in values])
        if function in _EMPTY:
            self._spend(np.abs(flat).sum())
            return np.zeros(int(np.abs(flat).sum()))
        return flat if function == "c" else _CASTS[function](flat)  # type: ignore[operator]

    def _structure(self, arguments: Arguments, from_r: bool) -> Any:
        """R fills arrays by column. WinBUGS fills them by row, and never writes dim=, 2L or 2:3 as dput() does."""
        named = dict(reversed(arguments))
        value, shape = named.get(".Data", named.get(None)), named.get(".Dim", named.get("dim"))
        if value is None:
            self._stop("structure() has no values. Give them first")
        classes = _Texts.of(named.get("class"))
        if isinstance(value, RList):
            names = _Texts.of(named.get(".Names", named.get("names")))
            if len(names) == len(value.items):
                value.items = [(name, item) for name, (_, item) in zip(names, value.items, strict=True)]
            return RList(value.items, is_frame="data.frame" in classes)
        if isinstance(value, str | _Texts) or "integer64" in classes:
            return NOT_NUMBERS
        if shape is None:
            return value
        sizes = np.ravel(np.nan if isinstance(shape, str | _Texts | RList) else shape)
        if not (
            0 < len(sizes) <= MAX_DEPTH
            and np.all((sizes >= 0) & (sizes <= MAX_VALUES))
            and np.all(sizes % 1 == 0)
            and sizes.prod() == np.size(value)
        ):
            self._stop(f"{np.size(value):,} values do not fill the dimensions {shape}. Check both")
        by_row = self._winbugs and (".Data" in named or not from_r)
        if ".Data" in named and not by_row and np.sum(sizes > 1) > 1:
            warn(
                f"{self.name}: .Data is WinBUGS's spelling, but with <- the file is R's, so its array was "
                "filled by column. To fill it by row, begin the file with list(."
            )
        return np.ravel(value, "F").reshape(sizes.astype(int), order="C" if by_row else "F")


def _as_item(value: Any) -> Any:
    """Text is never taken for numbers, even if it is all digits."""
    return NOT_NUMBERS if isinstance(value, _Texts) else value


def dump(arrays: Mapping[str, Any]) -> str:
    """Text that both R's source() and JAGS read."""
    lines = [f'"{name}" <- {_as_r(value)}' for name, value in arrays.items()]
    return "\n".join(lines) + "\n"


def _as_r(value: Any) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    array = np.asarray(value, float)
    words = [
        "NA" if math.isnan(number) else repr(number).removesuffix(".0").replace("inf", "Inf")
        for number in array.ravel("F").tolist()
    ]
    if array.ndim == 0:
        return words[0]
    lines = [", ".join(words[i : i + 12]) for i in range(0, len(words), 12)]
    vector = "c(" + ",\n".join(lines) + ")"
    if array.ndim == 1:
        return vector
    return f"structure({vector}, .Dim = c({', '.join(map(str, array.shape))}))"
