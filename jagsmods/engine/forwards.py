"""Run a model forwards from stated values, to simulate its data."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Tree, Unsupported
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.unknowns import draw
from jagsmods.engine.observed import Observed
from jagsmods.errors import DataError, ModelError

type Arrays = dict[str, np.ndarray]


def simulate(
    tree: Tree,
    data: Arrays,
    stated: Arrays,
    observed: Collection[str],
    drawn: Collection[str],
    rng: np.random.Generator,
) -> tuple[Arrays, Arrays]:
    """The data with their ``observed`` nodes drawn afresh; and the other nodes that the stated values settle."""
    for argument, names in {"truth": stated, "observed": observed, "drawn": drawn}.items():
        if wrong := [name for name in names if name not in tree.stochastic]:
            raise DataError(
                f"{argument} has {wrong[0]}, which has no distribution in the model. Choose from: "
                f"{', '.join(tree.stochastic)}."
            )
    tape = Tape()
    as_given = Graph(tree, data, tape, partial(draw, tape), stated)
    observed = list(observed) or _last_nodes(as_given, stated)
    _check(as_given, data, stated, observed)

    graph = Graph(tree, data, tape, partial(draw, tape), stated, redrawn=observed)
    may_draw = {*observed, *drawn, *(name for name in tree.stochastic if _unknown_parents(tree, name))}

    def unstated(name: str) -> list[str]:
        steps = Routine(tape, np.empty(0, int), [graph.node(name)]).drawn
        return [step.node for step in steps if step.node not in may_draw]

    missing = list(dict.fromkeys(node for name in observed for node in unstated(name)))
    if missing:
        raise DataError(
            f"truth has no value for {', '.join(missing)}. Give one; or, to draw a node from its own "
            "distribution each time, name it in drawn=."
        )
    names = list(observed)
    for name in tree.definitions:
        with suppress(Unsupported):  # the data do not need it, so it only goes without a true value
            if name not in observed and not unstated(name):
                names.append(name)
    outputs = Routine(tape, np.empty(0, int), [graph.node(name) for name in names])(np.empty((1, 0)), rng)
    nodes = {name: values[0] for name, values in zip(names, outputs, strict=True)}
    made = data | {name: _as_data(graph, name, nodes.pop(name)) for name in observed}
    _check_data_block(as_given, made, observed)
    return made, nodes


def _unknown_parents(tree: Tree, name: str) -> set[str]:
    """The other stochastic nodes that its distribution depends on."""
    return tree.nearest_stochastic(tree.parents_of([name]) - {name}) - {name}


def _last_nodes(graph: Graph, stated: Arrays) -> list[str]:
    """The nodes on which no other depends: those of them that are in the data, if any are."""
    tree = graph.tree
    parents = {parent for name in tree.stochastic for parent in _unknown_parents(tree, name)}
    last = [name for name in tree.stochastic if name not in parents and name not in stated]
    if doubtful := [name for name in graph.observed if name in parents and name not in stated]:
        raise DataError(
            f"{doubtful[0]} has data, and other nodes depend on it. Name the nodes to simulate in observed=; "
            "any others keep their data."
        )
    in_data = [name for name in last if name in graph.data]
    return in_data or [name for name in last if _unknown_parents(tree, name)]


def _check(graph: Graph, data: Arrays, stated: Arrays, observed: list[str]) -> None:
    if not observed:
        raise DataError("No node is left to simulate. Name those that are data in observed=.")
    for name in stated:
        if name in observed or not np.isnan(graph.data.get(name, np.nan)).any():
            raise DataError(f"{name} is data, so it has no true value to state. Take it out of truth.")
    for name in observed:
        if name in graph.data and name not in data:
            raise ModelError(f"The data block makes {name}, so it cannot be simulated. Give it as data.")
        if name in graph.observed and Observed(name, graph).is_trick:
            raise ModelError(
                f"{name} looks like a zeros or ones trick, or censoring, which cannot be simulated. If it is "
                "ordinary data, leave it out of data or fill it with NA."
            )


def _as_data(graph: Graph, name: str, values: np.ndarray) -> np.ndarray:
    """Cells that are missing in the given data stay missing."""
    terms = [*graph.terms(name, observed=True), *graph.terms(name, observed=False)]
    for term in terms:
        by_pass = values.ravel()[term.cells].reshape(len(term.cells), -1)
        possible = np.isfinite(by_pass).all(axis=1)
        if not possible.all():
            raise DataError(
                f"{term.label(int(possible.argmin()))} cannot be drawn: an argument of its "
                f"distribution on line {term.statement.line} is out of range. Check truth."
            )
    if name in graph.observed:
        return np.where(np.isnan(graph.data[name]), np.nan, values)
    if all(one.stochastic for one in graph.tree.definitions[name]):
        return values
    has_distribution = np.zeros(values.size, bool)
    for term in terms:
        has_distribution[term.cells] = True
    return np.where(has_distribution.reshape(values.shape), values, np.nan)


def _check_data_block(before: Graph, made: Mapping[str, np.ndarray], observed: list[str]) -> None:
    """What it computes from the old observations must not have shaped the new ones."""
    tree, tape = before.tree, Tape()
    after = Graph(tree, made, tape, partial(draw, tape))
    for name in sorted(tree.ancestors(observed) & {one.node for one in tree.data}):
        if not np.array_equal(before.data[name], after.data[name], equal_nan=True):
            raise ModelError(
                f"The data block computes {name} from the observations, and they depend on it, so they cannot "
                f"be simulated. Give {name} as data."
            )
