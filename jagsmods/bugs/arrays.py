"""The arrays of a model, whose cells get their values as the statements run."""

import math
from typing import Any

import numpy as np

from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import UNDEFINED, Tape, check_size
from jagsmods.bugs.traced import Value, ids_of, value_of

PENDING, ABSENT = -1, -2


class Waiting(Exception):
    """Some passes of a statement read cells that have no value yet."""

    def __init__(self, array: "Array | None" = None, cell: Any = None) -> None:
        self.array = array
        """None if even its size is not yet known."""
        self.cell = cell
        """For each pass, a cell that it waits for, or -1."""


class Array:
    """Cells are addressed by their place in NumPy's order."""

    def __init__(self, name: str, shape: tuple[int, ...], tape: Tape, data: np.ndarray | None = None) -> None:
        check_size(*shape)
        tape.reserve(int(math.prod(shape)))
        self.name, self.shape, self._tape = name, shape, tape
        self.data = np.full(shape, np.nan).ravel() if data is None else data.ravel()
        self._ids: np.ndarray | None = None

    @property
    def ids(self) -> np.ndarray:
        """By cell: its id on the tape, or PENDING, or ABSENT. Data that no statement defines need none."""
        if self._ids is None:
            stated = ~np.isnan(self.data)
            self._ids = np.full(len(stated), ABSENT)
            if stated.any():
                self._ids[stated] = self._tape.constants(self.data[stated])
        return self._ids

    def address(self, indices: list[np.ndarray]) -> np.ndarray:
        """From each axis's 1-based indices, of shape (row, count), the cells as (row, count, count, ...)."""
        if len(indices) != len(self.shape):
            raise Unsupported(f"{self._described} takes {len(self.shape)} indices, not {len(indices)}.")
        check_size(max(map(len, indices)), *(index.shape[1] for index in indices))
        last = len(indices) - 1
        spread = [
            (index - 1).reshape(len(index), *[1] * axis, index.shape[1], *[1] * (last - axis))
            for axis, index in enumerate(indices)
        ]
        try:
            return np.asarray(np.ravel_multi_index(spread, self.shape))
        except ValueError:
            self._check_within(indices)
            raise

    def _check_within(self, indices: list[np.ndarray]) -> None:
        for index, size in zip(indices, self.shape, strict=True):
            if index.size and not 1 <= index.min() <= index.max() <= size:
                outside = index.min() if index.min() < 1 else index.max()
                raise Unsupported(f"the index {outside} is outside {self._described}. Check the ranges.")

    def read(self, cells: np.ndarray, *, gaps: bool = False) -> Value:
        """With ``gaps``, a cell that nothing defines is NaN. Otherwise it is an error."""
        if self._ids is None:
            values = self.data[cells]
            if gaps or not np.isnan(values).any():
                return values
        ids = self.ids[cells]
        if ids.min(initial=0) >= 0:
            return value_of(self._tape, ids)
        pending = ids == PENDING
        if pending.any():
            awaited = np.where(pending, cells, -1).reshape(len(cells), -1)
            raise Waiting(self, awaited.max(axis=1))
        if not gaps and np.any(ids == ABSENT):
            raise Unsupported(
                f"{self.label(cells[ids == ABSENT][0])} has no value. Give it in the data, or define it."
            )
        return value_of(self._tape, np.where(ids == ABSENT, UNDEFINED, ids))

    def write(self, cells: np.ndarray, value: Value) -> None:
        self.ids[cells] = ids_of(self._tape, value)

    def label(self, cell: int) -> str:
        """As JAGS writes it."""
        if self.shape == (1,):
            return self.name
        return f"{self.name}[{','.join(str(i + 1) for i in np.unravel_index(cell, self.shape))}]"

    @property
    def _described(self) -> str:
        return f"{self.name}, of size {' x '.join(map(str, self.shape))},"
