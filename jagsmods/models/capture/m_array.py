"""The m-array, in which the plain templates hold the marked animals: when each release was next seen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.traced import Value, sums
from jagsmods.data.histories.container import next_seen
from jagsmods.engine.definition import Definition, Recorded, Units
from jagsmods.engine.observed import Observed
from jagsmods.models.capture.tallies import Tallies
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


@dataclass(frozen=True)
class Releases:
    """Each time that a history's animals were released, with a chance of being seen again."""

    history: np.ndarray
    row: np.ndarray
    """Of the m-array, which has one for each class and occasion of release."""
    next_seen: np.ndarray
    """The occasion; for never, the number of occasions."""
    row_class: np.ndarray
    row_occasion: np.ndarray

    @classmethod
    def of(cls, tallies: Tallies) -> "Releases":
        seen = (tallies.codes == 1).any(axis=0)
        size, following = seen.shape[1], next_seen(seen)
        released = seen & ~(tallies.lost[:, None] & (following == size))
        history, occasion = np.nonzero(released[:, :-1])
        rows, row = np.unique(tallies.classes[1][history] * size + occasion, return_inverse=True)
        return cls(history, row, following[history, occasion], *np.divmod(rows, size))


class MArray(Definition):
    """A unit is one row of the histories."""

    rates: tuple[str, ...] = ("survival", "p")
    observations: ClassVar = {"marr": "dmulti"}

    def __init__(self, tallies: Tallies) -> None:
        self.tallies = tallies

    @cached_property
    def releases(self) -> Releases:
        return Releases.of(self.tallies)

    def data(self) -> dict[str, Any]:
        releases, counts = self.releases, self.tallies.counts
        marr = np.zeros((len(releases.row_class), self.tallies.codes.shape[2] + 1))
        np.add.at(marr, (releases.row, releases.next_seen), self.tallies.freq[releases.history])
        return {
            "n_rows": len(marr),
            "row_stratum": counts["stratum"][releases.row_class] + 1,
            "release": releases.row_occasion + 1,
            "released": marr.sum(axis=1),
            "sought": counts["searched"][0][releases.row_class],
            "marr": marr,
        }

    def rates_in(self, graph: Graph) -> dict[str, Value]:
        """An edit to the default template may change the probabilities just where its counts use them."""
        if not {"survived", "recaught"} <= set(graph.observed):
            return super().rates_in(graph)
        rates = {name: graph.node(name) for name in self.rates if name != "survival"}
        recapture = Observed("recaught", graph).chances
        if recapture.shape == rates["p"].shape:
            rates["p"] = np.concatenate([rates["p"][:, :1], recapture[:, 1:]], axis=1)
        return rates | {"survival": Observed("survived", graph).chances}

    def units(self, recorded: Recorded) -> Units:
        releases = self.releases
        chances = recorded.own["marr"].chances[releases.row, releases.next_seen]
        return Units(sums(releases.history, len(self.tallies.freq), np.log(chances)), self.tallies.freq)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return {"recaptures": replicates["marr"].pooled(self._by_occasion)}

    def _by_occasion(self, marr: np.ndarray) -> np.ndarray:
        """The m-array of all classes together."""
        at_release = self.releases.row_occasion == np.arange(marr.shape[1] - 2)[:, None]
        return np.asarray(at_release @ marr)
