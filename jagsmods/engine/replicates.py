"""Data that the model makes: at draws of the posterior, or from the priors."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.terms import Term
from jagsmods.bugs.traced import Traced, Value, ids_of
from jagsmods.bugs.unknowns import draw
from jagsmods.data.checks import whole_number
from jagsmods.engine.checks import AtDraws, censored, observed_in, spaced, without_random_effects
from jagsmods.engine.definition import Recorded
from jagsmods.engine.likelihood import Likelihood
from jagsmods.engine.observed import Observed
from jagsmods.errors import ModelError, warn
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes

type Predictions = list[dict[str, Predicted]]
"""For each draw, the kinds of count."""


def at_draws(likelihood: Likelihood, nodes: Nodes, draws: int, rng: np.random.Generator) -> Predictions:
    """Each observation is drawn again, given all that it depends on."""
    at = AtDraws(likelihood, spaced(without_random_effects(likelihood, nodes), draws))
    checked = _with_replicates(likelihood, at.recorded)
    terms = [term for node in checked for term in node.terms]
    needed = [*settings_of(_at_usual_levels(likelihood, at.recorded, terms)), *at.recorded.rates.values()]
    fresh = likelihood.definition.drawn_afresh
    at.routine(needed, may_draw=fresh)  # names any node that was not kept
    made = [draw(at.tape, term) for term in terms]
    routine = at.routine([*made, *needed], may_draw={*at.recorded.observed, *fresh})
    return _predictions(likelihood, at.recorded, checked, routine, at.inputs(), rng)


def from_priors(likelihood: Likelihood, draws: int, rng: np.random.Generator) -> Predictions:
    """The whole model is run forwards, unless its data also set its sizes."""
    tape = Tape()
    recorded = likelihood.record(tape, partial(draw, tape))
    checked = _with_replicates(likelihood, recorded)
    terms = [term for node in checked for term in node.terms]
    made = [draw(tape, term) for term in terms]
    if not likelihood.follows_plain:
        names = [name for name, node in recorded.observed.items() if node in checked or _has_gaps(node)]
        try:
            forwards = likelihood.record(tape, partial(draw, tape), redrawn=names)
            terms = [term for node in checked for term in forwards.observed[node.name].terms]
            made = [term.value for term in terms]
            terms = _at_usual_levels(likelihood, forwards, terms)
        except Unsupported:
            pass
    routine = Routine(tape, np.empty(0, int), [*made, *settings_of(terms), *recorded.rates.values()])
    none = np.empty((whole_number("draws", draws, 1), 0))
    return _predictions(likelihood, recorded, checked, routine, none, rng)


def prior_draws(likelihood: Likelihood, names: Sequence[str], draws: int, rng: np.random.Generator) -> Nodes:
    """Draws of these nodes from their priors, as one chain."""
    tape = Tape()
    graph = likelihood.record(tape, partial(draw, tape), as_plain=False).graph
    names = [name for name in names if name in graph.tree.definitions]
    found = Routine(tape, np.empty(0, int), [graph.node(name) for name in names])(np.empty((draws, 0)), rng)
    return {name: values[None] for name, values in zip(names, found, strict=True)}


def _has_gaps(node: Observed) -> bool:
    """As a state has, that is known only where the animal was seen."""
    return bool(np.isnan(node.data).any())


def _with_replicates(likelihood: Likelihood, recorded: Recorded) -> list[Observed]:
    observed = observed_in(recorded)
    known = likelihood.definition.observations if likelihood.knows_units(recorded) else ()
    obstacles = {name: _obstacle(node) for name, node in observed.items() if name not in known}
    left_out = {name: why for name, why in obstacles.items() if why}
    checked = [node for name, node in observed.items() if node.terms and name not in left_out]
    if likelihood.definition.observations:  # a shipped model's known states are no data of their own
        left_out = {name: why for name, why in left_out.items() if not _has_gaps(observed[name])}
    reasons = " ".join(left_out.values())
    is_edited = likelihood.definition.observations and not known
    own_data_left_out = left_out.keys() & recorded.own.keys()
    if is_edited and (not checked or own_data_left_out):
        raise ModelError(f"{reasons} Make the edit in template='plain'.")
    if not checked:
        raise ModelError(f"{reasons} Make replicates in the model itself, and monitor them.")
    if left_out:
        warn(f"The predictive check leaves out {', '.join(left_out)}. {reasons}")
    return checked


def _obstacle(node: Observed) -> str:
    """Why the node has no replicates to set beside its data, if it has none."""
    if "dinterval" in node.distributions:
        return f"{node.name} only marks censoring."
    if node.name in censored(node.graph.tree) and _has_gaps(node):
        return f"{node.name} is censored, so its known values are no fair sample."
    if node.is_trick:
        return f"A zeros or ones trick has no replicates, and {node.name} is one."
    return ""


def _at_usual_levels(likelihood: Likelihood, recorded: Recorded, terms: list[Term]) -> list[Term]:
    """The same terms with each random effect at its mean, since the real data owe nothing to a fresh draw of it."""
    if not likelihood.random_effects:
        return terms
    graph, names = recorded.graph, list(dict.fromkeys(term.array.name for term in terms))

    def mean(term: Term) -> Value:
        def at_mean(
            _: np.random.Generator, lower: np.ndarray, upper: np.ndarray, *rest: np.ndarray
        ) -> np.ndarray:
            return _centre(term, lower, upper, list(rest))

        arguments = [ids_of(graph.tape, value) for value in settings_of([term])]
        return Traced(graph.tape, graph.tape.draw(term.array.name, at_mean, arguments, term.cells.shape))

    before = graph.tree.ancestors(names)
    same = [
        name
        for name in graph.tree.definitions
        if name in before and likelihood.is_free_of_random_effects(name)
    ]
    usual = likelihood.record(graph.tape, mean, {name: graph.node(name) for name in same})
    return [term for name in names for term in usual.observed[name].terms]


def settings_of(terms: list[Term]) -> list[Value]:
    """Each term's two bounds and its parameters, in one list."""
    return [value for term in terms for value in (*term.bounds, *term.parameters)]


