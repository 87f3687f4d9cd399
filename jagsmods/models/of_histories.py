"""What models of encounter histories share."""

from dataclasses import replace
from typing import Any

import numpy as np

from jagsmods.data.histories.container import Histories
from jagsmods.engine import checks
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Slot
from jagsmods.formulas.strata import Strata
from jagsmods.models.base import Editing, Model, fingerprint
from jagsmods.models.wording import calendar_of, time_of
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.words import Words


class HistoryModel(Model):
    """A unit of the likelihood is one row of the histories."""

    _histories: Histories
    _strata: Strata

    def __init__(self, arguments: dict[str, Any], editing: Editing) -> None:
        super().__init__(arguments, editing)
        for rate in self._rates_per_time:
            if rate.kind == "regression" and f"{rate.name}_span" not in self._outline.names:
                # The text has its link per unit of time: it has the user's priors, or was saved by 0.1.0.
                self._slots = tuple(replace(one, span=1.0) if one is rate else one for one in self._slots)
        if self._restrictions():
            self._refuse_impossible()

    def __repr__(self) -> str:
        notes = "".join(f"  {note}\n" for note in self._time_notes())
        return super().__repr__().replace("\nPriors\n", f"\nPriors\n{notes}", 1)

    def _data_id(self) -> str:
        return f"{type(self).__name__} {self._histories._fingerprint()}"

    def _words(self) -> Words:
        time, calendar = time_of(self._histories), calendar_of(self._histories)
        return replace(super()._words(), time=time, calendar=calendar, provisos=self._strata.notes)

    def _time_scale(self) -> tuple[float, ...]:
        return tuple(self._histories.intervals.round(9))

    @property
    def _time_unit(self) -> str | None:
        return self._histories.time_unit

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for slot in self._slots:
            values |= slot.nodes_at(slot.start(rng, *self._usual_range(slot)))
        return values

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        """Where a search for the slot's values begins."""
        return 0.15, 0.85

    def _unit_order(self) -> str:
        return fingerprint(self._histories.codes.view(np.uint32), self._histories.freq)

    def _over_time(self, rate: Slot, *, mortality: bool = False) -> Slot:
        """Model a rate per unit of time over the mean interval, so that the choice of unit changes nothing.

        Where the unit has no name, a logit regression's link stays per unit, as in MARK.
        """
        rate = replace(rate, per_time=True, mortality=mortality)
        as_in_mark = rate.kind == "regression" and rate.link == "logit" and self._histories.time_unit is None
        if rate.kind == "fixed" or as_in_mark:
            return rate
        return replace(rate, span=self._histories._mean_interval)

    @property
    def _rates_per_time(self) -> tuple[Slot, ...]:
        """The slots that are per unit of time."""
        return tuple(slot for slot in self._slots if slot.per_time)

    def _time_notes(self) -> list[str]:
        return [note for rate in self._rates_per_time for note in self._time_notes_of(rate)]

    def _time_notes_of(self, rate: Slot) -> list[str]:
        """Which length of time its priors and coefficients refer to."""
        unit = self._histories.time_unit or "time unit"
        if rate.kind == "fixed" or self._histories._mean_interval == 1:
            return []
        interval = f"the mean interval, {self._histories._mean_interval:.4g} {unit}s"
        if f"{rate.name}_span" not in self._outline.names:
            what = "priors" if rate.kind == "free" else "coefficients and priors"
            return [f"The {what} of {rate.name} are per {unit}, not over {interval}."]
        if rate.kind == "regression":
            return [f"The coefficients and priors of {rate.name} are for the rate over {interval}."]
        shape = "for the rate" if rate.instantaneous else "flat"
        return [f"The default prior of {rate.name} is {shape} over {interval}. One in priors= is per {unit}."]

    def _report_time_scale(self, nodes: Nodes, quantities: Quantities, *, sampled: bool) -> None:
        for rate in self._rates_per_time:
            self._report_time_scale_of(rate, nodes, quantities, sampled)

    def _report_time_scale_of(self, rate: Slot, nodes: Nodes, quantities: Quantities, sampled: bool) -> None:
        unit, interval = self._histories.time_unit or "time unit", self._histories._mean_interval
        if sampled or rate.kind == "regression":
            quantities.notes += self._time_notes_of(rate)
        if rate.instantaneous:
            quantities.scales[rate.node] = 1 / interval
        if rate.kind == "fixed" or self._rendered.edited:
            return
        per_unit = f"{rate.name}_span" not in self._outline.names
        own_prior = {rate.name, f"{rate.name}_coef", f"{rate.name}_coef[Intercept]"} & set(self._priors)
        if sampled and per_unit and not own_prior and not 0.5 <= interval <= 2:
            quantities.cautions.append(
                f"The prior of {rate.name} is per {unit}, and an interval is {interval:.3g} of that, so it "
                f"favours {'high' if interval < 1 else 'low'} survival. Read the histories with a time_unit "
                "near the length of an interval."
            )
        if rate.span < 0.5 and not rate.instantaneous:
            values = rate.array(nodes, np.unique(rate.index, return_index=True)[1])
            underflows = (1 - values < 1e-14) if rate.mortality else (values < 1e-300)
            if underflows.mean(axis=(0, 1)).max() > 0.01:
                quantities.cautions.append(
                    f"Survival per {unit} is too near 0 to be computed, so {rate.name} may be wrong. Read the "
                    "histories with a time_unit near the length of an interval."
                )

    @property
    def _has_more_data_on_states(self) -> bool:
        """Whether data of the user's own depend on the latent states, so that the histories no longer say all."""
        added = self._extra.keys() & self._outline.defined
        states = self._latent.intersection(self._outline.stochastic)
        return bool(added and states & self._likelihood.tree.ancestors(added))

    def _restrictions(self) -> list[str]:
        """The settings that can rule a history out, as the user would write them."""
        return [
            f"{slot.name}={slot.spec:g}"
            for slot in self._slots
            if slot.spec == 0 or (slot.spec == 1 and not slot.instantaneous)
        ]

    def _refuse_impossible(self) -> None:
        """JAGS does not check data that only fixed values bear on."""
        if not self._likelihood.follows_plain:
            return
        impossible = checks.ruled_out(self._likelihood, self._ranges)[: len(self._histories.freq)]
        if impossible.any():
            place, settings = self._histories.places[impossible.argmax()], " and ".join(self._restrictions())
            raise DataError(
                f"{place}: this history is impossible with {settings}. Correct it, or change the model."
            )
