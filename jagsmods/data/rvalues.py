"""R's values, as its text and binary files both give them, and the sets of named values that they hold."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MAX_DEPTH = 20
MAX_VALUES = 20_000_000
NOT_NUMBERS = "text"
"""Stands for what JAGS cannot take, such as a function. It is an error only if the model uses it."""
SAYS_INITS = re.compile(r"(?<![A-Za-z])(?i:init|start)|Init")
SAYS_DATA = re.compile("data|const", re.IGNORECASE)
"""Both are looked for in a list's name, or in the comment above it."""


@dataclass
class RList:
    """A list or data frame. Each item has a name, which may be empty, and an array, text or another list."""

    items: list[tuple[str, Any]]
    is_frame: bool = False
    heading: str = ""
    """The comment above it in a text file."""


@dataclass(eq=False)
class Group:
    """Values that stand together: those of one list, one table, or the top of a file."""

    items: list[tuple[str, Any]] = field(default_factory=list)
    label: str = ""
    """The list's name, or the comment above it."""
    is_list: bool = False

    @property
    def names(self) -> set[str]:
        return {name for name, _ in self.items}


def groups(top: RList, wanted: Collection[str], label: str = "", depth: int = 0) -> Iterator[Group]:
    """A list is opened, at any depth, unless the model uses it as an array."""
    own = Group(label=label, is_list=depth > 0 and not top.is_frame)
    inner: list[Group] = []
    for place, (name, value) in enumerate(top.items, start=1):
        if not isinstance(value, RList):
            own.items.append((name or f"#{place}", value))
        elif name in wanted and _is_array(name, value, wanted):
            own.items.append((name, _as_array(value)))
        else:
            inner += groups(value, wanted, name or value.heading or label, depth + 1)
    if own.items or (own.is_list and not inner):
        yield own
    yield from inner


def _is_array(name: str, value: RList, wanted: Collection[str]) -> bool:
    """A list may share its name with a node by chance. Then the model uses what is in it."""
    inside = {key for key, _ in value.items}
    return name not in inside and not inside & set(wanted)


def _as_array(value: Any) -> Any:
    """A data frame's items are a matrix's columns, and a list's are its rows."""
    if not isinstance(value, RList):
        return value
    parts = [_as_array(item) for _, item in value.items]
    if not value.is_frame:
        return parts
    if not all(isinstance(part, np.ndarray | float) for part in parts):
        return NOT_NUMBERS
    try:
        return np.column_stack(parts)
    except ValueError:
        return NOT_NUMBERS
