"""The POPAN model's unmarked animals (Schwarz and Arnason 1996). Arrays end in (stratum, time)."""

from typing import ClassVar

import numpy as np
from scipy.special import exprel, gammaln

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.traced import Value, sums
from jagsmods.engine.definition import Ranges, Recorded, Units
from jagsmods.models.capture import catch
from jagsmods.models.capture.m_array import MArray
from jagsmods.models.capture.shedding import Shedding
from jagsmods.models.capture.tallies import Tallies
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


class FirstCaptures(MArray):
    """LOO and the checks are conditional on capture. The maximum also counts the size of the catch, as MARK does."""

    conditioned_on: ClassVar = frozenset({"zeros"})

    def __init__(
        self,
        tallies: Tallies,
        shedding: Shedding,
        *,
        summed: bool,
        augmented: bool,
        held: dict[str, np.ndarray],
    ) -> None:
        """With ``summed``, the number never caught has no coefficients. With ``augmented``, N counts latent states."""
        super().__init__(tallies, shedding)
        self.rates += ("pent",) if summed else ("pent", "never_caught")
        self.observations = {**self.observations, "new": "dmulti"}  # type: ignore[misc]
        self.taken_over = ("N",) if augmented else ()
        self._held = held

    def units(self, recorded: Recorded) -> Units:
        marked, tallies = super().units(recorded), self.tallies
        history, occasion = np.nonzero(tallies.first_captures)
        chances = recorded.own["new"].chances[tallies.stratum[history], occasion]
        return Units(marked.log_likelihood + sums(history, len(tallies.freq), np.log(chances)), tallies.freq)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return super().predictions(replicates, rates, rng) | {"first captures": replicates["new"]}

    def held(self) -> dict[str, np.ndarray]:
        return self._held

    def ranges(self) -> Ranges:
        return {**super().ranges(), "never_caught": (0, np.inf)}

    def further_terms(self, recorded: Recorded) -> Value:
        return super().further_terms(recorded) + self._catch(recorded)

    def further_evidence(self, recorded: Recorded) -> list[Value]:
        return super().further_evidence(recorded) + self._expected_catch(recorded)

    def _catch(self, recorded: Recorded) -> Value:
        """The binomial of the catch, in an N that need not be whole, and the ways to order the first captures."""
        new = self.tallies.total(self.tallies.first_captures)
        caught = new.sum(axis=1)
        orders = gammaln(new + 1).sum()
        if zeros := recorded.conditioned_on.get("zeros"):
            ways = gammaln(caught + 1).sum() - orders
            return ways + np.sum(zeros.kernel) + len(caught)  # the trick's mean is 1 minus the log density
        found = self._ever_and_never(recorded)
        if not found:
            return 0.0
        return catch.log_likelihood(caught, *found) - orders

    def _expected_catch(self, recorded: Recorded) -> list[Value]:
        """The binomial's factorials would tilt a ridge, though they say nothing."""
        if zeros := recorded.conditioned_on.get("zeros"):
            graph = zeros.graph
            if not {"N", "ever_caught"} <= graph.tree.definitions.keys():
                return [zeros.kernel]
            return [np.log(graph.node("N") * graph.node("ever_caught"))]
        found = self._ever_and_never(recorded)
        if not found:
            return []
        ever, never = found
        caught = self.tallies.total(self.tallies.first_captures).sum(axis=1)
        return [np.log((caught + never) * ever)]

    def _ever_and_never(self, recorded: Recorded) -> tuple[Value, Value] | None:
        graph: Graph = recorded.own["new"].graph if self.taken_over and recorded.rates else recorded.graph
        return catch.ever_and_never(graph, self.tallies.n_strata)


def population(
    total: np.ndarray, survival: np.ndarray, pent: np.ndarray, lost: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number present on each occasion, net births, and the gross super-population.

    The gross one adds animals that came and went between two occasions, entering at an even rate.
    """
    births = total[..., None] * pent
    present = [total - births.sum(axis=-1)]
    for t in range(pent.shape[-1]):
        present.append((present[-1] - lost[:, t]) * survival[..., t] + births[..., t])
    staying = exprel(np.log(survival + 1e-300))
    return np.stack(present, axis=-1), births, present[0] + (births / staying).sum(axis=-1)
