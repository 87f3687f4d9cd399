"""What the dead-recovery model says of its plain template: its cells, and the fish that they stand for."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from jagsmods.bugs.traced import Value
from jagsmods.engine.definition import Definition, Recorded, Units
from jagsmods.models.recovery.counts import Counts
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes

_VARIANCES: dict[str, Callable[..., Value]] = {
    "dpois": lambda mean: mean,
    "dnegbin": lambda p, size: size * (1 - p) / p**2,
    "dbin": lambda p, trials: trials * p * (1 - p),
}


def definition_of(counts: Counts) -> "Cells":
    kinds = {"poisson": Cells, "negative binomial": OverdispersedCells, "multinomial": Fates}
    return kinds[counts.family](counts)


class Cells(Definition):
    """Poisson counts. A unit is a cell."""

    rates: tuple[str, ...] = ("expected",)
    observations: ClassVar = {"recovered": "dpois"}
    priors_as_data = frozenset({"zero_prior", "valid"})
    posterior_mode = True
    prior_means = frozenset({"mean_log_q"})

    def __init__(self, counts: Counts) -> None:
        self.counts = counts

    def data(self) -> dict[str, Any]:
        return {}

    def units(self, recorded: Recorded) -> Units:
        terms = recorded.own["recovered"].each(lambda term: term.log_density)
        return Units(terms, np.ones(len(terms)))

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return {"recoveries": replicates["recovered"]}

    def moments(self, recorded: Recorded) -> tuple[Value, Value]:
        """Each cell's mean and variance. After some edits only the node ``expected`` is left to go by."""
        node = recorded.own.get("recovered")
        if node is None or not node.distributions <= _VARIANCES.keys():
            return recorded.graph.node("expected"), np.full(len(self.counts.observed), np.nan)
        mean = node.by_cell(lambda term: term.distribution.mean(*term.parameters))
        variance = node.by_cell(lambda term: _VARIANCES[term.statement.distribution.name](*term.parameters))
        return mean, variance


class OverdispersedCells(Cells):
    rates = ("expected", "k")
    observations: ClassVar = {"recovered": "dnegbin"}


class Fates(Cells):
    """A multinomial for each cohort. A unit is a fish: those recovered in each cell, then those never recovered."""

    observations: ClassVar = {"fates": "dmulti"}

    @cached_property
    def _sizes(self) -> np.ndarray:
        """How many cells each cohort has."""
        return np.bincount(self.counts.cohort, minlength=len(self.counts.released))

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's row and column in ``fates``."""
        cohort = self.counts.cohort
        return cohort, np.arange(len(cohort)) - np.searchsorted(cohort, cohort)

    def data(self) -> dict[str, Any]:
        sought = np.flatnonzero(self._sizes)
        fates = np.full((len(self._sizes), self._sizes.max() + 1), np.nan)
        fates[self._cells] = self.counts.observed
        fates[sought, self._sizes[sought]] = self.counts.never[sought]
        return {"sought": sought + 1, "n_own": self._sizes, "fates": fates}

    def units(self, recorded: Recorded) -> Units:
        chances, sizes = recorded.own["fates"].chances, self._sizes
        never = np.where(sizes > 0, chances[np.arange(len(sizes)), sizes], 1)
        weights = np.append(self.counts.observed, self.counts.never)
        return Units(np.log(np.concatenate([chances[self._cells], never])), weights)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return {"recoveries": replicates["fates"].pooled(lambda fates: fates[self._cells])}

    def moments(self, recorded: Recorded) -> tuple[Value, Value]:
        node = recorded.own.get("fates")
        if node is None or node.distributions != {"dmulti"}:
            return super().moments(recorded)
        chance = node.chances[self._cells]
        mean = chance * self.counts.released[self.counts.cohort]
        return mean, mean * (1 - chance)
