"""The telemetry likelihood, day by day: what LOO leaves out, and how the counts are checked."""

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.outline import Outline
from jagsmods.bugs.traced import Value, sums
from jagsmods.data.telemetry import Movements, Recaptures
from jagsmods.engine.definition import Definition, Ranges, Recorded, Units
from jagsmods.engine.observed import Observed
from jagsmods.models.telemetry import losses, simulator
from jagsmods.models.telemetry.abundance import Tagging, weights
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


class Days(Definition):
    """A unit is a day, given those before it, or a recapture event. Pooled events are one unit."""

    drawn_afresh = frozenset({"lost_outside"})

    def __init__(
        self,
        moves: Movements,
        events: Recaptures,
        tagging: Tagging,
        text: Outline,
        *,
        edited: bool,
        pooled: bool,
    ) -> None:
        self._moves, self._tagging, self._text, self._edited = moves, tagging, text, edited
        self._summed = losses.can_sum(moves)
        entries = {"entries_plus_1": "dcat"} if self._summed else {"entries": "dbin"}
        if pooled:
            zeros, marked, share = "zero", "all_marked", "pooled_share"
        else:
            zeros, marked, share = "zeros", "marked", "marked_share"
        recaptures = {zeros: "dpois"} if (weights(events) < 1).any() else {marked: "dbin"}
        self._share = share
        self.observations = {"exits": "dbin", **entries, "losses": "dbin", **recaptures}  # type: ignore[misc]
        # The published template has no term for the losses. That is the plain likelihood only while psi is known.
        if "losses" in text.stochastic or "psi" not in text.stochastic:
            self.rates = ("exit_rate", "entry_rate", "psi", share)

    def rates_in(self, graph: Graph) -> dict[str, Value]:
        states = {} if self._summed else {"lost_outside": graph.node("lost_outside")}
        return super().rates_in(graph) | states

    def units(self, recorded: Recorded) -> Units:
        exits, entries, lost, recaptures = (recorded.own[name] for name in self.observations)
        days = exits.kernel + lost.kernel + entries.by_cell(lambda term: term.log_density)
        if self._summed:
            days = days + self._leaving_enough(entries)
        terms = np.concatenate([days, recaptures.kernel])
        return Units(terms, np.ones(len(terms)))

    def _leaving_enough(self, entries: Observed) -> Value:
        """A day also answers for leaving enough fish outside for all later entries. Over the days these sum to 0.

        That makes the days those of the default template, which drops the other states as soon as it can.
        """
        moves, outside = self._moves, entries.graph.node("outside")
        most = moves.outside_max + moves.exits - moves.entries
        if outside.shape != (len(most) + 1, max(*most, 0) + 1):  # an edit has given it another meaning
            return 0.0
        fish = np.arange(outside.shape[1])
        fewest = most - losses.most_lost(moves)
        day, enough = np.nonzero((fish >= fewest[:, None]) & (fish <= most[:, None]))
        so_far = np.log(sums(day, len(most), outside[day + 1, enough]))[:-1]
        return np.concatenate([so_far, np.zeros(1)]) - np.concatenate([np.zeros(1), so_far])

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        """Whole studies from the simulator. After an edit to the likelihood, each day given the real ones before it."""
        if not rates:
            exits, entries, lost, _ = (replicates[name] for name in self.observations)
            if self._summed:
                entries = entries.pooled(lambda category: category - 1)
            return {"exits": exits, "entries": entries, "losses": lost}
        study = (int(self._moves.inside[0]), rates["exit_rate"], rates["entry_rate"], rates["psi"].item())
        expected = simulator.movements(*study, loss_days=None, binomial=np.multiply)
        made = simulator.movements(*study, loss_days=None, binomial=rng.binomial)
        return {name: Predicted(getattr(self._moves, name), expected[name], made[name]) for name in made}

    def held(self) -> dict[str, np.ndarray]:
        means = {"release_survival": self._tagging.survival_moments[0]}
        if self._tagging.shedding:
            means["shedding"] = self._tagging.mean_shedding
        return {name: np.array([mean]) for name, mean in means.items() if name in self._text.stochastic}

    def ranges(self) -> Ranges:
        """An edit may have made one of these a random effect, which ``optimize()`` must then refuse."""
        return {} if self._edited else {"psi": (0, 1), self._share: (0, 1)}