def next_centre(term: Term, settings: Iterator[np.ndarray]) -> np.ndarray:
    """Take the term's own values from those of ``settings_of``, and give its mean."""
    lower, upper = next(settings), next(settings)
    parameters = [next(settings) for _ in term.parameters]
    return _centre(term, lower, upper, parameters)


def _predictions(
    likelihood: Likelihood,
    recorded: Recorded,
    checked: list[Observed],
    routine: Routine,
    inputs: np.ndarray,
    rng: np.random.Generator,
) -> Predictions:
    """``routine`` gives each term's replicate, then each term's settings, then the rates."""
    known = likelihood.definition.observations if likelihood.knows_units(recorded) else {}
    count, found = sum(len(node.terms) for node in checked), []
    for outputs in routine.in_batches(inputs, rng):
        made, rest = iter(outputs[:count]), iter(outputs[count:])
        size = len(outputs[0])
        arrays = {}
        for node in checked:
            expected, replicated = np.zeros((2, size, node.data.size))
            for term in node.terms:
                expected[:, term.cells] = next_centre(term, rest)
                replicated[:, term.cells] = next(made)
            arrays[node.name] = expected, replicated
        rates = dict(zip(recorded.rates, rest, strict=True))
        layouts = {node.name: _layout(node, whole=node.name in known) for node in checked}
        for i in range(size):
            nodes = {}
            for name, (observed, cells, counts) in layouts.items():
                expected, replicated = (values[i][cells] for values in arrays[name])
                nodes[name] = Predicted(observed, expected, replicated, counts=counts)
            own = {name: nodes.pop(name) for name in known if name in nodes}
            at_draw = {name: values[i] for name, values in rates.items()}
            if known:
                nodes = likelihood.definition.predictions(own, at_draw, rng) | nodes
            found.append(nodes)
    return found


def _layout(node: Observed, *, whole: bool) -> tuple[np.ndarray, np.ndarray, bool]:
    """The data to check, their cells, and whether they are counts. ``whole`` keeps the node's shape."""
    cells = node.cells
    data = np.zeros(node.data.size)
    data[cells] = node.data.ravel()[cells]
    if whole:
        cells = np.arange(node.data.size).reshape(node.data.shape)
    return data[cells], cells, node.is_counts


@np.errstate(all="ignore")
def _centre(term: Term, lower: np.ndarray, upper: np.ndarray, parameters: list[np.ndarray]) -> np.ndarray:
    """The mean. That of a truncated distribution is taken over its quantiles."""
    if not term.truncated:
        return term.distribution.mean(*parameters)
    shares = (np.arange(20) + 0.5) / 20
    return np.mean(
        [term.distribution.quantile_between(share, lower, upper, *parameters) for share in shares], axis=0
    )
