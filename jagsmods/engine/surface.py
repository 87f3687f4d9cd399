"""The log-likelihood as a function of free coordinates, for searching."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.terms import is_infinite
from jagsmods.bugs.traced import Value, dot, ids_of, known_values
from jagsmods.bugs.unknowns import Coordinates, Freed, Locator
from jagsmods.engine.checks import observed_in
from jagsmods.engine.definition import Ranges
from jagsmods.engine.latent import refuse_latent
from jagsmods.engine.likelihood import Likelihood, log_density
from jagsmods.engine.observed import Observed
from jagsmods.engine.replicates import next_centre, settings_of
from jagsmods.results import confounding
from jagsmods.results.quantities import Nodes

if TYPE_CHECKING:
    from jagsmods.bugs.derivatives import Differentiable


class Surface:
    """Calling it gives minus the log-likelihood at ``theta``, and its gradient.

    ``theta`` has the coordinates that the likelihood depends on, and all of those of the nodes in ``ranges``.
    """

    def __init__(self, likelihood: Likelihood, ranges: Ranges) -> None:
        definition, self.tape = likelihood.definition, Tape()
        self.ranges = {**ranges, **definition.ranges()}
        self.held = {
            name: value for name, value in definition.held().items() if name in likelihood.tree.definitions
        }
        self._coordinates = Coordinates(self.tape, ranges=self.ranges)
        self.recorded = recorded = likelihood.record(self.tape, self._coordinates, self.held)
        self.counts_priors = definition.posterior_mode
        self._likelihood = likelihood
        observed = observed_in(recorded).values()
        self._terms = [term for node in observed for term in node.terms]
        with np.errstate(all="ignore"):
            self.log_likelihood = self._total() + definition.further_terms(recorded)
        for name in self.ranges.keys() & likelihood.tree.definitions.keys():
            recorded.graph.node(name)
        self.objective = self.log_likelihood + (self._log_prior() if definition.posterior_mode else 0)
        self._locate = Locator(self.tape, self._coordinates)
        self.freed, self._all = self._locate.freed, self._locate.ids
        used = Routine(self.tape, self._all, [self.objective])
        needed = set(self._all[used.used].tolist())
        searched = [freed for freed in self.freed if not needed.isdisjoint(freed.coordinates.tolist())]
        refuse_latent(
            recorded.graph,
            used,
            [one for one in searched if one.term.array.name not in definition.ranges()],
            {*self.held, *definition.prior_means},
        )
        for node in observed:
            node.check()
        self._kept = used.used | self._by_coordinate(lambda freed: freed.term.array.name in self.ranges)
        self._ids = self._all[self._kept]
        self._of_nodes: dict[tuple[str, ...], Routine] = {}
        self.basis: np.ndarray | None = None
        """If set, each column is the step in the coordinates for one unit of ``theta``."""

    def __len__(self) -> int:
        return len(self._ids)

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self._differentiable(self._coordinates_at(theta))
        if self.basis is not None:
            gradient = gradient @ self.basis
        return -value, -gradient

    def hessian(self, theta: np.ndarray) -> np.ndarray:
        curvature = -self._differentiable.hessian(self._coordinates_at(theta))
        return curvature if self.basis is None else self.basis.T @ curvature @ self.basis

    def _coordinates_at(self, theta: np.ndarray) -> np.ndarray:
        return theta if self.basis is None else theta @ self.basis.T

    @cached_property
    def _ends(self) -> np.ndarray:
        """For each coordinate, how many finite ends its node's range has."""

        def count(freed: Freed) -> np.ndarray:
            finite = [~is_infinite(end) for end in self._coordinates.support(freed.term)]
            return np.sum(finite, axis=0)[freed.row]

        return self._by_coordinate(count)[self._kept]

    @property
    def bounded(self) -> np.ndarray:
        return self._ends > 0

    @property
    def two_ended(self) -> np.ndarray:
        return self._ends == 2

    @cached_property
    def known_ranges(self) -> dict[int, tuple[float, float]]:
        """By the id of a parameter's value, the ends of its range. An end that is not known is infinite."""
        found: dict[int, tuple[float, float]] = {}
        for term in (freed.term for freed in self.freed):
            ends = [known_values(self.tape, end) for end in self._coordinates.support(term)]
            lower, upper = np.where(np.isnan(ends), [[-np.inf], [np.inf]], ends)
            for row, ids in enumerate(ids_of(self.tape, term.value).reshape(len(lower), -1)):
                found |= dict.fromkeys(ids.tolist(), (lower[row], upper[row]))
        return found

    @property
    def names(self) -> np.ndarray:
        """The node of each coordinate."""
        return self._by_coordinate(lambda freed: freed.term.array.name)[self._kept]

    def locate(self, values: Mapping[str, Any]) -> np.ndarray:
        """The ``theta`` of these nodes' values. Other nodes are at their priors' means, if they have any."""
        point = self._locate(values, self._locate.prior_centre)[self._kept]
        return point if self.basis is None else np.linalg.solve(self.basis, point)

    def routine(self, *outputs: Value) -> Routine:
        return Routine(self.tape, self._ids, outputs)

    def values(self, theta: np.ndarray, *outputs: Value) -> list[np.ndarray]:
        """Each output, at each row of ``theta``."""
        return self.routine(*outputs)(self._coordinates_at(theta))

    def nodes(self, theta: np.ndarray, names: Iterable[str]) -> Nodes:
        """As one chain with a draw for each row of ``theta``. Nodes that do not follow from it are left out."""
        found = {}
        for name in names:
            with suppress(Unsupported):
                if name in self.recorded.graph.tree.definitions:
                    found[name] = self.recorded.graph.node(name)
        key = tuple(found)
        if key not in self._of_nodes:
            self._of_nodes[key] = self.routine(*found.values())
        arrays = self._of_nodes[key](self._coordinates_at(theta))
        return {name: a[None] for name, a in zip(found, arrays, strict=True) if not np.isnan(a).all()}

    def ridges(self, points: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A point, and the directions there in which nothing that the data can tell changes."""
        further = self._likelihood.definition.further_evidence(self.recorded)
        terms = self.routine(*further, *(term.kernel for term in self._terms))

        def densities(theta: np.ndarray) -> np.ndarray:
            return np.hstack([part.reshape(len(theta), -1) for part in terms(self._coordinates_at(theta))])

        def expectations(theta: np.ndarray) -> np.ndarray:
            settings = iter(self._settings(self._coordinates_at(theta)))
            means = [next_centre(term, settings) for term in self._terms]
            return np.hstack([np.arcsinh(mean).reshape(len(theta), -1) for mean in means])

        return confounding.ridges([densities, expectations], points)

    @cached_property
    def _settings(self) -> Routine:
        """Each observed term's bounds and parameters."""
        return self.routine(*settings_of(self._terms))

    def _total(self) -> Value:
        """A model that ships with jagsmods keeps MARK's convention, and has no binomial coefficients."""
        likelihood, recorded = self._likelihood, self.recorded
        if likelihood.knows_units(recorded):
            units = likelihood.units(recorded)
            return dot(units.log_likelihood, units.weights.astype(float))
        if not likelihood.definition.observations:
            return log_density(recorded.observed.values())
        kernels = [term.kernel for node in recorded.own.values() for term in node.terms]
        return np.sum(np.concatenate([np.zeros(1), *kernels])) + log_density(recorded.added.values())

    def _log_prior(self) -> Value:
        """With no Jacobian, so the mode is that of the nodes themselves."""
        graph = self.recorded.graph
        tricks = [
            Observed(name, graph)
            for name in graph.observed
            if name in self._likelihood.definition.priors_as_data
        ]
        total = log_density(tricks)
        self._terms += [term for node in tricks for term in node.terms]
        for freed in self._coordinates.freed:  # which grows, if a prior has unknown parameters
            graph.terms(freed.term.array.name, observed=False)
            with graph.at(freed.term.statement):
                total = total + np.sum(freed.term.log_density)
        return total

    @cached_property
    def _differentiable(self) -> "Differentiable":
        from jagsmods.bugs.derivatives import Differentiable

        margins = [margin for term in self._terms for margin in term.margins]
        return Differentiable.within(self.tape, self._ids, self.objective, margins)

    def _by_coordinate(self, of_freed: Any) -> np.ndarray:
        parts = [np.broadcast_to(of_freed(freed), len(freed.coordinates)) for freed in self.freed]
        return np.concatenate(parts) if parts else np.empty(0, bool)
