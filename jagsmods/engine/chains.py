"""Advance a program's chains, several at a time, keeping every draw as it arrives."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, ClassVar, Self

import numpy as np

from jagsmods.engine import pool
from jagsmods.engine.program import Program
from jagsmods.errors import ModelError
from jagsmods.results.quantities import Nodes
from jagsmods.results.storage import Run

MOST_EXTRA_CELLS = 5000
MOST_EXTRA_BYTES = 400 * 2**20
_STEP_SECONDS = 0.2  # how often a chain reports; the draws do not depend on it


def _draws_in(piece: dict[str, np.ndarray]) -> int:
    return len(next(iter(piece.values())))


class Chains(ABC):
    """One chain per seed, spread over ``jobs`` worker processes. Use as a context manager."""

    sampler: ClassVar[str]
    first_draws: ClassVar[int]
    """How many each chain makes before convergence is first judged."""

    def __init__(
        self,
        program: Program,
        seeds: list[np.random.SeedSequence],
        jobs: int,
        advance: Callable[[int], None],
        earlier: Run | None = None,
    ) -> None:
        self._program = program
        self._seeds = seeds
        self._earlier = earlier
        self._advance = advance
        self._workers = [pool.borrow(self.sampler) for _ in range(min(jobs, len(seeds)))]
        self._pieces: list[list[dict[str, np.ndarray]]] = [[] for _ in seeds]
        self._stopping = threading.Event()
        self.sampled: set[str] = set()
        """The nodes that the sampler updates, and that ought to move."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            if self._stopping.is_set() or self._program.modules:  # a loaded module changes JAGS's samplers
                worker.close()
            else:
                pool.give_back(worker)

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def warm_up(self, adapt: int, burn_in: int) -> None: ...

    @property
    @abstractmethod
    def bytes_a_draw(self) -> int:
        """For all of the chains."""

    @abstractmethod
    def state(self) -> dict[str, np.ndarray]:
        """The last value of each sampled node, by chain."""

    @abstractmethod
    def notes(self) -> list[str]: ...

    @abstractmethod
    def explain(self, failure: pool.Failure) -> ModelError: ...

    @abstractmethod
    def _next_piece(self, worker: pool.Worker, chain: int, draws: int, thin: int) -> dict[str, np.ndarray]:
        """Arrays whose first axis is the draws."""

    @abstractmethod
    def _new_nodes(self) -> Nodes: ...

    @property
    def divergences(self) -> int:
        return 0

    def try_harder(self) -> bool:
        """Discard the draws, if the sampler has a more careful setting that they call for."""
        return False

    def draw(self, draws: int, thin: int) -> None:
        def keep(worker: pool.Worker, chain: int, size: int) -> None:
            self._pieces[chain].append(self._next_piece(worker, chain, size, thin))
            self._advance(size * thin)

        self._in_steps(draws, keep)

    @property
    def kept(self) -> int:
        """How many new draws every chain has reached."""
        return min(sum(map(_draws_in, pieces)) for pieces in self._pieces)

    def nodes(self) -> Nodes:
        new = self._new_nodes()
        if self._earlier is None:
            return new
        return {
            name: np.concatenate([self._earlier.nodes[name], values], axis=1) for name, values in new.items()
        }

    def _joined(self, name: str) -> np.ndarray:
        """One array of the pieces, by chain and draw."""
        kept = self.kept
        return np.stack([np.concatenate([piece[name] for piece in pieces])[:kept] for pieces in self._pieces])

    def _initial_values(self, rng: np.random.Generator, chain: int) -> Mapping[str, Any]:
        given = dict(self._program.inits(rng, chain))
        if self._earlier:  # a run that was cut short has no state, but has its last draws
            last = self._earlier.state
            if not last:
                nodes, data = self._earlier.nodes, self._program.data
                last = {name: draws[:, -1] for name, draws in nodes.items() if name not in data}
            given |= {name: values[chain] for name, values in last.items()}
        return given

    def _on_each_chain(self, job: Callable[[pool.Worker, int], object]) -> None:
        self._on_workers(lambda worker, chains: [job(worker, chain) for chain in chains])

    def _iterate(self, iterations: int) -> None:
        """Run on, and keep nothing."""

        def update(worker: pool.Worker, chain: int, size: int) -> None:
            worker.call("update", chain, size)
            self._advance(size)

        self._in_steps(iterations, update)

    def _in_steps(self, total: int, step: Callable[[pool.Worker, int, int], None]) -> None:
        """A worker's chains take turns, so that all are about equally long whenever the run ends."""

        def run(worker: pool.Worker, chains: range) -> None:
            left, size = total, 1
            while left and not self._stopping.is_set():
                size = min(size, left)
                began = time.perf_counter()
                for chain in chains:
                    step(worker, chain, size)
                left -= size
                seconds = (time.perf_counter() - began) / len(chains)
                fits_a_step = int(size * _STEP_SECONDS / max(seconds, 1e-6))
                size = max(1, min(8 * size, fits_a_step))

        self._on_workers(run)

    def _on_workers(self, job: Callable[[pool.Worker, range], object]) -> None:
        count = len(self._workers)
        with ThreadPoolExecutor(count) as threads:
            try:
                tasks = [
                    threads.submit(job, worker, range(i, len(self._seeds), count))
                    for i, worker in enumerate(self._workers)
                ]
                for task in wait(tasks, return_when=FIRST_EXCEPTION).done:
                    task.result()
            except BaseException as error:
                self._stopping.set()
                if not isinstance(error, pool.Failure):  # after a failure the others finish their step
                    for worker in self._workers:
                        worker.kill()
                raise
