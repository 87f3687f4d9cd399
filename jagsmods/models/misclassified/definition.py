"""What MisclassifiedSurvival says about its plain template."""

from typing import Any, ClassVar

import numpy as np

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.traced import Value
from jagsmods.engine.definition import Ranges, Recorded
from jagsmods.models import uncertain
from jagsmods.models.forward_pass import ForwardPass
from jagsmods.models.misclassified.signals import LIVE, NO_SEARCH
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


class Signals(ForwardPass):
    """``shedding`` is a probability, or the two shapes of its beta distribution."""

    rates = ("psi", "p_live", "p_dead", "delta", "shedding")
    observations: ClassVar = {"heard": "dmulti"}

    def __init__(
        self, codes: np.ndarray, freq: np.ndarray, stratum: np.ndarray, shedding: float | tuple[float, float]
    ) -> None:
        super().__init__(codes, freq, stratum)
        self.first = (self.codes == LIVE).argmax(axis=1)
        self._gave_code = self.codes[..., None] == np.arange(NO_SEARCH)
        self._shapes = shedding if isinstance(shedding, tuple) else None

    def data(self) -> dict[str, Any]:
        after_release = np.arange(self.codes.shape[1]) > self.first[:, None]
        heard = self._gave_code * (after_release * self.freq[:, None])[..., None]
        signals = {"first": self.first + 1, "y": self.codes + 1, "heard": heard, "sought": heard.sum(axis=-1)}
        return super().data() | signals

    def rates_in(self, graph: Graph) -> dict[str, Value]:
        """dcat scales the published live row to sum to 1, which amounts to another p_live and delta."""
        rates = super().rates_in(graph)
        if "p_false" not in graph.tree.ancestors(["signal"]):
            return rates
        true_signal = rates["p_live"] * rates["delta"]
        found = true_signal + graph.node("p_false") * (1 - rates["delta"])
        return rates | {"p_live": found / (found + 1 - rates["p_live"]), "delta": true_signal / found}

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return {"pairs of signals": replicates["heard"].pooled(self._by_code_before)}

    def _by_code_before(self, heard: np.ndarray) -> np.ndarray:
        """Counts by (interval, code before, code after)."""
        return np.asarray(np.einsum("htj,htk->tjk", self._gave_code[:, :-1], heard[:, 1:]))

    def ranges(self) -> Ranges:
        return {"shedding": (0, 1)} if self._shapes else {}

    def further_terms(self, recorded: Recorded) -> Value:
        if not self._shapes or "shedding" not in recorded.graph.tree.stochastic:
            return 0.0
        return uncertain.log_likelihood(self._shapes, recorded.graph.node("shedding"))

    def further_evidence(self, recorded: Recorded) -> list[Value]:
        return [np.log(recorded.graph.node("shedding"))] if self._shapes else []
