"""The m-array, in which the plain templates hold the marked animals: when each release was next seen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.traced import Value, sums
from jagsmods.data.histories.container import next_seen
from jagsmods.engine.definition import Definition, Ranges, Recorded, Units
from jagsmods.engine.observed import Observed
from jagsmods.models.capture.shedding import Shedding
from jagsmods.models.capture.tallies import Tallies
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


@dataclass(frozen=True)
class Releases:
    """Each time that a history's animals were released, with a chance of being seen again."""

    history: np.ndarray
    row: np.ndarray
    """Of the m-array, which has one for each class, occasion of release and set of tags."""
    next_seen: np.ndarray
    """The occasion; for never, the number of occasions."""
    sought: np.ndarray
    """By gear: whether it could have seen them on that occasion, as they carried its tag."""
    seen: np.ndarray
    """By gear: whether it could, and did."""
    row_class: np.ndarray
    row_occasion: np.ndarray
    row_tags: np.ndarray
    """By gear, whether a row's animals carried its tag."""

    @classmethod
    def of(cls, tallies: Tallies) -> "Releases":
        seen = (tallies.codes == 1).any(axis=0)
        size, following = seen.shape[1], next_seen(seen)
        released = seen & ~(tallies.lost[:, None] & (following == size))
        history, occasion = np.nonzero(released[:, :-1])
        tags, then = tallies.marked[:, history, occasion + 1], following[history, occasion]
        keys = (tallies.classes[1][history], occasion, *tags)
        first, row = _distinct(*keys)
        codes = np.where(tags & (then < size), tallies.codes[:, history, then.clip(max=size - 1)], -1)
        return cls(
            history, row, then, codes >= 0, codes == 1, keys[0][first], occasion[first], tags[:, first]
        )


class MArray(Definition):
    """A unit is one row of the histories."""

    def __init__(self, tallies: Tallies, shedding: Shedding) -> None:
        self._shedding = shedding
        self.tallies, self.releases = tallies, Releases.of(tallies)
        releases, self._gears = self.releases, ("p", "p_telemetry")[: len(tallies.codes)]
        ended = releases.next_seen == tallies.codes.shape[2]
        self._late = ~ended & ~releases.seen.any(axis=0)  # seen only by a gear whose tag went on then
        self._both = ~self._late & (releases.sought.sum(axis=0) == 2)
        self.rates = ("survival", *self._gears)
        if shedding:
            self.rates += ("shedding",)
        observations = {"marr": "dmulti"}
        if self._both.any():
            observations["seen_by"] = "dmulti"
        if self._late.any():
            observations["late"] = "dbin"
        self.observations = observations  # type: ignore[misc]

    def data(self) -> dict[str, Any]:
        releases, counts = self.releases, self.tallies.counts
        animals = self.tallies.freq[releases.history]
        marr = np.zeros((len(releases.row_class), self.tallies.codes.shape[2] + 1))
        np.add.at(marr, (releases.row, releases.next_seen), animals * ~self._late)
        data = {
            "n_rows": len(marr),
            "row_stratum": counts["stratum"][releases.row_class] + 1,
            "release": releases.row_occasion + 1,
            "released": marr.sum(axis=1),
            "marr": marr,
            "row_tag_alone": ~releases.row_tags[1:].any(axis=0),
        }
        for gear, searched, tagged in zip(self._gears, counts["searched"], releases.row_tags, strict=True):
            data[f"sought{gear[1:]}"] = searched[releases.row_class] & tagged[:, None]
        if self._both.any():
            stratum, occasion, cell = self._cells_of_both
            seen_by = np.zeros((len(stratum), 3))
            np.add.at(seen_by, cell, animals[self._both])
            data |= {"n_both": len(stratum), "both_stratum": stratum + 1, "both_at": occasion + 1}
            data |= {"seen_by": seen_by, "seen_with_both": seen_by.sum(axis=1)}
        late = self._late
        if late.any():
            data |= {"n_late": late.sum(), "late_row": releases.row[late] + 1}
            data |= {
                "late_at": releases.next_seen[late] + 1,
                "late": animals[late],
                "late_known": animals[late],
            }
        return data

    @cached_property
    def _cells_of_both(self) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """The stratum and occasion of each row of ``seen_by``, and each sighting's cell in it."""
        releases, both = self.releases, self._both
        stratum, occasion = self.tallies.stratum[releases.history[both]], releases.next_seen[both]
        first, row = _distinct(stratum, occasion)
        caught, heard = releases.seen[:, both]
        column = np.select([caught & heard, heard], [2, 1], default=0)
        return stratum[first], occasion[first], (row, column)

    def rates_in_edited(self, graph: Graph) -> dict[str, Value]:
        """An edit to the default template may change the probabilities just where its counts use them."""
        if not {"survived", "recaught"} <= set(graph.observed):
            return self.rates_in(graph)
        rates = {name: graph.node(name) for name in self.rates if name != "survival"}
        for gear in self._gears:
            counted = f"recaught{gear[1:]}"
            if counted in graph.observed:
                recapture = Observed(counted, graph).chances
                if recapture.shape == rates[gear].shape:
                    rates[gear] = np.concatenate([rates[gear][:, :1], recapture[:, 1:]], axis=1)
        return rates | {"survival": Observed("survived", graph).chances}

    def units(self, recorded: Recorded) -> Units:
        releases, own, usual = self.releases, recorded.own, ~self._late
        parts = [(usual, own["marr"].chances[releases.row[usual], releases.next_seen[usual]])]
        if self._both.any():
            parts.append((self._both, own["seen_by"].chances[self._cells_of_both[2]]))
        if self._late.any():
            parts.append((self._late, own["late"].chances))
        history = np.concatenate([releases.history[which] for which, _ in parts])
        chances = np.concatenate([chances for _, chances in parts])
        return Units(sums(history, len(self.tallies.freq), np.log(chances)), self.tallies.freq)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return {kind: replicates["marr"].pooled(pool.dot) for kind, pool in self._pools.items()}

    def ranges(self) -> Ranges:
        return {"shedding": (0, 1)} if self._shedding.is_estimated else {}

    def further_terms(self, recorded: Recorded) -> Value:
        if not self._shedding.is_mean_and_sd or "shedding" not in recorded.graph.tree.stochastic:
            return 0.0
        return self._shedding.log_likelihood(recorded.graph.node("shedding"))

    def further_evidence(self, recorded: Recorded) -> list[Value]:
        return [np.log(recorded.graph.node("shedding"))] if self._shedding.is_mean_and_sd else []

    @cached_property
    def _pools(self) -> dict[str, np.ndarray]:
        """Matrices that sum the rows by occasion of release. Telemetered animals are kept apart from the others."""
        releases = self.releases
        at_release = releases.row_occasion == np.arange(self.tallies.codes.shape[2] - 1)[:, None]
        telemetered = self.tallies.counts["searched"][1:].any(axis=(0, 2))[releases.row_class]
        kinds = {"recaptures": ~telemetered, "telemetry": telemetered}
        return {kind: (at_release & rows).astype(float) for kind, rows in kinds.items() if rows.any()}


def _distinct(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first place of each combination of these whole numbers, and each place's combination."""
    combined = np.ravel_multi_index(keys, [int(key.max(initial=0)) + 1 for key in keys])
    return np.unique(combined, return_index=True, return_inverse=True)[1:]
