"""The MisclassifiedSurvival model."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jagsmods.bugs.parser import parse
from jagsmods.data.checks import probability_or_beta
from jagsmods.data.histories.container import DAYS
from jagsmods.data.histories.meanings import with_miss
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.engine.program import Program
from jagsmods.errors import ModelError
from jagsmods.formulas.occasions import as_argument, read_occasion_covariates
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import Strata
from jagsmods.models import uncertain, whole_arrays
from jagsmods.models.base import Editing
from jagsmods.models.misclassified import simulator, steps
from jagsmods.models.misclassified.alive import alive
from jagsmods.models.misclassified.definition import Signals
from jagsmods.models.misclassified.naive import naive_survival
from jagsmods.models.misclassified.signals import LIVE, MORTALITY, NO_SEARCH, NOT_FOUND, Tails, read_signals
from jagsmods.models.of_histories import HistoryModel
from jagsmods.models.predicting import survival_from
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.rate import Predictable
from jagsmods.results.result import Plots, Result
from jagsmods.results.words import Words


class MisclassifiedSurvival(HistoryModel):
    """Survival from mortality-sensing tags, when a resting fish can signal death (Stich et al. 2015).

    Codes are 1 or L (live signal), 2 or D (mortality signal), 0 or 3 (not found) and . (no search, or
    battery ended). Formulas may use what CJS's may. Occasions are months, unless the histories say otherwise.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        psi: The formula of the probability of dying per time unit, or a number that fixes it.
        p_live: The same for finding a live fish's tag.
        p_dead: The same for finding a dead fish's tag, or a shed one.
        delta: The same for a found live fish giving a live signal.
        shedding: The probability per time unit of shedding the tag, or its (mean, SD).
        occasion_covariates: A row per occasion. ``psi`` reads the row of the occasion that opens its interval.
        **editing: ``template`` ("plain", "published", "latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "misclassified_survival"
    _latent = frozenset({"z"})
    _definition: Signals

    simulate = staticmethod(simulator.simulate)

    def __init__(
        self,
        histories: HistorySource,
        psi: Spec = "~ 1",
        p_live: Spec = "~ 1",
        p_dead: Spec = "~ 1",
        delta: Spec = "~ 1",
        *,
        shedding: float | tuple[float, float] = 0.0,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        self._histories = histories = with_miss(as_histories(histories), "3")
        self._shedding = probability_or_beta("shedding", shedding)
        codes = read_signals(histories)
        specs = {"psi": psi, "p_live": p_live, "p_dead": p_dead, "delta": delta}
        covariates = read_occasion_covariates(occasion_covariates, histories)
        released = (codes == LIVE).argmax(axis=1)
        self._strata = strata = Strata.build(histories, covariates, list(specs.values()), released)
        self._tails = tails = Tails(codes, histories.freq, strata.of_row)
        searched = np.isin(np.arange(codes.shape[1]), tails.step_occasion[tails.step_code != NO_SEARCH])
        by_interval = strata.cells("interval", aged=True)
        by_occasion = strata.cells("occasion", used=searched, aged=True)
        self._slots = (
            self._over_time(Slot.build("psi", psi, by_interval), mortality=True),
            *(Slot.build(name, specs[name], by_occasion) for name in ("p_live", "p_dead", "delta")),
        )
        self._definition = Signals(codes, histories.freq, strata.of_row, self._shedding)
        saved = {
            "shedding": shedding,
            "occasion_covariates": as_argument(covariates, histories),
        }
        super().__init__({"histories": histories, **specs, **saved}, editing)

    def alive(self, result: Result) -> pd.DataFrame:
        """For each history and occasion, the probability that the fish is alive, given its whole history.

        ``result`` is this model's ``fit()``, whose uncertainty is averaged over, or its ``optimize()``.
        """
        at = self._at_draws(result, 200)
        if self._has_more_data_on_states:
            raise ModelError(
                "alive() reads only the histories, but data= also bear on z. Add 'z' to monitor=."
            )
        found = alive(at, self._definition, parse(self._text.shipped("plain")[0]))
        return pd.DataFrame(found, self._names, pd.Index(self._histories.occasions, name="occasion"))

    def resurrected(self) -> pd.DataFrame:
        """The fish that gave a live signal after a mortality signal."""
        tails, occasions = self._tails, np.array(self._histories.occasions)
        false = (tails.codes == MORTALITY) & tails.certain
        columns = {
            "ch": self._histories.to_frame().ch.to_numpy(),
            "freq": self._histories.freq,
            "false_signals": false.sum(axis=1),
            "first_false": occasions[false.argmax(axis=1)],
            "last_live": occasions[tails.last],
        }
        return pd.DataFrame(columns, self._names)[false.any(axis=1)]

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = cls.simulate(psi=0.12, p_live=0.8, p_dead=0.4, delta=0.85, releases=[40, 30, 30], seed=1)
        return study.data | {"psi": "~ 1", "delta": "~ 1"}

    @property
    def _names(self) -> pd.Index:
        if self._histories.ids is None:
            return pd.RangeIndex(1, len(self._histories.freq) + 1, name="history")
        return pd.Index(self._histories.ids, name="id")

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        return {"psi": (0.02, 0.3), "delta": (0.6, 0.95)}.get(slot.name, (0.3, 0.8))

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        values = super()._starting_values(rng)
        if isinstance(self._shedding, tuple):
            values["shedding"] = np.array([uncertain.mean_of(self._shedding)])
        return values

    def _remedy(self, confounded: list[str]) -> str:
        if "p_false" in confounded:
            return "The default template has no p_false."
        return super()._remedy(confounded)

    def _sample_size(self) -> int:
        """Signals that a later search could follow up."""
        return int(self._histories.freq @ (self._tails.codes[:, :-1] <= MORTALITY).sum(axis=1))

    def _describe(self) -> list[str]:
        back = f"{self.resurrected().freq.sum()} gave a live signal after a mortality signal"
        return [*self._histories._describe("fish"), back, f"tag shedding {self._arguments['shedding']}"]

    def _context(self) -> dict[str, Any]:
        unequal = bool(np.any(self._histories.intervals != 1))
        return {"shedding": self._shedding, "unequal": unequal, "long": len(self._histories.occasions) > 100}

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        histories, tails = self._histories, self._tails
        data = {
            "n_strata": len(self._strata),
            "n_occasions": len(histories.occasions),
            "interval": histories.intervals,
        }
        if "n_histories" in names:
            return data | self._definition.data()
        if "z" not in self._outline.stochastic:
            return data | tails.data()
        rows = histories._animals
        fish = {
            "stratum": tails.stratum[rows] + 1,
            "first": tails.first[rows] + 1,
            "y": tails.codes[rows] + 1,
        }
        return data | fish | {"n_fish": len(rows), "searched": tails.codes[rows] != NO_SEARCH}

    def _tuned_for_jags(self, program: Program) -> Program:
        data = partial(steps.array_data, self._tails, self._slots, self._histories.intervals)
        return whole_arrays.tuned(program, self._text, self._slots, data)

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        inits = self._starting_values(rng) | {"p_false": rng.uniform(0.1, 0.9, 1)}
        if "z" in self._outline.stochastic:  # dead as soon as the signals and the fixed rates allow
            tails, t = self._tails, np.arange(len(self._histories.occasions))
            psi, _, p_dead, _ = (slot.spec for slot in self._slots)
            living = (tails.codes == LIVE) | (psi == 0 and self._shedding == 0)
            if p_dead in (0, 1):
                living |= tails.codes == (NOT_FOUND if p_dead else MORTALITY)
            dead = t > (living * t).max(axis=1, keepdims=True)
            inits["z"] = np.where(t > tails.first[:, None], 1 + dead, np.nan)[self._histories._animals]
        return inits

    def _wanted(self) -> list[str]:
        wanted = super()._wanted()
        if self._rendered.edited:
            wanted.append("shedding")
        if "p_false" in self._outline.defined:
            wanted.append("deviance")
        return wanted

    def _places(self) -> dict[str, Callable[..., str]]:
        return {"y": self._histories._place, "z": self._histories._place}

    @cached_property
    def _naive(self) -> tuple[np.ndarray, np.ndarray]:
        return naive_survival(self._histories, self._tails.codes)

    @property
    def _time_unit(self) -> str:
        return self._histories.time_unit or "month"

    def _rates_to_predict(self) -> list[Predictable]:
        rates = super()._rates_to_predict()
        return [*rates, survival_from(rates[0], "survival")]

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        unit = self._time_unit
        per_year, size = 365.25 / DAYS[unit], next(iter(nodes.values())).shape[:2]
        self._report_time_scale(nodes, quantities, sampled=rng is not None)
        self._report_slots(nodes, quantities)
        if not np.any(self._tails.codes == MORTALITY):
            quantities.cautions.append(
                "No history has a mortality signal, so a death shows only as silence. With a row per signal, "
                "the codes (1 or L, 2 or D) must be in a column named code."
            )
        arrays = quantities.arrays
        if "psi" in arrays:
            arrays["survival"] = arrays["psi"].copy(data=1 - arrays["psi"].to_numpy())
            arrays["annual_survival"] = arrays["psi"].copy(data=arrays["survival"].to_numpy() ** per_year)
            if changes := self._likelihood.changes:
                quantities.cautions += changes.doubts(["psi"], "survival (1 - psi) and annual_survival")
        else:
            quantities.cautions.append(
                "survival cannot be derived: the template must define psi[stratum, interval]."
            )
        grid, weights = self._naive
        span = self._histories._mean_interval
        naive = np.full(size, grid @ weights) if rng is None else rng.choice(grid, size, p=weights)
        for name, power in (("survival_naive", 1 / span), ("annual_survival_naive", per_year / span)):
            quantities.add(name, naive**power)
            quantities.extra_variance[name] = float(np.cov(grid**power, aweights=weights, ddof=0))
        if "p_false" in nodes and {"psi", "p_live", "delta"} <= arrays.keys():
            quantities.add("p_false", nodes.pop("p_false"))
            corrected = equation_5(*(arrays[name] for name in ("psi", "p_live", "p_false", "delta")))
            arrays["survival_eq5"], arrays["annual_survival_eq5"] = corrected, corrected.clip(0) ** per_year
            for name in ("survival", "annual_survival"):
                arrays[f"{name}_difference"] = arrays[f"{name}_eq5"] - arrays[name]
            quantities.notes.append(
                "survival already allows for misclassification, so eq. 5 corrects it twice."
            )
        survivals = [name for name in arrays if "survival" in name]
        quantities.links |= dict.fromkeys([*survivals, "shedding"], "logit")
        quantities.notes += [*self._strata.notes, f"psi and survival are per {unit}."]

    def _words(self) -> Words:
        return replace(super()._words(), time=self._time_unit)

    def _plots(self) -> Plots:
        from jagsmods.models.misclassified import plots
        from jagsmods.report.estimates import plot_estimates

        titles = {"p_live": "Live tag found", "p_dead": "Dead tag found", "delta": "Live fish signals life"}
        return {
            "survival": plots.survival,
            "alive": lambda result: plots.alive(self.alive(result), self._tails.codes, self._histories.dates),
            "rates": partial(plot_estimates, titles),
        }


def equation_5(psi: Any, p_live: Any, p_false: Any, delta: Any) -> Any:
    """The paper's corrected monthly survival, as printed."""
    return 1 - psi * (p_live * delta - p_false * (1 - delta)) - ((1 - p_false * delta) - (1 - p_false))
