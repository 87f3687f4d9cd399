"""The Cormack-Jolly-Seber model."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.histories.river import RiverHistories
from jagsmods.data.reading import TableSource
from jagsmods.engine.program import Program
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Spec
from jagsmods.models import whole_arrays
from jagsmods.models.base import Editing
from jagsmods.models.capture import simulator, tails
from jagsmods.models.capture.base import CaptureModel
from jagsmods.models.capture.shedding import Shedding, SheddingSource
from jagsmods.models.capture.tallies import captures
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots
from jagsmods.results.words import Words


class _Default(str):
    """A formula that the user did not give."""


_CONSTANT = _Default("~ 1")


class CJS(CaptureModel):
    """Apparent survival ``phi`` and recapture probability ``p`` of marked animals.

    Formulas may use the histories' covariates, ``occasion_covariates``, and RMark's ``time`` (a factor),
    ``Time`` (a trend), ``age`` and ``Age`` (the same for time since marking) and ``cohort``.

    With ``tracks.histories(sites=...)``, both formulas are ``"~ time"`` unless given: survival by reach and
    detection by site. ``phi_cumulative`` is then survival from the release to each site.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        phi: The formula of survival per time unit, or a number that fixes it.
        p: The same for recapture.
        occasion_covariates: A row per occasion. ``phi`` reads the row of the occasion that opens its interval.
        shedding: The probability per time unit of losing a tag; its (mean, SD); or a table of recaught fish
            that estimates it, with the columns ``time``, ``tags``, ``recaught`` and ``shed``.
        **editing: ``template`` ("latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "cjs"

    simulate = staticmethod(simulator.simulate_cjs)

    def __init__(
        self,
        histories: HistorySource,
        phi: Spec = _CONSTANT,
        p: Spec = _CONSTANT,
        *,
        occasion_covariates: TableSource | None = None,
        shedding: SheddingSource = 0.0,
        **editing: Unpack[Editing],
    ) -> None:
        histories = as_histories(histories)
        self._shedding = Shedding.read(shedding)
        usual = "~ time" if isinstance(histories, RiverHistories) else "~ 1"
        phi, p = (usual if spec is _CONSTANT else spec for spec in (phi, p))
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
        if self._shedding:  # arrays.j2 has none
            return program
        return whole_arrays.tuned(program, self._text, self._slots, self._array_data)

    def _array_data(self) -> dict[str, Any]:
        return tails.array_data(self._tallies.counts, self._phi, self._gears[0], self._histories.intervals)

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        reaches = dict(nodes)  # reporting takes the nodes of phi away
        super()._report(nodes, quantities, rng)
        if not isinstance(self._histories, RiverHistories) or "phi" not in quantities.arrays:
            return
        self._report_cumulative(reaches, quantities)
        start, *_, last = self._histories.occasions
        quantities.notes.append(
            f"phi is survival through a reach, and phi_cumulative from {start} to a site. Nothing listens "
            f"below {last}, so survival to it and detection there are confounded unless a formula or a "
            "number ties one of them down."
        )

    def _report_cumulative(self, nodes: Nodes, quantities: Quantities) -> None:
        """The product of phi over the reaches above each site, for each kind of fish that phi tells apart."""
        slot, sites = self._phi, list(self._histories.occasions[1:])
        slot.fits(nodes)  # gives an edited template's array its usual shape
        assert slot.cells.shown is not None
        from_the_top = slot.cells.shown.reshape(slot.cells.shape).all(axis=1)
        cells = np.arange(len(slot.cells.table)).reshape(slot.cells.shape)[from_the_top]
        cumulative = slot.array(nodes, cells).cumprod(axis=-1)
        varying = [str(dim).rstrip("_") for dim in quantities.arrays["phi"].dims]
        kinds = [name for name in self._strata.labels if name in varying]
        labels = slot.cells.table[kinds].iloc[cells.ravel()]
        labels.insert(len(kinds), "to site", sites * len(cells))
        quantities.add_rows("phi_cumulative", cumulative.reshape(*cumulative.shape[:2], -1), labels)
        quantities.links["phi_cumulative"] = "logit"

    def _remedy(self, confounded: list[str]) -> str:
        last = self._histories.occasions[-1]
        if isinstance(self._histories, RiverHistories) and f"{last}]" in " ".join(confounded):
            return f"The last reach is confounded with detection at {last}: use the estimates above it."
        return super()._remedy(confounded)

    def _words(self) -> Words:
        return super()._words().when("river", isinstance(self._histories, RiverHistories))

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_estimates

        if not isinstance(self._histories, RiverHistories):
            return super()._plots()
        titles = {"phi": "Survival by reach", "phi_cumulative": "Cumulative survival", "p": "Detection"}
        return {"rates": partial(plot_estimates, titles)}

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return cls.simulate(phi=0.7, p=0.5, seed=1).data | {"phi": "~ 1", "p": "~ 1"}
