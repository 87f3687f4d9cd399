"""Check plain arguments."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeGuard

import numpy as np

from jagsmods.errors import DataError


def whole_number(name: str, value: object, minimum: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < minimum:  # type: ignore[call-overload]
        raise DataError(f"{name} is {value!r}. Give a whole number of at least {minimum}.")
    return int(value)  # type: ignore[call-overload]


def number(name: str, value: object, low: float = 0, high: float = math.inf, *, above: bool = False) -> float:
    """``value`` as a finite float from ``low`` (or, with ``above``, just over it) to ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        found = float(value)
        if math.isfinite(found) and low <= found <= high and not (above and found == low):
            return found
    wanted = "a number"
    if low > -math.inf:
        wanted += f" above {low:g}" if above else f" of at least {low:g}"
        if high < math.inf:
            wanted += f" and at most {high:g}"
    raise DataError(f"{name} is {value!r}. Give {wanted}.")


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def is_pair(value: object) -> TypeGuard[Sequence[Any]]:
    """Whether it is a (mean, SD)."""
    if isinstance(value, np.ndarray):
        return value.shape == (2,)
    return isinstance(value, tuple | list) and len(value) == 2


def probability_or_beta(name: str, value: object) -> float | tuple[float, float]:
    """A known probability, or the two shapes of the beta distribution with a given (mean, SD)."""
    if isinstance(value, Real):
        return number(name, value, 0, 1)
    if not is_pair(value):
        raise DataError(f"{name} is {value!r}. Give a probability, or its (mean, SD).")
    mean, sd = number(f"The mean of {name}", value[0], 0, 1), number(f"The SD of {name}", value[1])
    if sd == 0:
        return mean
    size = mean * (1 - mean) / sd**2 - 1
    if size <= 0:
        raise DataError(
            f"{name} is {value!r}, but a probability with mean {mean:g} has an SD below "
            f"{math.sqrt(mean * (1 - mean)):.3g}. Give (mean, SD)."
        )
    return mean * size, (1 - mean) * size


def normal_draws(
    name: str, value: object, size: int | tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Draws of a value that is known, or given as the (mean, SD) of a normal."""
    mean, sd = value if is_pair(value) else (value, 0)
    return rng.normal(number(name, mean, -math.inf), number(f"The SD of {name}", sd), size)
