"""A record of arithmetic on unknown numbers, which can later be run on draws or differentiated.

Every number in a model has an *id*: its place on the tape. A step makes a run of new ids from earlier ones, with one
operation on whole arrays. What is known is worked out at once, and cells that would be equal share an id. So the tape
of a model with a cell for each fish and occasion is only as long as its distinct arithmetic.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from jagsmods.bugs.syntax import Unsupported

MAX_CELLS = 10_000_000
"""In any one array, loops included."""
MAX_NUMBERS = 30_000_000
MAX_STEPS = 50_000
ROUNDING = 1e-12
"""By which a number may pass the end of its range."""
ZERO, ONE, UNDEFINED = range(3)


@dataclass(frozen=True)
class Step:
    start: int
    size: int
    line: int

    @property
    def ids(self) -> slice:
        return slice(self.start, self.start + self.size)


@dataclass(frozen=True)
class Apply(Step):
    """A NumPy function of each cell."""

    function: Callable[..., np.ndarray]
    arguments: tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Sum(Step):
    """``weights`` has a row for each new id, and a column for each id of ``terms``."""

    weights: sparse.csr_array
    terms: np.ndarray


@dataclass(frozen=True)
class Draw(Step):
    """Random values of a node. Each argument has a row for each of its statement's passes."""

    node: str
    sampler: Callable[..., np.ndarray]
    arguments: tuple[np.ndarray, ...]


