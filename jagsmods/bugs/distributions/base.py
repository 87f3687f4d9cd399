"""What a distribution offers. Every argument begins with the same leading axes."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np

from jagsmods.bugs.traced import Value

_HUGE = 1e15  # vague priors reach parameters that no generator takes


class Distribution(ABC):
    parameter_axes: ClassVar[tuple[int, ...]]
    """For each parameter: 0 for a number, 1 for a vector, 2 for a matrix."""
    axes: ClassVar[int] = 0
    """The same for the value."""
    discrete: ClassVar[bool] = False
    lower: ClassVar[float] = -np.inf
    upper: ClassVar[float] = np.inf
    space: ClassVar[Literal["interval", "simplex", "positive definite"]] = "interval"
    support_varies: ClassVar[bool] = False
    """Whether ``support`` reads the parameters."""

    @abstractmethod
    def kernel(self, x: Value, *parameters: Any, **_: Any) -> Value:
        """The log density, without ``log_ways``."""

    def log_ways(self, x: Value, *parameters: Any, **_: Any) -> Value:
        """The log of a binomial or multinomial coefficient, which MARK leaves out of its likelihoods."""
        return 0.0

    def log_density(self, x: Value, *parameters: Value) -> Value:
        return self.kernel(x, *parameters) + self.log_ways(x, *parameters)

    def margins(self, *parameters: Any, **_: Any) -> list[Value]:
        """Numbers that are negative where a parameter is out of its range."""
        return []

    def support(self, *parameters: Any, **_: Any) -> tuple[Value, Value]:
        return self.lower, self.upper

    def tails(self, x: Value, *parameters: Any, **_: Any) -> tuple[Value, Value]:
        """The chances of a value up to x, and of one above it."""
        raise NotImplementedError

    def in_scipy(self, stats: Any, *parameters: Any, **_: Any) -> tuple[Any, dict[str, Any]]:
        """The same distribution as a family of scipy.stats, with its arguments."""
        raise NotImplementedError

    def mean(self, *parameters: Any, **_: Any) -> np.ndarray:
        """The median, where there is no mean."""
        family, arguments = self._scipy(*parameters)
        mean = family.mean(**arguments)
        if np.isfinite(mean).all():
            return mean
        return np.where(np.isfinite(mean), mean, family.median(**arguments))

    def draw(self, rng: np.random.Generator, *parameters: Any, **_: Any) -> np.ndarray:
        """NaN where the parameters are out of range."""
        family, arguments = self._scipy(*parameters)
        usable = np.isfinite(parameters).all(axis=0) & ~np.isnan(family.support(**arguments)[0])
        if self.discrete:
            usable &= family.mean(**arguments) + family.std(**arguments) < _HUGE
        made = np.full(usable.shape, np.nan)
        if usable.any():
            family, arguments = self._scipy(*(values[usable] for values in parameters))
            made[usable] = family.rvs(**arguments, size=usable.sum(), random_state=rng)
        return made

    def draw_between(
        self, rng: np.random.Generator, lower: np.ndarray, upper: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        return self.quantile_between(1 - rng.random(lower.shape), lower, upper, *parameters)

    def quantile_between(
        self, share: Any, lower: np.ndarray, upper: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        """Of the truncated distribution, worked out in the tail that keeps its digits."""
        family, arguments = self._scipy(*parameters)
        below = lower - 1 if self.discrete else lower
        start, end = family.cdf(below, **arguments), family.cdf(upper, **arguments)
        found = family.ppf(start + share * (end - start), **arguments)
        far = start > 0.5
        if np.any(far):
            start, end = family.sf(below, **arguments), family.sf(upper, **arguments)
            found = np.where(far, family.isf(start + share * (end - start), **arguments), found)
        return np.clip(found, lower, upper)

    def _scipy(self, *parameters: np.ndarray) -> tuple[Any, dict[str, Any]]:
        from scipy import stats

        return self.in_scipy(stats, *parameters)
