"""What models of encounter histories share."""

from collections.abc import Callable

import numpy as np

from jagsmods.data.histories.container import Histories
from jagsmods.engine.program import Nodes
from jagsmods.engine.slot import Slot
from jagsmods.errors import DataError
from jagsmods.models.base import fingerprint
from jagsmods.models.optimisable import Optimisable


class HistoryModel(Optimisable):
    """A unit of the likelihood is one row of the histories."""

    _histories: Histories

    def _data_id(self) -> str:
        return f"{type(self).__name__} {self._histories._fingerprint()}"

    def _time_scale(self) -> tuple[float, ...]:
        return tuple(self._histories.intervals.round(9))

    def _shown_by_data(self) -> list[Callable[[Nodes], np.ndarray]]:
        """The histories that were seen, then the expected counts, which cover those that could have been."""

        def expected(nodes: Nodes) -> np.ndarray:
            counts = self._predict(nodes, np.random.default_rng(0)).values()
            return np.concatenate([np.log1p(kind.expected).ravel() for kind in counts])

        return [self._pointwise, expected]

    def _unit_weights(self) -> np.ndarray:
        return self._histories.freq

    def _unit_order(self) -> str:
        return fingerprint(self._histories.codes.view(np.uint32), self._histories.freq)

    def _short_intervals(self, rate: Slot) -> list[str]:
        """A prior that is flat per time unit is worth 1 / interval - 1 more survivors of each interval."""
        interval, unit = self._histories.intervals.mean(), self._histories.time_unit or "time unit"
        own_prior = any(name.startswith(rate.name) for name in self._priors)
        if interval >= 0.5 or rate.kind == "fixed" or own_prior:
            return []
        return [
            f"The prior of {rate.name} is per {unit}, and an interval is only {interval:.2g} of that, so it "
            "favours high survival. Read the histories with a time_unit near the length of an interval."
        ]

    def _refuse_impossible(self, impossible: np.ndarray) -> None:
        """JAGS does not check data that only fixed values bear on."""
        if impossible.any():
            fixed = " and ".join(f"{slot.name}={slot.spec:g}" for slot in self._slots if slot.spec in (0, 1))
            place = self._histories.places[impossible.argmax()]
            raise DataError(f"{place}: this history is impossible with {fixed}. Give a formula.")