class Tape:
    def __init__(self) -> None:
        self.size = 3
        self.values = np.array([0, 1, np.nan])
        """By id: the value, where it is known."""
        self.known = np.ones(3, bool)
        self.steps: list[Step] = []
        self._reserved = 0
        self._single = {0.0: ZERO, 1.0: ONE}
        self.line = 0
        """The line of the model that is being recorded."""

    def reserve(self, count: int) -> None:
        """Count numbers against the model's limit, before memory is taken for them."""
        self._reserved += count
        if self._reserved > MAX_NUMBERS or len(self.steps) > MAX_STEPS:
            raise Unsupported(
                f"with its loops unrolled the model passes the limit of {MAX_NUMBERS:,} numbers or "
                f"{MAX_STEPS:,} steps in sequence. Group the data that are alike."
            )

    def inputs(self, count: int) -> np.ndarray:
        """New ids, whose values are given when the tape is run."""
        self.reserve(count)
        start, self.size = self.size, self.size + count
        if self.size > len(self.values):
            more = self.size + self.size // 2 - len(self.values)
            self.values = np.append(self.values, np.full(more, np.nan))
            self.known = np.append(self.known, np.zeros(more, bool))
        return np.arange(start, self.size)

    def constants(self, values: Any) -> np.ndarray:
        values = np.asarray(values, float)
        if values.size == 1:
            return np.full(values.shape, self._constant(values.item()))
        if values.size and (values == values.flat[0]).all():
            return np.full(values.shape, self._constant(float(values.flat[0])))
        ids = np.where(values == 0, ZERO, ONE)
        other = (values != 0) & (values != 1)
        if other.any():
            distinct, which = np.unique(values[other], return_inverse=True)
            new = self.inputs(len(distinct))
            self.values[new], self.known[new] = distinct, True
            ids[other] = new[which]
        return ids

    def _constant(self, value: float) -> int:
        if value not in self._single:
            new = self._single[value] = int(self.inputs(1)[0])
            self.values[new], self.known[new] = value, True
        return self._single[value]

    def apply(self, function: Callable[..., np.ndarray], *arguments: np.ndarray) -> np.ndarray:
        shape = np.broadcast(*arguments).shape
        check_size(*shape)
        flat = [spread(ids, shape) for ids in arguments]
        result = self._without_arithmetic(function, flat)
        left = (result < 0).nonzero()[0]
        if not len(left):
            return result.reshape(shape)
        flat = [ids[left] for ids in flat]
        known = self.known[flat[0]]
        for ids in flat[1:]:
            known &= self.known[ids]
        if np.count_nonzero(known):
            result[left[known]] = self.constants(function(*(self.values[ids[known]] for ids in flat)))
            left, flat = left[~known], [ids[~known] for ids in flat]
        if len(left):
            first, which = self._distinct(flat)
            new = self.inputs(len(first))
            distinct = tuple(ids[first] for ids in flat)
            self.steps.append(Apply(int(new[0]), len(new), self.line, function, distinct))
            result[left] = new[which]
        return result.reshape(shape)

    def weighted_sums(self, count: int, row: np.ndarray, ids: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """``count`` sums. Each of ``ids`` goes into its ``row`` with its weight."""
        used = weights != 0
        row, ids, weights = row[used], ids[used], weights[used]
        known = self.known[ids]
        offset = np.bincount(row[known], weights[known] * self.values[ids[known]], count)
        row, ids, weights = row[~known], ids[~known], weights[~known]
        lengths = np.bincount(row, minlength=count)
        result = np.full(count, ZERO)
        alone, several = lengths[row] == 1, lengths > 1  # by term, and by sum
        if alone.any():
            result[row[alone]] = self.apply(np.multiply, self.constants(weights[alone]), ids[alone])
        if several.any():
            order = np.flatnonzero(~alone)[np.argsort(row[~alone], kind="stable")]
            matrix, terms = sparse_rows(lengths[several], ids[order], weights[order])
            matrix.sum_duplicates()
            result[several] = new = self.inputs(matrix.shape[0])
            self.steps.append(Sum(new[0], len(new), self.line, matrix, terms))
        return self.apply(np.add, result, self.constants(offset)) if offset.any() else result

    def draw(
        self,
        node: str,
        sampler: Callable[..., np.ndarray],
        arguments: Sequence[np.ndarray],
        shape: tuple[int, ...],
    ) -> np.ndarray:
        new = self.inputs(int(np.prod(shape)))
        self.steps.append(Draw(new[0], len(new), self.line, node, sampler, tuple(arguments)))
        return new.reshape(shape)

    def _without_arithmetic(self, function: Callable[..., np.ndarray], flat: list[np.ndarray]) -> np.ndarray:
        """The id of each result that is plain at sight, or -1. As in JAGS, 0 times anything is 0."""
        if function is np.where:
            test, yes, no = flat
            chosen = np.where(self.values[test] != 0, yes, no)
            return np.where(self.known[test] | (yes == no), chosen, -1)
        a, b = flat[0], flat[-1]
        if function is np.add:
            result = np.where(b == ZERO, a, -1)
            return np.where(a == ZERO, b, result)
        if function is np.subtract:
            result = np.where((a == b) & ~self.known[a], ZERO, -1)
            return np.where(b == ZERO, a, result)
        if function is np.multiply:
            result = np.where(b == ONE, a, -1)
            result = np.where(a == ONE, b, result)
            return np.where((a == ZERO) | (b == ZERO), ZERO, result)
        if function is np.divide:
            stays_zero = (a == ZERO) & ~self.known[b]
            return np.where((b == ONE) | stays_zero, a, -1)
        if function is np.power:
            result = np.where(b == ONE, a, -1)
            return np.where((b == ZERO) | (a == ONE), ONE, result)
        return np.full(len(a), -1)

    def _distinct(self, columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Where each distinct combination of ids first stands, and which combination each place has."""
        key = columns[0]
        for position, ids in enumerate(columns[1:]):
            if position:  # three ids would not fit one integer
                key = kinds_of(key)[1]
            key = key * self.size + ids
        return kinds_of(key)


def kinds_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct key first stands, and the kind of each. On few keys, np.unique takes thrice as long."""
    if len(keys) < 2:
        return np.zeros(len(keys), int), np.zeros(len(keys), int)
    order = keys.argsort(kind="stable")
    in_order = keys[order]
    is_new = np.empty(len(keys), bool)
    is_new[0], is_new[1:] = True, in_order[1:] != in_order[:-1]
    kind = np.empty(len(keys), int)
    kind[order] = is_new.cumsum() - 1
    return order[is_new], kind


def sparse_rows(
    lengths: np.ndarray, ids: np.ndarray, weights: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """A Sum's weights and terms, from the length of each row and the entries of one row after another."""
    first, column = kinds_of(ids)
    starts = np.concatenate([[0], lengths.cumsum()])
    return sparse.csr_array((weights, column, starts), shape=(len(lengths), len(first))), ids[first]


def spread(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The cells of the broadcast array, in one row."""
    if values.shape == shape:
        return values.ravel()
    cells = np.empty(shape, values.dtype)
    cells[...] = values
    return cells.ravel()


def check_size(*sizes: float) -> None:
    """Refuse an array of this shape before any memory is taken for it."""
    cells = 1.0
    for size in sizes:
        cells *= float(size)
    if not cells <= MAX_CELLS:
        raise Unsupported(
            f"with its loops unrolled this has {cells:,.0f} cells, and the limit is {MAX_CELLS:,}. "
            "Check its ranges, or group the data that are alike."
        )
