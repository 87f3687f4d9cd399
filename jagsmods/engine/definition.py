"""What a model says about its plain template, beyond the BUGS text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.traced import Value
from jagsmods.engine.observed import Observed
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes

type Ranges = Mapping[str, tuple[float, float]]


class Units(NamedTuple):
    """What LOO leaves out, one at a time."""

    log_likelihood: Value
    """Of one animal of each unit, in MARK's convention."""
    weights: np.ndarray
    """How many animals each stands for."""


@dataclass(frozen=True)
class Recorded:
    """A model's text and its likelihood, on one tape."""

    graph: Graph
    """Of the text that JAGS runs."""
    own: dict[str, Observed]
    """The model's own data: the plain template's nodes, where the text follows it."""
    added: dict[str, Observed]
    """Data that the user brought."""
    rates: dict[str, Value]
    """Empty unless the text follows the plain template."""
    conditioned_on: dict[str, Observed]
    """The model's own data that are set apart, for ``further_terms``."""

    @property
    def observed(self) -> dict[str, Observed]:
        return self.own | self.added


class Definition:
    """As it stands, that of a model with no plain template: each observation is a unit, and has its own check.

    A tuned or latent template *follows* the plain one if it has the same likelihood, given its ``rates``. The
    plain template's observed nodes are then used in place of its own.
    """

    rates: tuple[str, ...] = ()
    """The nodes through which the plain likelihood reads the parameters."""
    observations: ClassVar[Mapping[str, str]] = {}
    """The plain template's nodes that ``units`` and ``predictions`` read, with their distributions."""
    priors_as_data: ClassVar[frozenset[str]] = frozenset()
    """Observed nodes that state a prior by a trick."""
    conditioned_on: ClassVar[frozenset[str]] = frozenset()
    """Observed nodes that LOO and the checks take as given. Only ``further_terms`` counts them."""
    drawn_afresh: ClassVar[frozenset[str]] = frozenset()
    """Random effects that are not kept, and that a replicate draws again. LOO integrates over a continuous one,
    if each of its cells governs its own cluster of units."""
    posterior_mode: ClassVar[bool] = False
    """Whether ``optimize()`` counts the priors too."""
    prior_means: ClassVar[frozenset[str]] = frozenset()
    """Unknown means of priors with a known spread. They make no random effect, as a joint mode exists."""
    taken_over: tuple[str, ...] = ()
    """Unknown nodes of the plain likelihood, which also stand for the text's nodes of the same names."""

    def data(self) -> dict[str, Any]:
        """What the plain likelihood needs, besides the sizes of the study."""
        return {}

    def rates_in(self, graph: Graph) -> dict[str, Value]:
        return {name: graph.node(name) for name in self.rates}

    def rates_in_edited(self, graph: Graph) -> dict[str, Value]:
        """Those of a text whose statements after the rates are no shipped template's."""
        return self.rates_in(graph)

    def units(self, recorded: Recorded) -> Units:
        """Which animals the cells of ``observations`` stand for."""
        raise NotImplementedError

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        """For one draw, the kinds of count to check, from each node of ``observations`` that has replicates."""
        return replicates

    # For maximum likelihood

    def held(self) -> dict[str, np.ndarray]:
        """Values for unknown nodes that are no parameters of the likelihood."""
        return {}

    def ranges(self) -> Ranges:
        """Nodes that are searched between these ends, whatever their distributions."""
        return {}

    def further_terms(self, recorded: Recorded) -> Value:
        """What the log-likelihood has besides its observed nodes."""
        return 0.0

    def further_evidence(self, recorded: Recorded) -> list[Value]:
        """All that ``further_terms`` can tell of the parameters, for the test of confounding."""
        return []
