"""Pollock's robust design, with temporary emigration (Kendall, Nichols and Hines 1997)."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.engine.definition import Recorded, Units
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.models.base import Editing, fingerprint
from jagsmods.models.closed import periods, simulator
from jagsmods.models.closed.base import ClosedModel
from jagsmods.models.closed.catches import Catches
from jagsmods.models.closed.definition import ClosedSamples
from jagsmods.models.encounters import NextEncounters
from jagsmods.models.wording import calendars_of_periods
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.words import Words


class _ClosedAndOpen(ClosedSamples):
    """Each period's closed likelihood, times an open one of the periods in which each animal was caught."""

    def __init__(self, catches: Catches, *, conditional: bool, alike: bool) -> None:
        super().__init__(("S", "p", "gamma", "gamma_prime"), catches, conditional=conditional, alike=alike)
        fished = np.logical_or.reduceat(catches.fished, catches.opens, axis=1)
        self._open = NextEncounters(
            self.rates,
            catches.in_period.astype(int),
            fished[catches.group, :, None],
            [1],
            freq=catches.freq,
            lost=catches.strata.histories.lost,
            stratum=catches.strata.of_row,
        )
        self.observations = {**self.observations, **self._open.observations}  # type: ignore[misc]

    def data(self) -> dict[str, Any]:
        return super().data() | self._open.data()

    def units(self, recorded: Recorded) -> Units:
        within, between = super().units(recorded), self._open.units(recorded)
        return Units(within.log_likelihood + between.log_likelihood, within.weights)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return super().predictions(replicates, rates, rng) | self._open.predictions(replicates, rates, rng)


