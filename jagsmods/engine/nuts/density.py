"""A model's log posterior density, in coordinates that can be any real numbers."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jagsmods.bugs.distributions.discrete import Interval
from jagsmods.bugs.graph import Graph
from jagsmods.bugs.parser import parse
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Tree, Unsupported, Variable
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.terms import Term, is_infinite
from jagsmods.bugs.traced import Traced, Value, ids_of
from jagsmods.bugs.unknowns import Coordinates, Locator, draw
from jagsmods.engine.likelihood import log_density
from jagsmods.engine.observed import Observed
from jagsmods.engine.program import Program
from jagsmods.errors import ModelError

if TYPE_CHECKING:
    from jagsmods.bugs.derivatives import Differentiable


class Density:
    """Nodes on which no data depend have no coordinates. They are drawn afterwards, given the others."""

    def __init__(self, program: Program) -> None:
        tree, self.tape = parse(program.code), Tape()
        scratch = Tape()
        survey = Graph(tree, program.data, scratch, partial(draw, scratch))
        afterwards = set(tree.stochastic) - tree.ancestors(tree.parents_of(survey.observed))
        self._coordinates = _Censored(self.tape, afterwards, _censoring(tree, survey))
        self.graph = Graph(tree, program.data, self.tape, self._coordinates)
        self._observed = [Observed(name, self.graph) for name in self.graph.observed]
        self._terms = [term for node in self._observed for term in node.terms]
        self._log_likelihood = total = log_density(self._observed)
        for freed in self._coordinates.freed:
            with self.graph.at(freed.term.statement):
                total = total + np.sum(freed.term.log_density + freed.log_jacobian)
        self._locate = Locator(self.tape, self._coordinates)
        self._total = total
        if drawn := self.routine(total).drawn:
            raise ModelError(
                f"NUTS cannot sample {drawn[0].node}, a discrete node on line {drawn[0].line} of model.code on which "
                "data depend. Use sampler='jags', or a template that sums it out."
            )
        for node in self._observed:
            node.check()

    def __len__(self) -> int:
        return len(self._locate.ids)

    @property
    def sampled(self) -> list[str]:
        return list(dict.fromkeys(freed.term.array.name for freed in self._locate.freed))

    @property
    def has_unknown_spread(self) -> bool:
        """Whether some random effects' spread is unknown, so that the mode may be far from the bulk."""
        terms = [freed.term for freed in self._locate.freed if freed.term.passes.count > 1]
        return any(isinstance(value, Traced) for term in terms for value in term.parameters[1:])

    @cached_property
    def differentiable(self) -> "Differentiable":
        from jagsmods.bugs.derivatives import Differentiable

        margins = [margin for term in self._terms for margin in term.margins]
        margins += [margin for freed in self._locate.freed for margin in freed.term.parameter_margins]
        return Differentiable.within(self.tape, self._locate.ids, self._total, margins)

    def node(self, name: str) -> Value:
        return np.reshape(-2 * self._log_likelihood, (1,)) if name == "deviance" else self.graph.node(name)

    def routine(self, *outputs: Value) -> Routine:
        return Routine(self.tape, self._locate.ids, outputs)

    def locate(self, values: Mapping[str, Any], scatter: np.ndarray) -> np.ndarray:
        """The coordinates of these values. Other nodes are this far from their priors' means."""
        return self._locate(values, self._locate.prior_centre + scatter)


class _Censored(Coordinates):
    """A censored value is kept between the cut points that the data give it."""

    def __init__(self, tape: Tape, drawn: set[str], limits: dict[str, np.ndarray]) -> None:
        super().__init__(tape, drawn)
        self._limits = limits

    def support(self, term: Term) -> tuple[Value, Value]:
        if term.array.name not in self._limits:
            return term.support
        ends = []
        pairs = zip(term.support, self._limits[term.array.name][:, term.cells], strict=True)
        for (own, limit), tighter in zip(pairs, (np.maximum, np.minimum), strict=True):
            narrowed = np.where(np.isinf(limit), own, tighter(own, limit))
            ends.append(np.where(is_infinite(own), limit, narrowed))
        return ends[0], ends[1]


def _censoring(tree: Tree, graph: Graph) -> dict[str, np.ndarray]:
    """By node, the lower and upper limits of its cells that an observed dinterval states."""
    limits: dict[str, np.ndarray] = {}
    for name in graph.observed:
        if all(one.stochastic and one.distribution.name != "dinterval" for one in tree.definitions[name]):
            continue
        for term in graph.terms(name, observed=True):
            censored = term.statement.distribution.arguments[0]
            if not isinstance(term.distribution, Interval) or not isinstance(term.parameters[0], Traced):
                continue
            value, cuts = term.parameters
            if (
                not isinstance(censored, Variable)
                or censored.name not in tree.stochastic
                or isinstance(cuts, Traced)
            ):
                raise Unsupported(
                    "NUTS follows dinterval only for a node with a distribution, and cut points that are data. Use "
                    "sampler='jags'.",
                    term.statement.line,
                )
            ids = ids_of(graph.tape, graph.node(censored.name)).ravel()
            unknown = ~graph.tape.known[value.ids]
            order = np.argsort(ids)
            cells = order[np.searchsorted(ids, value.ids[unknown], sorter=order)]
            edges = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
            rows = np.flatnonzero(unknown)
            interval = term.value[unknown].astype(int).clip(0, cuts.shape[1])
            lower, upper = limits.setdefault(censored.name, np.full((2, len(ids)), [[-np.inf], [np.inf]]))
            np.maximum.at(lower, cells, edges[rows, interval])
            np.minimum.at(upper, cells, edges[rows, interval + 1])
    return limits
