"""The known-fate model: a binomial for the animals at risk in each interval."""

from functools import partial
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from jagsmods.bugs.traced import sums
from jagsmods.data.histories.fates import DIED, SURVIVED, read_fates
from jagsmods.data.histories.pairs import Intervals
from jagsmods.data.histories.reading import Dates, HistorySource
from jagsmods.data.reading import TableSource
from jagsmods.engine.definition import Definition, Recorded, Units
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import Strata, distinct_rows, sum_by
from jagsmods.models.base import Editing
from jagsmods.models.known_fate.simulator import simulate
from jagsmods.models.of_rates import RateModel
from jagsmods.results.diagnostics import some
from jagsmods.results.kaplan_meier import RiskSets, curve_rows, from_first_to_last
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots
from jagsmods.results.words import Words


class Deaths(Definition):
    """A trial is one stratum's animals in one interval, and a unit is one row of the histories."""

    rates = ("S",)
    observations: ClassVar = {"died": "dbin"}

    def __init__(self, strata: Strata) -> None:
        codes, self._freq = strata.histories.codes[:, :-1], strata.histories.freq
        self._survived, self._died = codes == SURVIVED, codes == DIED
        count = partial(sum_by, strata.of_row, len(strata), self._freq)
        self.at_risk, self.died = count(self._survived | self._died), count(self._died)
        self._stratum, self._interval = np.nonzero(self.at_risk)
        self._trial = ((self.at_risk > 0).cumsum() - 1).reshape(self.at_risk.shape)[strata.of_row]
        self._pool = distinct_rows(strata.labels)[1][self._stratum] * codes.shape[1] + self._interval

    def data(self) -> dict[str, Any]:
        trials = self._stratum, self._interval
        return {
            "n_trials": len(self._stratum),
            "trial_stratum": self._stratum + 1,
            "trial_interval": self._interval + 1,
            "at_risk": self.at_risk[trials],
            "died": self.died[trials],
        }

    def units(self, recorded: Recorded) -> Units:
        dying, rows = recorded.own["died"].chances.reshape(-1), len(self._freq)
        lives = sums(np.nonzero(self._survived)[0], rows, np.log(1 - dying[self._trial[self._survived]]))
        deaths = sums(np.nonzero(self._died)[0], rows, np.log(dying[self._trial[self._died]]))
        return Units(lives + deaths, self._freq)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        """By group and interval, among the animals that really were at risk."""
        pool = np.unique(self._pool, return_inverse=True)[1]
        return {"deaths": replicates["died"].pooled(lambda deaths: np.bincount(pool, deaths.ravel()))}


