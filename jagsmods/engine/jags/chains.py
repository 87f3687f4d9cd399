"""Advance a program's chains, several at a time, keeping every draw as it arrives."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Self

import numpy as np

from jagsmods.bugs.outline import outline
from jagsmods.engine.jags import pool
from jagsmods.engine.jags.explain import blamed_node
from jagsmods.engine.program import Program
from jagsmods.results.quantities import Nodes
from jagsmods.results.storage import Run

_STEP_SECONDS = 0.2  # how often a chain reports; the draws do not depend on it
_MOST_EXTRA_CELLS = 5000
_MOST_EXTRA_BYTES = 400 * 2**20


class Chains:
    """One chain per seed, spread over ``jobs`` worker processes. Use as a context manager."""

    def __init__(
        self,
        program: Program,
        seeds: list[np.random.SeedSequence],
        jobs: int,
        advance: Callable[[int], None],
        earlier: Run | None = None,
    ) -> None:
        self._program = program
        self._free = set(outline(program.code).stochastic)
        self._extras: dict[str, int] = {}
        self._seeds = seeds
        self._earlier = earlier
        self._advance = advance
        self._workers = [pool.borrow() for _ in range(min(jobs, len(seeds)))]
        self._pieces: list[list[dict[str, np.ndarray]]] = [[] for _ in seeds]
        self._stopping = threading.Event()
        self.sampled: set[str] = set()
        """The cells, such as ``theta[3]``, that JAGS updates with a sampler."""
        self.unused_inits: set[str] = set()
        """The nodes whose initial values an edited prior ruled out."""
        self.untuned: set[int] = set()
        """The chains in which adaptation ended before every sampler was tuned."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            if self._stopping.is_set() or self._program.modules:  # a loaded module changes the samplers
                worker.close()
            else:
                pool.give_back(worker)

    def start(self) -> None:
        def start_each(worker: pool.Worker, chains: range) -> None:
            for chain in chains:
                self._start(worker, chain)

        self._on_workers(start_each)
        sizes = {name: self._workers[0].call("values_kept", 0, (name,)) for name in self._program.extras}
        self._extras = sizes if sum(sizes.values()) <= _MOST_EXTRA_CELLS else {}

    def warm_up(self, adapt: int, burn_in: int) -> None:
        def update(worker: pool.Worker, chain: int, size: int) -> None:
            worker.call("update", chain, size)
            self._advance(size)

        def end_adaptation(worker: pool.Worker, chains: range) -> None:
            for chain in chains:
                if not worker.call("end_adaptation", chain):
                    self.untuned.add(chain)

        self._in_steps(adapt, update)
        self._on_workers(end_adaptation)
        self._in_steps(burn_in, update)

    def draw(self, draws: int, thin: int) -> None:
        def keep(worker: pool.Worker, chain: int, size: int) -> None:
            self._pieces[chain].append(worker.call("draw", chain, size, thin, self._monitors))
            self._advance(size * thin)

        if 8 * len(self._seeds) * (self.kept + draws) * sum(self._extras.values()) > _MOST_EXTRA_BYTES:
            self._drop_extras()
        self._in_steps(draws, keep)

    @property
    def _monitors(self) -> tuple[str, ...]:
        return (*self._program.monitors, *self._extras)

    def _drop_extras(self) -> None:
        for pieces in self._pieces:
            pieces[:] = [{name: piece[name] for name in self._program.monitors} for piece in pieces]
        self._extras = {}

    @property
    def kept(self) -> int:
        """How many new draws every chain has reached."""
        first = self._program.monitors[0]
        return min(sum(len(piece[first]) for piece in pieces) for pieces in self._pieces)

    def nodes(self) -> Nodes:
        kept = self.kept
        new = {
            name: np.stack(
                [np.concatenate([piece[name] for piece in pieces])[:kept] for pieces in self._pieces]
            )
            for name in self._monitors
        }

        if self._earlier is None:
            return new
        return {
            name: np.concatenate([self._earlier.nodes[name], values], axis=1) for name, values in new.items()
        }

    @property
    def bytes_a_draw(self) -> int:
        """For all of the chains."""
        return 8 * len(self._seeds) * self._workers[0].call("values_kept", 0, self._program.monitors)

    def state(self) -> dict[str, np.ndarray]:
        states = [self._workers[i % len(self._workers)].call("state", i) for i in range(len(self._seeds))]
        names = [name for name in states[0] if name in self._free]  # JAGS also lists b, after b <- a
        return {name: np.stack([state[name] for state in states]) for name in names}

    def _start(self, worker: pool.Worker, chain: int) -> None:
        program = self._program
        rng = np.random.default_rng(self._seeds[chain])
        seed = int(rng.integers(1, 2**31))
        given = dict(program.inits(rng, chain))
        if self._earlier:  # a run that was cut short has no state, but has its last draws
            last = {
                name: draws[:, -1] for name, draws in self._earlier.nodes.items() if name not in program.data
            }
            given |= {name: values[chain] for name, values in (self._earlier.state or last).items()}
        inits = {name: value for name, value in given.items() if name in self._free}
        while True:
            worker.call("compile", chain, program.code, dict(program.data), program.modules)
            try:
                self.sampled.update(worker.call("initialise", chain, inits, seed))
            except pool.JagsFailure as failure:
                node = blamed_node(str(failure))
                if node not in inits or program.own_inits:
                    raise
                del inits[node]
                self.unused_inits.add(node)
            else:
                return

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
                size = max(1, min(8 * size, int(size * _STEP_SECONDS / max(seconds, 1e-6))))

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
                if not isinstance(error, pool.JagsFailure):  # after a failure the others finish their step
                    for worker in self._workers:
                        worker.kill()
                raise
