"""Fishing and natural mortality from searches for transmitters (Hightower, Jackson and Pollock 2001)."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import whole_number
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.histories.relocations import DEAD, Relocations, as_relocations
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError
from jagsmods.formulas.new_rows import values_at
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import distinct_rows
from jagsmods.models import simulation
from jagsmods.models.base import Editing
from jagsmods.models.encounters import NextEncounters, simulate_codes
from jagsmods.models.of_rates import RateModel
from jagsmods.models.predicting import survival_from
from jagsmods.models.simulation import Rate, Seed, Simulation
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.rate import Predictable


def simulate(
    *,
    F: Rate,
    M: Rate,
    p: Rate,
    releases: int | Sequence[int] = (100,),
    occasions: int = 8,
    intervals: Rate = 1.0,
    seed: Seed = None,
) -> Simulation:
    """``F`` and ``M`` are one number, or one for each interval; ``p`` one, or one for each occasion after the first.

    ``releases`` are so many on every occasion but the last, or on each of the first few.
    """
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 2)
    spans = simulation.spans_of(intervals, size - 1)
    fishing, natural = simulation.each("F", F, size - 1, np.inf), simulation.each("M", M, size - 1, np.inf)
    total = fishing + natural
    survival = np.exp(-total * spans)
    natural_death = (1 - survival) * natural / np.where(total > 0, total, 1)
    fate = np.zeros((size - 1, 3, 3))  # alive, newly dead, gone
    fate[:, 0] = np.column_stack([survival, natural_death, 1 - survival - natural_death])
    fate[:, 1:, 2] = 1
    seen = np.eye(3, 2) * simulation.each("p", p, size - 1)[:, None, None]

    first = simulation.releases_by_occasion("releases", releases, size)
    codes = simulate_codes(first, np.zeros_like(first), fate, seen, rng)
    histories = simulation.as_histories(codes, spans)
    histories = replace(histories, codes=np.where(codes == DEAD, "D", histories.codes))

    truth = simulation.Truth()
    truth.add("F", F, by="interval")
    truth.add("M", M, by="interval")
    truth.add("p", p, by="occasion", start=2)
    truth.add("S", np.exp(-np.add(F, M)), by="interval")
    return truth.beside({"histories": histories})


class TelemetryMortality(RateModel):
    """Fishing mortality ``F``, natural mortality ``M`` and total survival ``S`` of fish with transmitters.

    A history has 1 where the fish was found alive, D where it was found dead, 0 where it was not found, and . for no
    search. An E just after a 1 takes it out of the study at that 1. Harvest is never seen: those fish vanish.
    Formulas may use what CJS's may.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        F: The formula of the instantaneous rate per time unit, on the log scale; or a number that fixes it.
        M: The same for natural mortality.
        p: The formula of the chance that a search finds a live or a newly dead fish, or a number.
        occasion_covariates: A row per occasion. ``F`` and ``M`` read that of the occasion that opens the interval.
        **editing: ``template`` (a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "telemetry_mortality"
    _titles: ClassVar = {
        "F": "Fishing mortality",
        "M": "Natural mortality",
        "S": "Survival",
        "p": "Relocation",
    }
    _definition: NextEncounters

    simulate = staticmethod(simulate)

    def __init__(
        self,
        histories: HistorySource,
        F: Spec = "~ 1",
        M: Spec = "~ 1",
        p: Spec = "~ 1",
        *,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        histories = as_relocations(as_histories(histories))
        self._found = found = Relocations.of(histories)
        arguments = self._lay_out(histories, {"F": F, "M": M, "p": p}, occasion_covariates, found.first)
        # A dead fish waits for the next search, so fish with other dots need their own table of fates.
        searched = found.sought | (np.arange(found.sought.shape[1]) <= found.first[:, None])
        examples, set_of_row = distinct_rows(pd.DataFrame(np.column_stack([self._strata.of_row, searched])))
        self._sets = {
            "n_sets": len(examples),
            "set_stratum": self._strata.of_row[examples] + 1,
            "searched": searched[examples],
        }
        self._definition = NextEncounters(
            ("M", "Z", "p"),
            found.codes,
            np.repeat(found.sought[..., None], 2, axis=2),
            state_after=(1, 0),
            freq=histories.freq,
            lost=found.lost,
            stratum=set_of_row,
        )
        by_interval = self._cells("interval")
        self._slots = (
            self._over_time(Slot.build("F", F, by_interval, link="log")),
            self._over_time(Slot.build("M", M, by_interval, link="log")),
            Slot.build("p", p, self._cells("occasion", found.sought)),
        )
        if F == 0 and M == 0:
            raise DataError(
                "F and M are both 0, so no fish can die. Give one of them a formula, such as '~ 1'."
            )
        super().__init__(arguments, editing)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = simulate(F=0.15, M=0.08, p=0.8, occasions=6, seed=1)
        return study.data | {"F": "~ 1", "M": "~ 1", "p": "~ 1"}

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        if not slot.instantaneous:
            return super()._usual_range(slot)
        intervals = self._histories._mean_interval / slot.span  # 1, unless the link is per unit of time
        return 0.02 / intervals, 0.3 / intervals

    def _sample_size(self) -> int:
        return self._definition.releases

    def _describe(self) -> list[str]:
        freq, found = self._histories.freq, self._found
        dead = (found.codes == DEAD).any(axis=1)
        ends = f"{freq[dead].sum():,} found dead; {freq[found.lost & ~dead].sum():,} removed"
        return [*super()._describe(), ends]

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        return super()._data(names) | self._sets

    def _wanted(self) -> list[str]:
        return [*super()._wanted(), "Z"] if self._rendered.edited else []

    def _report_rates(self, nodes: Nodes, quantities: Quantities) -> None:
        survival = self._survival(nodes)
        self._report_slots(nodes, quantities)
        if survival is not None:
            quantities.add_rows("S", *survival)
            quantities.links["S"] = "logit"
            quantities.notes.append("S is total survival over one unit of time.")

    def _rates_to_predict(self) -> list[Predictable]:
        fishing, natural, _ = self._slots

        def total(nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
            return np.asarray(values_at(fishing, nodes, rows) + values_at(natural, nodes, rows))

        if "S" in self._outline.defined:  # by an edit
            return super()._rates_to_predict()
        Z = self._rate_of(replace(fishing, node="Z"), total, others=[natural])
        return [*super()._rates_to_predict(), survival_from(Z, "S")]

    def _survival(self, nodes: Nodes) -> tuple[np.ndarray, pd.DataFrame] | None:
        """exp(-Z), with its labels. None if an edit has changed the shape of Z, or has an S of its own."""
        fishing, natural, _ = self._slots
        assert fishing.cells.shown is not None
        shown, total = np.flatnonzero(fishing.cells.shown), replace(fishing, node="Z")
        if not self._rendered.edited:
            Z = fishing.array(nodes, shown) + natural.array(nodes, shown)
        elif total.fits(nodes) and "S" not in self._outline.defined:
            Z = total.array(nodes, shown)
            del nodes["Z"]
        else:
            return None
        table = fishing.cells.table.iloc[shown]
        dims = fishing.varying(Z, table, always=natural.dims)
        return None if dims is None else (np.exp(-Z), table[dims])
