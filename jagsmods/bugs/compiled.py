"""CasADi's functions, called on NumPy's memory. They can be sent to a worker, which imports nothing heavier."""

from typing import Any

import casadi as ca
import numpy as np


class Buffered:
    """Each call overwrites the last one's results."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._buffer, self._evaluate = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for position, array in enumerate(self._inputs):
            self._buffer.set_arg(position, memoryview(array))
        for position, array in enumerate(self._outputs):
            self._buffer.set_res(position, memoryview(array))

    def __call__(self, *values: np.ndarray) -> list[np.ndarray]:
        for array, value in zip(self._inputs, values, strict=True):
            array[:] = value
        self._evaluate()
        return self._outputs

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_text, (self._function.serialize(),)


class WithGradient:
    """A function that gives a value, its gradient, and a margin that is negative where the value has no meaning."""

    def __init__(self, function: Any, rounding: float) -> None:
        self._function, self._rounding = Buffered(function), rounding

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """Where the model rules x out, the value is minus infinity."""
        value, gradient, least = self._function(x)
        if not (least[0] >= -self._rounding and np.isfinite(value[0] + gradient.sum())):
            return -np.inf, np.zeros(len(x))
        return float(value[0]), gradient.copy()


def _from_text(text: str) -> Buffered:
    return Buffered(ca.Function.deserialize(text))
