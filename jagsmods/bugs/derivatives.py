"""Exact derivatives of a routine, by CasADi."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import casadi as ca
import numpy as np
from scipy import special

from jagsmods.bugs.compiled import Buffered, WithGradient
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import ROUNDING, Apply, Draw, Sum, Tape
from jagsmods.bugs.traced import Traced, Value

# ca.plus and the like give the same, but spend ten times as long in choosing among CasADi's types.
_plus, _minus, _times, _over = (
    partial(ca.MX.binary, operation) for operation in (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_DIV)
)
_exp, _log = (partial(ca.MX.unary, operation) for operation in (ca.OP_EXP, ca.OP_LOG))


def log_gamma(x: Any) -> Any:
    """Stirling's series at x + 8, brought back by Γ(x + 1) = x Γ(x) (Abramowitz and Stegun, 6.1.41)."""
    z = _plus(x, 8)
    square, series = _times(z, z), ca.MX(1 / 156)
    for coefficient in (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12):
        series = _plus(coefficient, _over(series, square))
    rising = x
    for step in range(1, 8):
        rising = _times(rising, _plus(x, step))
    return (z - 0.5) * _log(z) - z + np.log(2 * np.pi) / 2 + series / z - _log(ca.fabs(rising))


def _expit(x: Any) -> Any:
    """exp must not overflow, even when cubed."""
    return _over(1, _plus(1, _exp(ca.fmin(-x, 200))))


def normal_cdf(x: Any) -> Any:
    """Below -4, where erf has too few digits left, Laplace's continued fraction takes over."""
    far = ca.fmax(-x, 4)
    fraction = far
    for depth in range(25, 0, -1):
        fraction = far + depth / fraction
    tail = ca.exp(-(far**2) / 2) / np.sqrt(2 * np.pi) / fraction
    return ca.if_else(x < -4, tail, (1 + ca.erf(x / np.sqrt(2))) / 2)


def normal_quantile(p: Any) -> Any:
    """Newton's method on the log of the smaller tail. CasADi's erfinv keeps only about eight digits."""
    log_tail = ca.log(ca.if_else(p < 0.5, p, 1 - p))
    x = -ca.sqrt(-2 * log_tail)
    for _ in range(6):
        below = normal_cdf(x)
        x = x - (ca.log(below) - log_tail) * below * np.sqrt(2 * np.pi) * ca.exp(x**2 / 2)
    return ca.if_else(p < 0.5, x, -x)


def _power(base: Any, exponent: Any) -> Any:
    """The derivative by an unknown exponent holds the log of the base, so a base of 0 is taken apart."""
    if isinstance(exponent, ca.DM):
        return ca.power(base, exponent)
    is_zero = ca.eq(base, 0)
    of_zero = ca.if_else(exponent < 0, np.inf, ca.eq(exponent, 0))
    return ca.if_else(is_zero, of_zero, ca.power(base + is_zero, exponent))


_IN_CASADI: dict[Any, Callable[..., Any]] = {
    np.add: _plus,
    np.subtract: _minus,
    np.multiply: _times,
    np.divide: _over,
    np.negative: lambda x: -x,
    np.power: _power,
    np.less: ca.lt,
    np.less_equal: ca.le,
    np.greater: ca.gt,
    np.greater_equal: ca.ge,
    np.equal: ca.eq,
    np.not_equal: ca.ne,
    np.logical_and: ca.logic_and,
    np.logical_or: ca.logic_or,
    np.where: ca.if_else,
    np.maximum: ca.fmax,
    np.minimum: ca.fmin,
    np.absolute: ca.fabs,
    np.sign: ca.sign,
    np.floor: ca.floor,
    np.exp: _exp,
    np.expm1: ca.expm1,
    np.log: _log,
    np.log1p: ca.log1p,
    np.sqrt: ca.sqrt,
    np.sin: ca.sin,
    np.cos: ca.cos,
    np.tan: ca.tan,
    np.sinh: ca.sinh,
    np.cosh: ca.cosh,
    np.tanh: ca.tanh,
    np.arcsin: ca.asin,
    np.arccos: ca.acos,
    np.arctan: ca.atan,
    np.arcsinh: ca.asinh,
    np.arccosh: ca.acosh,
    np.arctanh: ca.atanh,
    special.expit: _expit,
    special.gammaln: log_gamma,
    special.ndtr: normal_cdf,
    special.ndtri: normal_quantile,
}


