"""The MisclassifiedSurvival model."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import probability_or_beta
from jagsmods.data.histories.container import DAYS
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError
from jagsmods.formulas.occasions import as_argument, read_occasion_covariates
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import Strata
from jagsmods.models.base import Editing
from jagsmods.models.likelihoods import expit, log
from jagsmods.models.misclassified import simulator
from jagsmods.models.misclassified.checks import signal_pairs
from jagsmods.models.misclassified.naive import naive_survival
from jagsmods.models.misclassified.signals import (
    LIVE,
    MORTALITY,
    NO_SEARCH,
    NOT_FOUND,
    Chances,
    Tails,
    read_signals,
)
from jagsmods.models.of_histories import HistoryModel
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots, Result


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
        **editing: ``template`` ("published", "latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "misclassified_survival"
    _latent = frozenset({"z"})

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
        self._histories = histories = as_histories(histories)
        self._shedding = probability_or_beta("shedding", shedding)
        codes = read_signals(histories)
        specs = {"psi": psi, "p_live": p_live, "p_dead": p_dead, "delta": delta}
        covariates = read_occasion_covariates(occasion_covariates, histories)
        self._strata = strata = Strata.build(
            histories, covariates, list(specs.values()), (codes == LIVE).argmax(axis=1)
        )
        self._tails = tails = Tails(codes, histories.freq, strata.of_row)
        searched = np.isin(np.arange(codes.shape[1]), tails.step_occasion[tails.step_code != NO_SEARCH])
        by_interval = strata.cells("interval", aged=True)
        by_occasion = strata.cells("occasion", used=searched, aged=True)
        self._slots = (
            self._over_time(Slot.build("psi", psi, by_interval), mortality=True),
            *(Slot.build(name, specs[name], by_occasion) for name in ("p_live", "p_dead", "delta")),
        )
        if any(spec in (0, 1) for spec in specs.values()):
            middle = self._nodes_at(np.zeros(len(self._start(np.random.default_rng(0)))))
            self._refuse_impossible(tails.by_row(self._chances(middle)) < -690 * (1 + codes.shape[1] // 500))
        saved = {
            "shedding": shedding,
            "occasion_covariates": as_argument(covariates, histories),
        }
        super().__init__({"histories": histories, **specs, **saved}, editing)

    def alive(self, result: Result) -> pd.DataFrame:
        """For each history and occasion, the probability that the fish is alive, given its whole history.

        ``result`` is this model's ``fit()``, whose uncertainty is averaged over, or its ``optimize()``.
        """
        draws = self._some_draws(result, 200)
        found = 0 * self._tails.codes
        for nodes in draws:
            found = found + self._tails.alive(self._chances(nodes), self._survival(nodes))
        return pd.DataFrame(
            found / len(draws), self._names, pd.Index(self._histories.occasions, name="occasion")
        )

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
        ids = self._histories.ids
        return (
            pd.RangeIndex(1, len(self._histories.freq) + 1, name="history")
            if ids is None
            else pd.Index(ids, name="id")
        )

    def _survival(self, nodes: Nodes) -> np.ndarray:
        return (1 - self._slots[0].array(nodes)) ** self._histories.intervals

    def _chances(self, nodes: Nodes) -> Chances:
        shed = nodes["shedding"][..., None] if "shedding" in nodes else np.asarray(self._shedding)
        stay = self._survival(nodes) * (1 - shed) ** self._histories.intervals
        chances = Chances.of(stay, *(slot.array(nodes) for slot in self._slots[1:]))
        if "p_false" in nodes:  # Table 2's live row, scaled to 1 as JAGS scales it
            row = chances.if_alive[..., :NO_SEARCH]
            row[..., MORTALITY] = nodes["p_false"][..., None] * (1 - self._slots[3].array(nodes))
            row /= row.sum(axis=-1, keepdims=True)
        return chances

    def _nodes_at(self, theta: np.ndarray) -> Nodes:
        uncertain = {"shedding": expit(theta[..., -1:])} if isinstance(self._shedding, tuple) else {}
        return super()._nodes_at(theta) | uncertain

    def _start(self, rng: np.random.Generator) -> np.ndarray:
        ranges = {"psi": (0.02, 0.3), "delta": (0.6, 0.95)}
        starts = [slot.start(rng, *ranges.get(slot.name, (0.3, 0.8))) for slot in self._slots]
        return np.concatenate(
            [*starts, [np.log(np.divide(*self._shedding))] if isinstance(self._shedding, tuple) else []]
        )

    def _loglik(self, nodes: Nodes) -> np.ndarray:
        """An uncertain shedding rate counts as the binomial sample that would give its mean and SD.

        That term is 0 at the mean, so that AICc can compare models with different shedding.
        """
        total = self._tails.loglik(self._chances(nodes))
        if isinstance(self._shedding, tuple):
            shed, (a, b) = nodes["shedding"][..., 0], self._shedding
            total = total + (a * log(shed * (a + b) / a) + b * log((1 - shed) * (a + b) / b)) * (
                a + b + 1
            ) / (a + b)
        return total

    def _shown_by_data(self) -> list[Callable[[Nodes], np.ndarray]]:
        def stated_shedding(nodes: Nodes) -> np.ndarray:
            return np.log(nodes["shedding"])

        uncertain = isinstance(self._shedding, tuple)
        return [stated_shedding, *super()._shown_by_data()] if uncertain else super()._shown_by_data()

    def _refuse_edits(self, method: str = "optimize()") -> None:
        super()._refuse_edits(method)
        if "p_false" in self._defined:
            raise DataError(
                "optimize() fits the default model; the data cannot estimate the published p_false. Use "
                "fit()."
            )

    def _sample_size(self) -> int:
        """Signals that a later search could follow up."""
        return int(self._histories.freq @ (self._tails.codes[:, :-1] <= MORTALITY).sum(axis=1))

    def _describe(self) -> list[str]:
        back = f"{self.resurrected().freq.sum()} gave a live signal after a mortality signal"
        return [*self._histories._describe("fish"), back, f"tag shedding {self._arguments['shedding']}"]

    def _context(self) -> dict[str, Any]:
        unequal = bool(np.any(self._histories.intervals != 1))
        return {"shedding": self._shedding, "unequal": unequal, "long": len(self._histories.occasions) > 100}

    def _data(self) -> dict[str, Any]:
        histories, tails = self._histories, self._tails
        data = {
            "n_strata": len(self._strata),
            "n_occasions": len(histories.occasions),
            "interval": histories.intervals,
        }
        if "z" not in self._stochastic:
            return data | tails.data()
        rows = histories._animals
        fish = {
            "stratum": tails.stratum[rows] + 1,
            "first": tails.first[rows] + 1,
            "y": tails.codes[rows] + 1,
        }
        return data | fish | {"n_fish": len(rows), "searched": tails.codes[rows] != NO_SEARCH}

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        inits = self._nodes_at(self._start(rng)) | {"p_false": rng.uniform(0.1, 0.9, 1)}
        if "z" in self._stochastic:  # dead as soon as the signals and the fixed rates allow
            tails, t = self._tails, np.arange(len(self._histories.occasions))
            psi, _, p_dead, _ = (slot.spec for slot in self._slots)
            alive = (tails.codes == LIVE) | (psi == 0 and self._shedding == 0)
            if p_dead in (0, 1):
                alive |= tails.codes == (NOT_FOUND if p_dead else MORTALITY)
            dead = t > (alive * t).max(axis=1, keepdims=True)
            inits["z"] = np.where(t > tails.first[:, None], 1 + dead, np.nan)[self._histories._animals]
        return inits

    def _wanted(self) -> list[str]:
        return (
            super()._wanted()
            + ["shedding"] * self._rendered.edited
            + ["deviance"] * ("p_false" in self._defined)
        )

    def _places(self) -> dict[str, Callable[..., str]]:
        return {"y": self._histories._place, "z": self._histories._place}

    @cached_property
    def _naive(self) -> tuple[np.ndarray, np.ndarray]:
        return naive_survival(self._histories, self._tails.codes)

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        unit = self._histories.time_unit or "month"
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
        else:
            quantities.cautions.append(
                "survival cannot be derived: the template must define psi[stratum, interval]."
            )
        (grid, weights), span = self._naive, self._histories._mean_interval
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
        quantities.links |= dict.fromkeys(
            [name for name in arrays if "survival" in name] + ["shedding"], "logit"
        )
        quantities.notes += [*self._strata.notes, f"psi and survival are per {unit}."]

    def _pointwise(self, nodes: Nodes) -> np.ndarray:
        return self._tails.by_row(self._chances(nodes))

    def _predict(self, nodes: Nodes, rng: np.random.Generator) -> dict[str, Predicted]:
        return {
            "pairs of signals": signal_pairs(self._tails, self._histories.freq, self._chances(nodes), rng)
        }

    def _plots(self) -> Plots:
        from jagsmods.models.misclassified import plots
        from jagsmods.report.estimates import plot_estimates

        titles = {"p_live": "Live tag found", "p_dead": "Dead tag found", "delta": "Live fish signals life"}
        return {
            "survival": plots.survival,
            "alive": lambda result: plots.alive(self.alive(result), self._tails.codes),
            "rates": partial(plot_estimates, titles),
        }


def equation_5(psi: Any, p_live: Any, p_false: Any, delta: Any) -> Any:
    """The paper's corrected monthly survival, as printed."""
    return 1 - psi * (p_live * delta - p_false * (1 - delta)) - ((1 - p_false * delta) - (1 - p_false))
