"""An observed node of a graph, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jagsmods.bugs.distributions.discrete import Bernoulli, Binomial, Interval, Poisson
from jagsmods.bugs.distributions.multivariate import Multinomial
from jagsmods.bugs.graph import Graph
from jagsmods.bugs.tape import ROUNDING
from jagsmods.bugs.terms import Term
from jagsmods.bugs.traced import Traced, Value, ids_of, known_values, value_of
from jagsmods.errors import DataError


@dataclass(frozen=True)
class Observed:
    """Its arrays have the shape of the node's data, with 0 in cells that have no data or no distribution."""

    name: str
    graph: Graph

    @cached_property
    def terms(self) -> list[Term]:
        return self.graph.terms(self.name, observed=True)

    @property
    def data(self) -> np.ndarray:
        return self.graph.data[self.name]

    @property
    def distributions(self) -> set[str]:
        return {one.distribution.name for one in self.graph.tree.definitions[self.name] if one.stochastic}

    @property
    def cells(self) -> np.ndarray:
        """The addresses of those that have both data and a distribution, in order."""
        return np.sort(np.concatenate([term.cells.ravel() for term in self.terms]))

    @property
    def is_counts(self) -> bool:
        return all(term.distribution.discrete for term in self.terms)

    @cached_property
    def is_trick(self) -> bool:
        """Whether it is there only to add a term to the likelihood, as in the zeros and ones tricks."""
        return bool(self.terms) and all(map(_is_trick, self.terms))

    def by_cell(self, of_term: Callable[[Term], Value]) -> Value:
        """Lay a value of each term out over the node. One for a whole vector goes in its first cell."""
        tape = self.graph.tape
        ids = tape.constants(np.zeros(self.data.size))
        for term in self.terms:
            with self.graph.at(term.statement):
                value = of_term(term)
            cells = term.first_cells if value.ndim == 1 else term.cells
            ids[cells] = ids_of(tape, value)
        return value_of(tape, ids.reshape(self.data.shape))

    @property
    def kernel(self) -> Value:
        """The log density, without any binomial or multinomial coefficient."""
        return self.by_cell(lambda term: term.kernel)

    @property
    def chances(self) -> Value:
        """A binomial's probability of success; a multinomial's of each cell."""
        return self.by_cell(_chances)

    def each(self, of_term: Callable[[Term], Value]) -> Value:
        """One value for each observation, in the order of the node's cells."""
        first_cells = np.concatenate([np.empty(0, int), *(term.first_cells for term in self.terms)])
        return self.by_cell(of_term).reshape(-1)[np.sort(first_cells)]

    @property
    def trials(self) -> int:
        """How many animals, or else observations, it has."""
        total = 0
        for term in self.terms:
            has_trials = isinstance(term.distribution, Binomial | Multinomial)
            if has_trials and not isinstance(term.parameters[1], Traced):
                total += term.parameters[1].sum()
            else:
                total += term.passes.count
        return int(total)

    def check(self) -> None:
        """Refuse data that no values of the parameters could give."""
        tape = self.graph.tape
        for term in self.terms:
            value = term.value.reshape(len(term.cells), -1)
            wrong = (term.distribution.discrete & (value != np.round(value))).any(axis=1)
            for margin in [*term.value_margins, *term.parameter_margins]:
                known = known_values(tape, margin)
                wrong |= (known < -ROUNDING).reshape(len(known), -1).any(axis=1)
            wrong |= known_values(tape, term.log_density) == -np.inf
            ways = term.distribution.log_ways(term.value, *term.parameters)
            wrong |= known_values(tape, ways) == -np.inf
            if wrong.any():
                row = int(wrong.argmax())
                raise DataError(
                    f"{term.label(row)} is {', '.join(f'{x:g}' for x in value[row, :8])}, which "
                    f"{term.statement.distribution.name} on line {term.statement.line} of model.code cannot give. "
                    "Check the data, and the distribution's arguments."
                )


def _chances(term: Term) -> Value:
    weights = term.parameters[0]
    return weights / np.sum(weights, axis=-1, keepdims=True) if term.distribution.axes else weights


def _is_trick(term: Term) -> bool:
    match term.distribution:
        case Poisson():
            return not term.value.any()
        case Bernoulli():
            return bool(term.value.all())
        case Binomial():
            trials = term.parameters[1]
            return not isinstance(trials, Traced) and np.array_equal(term.value, trials)
    return isinstance(term.distribution, Interval)