class RobustDesign(ClosedModel):
    """The number ``N`` present in each closed period, survival ``S`` between periods, and temporary emigration.

    Formulas may use groups, covariates and ``period``. That of ``p`` may also use ``time``, for each occasion, and
    ``recapture``, for an animal caught earlier in the same period.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        primaries: The number of occasions in each period.
        S: The formula of survival per time unit, or a number that fixes it.
        p: The same for capture on one occasion.
        gamma: The same for being away in the next period.
        emigration: With "markov", ``gamma`` is for an animal that is present, and ``gamma_prime`` for one away.
        gamma_prime: Its formula or number, if not that of ``gamma``.
        intervals: The time from each period to the next, if not that in the histories.
        conditional: Whether to use Huggins's likelihood within periods, which allows individual covariates.
        by: Columns whose groups each have an N, besides ``group`` and those in the formulas.
        occasion_covariates: A row per occasion. Rates between periods read that of the earlier period's last.
        **editing: ``template`` (a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "robust_design"
    _titles: ClassVar = {
        "S": "Apparent survival",
        "p": "Capture",
        "gamma": "Away",
        "gamma_prime": "Still away",
    }

    simulate = staticmethod(simulator.simulate_robust)

    def __init__(
        self,
        histories: HistorySource,
        primaries: Sequence[int],
        S: Spec = "~ 1",
        p: Spec = "~ 1",
        gamma: Spec = "~ 1",
        emigration: Literal["random", "markov", "none"] = "random",
        *,
        gamma_prime: Spec | None = None,
        intervals: Sequence[float] | None = None,
        conditional: bool = False,
        by: str | Sequence[str] = (),
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        histories = as_histories(histories)
        period = periods.period_of_occasions(primaries, histories)
        self._emigration = emigration
        moves = _emigration_specs(emigration, gamma, gamma_prime, period[-1] + 1)
        specs = {"S": S, "p": p, **moves}
        arguments = self._lay_out_catches(histories, specs, occasion_covariates, period, by, conditional)
        catches = self._catches
        self._histories = periods.by_period(catches, intervals)  # on which survival's unit of time rests

        by_interval = periods.interval_cells(catches, self._histories)
        self._p = Slot.build("p", p, periods.occasion_cells(catches, self._capture_cells()))
        survival = self._over_time(Slot.build("S", S, by_interval))
        self._slots = (survival, self._p, Slot.build("gamma", moves["gamma"], by_interval))
        if emigration == "markov":  # no marked animal is away in the first period
            later = periods.interval_cells(catches, self._histories, used=np.arange(period[-1]) > 0)
            self._slots += (Slot.build("gamma_prime", moves["gamma_prime"], later),)
        self._definition = _ClosedAndOpen(catches, conditional=self._conditional, alike=self._alike)
        design = {"primaries": np.bincount(period).tolist(), "intervals": intervals, "emigration": emigration}
        super().__init__(arguments | design | {"gamma_prime": gamma_prime}, editing)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = cls.simulate(N=150, S=0.85, p=0.35, gamma=0.2, primaries=[3, 3, 3, 3], recruits=30, seed=1)
        return study.data | {"S": "~ 1", "p": "~ 1", "gamma": "~ 1", "emigration": "random"}

    def _restrictions(self) -> list[str]:
        found = super()._restrictions()
        if self._emigration == "none":
            found[found.index("gamma=0")] = "emigration='none'"
        return found

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        return (0.1, 0.5) if slot.name.startswith("gamma") else super()._usual_range(slot)

    def _sample_size(self) -> int:
        return int(self._catches.by_group(self._catches.y).sum())

    def _unit_order(self) -> str:
        return fingerprint(self._catches.y, self._catches.freq)

    def _describe(self) -> list[str]:
        sizes = " ".join(map(str, self._arguments["primaries"]))
        spans = " ".join(f"{span:.3g}" for span in self._histories.intervals)
        return [
            *super()._describe(),
            f"occasions in each period: {sizes}",
            f"time between periods: {spans}",
            f"temporary emigration: {self._emigration}",
        ]

    def _context(self) -> dict[str, Any]:
        return super()._context() | {"markov": self._emigration == "markov"}

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        catches = self._catches
        return super()._data(names) | {
            "n_periods": len(catches.opens),
            "opens": catches.opens + 1,
            "closes": catches.closes + 1,
            "sample_stratum": catches.samples.stratum.to_numpy() + 1,
            "sample_period": catches.samples.period.to_numpy() + 1,
            "member": catches.member,
        }

    def _words(self) -> Words:
        catches = self._catches
        within, between = calendars_of_periods(self._strata.histories, catches.opens, catches.closes)
        words = super()._words().when("markov", self._emigration == "markov")
        own = dict.fromkeys(["S", "gamma", "gamma_prime"], between)
        return replace(words, calendar=within, own_calendars=own)

    def _period_labels(self, period: np.ndarray) -> dict[str, pd.Series]:
        return {"period": pd.Series(period + 1)}

    def _report_rates(self, nodes: Nodes, quantities: Quantities) -> None:
        super()._report_rates(nodes, quantities)
        empty = np.flatnonzero((self._catches.caught == 0).any(axis=0))
        if len(empty):
            quantities.notes.append(
                f"There is no N where none of a group was caught: period {', '.join(map(str, empty + 1))}."
            )
        if self._emigration != "none" and np.ptp(self._histories.intervals) > 1e-9:
            quantities.notes.append("gamma is the chance of being away in the next period, however far off.")


def _emigration_specs(emigration: str, gamma: Spec, gamma_prime: Spec | None, count: int) -> dict[str, Spec]:
    if emigration not in ("random", "markov", "none"):
        raise DataError(f"emigration is {emigration!r}. Choose from: random, markov, none.")
    if emigration == "markov":
        if count < 3:
            raise DataError("With two periods, no animal is seen to come back. Give emigration='random'.")
        return {"gamma": gamma, "gamma_prime": gamma if gamma_prime is None else gamma_prime}
    if gamma_prime is not None:
        raise DataError("gamma_prime is for emigration='markov'. Give that, or leave gamma_prime out.")
    if emigration == "none" and gamma not in ("~ 1", 0):
        raise DataError(f"gamma is {gamma!r}, but emigration is 'none'. Leave one of them out.")
    return {"gamma": 0.0 if emigration == "none" else gamma}
