"""The functions and operators of JAGS's base and bugs modules.

Every value has a first axis with a row for each pass of its loops, or one row if all passes agree. Its other axes are
those of the BUGS array, without any of length 1.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from jagsmods.bugs import matrices
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import check_size
from jagsmods.bugs.traced import Traced, Value, dot


class Uneven(Exception):
    """The passes of a loop give arrays of different lengths, so those of each length must be taken apart."""

    def __init__(self, lengths: np.ndarray) -> None:
        self.lengths = lengths


def whole_numbers(value: Value, what: str) -> np.ndarray:
    if isinstance(value, Traced):
        raise Unsupported(f"{what} depends on an unknown node. It must be known from the data.")
    if value.dtype.kind == "i":
        return value
    whole = np.rint(value)
    if not ((abs(value - whole) < 1e-8) & (abs(whole) <= 2**53)).all():
        raise Unsupported(f"{what} is not a whole number. Check the data that it comes from.")
    return whole.astype(int)


def flat(value: Value) -> Value:
    """Of shape (row, cell), with the cells in JAGS's order: the first index runs fastest."""
    if value.ndim < 3:
        return value.reshape(len(value), -1 if value.size else 0)
    backwards = np.transpose(value, (0, *range(value.ndim - 1, 0, -1)))
    return backwards.reshape(len(value), value.size // len(value))


def pick(choices: Value, index: Value) -> Value:
    """From the last axis of ``choices``, the cell at a 1-based index that may be unknown."""
    check_size(*np.broadcast_shapes(choices.shape, (*index.shape, 1)))
    chosen = index[..., None] == np.arange(1, choices.shape[-1] + 1)
    return np.sum(np.where(chosen, choices, 0), axis=-1)


def cell_by_cell(function: Callable[..., Value]) -> Callable[..., Value]:
    """A number goes with every cell of an array."""

    def on_arrays(*arguments: Value) -> Value:
        shapes = {value.shape[1:] for value in arguments} - {()}
        if len(shapes) > 1:
            raise Unsupported("arrays of different sizes are combined here. Check their ranges.")
        shape = shapes.pop() if shapes else ()
        check_size(max(map(len, arguments)), *shape)
        spread = [value.reshape(-1, *[1] * len(shape)) if value.ndim == 1 else value for value in arguments]
        return function(*spread)

    return on_arrays


def _times(a: Value, b: Value) -> Value:
    """In JAGS, 0 times anything is 0. A tape knows that already."""
    if isinstance(a, Traced) or isinstance(b, Traced):
        return a * b
    return np.where((a == 0) | (b == 0), 0, a * b)


def _combine(*arguments: Value) -> Value:
    if len(arguments) == 1:
        return flat(arguments[0])
    rows = max(map(len, arguments))
    parts = [flat(value) for value in arguments]
    check_size(rows, sum(part.shape[1] for part in parts))
    return np.concatenate([np.broadcast_to(part, (rows, part.shape[1])) for part in parts], axis=1)


def _over_all(reduction: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *arguments: reduction(_combine(*arguments), axis=-1)


def range_lengths(first: Value, last: Value) -> tuple[np.ndarray, np.ndarray]:
    """Where each row's range begins, and its length. A range that runs backwards is empty."""
    first, last = whole_numbers(first, "this range"), whole_numbers(last, "this range")
    if first.ndim > 1 or last.ndim > 1:
        raise Unsupported("an end of this range is not one number. Check its brackets.")
    return first, np.maximum(last - first + 1, 0)


def whole_range(first: Value, last: Value) -> np.ndarray:
    first, lengths = range_lengths(first, last)
    if len(lengths) > 1 and np.ptp(lengths):
        check_size(lengths.sum(dtype=float))
        raise Uneven(lengths)
    check_size(len(first), lengths[0])
    return first[:, None] + np.arange(lengths[0])


def _repeat(values: Value, times: Value) -> Value:
    counts = whole_numbers(flat(times), "the number of repeats")
    if np.ptp(counts, axis=0).any():
        raise Uneven(np.unique(counts, axis=0, return_inverse=True)[1].ravel())
    values, counts = flat(values), counts[0]
    if counts.min() < 0 or len(counts) not in (1, values.shape[1]):
        raise Unsupported("rep needs one count of repeats, or one for each value, and none below 0.")
    check_size(len(values), np.broadcast_to(counts, values.shape[1:]).sum(dtype=float))
    return np.tile(values, (1, counts[0])) if len(counts) == 1 else np.repeat(values, counts, axis=1)


def _sd(values: Value) -> Value:
    values = flat(values)
    apart = values - np.mean(values, axis=-1, keepdims=True)
    return np.sqrt(dot(apart, apart) / (values.shape[1] - 1))


def _inprod(a: Value, b: Value) -> Value:
    a, b = flat(a), flat(b)
    if a.shape[1] != b.shape[1]:
        raise Unsupported("the two arguments of inprod differ in length. Check their ranges.")
    return dot(a, b)


def _rank(values: Value) -> Value:
    """Ties keep their order."""
    values = flat(values)
    check_size(*values.shape, values.shape[1])
    own, other = values[:, :, None], values[:, None, :]
    earlier = np.tri(values.shape[1], k=-1, dtype=bool)
    return 1 + np.sum(np.where(earlier, other <= own, other < own), axis=-1)


def _in_order_of(values: Value, things: Value) -> Value:
    ranks = _rank(values)
    at_rank = ranks[:, None, :] == np.arange(1, ranks.shape[1] + 1)[:, None]
    return np.sum(np.where(at_rank, things[:, None, :], 0), axis=-1)


def _interpolate(x: Value, knots: Value, heights: Value) -> Value:
    """Level beyond the first knot and the last."""
    knots, heights = flat(knots), flat(heights)
    if x.ndim > 1 or not 1 < knots.shape[1] == heights.shape[1]:
        raise Unsupported("interp.lin takes one number, and two vectors of one length. Check their ranges.")
    check_size(len(x), knots.shape[1])
    passed = (x[:, None] - knots[:, :-1]) / (knots[:, 1:] - knots[:, :-1])
    return heights[:, 0] + dot(np.minimum(np.maximum(passed, 0), 1), heights[:, 1:] - heights[:, :-1])


def _interval(x: Value, cuts: Value) -> Value:
    """How many cut points come before the first that x does not pass."""
    if x.ndim > 1:
        raise Unsupported("dinterval takes one number, and its cut points. Check their ranges.")
    cuts = flat(cuts)
    check_size(len(x), cuts.shape[1])
    check_size(cuts.shape[1], cuts.shape[1])
    highest_yet = np.stack([np.max(cuts[:, : i + 1], axis=-1) for i in range(cuts.shape[1])], axis=1)
    return np.sum(x[:, None] > highest_yet, axis=-1)


_OF_CELLS: dict[str, Any] = {
    "+": lambda *terms: reduce(np.add, terms),
    "-": lambda *terms: reduce(np.subtract, terms),
    "*": lambda *factors: reduce(_times, factors),
    "/": lambda a, b: a / b,
    "^": lambda a, b: a**b,
    "pow": lambda a, b: a**b,
    "negative": lambda x: -x,
    "<": lambda a, b: a < b,
    "<=": lambda a, b: a <= b,
    ">": lambda a, b: a > b,
    ">=": lambda a, b: a >= b,
    "==": lambda a, b: a == b,
    "equals": lambda a, b: a == b,
    "!=": lambda a, b: a != b,
    "&&": lambda a, b: np.logical_and(a, b),
    "||": lambda a, b: np.logical_or(a, b),
    "ifelse": lambda test, yes, no: np.where(test, yes, no),
    "step": lambda x: x >= 0,
    "round": lambda x: np.floor(x + 0.5),  # as in JAGS, -1.5 gives -1
    "trunc": lambda x: np.sign(x) * np.floor(np.abs(x)),
    "logit": lambda p: np.log(p) - np.log1p(-p),
    "cloglog": lambda p: np.log(-np.log1p(-p)),
    "icloglog": lambda x: -np.expm1(-np.exp(x)),
    "logfact": lambda x: special.gammaln(x + 1),
}
_OF_ONE_CELL: dict[str, np.ufunc] = {
    "abs": np.absolute,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "ilogit": special.expit,
    "phi": special.ndtr,
    "probit": special.ndtri,
    "loggam": special.gammaln,
}
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh"):
    _OF_ONE_CELL[_name] = getattr(np, _name)
    _OF_ONE_CELL[f"arc{_name}"] = _OF_ONE_CELL[f"a{_name}"] = getattr(np, f"arc{_name}")


def _of_one_cell(function: np.ufunc) -> Callable[[Value], Value]:
    """A NumPy function would take a second argument as the place for its result."""
    return lambda x: function(x)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: cell_by_cell(function) for name, function in _OF_CELLS.items()},
    **{name: _of_one_cell(function) for name, function in _OF_ONE_CELL.items()},
    ":": whole_range,
    "c": _combine,
    "rep": _repeat,
    "sum": _over_all(np.sum),
    "prod": _over_all(np.prod),
    "min": _over_all(np.min),
    "max": _over_all(np.max),
    "mean": lambda values: np.mean(flat(values), axis=-1),
    "sd": _sd,
    "inprod": _inprod,
    "rank": _rank,
    "sort": lambda values: _in_order_of(values, flat(values)),
    "order": lambda values: _in_order_of(values, 1.0 + np.arange(flat(values).shape[1])[None]),
    "interp.lin": _interpolate,
    "dinterval": _interval,
    "%*%": matrices.product,
    "t": lambda matrix: np.swapaxes(matrix, 1, 2) if matrix.ndim == 3 else matrix,
    "inverse": matrices.inverse,
    "logdet": matrices.log_determinant,
}
INVERSE_LINKS = {"log": "exp", "logit": "ilogit", "probit": "phi", "cloglog": "icloglog"}
