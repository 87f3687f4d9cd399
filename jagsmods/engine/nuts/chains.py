"""A program's chains, run by NUTS."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from jagsmods.engine import pool
from jagsmods.engine.chains import MOST_EXTRA_CELLS, Chains
from jagsmods.engine.nuts.density import Density
from jagsmods.engine.nuts.runners import Plan
from jagsmods.engine.threads import one_thread
from jagsmods.errors import ModelError
from jagsmods.results.quantities import Nodes

ACCEPTANCE = (0.8, 0.95, 0.995)
"""What the step size is tuned to. Each is tried if the one before gave divergences."""
_MOST_TO_WHITEN = 400  # coordinates; the cost of a step grows as their square


class NutsChains(Chains):
    sampler = "nuts"
    first_draws = 500

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._attempt = 0

    def start(self) -> None:
        for worker in self._workers:
            worker.send("prepare")  # it imports nutpie while the density is built
        try:
            self._build()
        finally:
            for worker in self._workers:
                worker.receive()

    def _build(self) -> None:
        self._density = density = Density(self._program)
        self.sampled = set(density.sampled)
        nodes = {name: density.node(name) for name in self._program.monitors}
        extras = {name: density.node(name) for name in self._program.extras}
        if sum(node.size for node in extras.values()) <= MOST_EXTRA_CELLS:
            nodes |= extras
        self._names, self._to_nodes = list(nodes), density.routine(*nodes.values())
        self._rngs = [np.random.default_rng(seed) for seed in self._seeds]
        if len(density):
            self._points = [self._possible_start(chain) for chain in range(len(self._seeds))]
            self._centre, self._root = _whitening(density, self._points[0])

    def warm_up(self, adapt: int, burn_in: int) -> None:
        """All of the warm-up tunes the sampler."""
        if not len(self._density):
            return

        def begin(worker: pool.Worker, chain: int) -> None:
            seed = int(self._rngs[chain].integers(2**62))
            plan = Plan(
                self._points[chain],
                self._centre,
                self._root,
                adapt + burn_in,
                ACCEPTANCE[self._attempt],
                seed,
            )
            worker.call("begin", chain, plan)

        density = self._density.differentiable.with_gradient
        self._on_workers(lambda worker, _: worker.call("load", density))
        self._on_each_chain(begin)
        self._iterate(adapt + burn_in)

    @property
    def bytes_a_draw(self) -> int:
        return 8 * len(self._seeds) * (len(self._density) + sum(ids.size for ids in self._to_nodes.outputs))

    @property
    def divergences(self) -> int:
        return int(self._joined("divergences").sum())

    def try_harder(self) -> bool:
        if not self.divergences or self._attempt == len(ACCEPTANCE) - 1:
            return False
        self._attempt += 1
        self._pieces = [[] for _ in self._seeds]
        return True

    def state(self) -> dict[str, np.ndarray]:
        density = self._density
        values = density.routine(*map(density.node, density.sampled))(self._joined("coordinates")[:, -1])
        return dict(zip(density.sampled, values, strict=True))

    def notes(self) -> list[str]:
        if not self._attempt:
            return []
        return [
            f"NUTS diverged at first, so it began again with smaller steps (acceptance {ACCEPTANCE[self._attempt]})."
        ]

    def explain(self, failure: pool.Failure) -> ModelError:
        return ModelError(f"NUTS stopped: {failure}\nGive other initial values, or use sampler='jags'.")

    def _next_piece(self, worker: pool.Worker, chain: int, draws: int, thin: int) -> dict[str, np.ndarray]:
        if not len(self._density):
            return {"coordinates": np.empty((draws, 0)), "divergences": np.zeros(draws)}
        return worker.call("draw", chain, draws, thin)

    def _new_nodes(self) -> Nodes:
        by_chain = []
        for seed, coordinates in zip(self._seeds, self._joined("coordinates"), strict=True):
            rng = np.random.default_rng([*seed.generate_state(2), 1])
            by_chain.append(self._to_nodes(coordinates, rng))
        return {name: np.stack(chains) for name, *chains in zip(self._names, *by_chain, strict=True)}

    def _possible_start(self, chain: int) -> np.ndarray:
        density, rng = self._density, self._rngs[chain]
        values = self._initial_values(rng, chain)
        for given in (values, {}):
            for spread in (1, 0.3, 0.1, 0.01, 1e-3, 1e-4, 2, 5) * 8:
                point = density.locate(given, rng.uniform(-spread, spread, len(density)))
                if np.isfinite(density.differentiable(point)[0]):
                    return point
        raise ModelError("NUTS found no initial values at which the data are possible. Give some as inits.")


@one_thread()
def _whitening(density: Density, start: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The posterior's mode, and a root of its covariance there. NUTS takes fewer steps in coordinates that it makes
    uncorrelated. The root is None where the mode is no guide."""
    if len(density) > _MOST_TO_WHITEN or density.has_unknown_spread:
        return start, None

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density.differentiable(x)
        return -value, -gradient

    with np.errstate(all="ignore"):
        mode = minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-2, "maxiter": 1000}).x
    curvature = -density.differentiable.hessian(mode)
    if not np.isfinite(curvature).all():
        return start, None
    values, vectors = np.linalg.eigh(curvature)
    if values.min() <= 1e-12 * values.max():
        return start, None
    scale = np.sqrt(np.diag(curvature))
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    # Of all roots, this one mixes the coordinates least.
    root = (vectors / np.sqrt(values)) @ vectors.T / scale[:, None]
    sds_from_true_mode = np.linalg.norm(objective(mode)[1] @ root)
    return (mode, root) if sds_from_true_mode < 1 else (start, None)
