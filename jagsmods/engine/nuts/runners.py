"""The chains that nutpie runs in one worker process.

nutpie makes all of a chain's draws in one call, on a thread of its own. A run's length is not known in advance, so each
chain is started with no end in sight, and is held after every iteration until another is asked for.
"""

import contextlib
import queue
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

type LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]

_NO_END = 10**7


@dataclass(frozen=True)
class Plan:
    start: np.ndarray
    centre: np.ndarray
    root: np.ndarray | None
    """If there is one, the chain moves in u, where the coordinates are ``centre + root @ u``."""
    warm_up: int
    acceptance: float
    seed: int


class Runners:
    def __init__(self) -> None:
        self._chains: dict[int, _Chain] = {}

    def prepare(self) -> None:
        _import_nutpie()

    def load(self, density: LogDensity) -> None:
        self.clear()
        self._density = density

    def begin(self, chain: int, plan: Plan) -> None:
        self._chains[chain] = _Chain(self._density, plan)

    def update(self, chain: int, iterations: int) -> None:
        self._chains[chain].advance(iterations)

    def draw(self, chain: int, draws: int, thin: int) -> dict[str, np.ndarray]:
        """A draw's ``divergences`` are those of all the iterations since the last one kept."""
        coordinates = self._chains[chain].advance(draws * thin)
        diverged = self._chains[chain].diverged(draws * thin)
        return {
            "coordinates": coordinates[thin - 1 :: thin],
            "divergences": diverged.reshape(draws, thin).sum(axis=1),
        }

    def clear(self) -> None:
        while self._chains:
            self._chains.popitem()[1].end()


class _Chain:
    """It is always one iteration ahead, since nutpie records an iteration only after handing it over."""

    def __init__(self, density: LogDensity, plan: Plan) -> None:
        nutpie, from_pyfunc = _import_nutpie()
        self._density, self._plan = density, plan
        self._made: queue.SimpleQueue[list[np.ndarray]] = queue.SimpleQueue()
        self._asked: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._positions: list[np.ndarray] = []
        self._wanted = self._done = 0
        self._ending = False
        start = plan.start if plan.root is None else np.linalg.solve(plan.root, plan.start - plan.centre)
        model = from_pyfunc(
            len(start),
            lambda: self._log_density,
            lambda *_: self._hand_over,
            [np.dtype("float64")],
            [()],
            ["nothing"],
            make_initial_point_fn=lambda _: start,
        )
        self._sampler = nutpie.sample(
            model,
            draws=_NO_END,
            tune=max(plan.warm_up, 1),
            chains=1,
            cores=1,
            seed=plan.seed,
            target_accept=plan.acceptance,
            progress_bar=False,
            blocking=False,
            return_raw_trace=True,
        )
        self._wait()

    def advance(self, iterations: int) -> np.ndarray:
        """The coordinates at each of the next iterations."""
        self._asked.put(iterations)
        positions = np.array(self._wait())
        self._done += iterations
        return positions if self._plan.root is None else self._plan.centre + positions @ self._plan.root.T

    def diverged(self, iterations: int) -> np.ndarray:
        """Whether each of the last iterations did."""
        import pyarrow

        statistics = pyarrow.record_batch(self._sampler.inspect().get_arrow_trace()[1][0])
        return np.asarray(statistics["diverging"].slice(self._done - iterations, iterations).to_pylist())

    def end(self) -> None:
        self._ending = True
        self._asked.put(0)
        self._sampler.cancel()

    def _wait(self) -> list[np.ndarray]:
        while True:
            try:
                return self._made.get(timeout=0.5)
            except queue.Empty:
                with contextlib.suppress(TimeoutError):  # the chain is only slow
                    self._sampler.wait(timeout=0.001)  # raises nutpie's own error, if it had one
                    raise RuntimeError(f"The chain reached the limit of {_NO_END:,} iterations.") from None

    @np.errstate(all="ignore")  # nutpie takes a density that is not finite as a divergence
    def _log_density(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        root = self._plan.root
        if root is None:
            return self._density(position)
        value, gradient = self._density(self._plan.centre + root @ position)
        return value, gradient @ root

    def _hand_over(self, position: np.ndarray) -> dict[str, np.ndarray]:
        if len(self._positions) == self._wanted and not self._ending:
            made, self._positions = self._positions, []
            self._made.put(made)
            self._wanted = self._asked.get()
        self._positions.append(position.copy())
        return {"nothing": np.zeros(())}


class _StandIn(ModuleType):
    """It has every name, for the sake of nutpie's type annotations."""

    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return object


@cache
def _import_nutpie() -> tuple[Any, Any]:
    """Without the libraries that take seconds to import, and that nutpie needs only to label its results."""
    spared = [name for name in ("arviz", "pandas", "xarray") if name not in sys.modules]
    sys.modules.update({name: _StandIn(name) for name in spared})
    try:
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc
    finally:
        for name in spared:
            del sys.modules[name]
    return nutpie, from_pyfunc
