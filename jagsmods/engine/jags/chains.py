"""A program's chains, run by JAGS."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from jagsmods.bugs.outline import outline
from jagsmods.bugs.parts import node_of, ranges_of
from jagsmods.engine import pool
from jagsmods.engine.chains import MOST_EXTRA_BYTES, MOST_EXTRA_CELLS, Chains
from jagsmods.engine.jags.copies import copy_names, with_copies
from jagsmods.engine.jags.explain import blamed_parameters, explain
from jagsmods.errors import ModelError
from jagsmods.results.quantities import Nodes


class JagsChains(Chains):
    sampler = "jags"
    first_draws = 1000

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._free = set(outline(self._program.code).stochastic)
        self._copies = copy_names(self._program.monitors)
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._wanted: tuple[str, ...] = ()
        """The program's monitors, with the whole node in place of a part that is not kept alone."""
        self._extras: dict[str, int] = {}
        """Those that are being kept, with their numbers of cells."""
        self._unused_inits: set[str] = set()
        """The nodes whose initial values an edited prior ruled out."""
        self._untuned: set[int] = set()
        """The chains in which adaptation ended before every sampler was tuned."""
        self._adapted = 0
        self._beginnings: list[bytes] = []

    def start(self) -> None:
        self._on_each_chain(self._start)
        self._shapes = self._workers[0].call("shapes", 0)
        wanted = [label if self._kept_alone(label) else node_of(label) for label in self._program.monitors]
        self._wanted = tuple(dict.fromkeys(wanted))
        sizes = {name: self._cells([name]) for name in self._program.extras}
        self._extras = sizes if sum(sizes.values()) <= MOST_EXTRA_CELLS else {}

    def warm_up(self, adapt: int, burn_in: int) -> None:
        def end_adaptation(worker: pool.Worker, chain: int) -> None:
            if not worker.call("end_adaptation", chain):
                self._untuned.add(chain)

        self._iterate(adapt)
        self._adapted = adapt
        self._on_each_chain(end_adaptation)
        self._iterate(burn_in)

    def draw(self, draws: int, thin: int) -> None:
        extra_bytes_a_draw = 8 * len(self._seeds) * sum(self._extras.values())
        if (self.kept + draws) * extra_bytes_a_draw > MOST_EXTRA_BYTES:
            for pieces in self._pieces:
                pieces[:] = [{name: piece[name] for name in self._wanted} for piece in pieces]
            self._extras = {}
        super().draw(draws, thin)

    @property
    def bytes_a_draw(self) -> int:
        return 8 * len(self._seeds) * max(1, self._cells(self._wanted))

    def state(self) -> dict[str, np.ndarray]:
        states = [self._workers[i % len(self._workers)].call("state", i) for i in range(len(self._seeds))]
        names = [name for name in states[0] if name in self._free]  # JAGS also lists b, after b <- a
        return {name: np.stack([state[name] for state in states]) for name in names}

    def notes(self) -> list[str]:
        notes = [
            f"The usual initial values of {node} do not suit this model, so JAGS chose its own, "
            "which are not spread out between chains."
            for node in sorted(self._unused_inits)
        ]
        if self._program.own_inits and len(set(self._beginnings)) < len(self._beginnings):
            notes.append(
                "Some chains began at the same values, so R-hat may miss a second mode. Give inits for each chain."
            )
        if self._untuned:
            notes.append(
                f"Adaptation was incomplete after {self._adapted:,} iterations in {len(self._untuned)} of "
                f"{len(self._seeds)} chains. The draws are valid, but may mix slowly: if so, raise adapt."
            )
        return notes

    def explain(self, failure: pool.Failure) -> ModelError:
        return explain(str(failure), self._program)

    @property
    def _monitors(self) -> tuple[str, ...]:
        return (*self._wanted, *self._extras)

    def _kept_alone(self, label: str) -> bool:
        """A small node is kept whole, since the checks may need it."""
        if label not in self._copies:
            return False
        if self._earlier:
            return label in self._earlier.nodes
        return self._cells([node_of(label)]) > MOST_EXTRA_CELLS and self._cells([label]) > 0

    def _shape(self, label: str) -> tuple[int, ...]:
        """A part has all of its node's axes, though JAGS drops those of length 1."""
        shape = self._shapes.get(node_of(label), (0,))
        if ranges := ranges_of(label):
            return tuple(len(range(size)[cells]) for size, cells in zip(shape, ranges, strict=True))
        return shape

    def _cells(self, labels: Iterable[str]) -> int:
        return sum(math.prod(self._shape(label)) for label in labels)

    def _next_piece(self, worker: pool.Worker, chain: int, draws: int, thin: int) -> dict[str, np.ndarray]:
        names = tuple(self._copies.get(label, label) for label in self._monitors)
        piece = worker.call("draw", chain, draws, thin, names)
        for label, copy in self._copies.items():
            if copy in piece:
                piece[label] = piece.pop(copy).reshape(draws, *self._shape(label))
        return piece

    def _new_nodes(self) -> Nodes:
        return {name: self._joined(name) for name in self._monitors}

    def _compile(self, worker: pool.Worker, chain: int) -> None:
        """JAGS cannot copy cells that the model does not define. Then whole nodes are kept."""
        program = self._program
        inputs = (dict(program.data), program.modules)
        copies = self._copies  # another chain's thread may empty the attribute
        if copies:
            try:
                worker.call("compile", chain, with_copies(program.code, copies), *inputs)
            except pool.Failure:
                self._copies = {}
            else:
                return
        worker.call("compile", chain, program.code, *inputs)

    def _start(self, worker: pool.Worker, chain: int) -> None:
        program = self._program
        rng = np.random.default_rng(self._seeds[chain])
        seed = int(rng.integers(1, 2**31))
        given = self._initial_values(rng, chain)
        inits = {name: value for name, value in given.items() if name in self._free}
        self._beginnings.append(b"".join(np.asarray(inits[name], float).tobytes() for name in sorted(inits)))
        while True:
            self._compile(worker, chain)
            try:
                cells = worker.call("initialise", chain, inits, seed)
            except pool.Failure as failure:
                rejected = blamed_parameters(str(failure), program.code) & inits.keys()
                if not rejected or program.own_inits:
                    raise
                inits = {name: value for name, value in inits.items() if name not in rejected}
                self._unused_inits |= rejected
            else:
                self.sampled.update(cell.partition("[")[0] for cell in cells)
                return
