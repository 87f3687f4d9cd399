"""A model's nodes and densities, from its syntax tree and its data.

Each statement runs for all the passes of its loops at once. In a recursion, the passes whose cells are ready run
first, so it takes as many steps as it is deep, and not as many as it has cells. A node is worked out when it is first
asked for.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from jagsmods.bugs.arrays import ABSENT, PENDING, Array, Waiting
from jagsmods.bugs.functions import INVERSE_LINKS, Uneven
from jagsmods.bugs.passes import Passes, cells_of, split
from jagsmods.bugs.syntax import Call, Statement, Tree, Unsupported, Variable, variables
from jagsmods.bugs.tape import MAX_STEPS, Tape
from jagsmods.bugs.terms import Term, distribution_of
from jagsmods.bugs.traced import Value

type Unknown = Callable[[Term], Value]
"""Gives a value to cells of a stochastic node that neither the data nor ``given`` hold."""

_STEPS_TO_JUDGE_BY = 100  # after which a recursion's pace shows how long it would be


@dataclass
class _Job:
    """A statement, and those of its passes that have still to run."""

    statement: Statement
    passes: Passes
    ready: list[np.ndarray]
    blocked: list[tuple[np.ndarray, Array, np.ndarray]] = field(default_factory=list)
    """Passes, and for each the cell of an array that it waits for."""

    @property
    def left(self) -> int:
        return sum(map(len, self.ready)) + sum(len(rows) for rows, _, _ in self.blocked)

    def take_ready(self) -> np.ndarray:
        rows, blocked = self.ready, self.blocked
        self.ready, self.blocked = [], []
        for waiting, array, cells in blocked:
            free = array.ids[cells] != PENDING
            rows.append(waiting[free])
            if not free.all():
                self.blocked.append((waiting[~free], array, cells[~free]))
        return np.sort(np.concatenate([np.empty(0, int), *rows]))


class Graph:
    """``given`` has values for whole nodes, in place of their statements. ``redrawn`` nodes ignore their data."""

    def __init__(
        self,
        tree: Tree,
        data: Mapping[str, np.ndarray],
        tape: Tape,
        unknown: Unknown,
        given: Mapping[str, Value] | None = None,
        redrawn: Collection[str] = (),
    ) -> None:
        self.tree, self.tape = tree, tape
        self.data = {name: np.array(values, float, ndmin=1) for name, values in data.items()}
        if tree.data:
            self.data |= _run_data_block(tree, self.data)
        self._unknown, self._given, self._redrawn = unknown, dict(given or {}), set(redrawn)
        self._arrays: dict[str, Array] = {}
        self._passes: dict[int, Passes] = {}
        self._done: set[str] = set()
        self._terms: dict[tuple[str, bool], list[Term]] = {}

    @property
    def observed(self) -> list[str]:
        """The stochastic nodes that have data."""
        return [name for name in self.tree.stochastic if not np.isnan(self.data.get(name, np.nan)).all()]

    def node(self, name: str) -> Value:
        """The whole array, with NaN in the cells that nothing defines."""
        self._work_out([name])
        if name not in self._arrays and name not in self.data:
            return np.empty(0)  # its loops have no passes
        array = self._array(name)
        return array.read(cells_of(array, []), gaps=True)[0]

    def give(self, name: str, value: Value) -> None:
        """Add to ``given``, for a node that has not yet been worked out."""
        self._given[name] = value

    def terms(self, name: str, *, observed: bool) -> list[Term]:
        """The node's cells that have data, or those that have none. Their densities are recorded."""
        if (name, observed) not in self._terms:
            statements = [one for one in self.tree.definitions[name] if one.stochastic]
            self._work_out([name, *(parent for one in statements for parent in one.parents)])
            terms = [term for one in statements for term in self._terms_of(one, observed)]
            self._terms[name, observed] = terms
        return self._terms[name, observed]

    @contextmanager
    def at(self, statement: Statement) -> Iterator[None]:
        """What is recorded or refused inside belongs to this statement's line."""
        self.tape.line = statement.line
        try:
            with np.errstate(all="ignore"):
                yield
        except Unsupported as error:
            raise Unsupported(error.cause, error.line or statement.line) from None

    def _terms_of(self, statement: Statement, observed: bool) -> list[Term]:
        def wanted(passes: Passes) -> Term | None:
            term = self._term(statement, passes)
            if _is_observed(term) != observed:
                return None
            _ = term.log_density, term.value_margins, term.parameter_margins  # reading them records them
            return term

        with self.at(statement):
            return [term for _, term in self._loops(statement).evenly(wanted) if term]

    def _array(self, name: str) -> Array:
        if name not in self._arrays:
            if name in self.data:
                self._arrays[name] = Array(name, self.data[name].shape, self.tape, self.data[name])
            elif name in self.tree.definitions and name not in self._done:
                raise Waiting
            else:
                raise Unsupported(f"{name} has no value. Give it in the data, or define it.")
        return self._arrays[name]

    def _loops(self, statement: Statement) -> Passes:
        if id(statement) not in self._passes:
            passes = Passes(self._array, {})
            for loop in statement.loops:
                passes = passes.within(loop)
            self.tape.reserve(passes.count)
            self._passes[id(statement)] = passes
        return self._passes[id(statement)]

    # The order of work

    def _parents(self, name: str) -> set[str]:
        """A node that is given needs only its size."""
        found: set[str] = set()
        for statement in self.tree.definitions[name]:
            if name in self._given:
                layout = [*(loop.over for loop in statement.loops), *statement.target.indices]
                found |= {one.name for one in variables(layout)} & statement.parents
            else:
                found |= statement.parents
        return {parent for parent in found if parent in self.tree.definitions and parent not in self._done}

    def _work_out(self, names: list[str]) -> None:
        parents: dict[str, set[str]] = {}
        waiting = [name for name in names if name in self.tree.definitions and name not in self._done]
        while waiting:
            name = waiting.pop()
            if name not in parents:
                parents[name] = self._parents(name)
                waiting += parents[name]
        in_text_order = tuple(
            (name, frozenset(parents[name])) for name in self.tree.definitions if name in parents
        )
        for circle in _circles_in_order(in_text_order):
            for name in circle:
                self._lay_out(name)
            to_run = [name for name in circle if name not in self._given]
            self._run([one for name in to_run for one in self.tree.definitions[name]], circle)
            self._done.update(circle)

    # Sizes

    def _lay_out(self, name: str) -> None:
        """Make the node's array, unless its size comes from the right of its one statement."""
        statements, targets = self.tree.definitions[name], []
        for statement in statements:
            with self.at(statement):
                try:
                    pieces = self._loops(statement).evenly(partial(Passes.indices, variable=statement.target))
                    targets += [(statement, len(rows), indices) for rows, indices in pieces]
                except Waiting:
                    raise Unsupported(f"the size of {name} depends on {name} itself.") from None
        with self.at(statements[0]):
            shape = self._shape(name, [indices for _, _, indices in targets])
            if name in self._given:
                return self._give(name, shape or self._given[name].shape)
            if shape is None:
                return
            array = self._arrays[name] = Array(name, shape, self.tape, self.data.get(name))
        defined = np.zeros(len(array.data), bool)
        for statement, count, indices in targets:
            with self.at(statement):
                cells = cells_of(array, indices)
                before = np.count_nonzero(defined)
                defined[cells] = True
                if np.count_nonzero(defined) - before < count * cells[0].size:
                    raise Unsupported(f"a cell of {name} is defined twice. Check its indices.")
                if not statement.stochastic and not np.isnan(array.data[cells]).all():
                    raise Unsupported(f"{name} is computed here, and is also in the data. Leave one out.")
        to_work_out = defined if name in self._redrawn else defined & (array.ids == ABSENT)
        array.ids[to_work_out] = PENDING

    def _shape(self, name: str, targets: list[list[np.ndarray | None]]) -> tuple[int, ...] | None:
        if name in self.data:
            return self.data[name].shape
        for declared in self.tree.declarations:
            if declared.name == name:
                return self._declared_shape(declared)
        if not targets or not all(targets):
            return None
        shape = []
        for axis in zip(*targets, strict=False):
            stated = [index.max(initial=0) for index in axis if index is not None]
            if not stated:
                raise Unsupported(
                    f"an empty index leaves the size of {name} open. Write its range, as in 1:n."
                )
            shape.append(int(max(stated)))
        return tuple(shape)

    def _declared_shape(self, declared: Variable) -> tuple[int, ...]:
        shape = []
        try:
            sizes = Passes(self._array, {}).indices(declared)
        except Waiting:
            raise Unsupported(
                f"the size of {declared.name} must come from the data.", declared.line
            ) from None
        for size in sizes:
            if size is None or size.size != 1 or size.item() < 1:
                raise Unsupported(f"each size of {declared.name} must be one number above 0.", declared.line)
            shape.append(size.item())
        return tuple(shape) or (1,)

    def _give(self, name: str, shape: tuple[int, ...]) -> None:
        value = self._given[name]
        if [size for size in value.shape if size != 1] != [size for size in shape if size != 1]:
            raise Unsupported(f"{name} has the size {shape} here, but its values have {value.shape}.")
        array = self._arrays[name] = Array(name, shape or (1,), self.tape, self.data.get(name))
        cells = np.flatnonzero(np.isnan(array.data))
        array.write(cells, value.reshape(-1)[cells])

    # Values

    def _run(self, statements: list[Statement], circle: tuple[str, ...]) -> None:
        jobs = [_Job(one, self._loops(one), [np.arange(self._loops(one).count)]) for one in statements]
        jobs.sort(key=lambda job: (not job.statement.stochastic, job.statement.line))
        total, steps = sum(job.left for job in jobs), 0
        while jobs:
            progress = [self._advance(job, circle) for job in jobs]
            jobs = [job for job in jobs if job.ready or job.blocked]
            if not jobs:
                return
            node, line = jobs[0].statement.node, jobs[0].statement.line
            if not any(progress):
                raise Unsupported(f"{node} depends on itself. Check its indices.", line)
            steps += 1
            share_done = 1 - sum(job.left for job in jobs) / total
            if steps >= _STEPS_TO_JUDGE_BY and steps > MAX_STEPS * share_done:
                raise Unsupported(f"the recursion of {node} passes the limit of {MAX_STEPS:,} steps.", line)

    def _advance(self, job: _Job, circle: tuple[str, ...]) -> bool:
        """Run the passes that can run, and say whether there were any."""
        progress, sets = False, [job.take_ready()]
        recursive = []
        if not job.statement.stochastic:
            recursive = [one for one in job.statement.references if one.name in circle and one.indices]
        with self.at(job.statement):
            while sets:
                rows = sets.pop()
                if not len(rows):
                    continue
                passes = job.passes.only(rows)
                try:
                    for reference in recursive:
                        passes.read_ahead(reference)  # so that nothing is recorded for passes that must wait
                    self._assign(job.statement, passes)
                    progress = True
                except Uneven as uneven:
                    sets += split(rows, uneven.lengths)
                except Waiting as waiting:
                    if waiting.array is None:
                        job.ready.append(rows)
                        continue
                    cell = np.broadcast_to(waiting.cell, len(rows))
                    job.blocked.append((rows[cell >= 0], waiting.array, cell[cell >= 0]))
                    sets.append(rows[cell < 0])
        return progress

    def _assign(self, statement: Statement, passes: Passes) -> None:
        name = statement.node
        if statement.stochastic:
            return self._assign_unknown(statement, passes)
        expression = statement.value
        if statement.link:
            if statement.link not in INVERSE_LINKS:
                raise Unsupported(f"{statement.link} is no link. Choose from: {', '.join(INVERSE_LINKS)}.")
            expression = Call(INVERSE_LINKS[statement.link], (expression,))
        value = passes.value(expression)
        if name not in self._arrays:
            self._size_by_value(name, value.shape[1:])
        cells = self._target(statement, passes)
        if value.shape[1:] != cells.shape[1:]:
            raise Unsupported(f"{name} and its value differ in size. Check their ranges.")
        self._arrays[name].write(cells, value)

    def _assign_unknown(self, statement: Statement, passes: Passes) -> None:
        if statement.node not in self._arrays:
            distribution, shape = distribution_of(statement), ()
            if distribution.axes:
                shape = passes.arguments(statement.distribution, distribution.parameter_axes)[0].shape[1:]
            self._size_by_value(statement.node, shape)
        term = self._term(statement, passes)
        if statement.node in self._redrawn or not _is_observed(term):
            term.array.write(term.cells, self._unknown(term))

    def _size_by_value(self, name: str, shape: tuple[int, ...]) -> None:
        statements = self.tree.definitions[name]
        if sum(self._loops(one).count for one in statements) > 1:
            raise Unsupported(f"{name} is defined more than once. Give it an index.")
        self._arrays[name] = Array(name, shape or (1,), self.tape)
        self._arrays[name].ids[:] = PENDING

    def _target(self, statement: Statement, passes: Passes) -> np.ndarray:
        cells = cells_of(self._arrays[statement.node], passes.indices(statement.target))
        return cells.reshape(len(cells), *(size for size in cells.shape[1:] if size != 1))

    def _term(self, statement: Statement, passes: Passes) -> Term:
        cells, axes = self._target(statement, passes), distribution_of(statement).axes
        if cells.ndim > 1 + axes:
            raise Unsupported(
                f"{statement.distribution.name} cannot give all these cells at once. Use a loop."
            )
        cells = cells.reshape(*cells.shape, *[1] * (1 + axes - cells.ndim))
        if axes == 2 and cells.shape[1] != cells.shape[2]:
            raise Unsupported(f"{statement.distribution.name} gives a square matrix. Check the ranges.")
        return Term(statement, passes, self._arrays[statement.node], cells)


