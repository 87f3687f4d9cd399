"""The Cormack-Jolly-Seber model."""

from typing import Any, Unpack

from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.engine.program import Program
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Spec
from jagsmods.models import whole_arrays
from jagsmods.models.base import Editing
from jagsmods.models.capture import simulator, tails
from jagsmods.models.capture.base import CaptureModel
from jagsmods.models.capture.tallies import captures


class CJS(CaptureModel):
    """Apparent survival ``phi`` and recapture probability ``p`` of marked animals.

    Formulas may use the histories' covariates, ``occasion_covariates``, and RMark's ``time`` (a factor),
    ``Time`` (a trend), ``age`` and ``Age`` (the same for time since marking) and ``cohort``.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        phi: The formula of survival per time unit, or a number that fixes it.
        p: The same for recapture.
        occasion_covariates: A row per occasion. ``phi`` reads the row of the occasion that opens its interval.
        **editing: ``template`` ("latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "cjs"

    simulate = staticmethod(simulator.simulate_cjs)

    def __init__(
        self,
        histories: HistorySource,
        phi: Spec = "~ 1",
        p: Spec = "~ 1",
        *,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        histories = as_histories(histories)
        arguments = self._lay_out(
            histories, captures(histories)[None], {"phi": phi, "p": p}, occasion_covariates
        )
        if not self._sample_size():
            raise DataError(
                "No animal was released before the last occasion, so survival cannot be estimated. Add "
                "occasions."
            )
        super().__init__({"histories": histories, **arguments}, editing)

    def _tuned_for_jags(self, program: Program) -> Program:
        return whole_arrays.tuned(program, self._text, self._slots, self._array_data)

    def _array_data(self) -> dict[str, Any]:
        return tails.array_data(self._tallies.counts, self._phi, self._gears[0], self._histories.intervals)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return cls.simulate(phi=0.7, p=0.5, seed=1).data | {"phi": "~ 1", "p": "~ 1"}
