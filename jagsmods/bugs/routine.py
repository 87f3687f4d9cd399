"""The part of a tape that some values need, and its running on many draws at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from jagsmods.bugs.tape import Apply, Draw, Step, Sum, Tape, sparse_rows
from jagsmods.bugs.traced import Value, ids_of

_NUMBERS_AT_ONCE = 2_000_000
_TESTS = (
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
    *(np.logical_and, np.logical_or, np.where),
)


class Routine:
    """Computes ``outputs`` from ``inputs``, which are ids. Its own steps number their values afresh from 0."""

    def __init__(self, tape: Tape, inputs: np.ndarray, outputs: Sequence[Value]) -> None:
        wanted = [ids_of(tape, output) for output in outputs]
        needed, steps = _trace_back(tape, wanted)
        place = np.cumsum(needed) - 1
        self.size = int(needed.sum())
        self.used = needed[inputs]
        """For each input, whether the outputs depend on it."""
        self.inputs = place[inputs[self.used]]
        self.outputs = [place[ids] for ids in wanted]
        constants = np.flatnonzero(needed & tape.known[: tape.size])
        self.constants, self.constant_values = place[constants], tape.values[constants]
        self._needed, self._place, self._tape_steps = needed, place, steps

    @cached_property
    def steps(self) -> list[Step]:
        return [_renumbered(step, self._needed, self._place) for step in self._tape_steps]

    @property
    def drawn(self) -> list[Draw]:
        """The random draws that the outputs depend on."""
        return [step for step in self._tape_steps if isinstance(step, Draw)]

    def __call__(self, inputs: np.ndarray, rng: np.random.Generator | None = None) -> list[np.ndarray]:
        """From inputs by (draw, input), each output with a first axis of draws. With no ``rng``, a Draw is NaN."""
        return [np.concatenate(parts) for parts in zip(*self.in_batches(inputs, rng), strict=True)]

    def in_batches(
        self, inputs: np.ndarray, rng: np.random.Generator | None = None
    ) -> Iterator[list[np.ndarray]]:
        """The same, for a few draws at a time."""
        widest = max(self.size, sum(ids.size for ids in self.outputs), 1)
        batch = max(1, _NUMBERS_AT_ONCE // widest)
        for first in range(0, len(inputs), batch):
            memory = self._run(inputs[first : first + batch], rng)
            yield [memory[ids].transpose(-1, *range(ids.ndim)) for ids in self.outputs]

    @np.errstate(all="ignore")
    def _run(self, inputs: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
        memory = np.full((self.size, len(inputs)), np.nan)
        memory[self.constants] = self.constant_values[:, None]
        memory[self.inputs] = inputs.T[self.used]
        for step in self.steps:
            if isinstance(step, Apply):
                memory[step.ids] = _apply(step, [memory[ids] for ids in step.arguments])
            elif isinstance(step, Sum):
                memory[step.ids] = step.weights @ memory[step.terms]
            elif isinstance(step, Draw) and rng is not None:
                made = step.sampler(rng, *(np.moveaxis(memory[ids], -1, 0) for ids in step.arguments))
                memory[step.ids] = made.reshape(len(inputs), -1).T
        return memory


def _apply(step: Apply, arguments: list[np.ndarray]) -> np.ndarray:
    """A test of a missing number has no answer, though NumPy would give one."""
    result = step.function(*arguments)
    if step.function in _TESTS:
        tested = arguments[:1] if step.function is np.where else arguments
        for argument in tested:
            missing = np.isnan(argument)
            if missing.any():
                result = np.where(missing, np.nan, result)
    return result


def _trace_back(tape: Tape, wanted: list[np.ndarray]) -> tuple[np.ndarray, list[Step]]:
    """By id, whether it is needed; and the steps that make those ids."""
    needed = np.zeros(tape.size, bool)
    for ids in wanted:
        needed[ids] = True
    steps = []
    for step in reversed(tape.steps):
        kept = needed[step.ids]
        if not np.count_nonzero(kept):
            continue
        steps.append(step)
        if isinstance(step, Apply):
            for ids in step.arguments:
                needed[ids[kept]] = True
        elif isinstance(step, Sum):
            entries = kept.repeat(_lengths(step))
            needed[step.terms[step.weights.indices[entries]]] = True
        elif isinstance(step, Draw):
            rows = _rows_needed(step, kept)
            needed[step.ids] = np.repeat(rows, step.size // len(rows))
            for ids in step.arguments:
                needed[ids[rows]] = True
    return needed, steps[::-1]


def _rows_needed(step: Draw, kept: np.ndarray) -> np.ndarray:
    """The cells of one draw, such as a multinomial's, come together."""
    return np.asarray(kept.reshape(len(step.arguments[0]), -1).any(axis=1))


def _lengths(step: Sum) -> np.ndarray:
    """How many terms each of its sums has."""
    return np.asarray(step.weights.indptr[1:] - step.weights.indptr[:-1])


def _renumbered(step: Step, needed: np.ndarray, place: np.ndarray) -> Step:
    kept = needed[step.ids]
    start, size = int(place[step.start + kept.argmax()]), int(np.count_nonzero(kept))
    if isinstance(step, Apply):
        return Apply(start, size, step.line, step.function, tuple(place[ids[kept]] for ids in step.arguments))
    if isinstance(step, Sum):
        weights, terms = step.weights, step.terms
        if size < step.size:
            lengths = _lengths(step)
            entries = kept.repeat(lengths)
            weights, terms = sparse_rows(
                lengths[kept], terms[weights.indices[entries]], weights.data[entries]
            )
        return Sum(start, size, step.line, weights, place[terms])
    assert isinstance(step, Draw)
    rows = _rows_needed(step, kept)
    return replace(step, start=start, size=size, arguments=tuple(place[ids[rows]] for ids in step.arguments))
