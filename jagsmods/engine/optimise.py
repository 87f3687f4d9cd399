"""Maximise a log-likelihood with SciPy's BFGS, from several starts, and finish with Newton steps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from jagsmods.engine.threads import one_thread

type Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From parameters to minus the log-likelihood and its gradient."""
type Hessian = Callable[[np.ndarray], np.ndarray]

FEWEST_STARTS = 3
_SAME = 1e-4  # two starts found the same maximum


@dataclass(frozen=True)
class Solution:
    theta: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    confirmed: bool = True
    """Whether more than one start reached it."""
    least: float = 1e-4
    """The curvature below which a direction is flat: by default, an SE of 100."""

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray, float]:
        values, vectors = np.linalg.eigh(self.hessian)
        return values, vectors, self.least * max(1, 1e-5 * values.max(initial=0))

    @property
    def flat(self) -> np.ndarray:
        """The directions, as columns, in which the data do not hold the parameters."""
        values, vectors, least = self._spectrum
        return vectors[:, values <= least]

    @property
    def root(self) -> np.ndarray:
        """R such that R Rᵀ is the covariance in all other directions."""
        values, vectors, least = self._spectrum
        return vectors[:, values > least] / np.sqrt(values[values > least])

    @property
    def converged(self) -> bool:
        """Within a thousandth of an SE of a stationary point that is no saddle."""
        values, _, least = self._spectrum
        near = np.isfinite(self.value) and np.linalg.norm(self.gradient @ self.root) < 1e-3
        level_where_flat = np.all(np.abs(self.gradient @ self.flat) < 1e-3)
        no_saddle = np.all(values > -10 * least)
        return bool(near and level_where_flat and no_saddle)


@one_thread()
def descend(objective: Objective, start: np.ndarray) -> tuple[float, np.ndarray]:
    """One run of BFGS."""
    return _Descents(objective).run(start)


class _Descents:
    """Runs of BFGS on one objective. Later ones begin with the curvature that the first one learnt."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._covariance: np.ndarray | None = None

    def run(self, start: np.ndarray) -> tuple[float, np.ndarray]:
        if not len(start):
            return self._objective(start)[0], start
        options = {"gtol": 1e-5, "hess_inv0": self._covariance}
        with np.errstate(all="ignore"):
            found = minimize(self._objective, start, jac=True, method="BFGS", options=options)
        if self._covariance is None and found.success and np.isfinite(found.hess_inv).all():
            variances, directions = np.linalg.eigh(found.hess_inv)
            # At most BFGS's own first guess of 1, so that no run leaps along a flat direction.
            covariance = directions * variances.clip(1e-8, 1) @ directions.T
            self._covariance = (covariance + covariance.T) / 2
        return float(found.fun), found.x


@one_thread()
def descend_along(objective: Objective, start: np.ndarray, root: np.ndarray, steps: int) -> np.ndarray:
    """Some steps of L-BFGS, in the coordinates that a root of the rough covariance makes uncorrelated."""

    def whitened(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(start + root @ z)
        return value, gradient @ root

    options = {"gtol": 2e-3, "ftol": 0, "maxiter": steps, "maxcor": 20}
    found = minimize(whitened, np.zeros(root.shape[1]), jac=True, method="L-BFGS-B", options=options)
    return start + root @ found.x


@one_thread()
def maximise(
    objective: Objective, starts: Iterable[np.ndarray], saturating: np.ndarray, hessian: Hessian
) -> Solution:
    """Try starts until two agree on the best. ``saturating`` marks the parameters on a logit-like scale."""
    found: list[tuple[float, np.ndarray]] = []
    descents, agreeing = _Descents(objective), 0
    for start in starts:
        value, theta = descents.run(start)
        if np.any(np.abs(theta[saturating]) > 8):  # a flat tail of the link can pass for a maximum
            again = descend(objective, np.where(saturating, np.clip(theta, -4, 4), theta))
            value, theta = min((value, theta), again, key=lambda pair: pair[0])
        found.append((value, theta))
        best = min(reached for reached, _ in found)
        agreeing = sum(reached < best + _SAME for reached, _ in found)
        if len(found) >= FEWEST_STARTS and agreeing > 1:
            break
    theta = min(found, key=lambda pair: pair[0])[1]
    return polish(objective, theta, hessian, confirmed=agreeing > 1 or len(found) == 1)


def polish(objective: Objective, theta: np.ndarray, hessian: Hessian, *, confirmed: bool = True) -> Solution:
    """Newton steps, which also carry a parameter that is bound for 0 or 1 the rest of the way."""
    value, gradient = objective(theta)
    curvature = hessian(theta)
    values, vectors = np.linalg.eigh(curvature)
    for _ in range(30):
        if np.abs(gradient).max(initial=0) < 2e-6:
            break
        step = vectors @ np.clip(gradient @ vectors / np.maximum(np.abs(values), 1e-6), -2, 2)
        for scale in (1, 0.3, 0.1, 0.01):
            trial = objective(theta - scale * step)
            if trial[0] <= value + 1e-13 * abs(value):
                break
        else:
            break
        theta = theta - scale * step
        value, gradient = trial
        if step @ curvature @ step > 1e-5 or np.abs(step).max() > 0.3:
            curvature = hessian(theta)
            values, vectors = np.linalg.eigh(curvature)
    return Solution(theta, value, gradient, curvature, confirmed)


def follow(objective: Objective, theta: np.ndarray, near: Solution) -> tuple[np.ndarray, bool]:
    """Newton steps with a nearby problem's curvature, and whether they came within 1e-4 SEs of the maximum."""
    root = near.root
    for _ in range(6):
        distance = objective(theta)[1] @ root
        if np.linalg.norm(distance) > 3:
            break
        theta = theta - root @ distance
        if np.linalg.norm(distance) < 1e-3:  # the step just taken leaves a tenth of that or less
            return theta, True
    return theta, False