class Differentiable:
    """A routine with two outputs: one number, and margins that are negative where that number has no meaning."""

    def __init__(self, routine: Routine) -> None:
        self._x = ca.MX.sym("x", len(routine.used))
        value, margins = _symbols(routine, self._x)
        self._gradient = ca.densify(ca.gradient(value, self._x))
        least = ca.mmin(ca.vertcat(margins, 0))
        outputs = [ca.densify(value), self._gradient, least]
        self.with_gradient = WithGradient(ca.Function("first", [self._x], outputs), ROUNDING)

    @classmethod
    def within(
        cls, tape: Tape, inputs: np.ndarray, value: Value, margins: Iterable[Value]
    ) -> "Differentiable":
        unknown = [margin.ids.ravel() for margin in margins if isinstance(margin, Traced)]
        distinct = np.unique(np.concatenate([np.zeros(1, int), *unknown]))
        return cls(Routine(tape, inputs, [value, Traced(tape, distinct[~tape.known[distinct]])]))

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return self.with_gradient(x)

    def hessian(self, x: np.ndarray) -> np.ndarray:
        columns = [self._second(x, direction)[0].copy() for direction in np.eye(len(x))]
        matrix = np.reshape(columns, (len(x), len(x)))
        return (matrix + matrix.T) / 2

    @cached_property
    def _second(self) -> Buffered:
        direction = ca.MX.sym("direction", self._x.numel())
        product = ca.densify(ca.jtimes(self._gradient, self._x, direction))
        return Buffered(ca.Function("second", [self._x, direction], [product]))


def _symbols(routine: Routine, x: Any) -> list[Any]:
    """Each step of the routine becomes one operation on a column."""
    memory = _Memory(routine.size)
    memory.put(routine.constants, routine.constant_values)
    memory.put(routine.inputs, _take(x, np.flatnonzero(routine.used)))
    for step in routine.steps:
        if isinstance(step, Sum):
            matrix = step.weights  # stored by rows, which are the columns of its transpose
            rows, columns = matrix.shape
            pattern = ca.Sparsity(columns, rows, matrix.indptr.tolist(), matrix.indices.tolist())
            column = ca.mtimes(ca.MX(ca.DM(pattern, matrix.data).T), memory.get(step.terms))
        elif isinstance(step, Apply) and step.function in _IN_CASADI:
            column = _IN_CASADI[step.function](*map(memory.get_for_each, step.arguments))
        else:
            assert isinstance(step, Apply | Draw)
            what = f"the random {step.node}" if isinstance(step, Draw) else "this distribution function"
            raise Unsupported(f"{what} has no derivative here. Use fit() with JAGS.", step.line)
        memory.put(np.arange(step.start, step.start + step.size), column)
    return [ca.MX(memory.get(ids.ravel())) for ids in routine.outputs]


_SHORT = 200  # rows: a column of so few is joined to others whole, before any are picked


class _Memory:
    """Which column, and which row of it, holds each of a routine's values."""

    def __init__(self, size: int) -> None:
        self._columns: list[Any] = []
        self._column = np.zeros(size, int)
        self._row = np.zeros(size, int)

    def put(self, ids: np.ndarray, column: Any) -> None:
        self._column[ids], self._row[ids] = len(self._columns), np.arange(len(ids))
        self._columns.append(column)

    def get(self, ids: np.ndarray) -> Any:
        sources = self._column[ids]
        if not len(ids):
            return ca.DM(0, 1)
        if (sources == sources[0]).all():
            return _take(self._columns[sources[0]], self._row[ids])
        parts, rows, length = [], self._row[ids], 0
        for source in np.flatnonzero(np.bincount(sources)).tolist():
            column, here = self._columns[source], sources == source
            if isinstance(column, np.ndarray) or column.numel() > _SHORT:
                column = _take(column, rows[here])
                rows[here] = np.arange(column.numel())
            rows[here] += length
            length += column.numel()
            parts.append(column)
        return _take(ca.vertcat(*parts), rows)

    def get_for_each(self, ids: np.ndarray) -> Any:
        """One constant can stand for a column of equal ones."""
        is_constant = self._column[ids[0]] == 0
        return self.get(ids[:1] if is_constant and np.all(ids == ids[0]) else ids)


def _take(column: Any, rows: np.ndarray) -> Any:
    if isinstance(column, np.ndarray):
        return ca.DM(column[rows])
    if len(rows) == column.numel() and (rows == np.arange(len(rows))).all():
        return column
    if column.numel() == 1:  # which a list of rows would turn into a row
        return ca.repmat(column, len(rows))
    return column[rows.tolist()]
