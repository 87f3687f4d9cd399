"""Arrays of unknown numbers. Ordinary NumPy on them is recorded on their tape, in place of being worked out.

So each function and density is written once, in NumPy, and serves for data, for draws and for derivatives.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, special

from jagsmods.bugs.tape import Tape, check_size, kinds_of, spread

type Value = Any
"""A NumPy array, or a Traced one."""

_REARRANGING = (
    np.broadcast_to,
    np.moveaxis,
    np.swapaxes,
    np.transpose,
    np.reshape,
    np.repeat,
    np.tile,
    np.diagonal,
)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tape: Tape, ids: np.ndarray) -> None:
        self.tape, self.ids = tape, np.asarray(ids)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.ids.shape

    @property
    def ndim(self) -> int:
        return self.ids.ndim

    @property
    def size(self) -> int:
        return self.ids.size

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, cells: Any) -> Value:
        return value_of(self.tape, self.ids[cells])

    def reshape(self, *shape: Any) -> "Traced":
        return Traced(self.tape, self.ids.reshape(*shape))

    def ravel(self) -> "Traced":
        return self.reshape(-1)

    def __bool__(self) -> bool:
        raise TypeError("An unknown number is neither true nor false. Use np.where.")

    def __array_ufunc__(self, function: Any, method: str, *arguments: Value, **options: Any) -> Value:
        if method != "__call__" or options:
            return NotImplemented
        if function is special.xlogy:
            return _times(arguments[0], np.log(arguments[1]))
        if function is special.xlog1py:
            return _times(arguments[0], np.log1p(arguments[1]))
        return self._apply(function, *arguments)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Value:
        if function in _REARRANGING:
            return value_of(self.tape, function(self.ids, *arguments[1:], **options))
        if function in (np.concatenate, np.stack):
            parts = [ids_of(self.tape, part) for part in arguments[0]]
            return value_of(self.tape, function(parts, *arguments[1:], **options))
        if function is np.where:
            return self._apply(np.where, *arguments)
        if function in _REDUCTIONS:
            return self._reduce(_REDUCTIONS[function], *arguments[1:], **options)
        return NotImplemented

    def _apply(self, function: Callable[..., np.ndarray], *arguments: Value) -> Value:
        return value_of(self.tape, self.tape.apply(function, *(ids_of(self.tape, one) for one in arguments)))

    def _reduce(
        self, reduction: Callable[[Value], Value], axis: int | None = None, keepdims: bool = False
    ) -> Value:
        rows = self.ids.ravel() if axis is None else self.ids
        if axis not in (None, -1):
            rows = np.moveaxis(rows, axis, -1)
        result = reduction(Traced(self.tape, rows))
        if keepdims and axis is not None:
            return np.moveaxis(result[..., None], -1, axis)
        return result


def known_values(tape: Tape, value: Value) -> np.ndarray:
    """NaN where a cell depends on an unknown."""
    ids = ids_of(tape, value)  # first, as this may move the tape's values to a larger array
    return np.asarray(tape.values[ids])


def value_of(tape: Tape, ids: np.ndarray) -> Value:
    """A plain array, if all of these numbers are known."""
    all_known = np.count_nonzero(tape.known[ids]) == ids.size
    return np.asarray(tape.values[ids]) if all_known else Traced(tape, ids)


def ids_of(tape: Tape, value: Value) -> np.ndarray:
    return value.ids if isinstance(value, Traced) else tape.constants(value)


def dot(a: Value, b: Value) -> Value:
    """The sums of products along the last axis."""
    shape = np.broadcast_shapes(a.shape, b.shape)
    check_size(*shape)
    if isinstance(a, Traced) and isinstance(b, Traced):
        return np.sum(a * b, axis=-1)
    unknown, weights = (a, b) if isinstance(a, Traced) else (b, a)
    if not isinstance(unknown, Traced):
        return np.sum(np.where((a == 0) | (b == 0), 0, a * b), axis=-1)
    ids, weights = (spread(part, shape).reshape(-1, shape[-1]) for part in (unknown.ids, weights))
    first, which = _distinct_rows(ids, weights)
    row = np.repeat(np.arange(len(first)), shape[-1])
    sums = unknown.tape.weighted_sums(len(first), row, ids[first].ravel(), weights[first].ravel())
    return value_of(unknown.tape, sums[which].reshape(shape[:-1]))


def sums(row: np.ndarray, count: int, terms: Value, weights: Any = 1.0) -> Value:
    """``count`` sums. Each of ``terms`` goes into its ``row``, with its weight."""
    weights = np.broadcast_to(weights, row.shape).astype(float)
    if isinstance(terms, Traced):
        return value_of(terms.tape, terms.tape.weighted_sums(count, row, terms.ids, weights))
    used = np.flatnonzero(weights)
    return sparse.csr_array((weights[used], (row[used], used)), shape=(count, len(row))) @ terms


def _distinct_rows(ids: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows are matched by a mix of their numbers, and the match is then checked."""
    if len(ids) == 1:
        return np.zeros(1, int), np.zeros(1, int)
    mix = np.sqrt(np.arange(ids.shape[1]) + np.pi)
    keys = ((ids + 0.5) * weights * mix).sum(axis=1)
    first, which = kinds_of(keys)
    if len(first) == len(ids):
        return first, which
    if np.array_equal(ids[first][which], ids) and np.array_equal(weights[first][which], weights):
        return first, which
    return np.arange(len(ids)), np.arange(len(ids))


def _times(count: Value, logarithm: Value) -> Value:
    """A count of zero cancels the logarithm of zero."""
    if not isinstance(count, Traced):
        return np.where(count == 0, 0, count * logarithm)
    # An unknown count has a derivative even where it is 0, so a finite logarithm must stay.
    cancelled = np.where(logarithm == -np.inf, count == 0, 0)
    return count * np.where(cancelled, 0, logarithm)


def _in_pairs(function: Any, rows: Value) -> Value:
    """Halve the last axis until one cell is left."""
    while rows.shape[-1] > 1:
        half = rows.shape[-1] // 2
        paired = function(rows[..., :half], rows[..., half : 2 * half])
        rows = np.concatenate([paired, rows[..., 2 * half :]], axis=-1)
    return rows[..., 0]


_REDUCTIONS: dict[Any, Callable[[Value], Value]] = {
    np.sum: lambda rows: dot(rows, np.ones(rows.shape[-1])),
    np.mean: lambda rows: dot(rows, np.ones(rows.shape[-1])) / rows.shape[-1],
    np.prod: partial(_in_pairs, np.multiply),
    np.max: partial(_in_pairs, np.maximum),
    np.min: partial(_in_pairs, np.minimum),
}