def _is_observed(term: Term) -> bool:
    """Passes that have data are taken apart from those that have none."""
    has_data = ~np.isnan(term.array.data[term.cells]).reshape(len(term.cells), -1)
    whole = has_data.all(axis=1)
    if np.any(has_data.any(axis=1) != whole):
        raise Unsupported(
            f"one draw of {term.array.name} is only partly observed. Give all its cells, or none."
        )
    if whole.any() != whole.all():
        raise Uneven(whole.astype(int))
    return bool(whole[0])


@lru_cache(maxsize=64)
def _circles_in_order(nodes: tuple[tuple[str, frozenset[str]], ...]) -> tuple[tuple[str, ...], ...]:
    """From each node and its parents, the sets that depend on one another, each after all that it needs."""
    parents = dict(nodes)
    if len(parents) < 2:
        return (tuple(parents),) if parents else ()
    number = {name: i for i, name in enumerate(parents)}
    edges = [(number[name], number[parent]) for name in parents for parent in (name, *parents[name])]
    links = coo_array((np.ones(len(edges)), np.transpose(edges)))
    circle_of = connected_components(links, connection="strong")[1].tolist()
    members: dict[int, list[str]] = {}
    needs: dict[int, list[int]] = {}
    for name, circle in zip(parents, circle_of, strict=True):
        members.setdefault(circle, []).append(name)
        others = {circle_of[number[parent]] for parent in parents[name]} - {circle}
        needs.setdefault(circle, []).extend(sorted(others))
    return tuple(tuple(members[circle]) for circle in TopologicalSorter(needs).static_order())


def _run_data_block(tree: Tree, data: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    def refuse(term: Term) -> Value:
        raise Unsupported(
            f"the data block draws {term.array.name} at random, so the data are not fixed. Use fit()."
        )

    block = Graph(Tree(tree.declarations, (), tree.data), data, Tape(), refuse)
    return {name: block.node(name) for name in block.tree.definitions}
