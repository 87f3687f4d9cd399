"""Two searches for the posterior mode: a fast one in NumPy, and one of the BUGS text, which judges it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jagsmods.bugs.traced import Value
from jagsmods.engine.likelihood import Likelihood
from jagsmods.engine.optimise import Solution
from jagsmods.engine.search import GraphSearch
from jagsmods.engine.surface import Surface
from jagsmods.models.recovery.posterior import Posterior
from jagsmods.results.quantities import Nodes, Quantities

LARGEST_GRADIENT = 1e-4


@dataclass(frozen=True)
class FastSearch:
    model: Posterior
    derive: Callable[[Nodes], Quantities]

    def solve(self, starts: int) -> Solution:
        rng, found, start = np.random.default_rng(0), [], self.model.start()
        for attempt in range(starts):
            jitter = rng.normal(0, 0.5, len(start)) if attempt else 0
            found.append(self.model.mode(start + jitter))
            best = min(found, key=lambda solution: (round(solution.value, 3), not self.accepts(solution)))
            if sum(solution.value < best.value + 1e-3 for solution in found) > 1:
                return best
        return replace(best, confirmed=starts == 1)

    def accepts(self, solution: Solution) -> bool:
        steady = np.abs(solution.gradient).max() <= LARGEST_GRADIENT and not solution.flat.size
        return bool(steady and abs(solution.theta[0]) < 5)

    def nodes(self, theta: np.ndarray) -> Nodes:
        nodes = dict(zip(("M", "q", "movement"), self.model.natural(theta[None]), strict=True))
        return nodes if self.model.k else nodes | {"k": np.exp(theta[None, :, -1:])}

    def quantities(self, theta: np.ndarray) -> Quantities:
        return self.derive(self.nodes(theta))

    def log_likelihood(self, theta: np.ndarray) -> float:
        return self.model.log_likelihood(theta)

    def confounded(self, theta: np.ndarray | None = None) -> tuple[list[str], int]:
        return [], 0


@dataclass(frozen=True)
class TextSearch(GraphSearch):
    model: Posterior

    def solve(self, starts: int) -> Solution:
        solution = super().solve(starts)
        # The shares of impossible moves tend to 0, and would pass for rare rates.
        return solution if "share" in self.surface.names else self.model.with_rare_rates(solution)

    @property
    def surplus(self) -> int:
        """How many of the coordinates only the priors use: log q's mean, and the total of each row of shares."""
        names, rows = self.surface.names, self.model.prior[..., 0].size
        count = 1 if "mean_log_q" in names else 0
        if "share" in names and self.model.weight:
            count += rows
        return count


class TextSurface(Surface):
    """The mode of each node in ``on_logits`` is that of its logit.

    A beta prior then peaks at its mean. On the probability itself, a wide one would peak at 0 or 1.
    """

    def __init__(self, likelihood: Likelihood, on_logits: Collection[str]) -> None:
        self._on_logits = [name for name in on_logits if name in likelihood.tree.stochastic]
        super().__init__(likelihood, {})

    def _log_prior(self) -> Value:
        total = super()._log_prior()
        for chance in map(self.recorded.graph.node, self._on_logits):
            total = total + np.sum(np.log(chance) + np.log(1 - chance))
        return total


def text_values(model: Posterior, theta: np.ndarray) -> dict[str, Any]:
    """The templates' stochastic nodes at ``theta``. z is that of ``tuned.for_search``."""
    natural, q, movement = model.natural(theta)
    return {
        "log_M": np.log(natural).clip(-4.9, 4.9),
        "log_q": np.log(q),
        "mean_log_q": np.log(q).mean(),
        "movement": movement,
        "share": np.where(movement > 0, movement * (model.weight + movement.shape[-1]), 1),
        "z": theta[1 : 1 + len(q) + model.free.sum()],
        "log_k": theta[-1],
    }


def matches(model: Posterior, surface: Surface) -> bool:
    """Whether the NumPy has a text's log-likelihood, and but for a constant its log posterior."""
    start = model.start()
    thetas = start + np.random.default_rng(0).normal(0, 0.3, (4, len(start)))
    thetas[:, 0] = thetas[:, 0].clip(-4.9, 4.9)
    points = np.array([surface.locate(text_values(model, theta)) for theta in thetas])
    likelihood, posterior = map(np.ravel, surface.values(points, surface.log_likelihood, surface.objective))
    errors = likelihood - [model.log_likelihood(theta) for theta in thetas]
    offsets = posterior + [model(theta)[0] for theta in thetas]
    return bool(max(np.abs(errors).max(), np.ptp(offsets)) <= 1e-8 * np.abs(likelihood).max() < np.inf)