class KnownFate(RateModel):
    """Survival ``S`` of animals that are always found, alive or dead, while they are followed.

    A history has a pair for each interval: 10 survived, 11 died, 00 not at risk. Or a table has a row per animal,
    with its ``entry`` and ``exit`` (occasions from 1, or dates) and its ``fate`` at exit: dead, alive or censored.

    Args:
        histories: An .inp file or a table; or pairs from ``read_histories(check_ldld=False)``.
        S: The formula of survival per time unit, or a number that fixes it. It may use what CJS's may.
        intervals: The length of each interval. 1 by default.
        dates: In place of ``intervals``, the date on which each begins, and that on which the last ends.
        time_unit: "day", "week", "month" or "year". With dates, a month by default.
        occasion_covariates: A row per interval.
        **editing: ``template`` (a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "known_fate"
    _titles: ClassVar = {"S": "Survival"}
    _definition: Deaths

    simulate = staticmethod(simulate)

    def __init__(
        self,
        histories: HistorySource,
        S: Spec = "~ 1",
        *,
        intervals: Intervals = None,
        dates: Dates | None = None,
        time_unit: str | None = None,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        paired = read_fates(histories, intervals, dates, time_unit)
        at_risk = np.isin(paired.codes[:, :-1], [SURVIVED, DIED])
        arguments = self._lay_out(paired, {"S": S}, occasion_covariates, at_risk.argmax(axis=1))
        self._definition = Deaths(self._strata)
        self._watched = from_first_to_last(at_risk.any(axis=0))
        # The curves need S throughout; but an animal's changing covariates are known only while it is followed.
        needed = at_risk if self._strata.series else np.broadcast_to(self._watched, at_risk.shape)
        self._slots = (self._over_time(Slot.build("S", S, self._cells("interval", needed))),)
        super().__init__(arguments, editing)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return simulate(S=0.85, releases=[40, 20], occasions=6, censoring=0.05, seed=1).data | {"S": "~ 1"}

    def _sample_size(self) -> int:
        return int(self._definition.at_risk.sum())

    def _describe(self) -> list[str]:
        deaths = f"{self._definition.died.sum():,} deaths in {self._sample_size():,} animal-intervals at risk"
        return [*super()._describe(), deaths]

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        slot, shape = self._slots[0], next(iter(nodes.values())).shape[:2]
        survival = None
        if not self._rendered.edited or slot.fits(nodes):
            survival = slot.array(nodes, self._curve_cells())
        super()._report(nodes, quantities, rng)
        dims = quantities.arrays["S"].dims if "S" in quantities.arrays else ()
        varies = [str(dim).rstrip("_") for dim in dims]
        labels = self._strata.labels[[name for name in self._strata.labels if name in varies]]
        if survival is not None and survival.size:
            self._report_cumulative(survival, labels, quantities)
        else:
            quantities.notes.append(
                "There is no S_cumulative, as S has no one path through all the intervals."
            )
        risk_sets = self._risk_sets(labels)
        risk_sets.report("S_kaplan_meier", quantities, shape, rng)
        empty = self._watched & risk_sets.gaps()
        if empty.any():
            where = some([str(self._histories.occasions[t]) for t in np.flatnonzero(empty)])
            quantities.notes.append(
                f"A curve has no animal at risk in interval {where}. S_kaplan_meier has no deaths there, and "
                "S_cumulative rests on the formula."
            )

    def _curve_cells(self) -> np.ndarray:
        """By curve and interval, the cells of S for the kinds of animal that have a value in every interval."""
        layout = self._slots[0].cells
        assert layout.shown is not None
        whole = layout.shown.reshape(layout.shape)[:, self._watched].all(axis=1)
        if self._strata.series.keys() - self._strata.means.keys():  # a factor that changes has no one path
            whole[:] = False
        numbers = np.arange(len(layout.table)).reshape(layout.shape)
        return np.asarray(numbers[whole][:, self._watched])

    def _report_cumulative(self, survival: np.ndarray, labels: pd.DataFrame, quantities: Quantities) -> None:
        """``survival`` is at ``_curve_cells``, and ``labels`` has the strata's columns over which it varies."""
        curves = np.cumprod(survival ** self._histories.intervals[self._watched], axis=-1)
        stratum, t = np.divmod(self._curve_cells().ravel(), len(self._watched))
        rows = curve_rows(labels, self._histories.occasions, stratum, t)
        quantities.add_rows("S_cumulative", curves.reshape(*curves.shape[:2], -1), rows)
        quantities.links["S_cumulative"] = "logit"
        start = self._histories.occasions[self._watched.argmax()]
        quantities.notes.append(
            f"S_cumulative is survival from occasion {start} to the end of each interval."
        )
        if np.ptp(self._strata.start):
            quantities.notes.append(
                "S_cumulative is of the first cohort alone, and S_kaplan_meier of them all."
            )
        if changes := self._likelihood.changes:
            quantities.cautions += changes.doubts(["S"], "the values of S_cumulative")

    def _risk_sets(self, labels: pd.DataFrame) -> RiskSets:
        """Strata with the same labels share a curve."""
        examples, curve = distinct_rows(labels)
        pooled = partial(sum_by, curve, len(examples), np.ones_like(curve))
        at_risk, died = pooled(self._definition.at_risk), pooled(self._definition.died)
        return RiskSets(at_risk, died, labels.iloc[examples], self._histories.occasions)

    def _words(self) -> Words:
        return super()._words().when("cohorts", bool(np.ptp(self._strata.start)))

    def _plots(self) -> Plots:
        from jagsmods.report.curves import plot_curves

        survival = partial(plot_curves, self._histories, "S_cumulative", "S_kaplan_meier")
        return {"survival": survival, **super()._plots()}
