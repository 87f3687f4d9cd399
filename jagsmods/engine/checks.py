"""What the likelihood says of draws: each unit's share of it, and replicates of the data."""

from collections.abc import Collection, Sequence

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Statement, Tree, Unsupported, variables
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.terms import Term, distribution_of
from jagsmods.bugs.traced import Traced, Value, sums
from jagsmods.bugs.unknowns import Coordinates, draw
from jagsmods.data.checks import whole_number
from jagsmods.engine import clusters
from jagsmods.engine.definition import Ranges, Recorded
from jagsmods.engine.latent import is_non_centred
from jagsmods.engine.likelihood import Likelihood, log_density
from jagsmods.engine.observed import Observed
from jagsmods.errors import ModelError
from jagsmods.results.criteria import MOST_DRAWS, Pointwise, thinning
from jagsmods.results.quantities import Nodes


class AtDraws:
    """A likelihood whose unknown nodes take the values of some draws. Those that were not kept are drawn afresh."""

    def __init__(self, likelihood: Likelihood, nodes: Nodes, freed: Collection[str] = ()) -> None:
        """The ``coordinates`` of ``freed`` nodes are further inputs of each routine, after the draws."""
        self.tape = tape = Tape()
        self.coordinates = Coordinates(tape)
        self.shape: tuple[int, ...] = next(iter(nodes.values())).shape[:2]
        names = _to_give(likelihood.tree, nodes, likelihood.program.data)
        self._values = [nodes[name].reshape(int(np.prod(self.shape)), -1) for name in names]
        self._ids = {
            name: tape.inputs(values.shape[1]) for name, values in zip(names, self._values, strict=True)
        }
        given = {name: Traced(tape, ids.reshape(nodes[name].shape[2:])) for name, ids in self._ids.items()}

        def unknown(term: Term) -> Value:
            return self.coordinates(term) if term.array.name in freed else draw(tape, term)

        self.recorded = likelihood.record(tape, unknown, given)

    def routine(self, outputs: Sequence[Value], *, may_draw: Collection[str] = ()) -> Routine:
        routine = Routine(self.tape, np.concatenate([*self._ids.values(), self.coordinates.ids]), outputs)
        missing = list(dict.fromkeys(step.node for step in routine.drawn if step.node not in may_draw))
        if missing:
            raise ModelError(
                f"This needs the draws of {', '.join(missing)}, which were not kept. Add "
                f"{', '.join(map(repr, missing))} to monitor=, and fit again."
            )
        return routine

    def inputs(self, draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        none = np.empty((int(np.prod(self.shape)), 0))
        return np.hstack([values[draws] for values in (none, *self._values)])

    def values(self, *outputs: Value) -> list[np.ndarray]:
        """Each output at every draw, with the axes (chain, draw, ...)."""
        return [
            found.reshape(*self.shape, *found.shape[1:]) for found in self.routine(outputs)(self.inputs())
        ]

    def cells_used(self, routine: Routine) -> dict[str, int]:
        """For each kept node that a routine reads, how many of its cells."""
        used = np.split(routine.used, np.cumsum([len(ids) for ids in self._ids.values()]))
        return {name: int(cells.sum()) for name, cells in zip(self._ids, used, strict=False) if cells.any()}


def _to_give(tree: Tree, nodes: Nodes, data: Collection[str]) -> list[str]:
    """The kept stochastic nodes, and the kept computed ones that come from nodes that were not kept."""
    stochastic = [name for name in tree.stochastic if name in nodes]
    lost = {name for name in tree.stochastic if name not in nodes and name not in data}
    computed = [name for name in nodes if name in tree.definitions and name not in stochastic]
    return stochastic + [name for name in computed if lost & tree.ancestors([name], stop=stochastic)]


def thinned(nodes: Nodes, most: int = MOST_DRAWS) -> Nodes:
    """The same evenly spaced draws of each chain."""
    chains, draws = next(iter(nodes.values())).shape[:2]
    step = thinning(chains, draws, most)
    return {name: values[:, ::step] for name, values in nodes.items()}


def spaced(nodes: Nodes, most: int) -> Nodes:
    """Evenly spaced draws, as one chain."""
    chains, draws = next(iter(nodes.values())).shape[:2]
    at = np.unique(np.linspace(0, chains * draws - 1, whole_number("draws", most, 1)).astype(int))
    return {name: values[at // draws, at % draws][None] for name, values in nodes.items()}


def deviance(likelihood: Likelihood, nodes: Nodes) -> np.ndarray:
    at = AtDraws(likelihood, thinned(nodes))
    return -2 * at.values(log_density(observed_in(at.recorded).values()))[0]


def trials(likelihood: Likelihood) -> int:
    tape = Tape()
    return sum(node.trials for node in likelihood.record(tape, Coordinates(tape)).observed.values())


def ruled_out(likelihood: Likelihood, ranges: Ranges) -> np.ndarray:
    """For each unit, whether it has no probability with the parameters in the middle of their ranges."""
    tape = Tape()
    coordinates = Coordinates(tape, ranges=ranges)
    units = likelihood.units(likelihood.record(tape, coordinates))
    found = _in_the_middle(tape, coordinates, units.log_likelihood)
    return np.asarray(~(found > -np.inf))  # a forward pass is NaN from an impossible occasion on


def rescaled(likelihood: Likelihood, ranges: Ranges, name: str) -> float:
    """The total of a multinomial's chances that is furthest from 1, with the parameters as above."""
    tape = Tape()
    coordinates = Coordinates(tape, ranges=ranges)
    terms = likelihood.record(tape, coordinates).own[name].terms
    totals = np.concatenate([np.sum(term.parameters[0], axis=-1) for term in terms])
    found = _in_the_middle(tape, coordinates, totals)
    return float(found[np.abs(found - 1).argmax()])


def _in_the_middle(tape: Tape, coordinates: Coordinates, value: Value) -> np.ndarray:
    """The value where every coordinate is 0."""
    middle = np.zeros((1, len(coordinates.ids)))
    (found,) = Routine(tape, coordinates.ids, [value])(middle)
    return found[0]


def pointwise(likelihood: Likelihood, nodes: Nodes) -> Pointwise:
    if likelihood.random_effects:
        integrated = _by_cluster(likelihood, thinned(nodes))
        if integrated:
            return integrated
    at = AtDraws(likelihood, thinned(nodes))
    observed_in(at.recorded)
    known = likelihood.knows_units(at.recorded)
    units = likelihood.units(at.recorded)
    whole = at.routine([units.log_likelihood])
    latent = _latent(at.recorded.graph, at.cells_used(whole), len(units.weights))
    latent = tuple(dict.fromkeys([*latent, *likelihood.random_effects]))
    pooled = [name for name, node in at.recorded.own.items() if node.is_trick]
    if likelihood.definition.observations and pooled and not known and not latent:
        raise ModelError(
            f"The edited likelihood pools many animals in {', '.join(pooled)}, so none can be left out for LOO or "
            "WAIC. Make the edit in template='plain'."
        )
    alike = whole.outputs[0][None]
    if not latent:  # with discrete states, units can agree on a few draws by chance
        a_few_draws = slice(None, None, 1 + np.prod(at.shape) // 4)
        alike = np.round(whole(at.inputs(a_few_draws))[0], 10)
    _, examples, column = np.unique(alike, axis=1, return_index=True, return_inverse=True)
    values = at.values(units.log_likelihood[examples])[0]
    return Pointwise(values, column.ravel(), units.weights, latent)


def without_random_effects(likelihood: Likelihood, nodes: Nodes) -> Nodes:
    return {name: values for name, values in nodes.items() if likelihood.is_free_of_random_effects(name)}


def _by_cluster(likelihood: Likelihood, nodes: Nodes) -> Pointwise | None:
    """The units under no random effect; then each cell's units as one, with that cell integrated out.

    None if some unit depends on several cells.
    """
    at = AtDraws(likelihood, without_random_effects(likelihood, nodes), likelihood.random_effects)
    units, draws = likelihood.units(at.recorded), at.inputs()
    with np.errstate(all="ignore"):
        priors = np.concatenate([one.term.log_density + one.log_jacobian for one in at.coordinates.freed])
    cells = np.arange(len(priors))
    cell_of_input = np.append(np.full(draws.shape[1], clusters.NO_CELL), cells)
    of_unit, of_prior = clusters.governing_cells(at.routine([units.log_likelihood, priors]), cell_of_input)
    if clusters.SEVERAL in of_unit or not np.array_equal(of_prior, cells):
        return None
    alone = of_unit == clusters.NO_CELL
    joint = priors + sums(of_unit[~alone], len(cells), units.log_likelihood[~alone], units.weights[~alone])
    names = ", ".join(likelihood.random_effects)
    by_cell = clusters.integrate(at.routine([joint]), draws, len(cells), names)
    together = by_cell[:, np.unique(of_unit[~alone])]
    unread = np.zeros((len(draws), len(cells)))
    apart = at.routine([units.log_likelihood[alone]])(np.hstack([draws, unread]))[0]
    values = np.hstack([apart, together]).reshape(*at.shape, -1)
    weights = np.append(units.weights[alone], np.ones(together.shape[1]))
    return Pointwise(values, np.arange(len(weights)), weights)


def _latent(graph: Graph, cells_used: dict[str, int], units: int) -> tuple[str, ...]:
    """The nodes that are states of the units: discrete ones, and those with a cell for every other unit."""
    tree, found = graph.tree, []
    for name, cells in cells_used.items():
        statements = [one for one in tree.definitions[name] if one.stochastic and one.loops]
        parents = {parent for one in statements for parent in one.parents}
        hierarchical = bool(tree.ancestors(parents) & set(tree.stochastic))
        hierarchical |= any(is_non_centred(graph, one) for one in statements)
        discrete = any(_is_discrete(one) for one in statements)
        one_for_most_units = hierarchical and 2 * cells >= units
        is_state = cells > 1 and (discrete or one_for_most_units)
        if is_state or name in censored(tree):
            found.append(name)
    return tuple(found)


def censored(tree: Tree) -> set[str]:
    """The stochastic nodes whose values a ``dinterval`` limits."""
    marks = [one for one in tree.model if one.stochastic and one.distribution.name == "dinterval"]
    limited = [part.name for one in marks for part in variables(one.distribution.arguments[:1])]
    return tree.nearest_stochastic(limited)


def _is_discrete(statement: Statement) -> bool:
    try:
        return distribution_of(statement).discrete
    except Unsupported:
        return False


def observed_in(recorded: Recorded) -> dict[str, Observed]:
    if not any(node.terms for node in recorded.observed.values()):
        raise ModelError("No node of this model has data, so it has no likelihood. Check the names in data=.")
    return recorded.observed
