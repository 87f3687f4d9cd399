"""The IndexRemoval model."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import number
from jagsmods.data.reading import TableSource
from jagsmods.data.survey import read_trials
from jagsmods.errors import DataError, warn
from jagsmods.models.base import Editing
from jagsmods.models.survey import ratios, simulator
from jagsmods.models.survey.base import SurveyModel
from jagsmods.models.survey.counts import Counts
from jagsmods.models.survey.ratios import Estimate
from jagsmods.results.estimates import Estimates
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots


class IndexRemoval(SurveyModel):
    """Calibrate an index by how far a known removal lowers it (eqs. 7, 8 and 12 of Powers et al. 2023).

    ``q`` is the index per fish, ``abundance`` the mean number at a trial site before the removal, and
    ``exploitation`` the share removed.

    Args:
        trials: ``before``, ``removed`` and ``after``, with a row per site.
        effort_ratio: ``exploitation`` is for this multiple of the trials' effort: 0.5 for one set where they had two.
        **editing: ``template`` ("plain" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "index_removal"
    _informed = ("q",)
    _latent = frozenset({"index"})
    _definition = Counts(reefs=False, trials=True)

    simulate = staticmethod(simulator.simulate_trials)

    def __init__(self, trials: TableSource, *, effort_ratio: float = 1.0, **editing: Unpack[Editing]) -> None:
        self._trials, self._ratio = read_trials(trials), number("effort_ratio", effort_ratio, above=True)
        super().__init__({"trials": self._trials, "effort_ratio": effort_ratio}, editing)

    def estimate(self) -> Estimates:
        """The paper's estimates and delta-method SEs. ``abundance`` has Fieller's limits."""
        self._refuse_edits("estimate()")
        before, removed, after = self._trials.to_numpy().T
        product = before.mean() * removed + removed.mean() * before  # linearised
        top = Estimate(before.mean() * removed.mean(), mean_variance(product), len(before) - 1)
        drop = Estimate((before - after).mean(), mean_variance(before - after), top.df)
        abundance = ratios.divide(top, drop, float(np.cov(product, before - after)[0, 1]) / len(before))
        rows: list[Any] = [
            ("q", {}, ratios.plain(catchability(self._trials))),
            ("abundance", {}, abundance),
            ("exploitation", {}, ratios.plain(exploitation(self._trials, self._ratio), most=1)),
        ]
        cautions = self._unused_priors("estimate()") + weakness(catchability(self._trials), "q")
        warn(*cautions)
        return Estimates(
            cautions, cautions, self, "IndexRemoval, by the paper's formulas", ratios.frame(rows)
        )

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return cls.simulate(q=0.15, abundance=120, exploitation=0.35, seed=1).data

    def _describe(self) -> list[str]:
        means = ", ".join(f"{name} {value:.3g}" for name, value in self._trials.mean().items())
        return [f"{len(self._trials)} trials; means: {means}"]

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        return trial_data([self._trials]) | {"effort_ratio": self._ratio}

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        return trial_inits([self._trials], rng)

    def _wanted(self) -> list[str]:
        return ["q", "abundance", "exploitation"]

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        quantities.cautions += weakness(catchability(self._trials), "q", sampled=True)
        for name in ("q", "abundance", "exploitation"):
            if name in nodes:
                quantities.add_node(name, nodes.pop(name))
        for name in ("log_index", "log_removal", "u"):
            nodes.pop(name, None)

    def _plots(self) -> Plots:
        from jagsmods.models.survey import plots

        return {"trials": partial(plots.trials, self._trials)}


def mean_variance(values: np.ndarray) -> float:
    return float(values.var(ddof=1) / len(values))


def catchability(trials: pd.DataFrame) -> Estimate:
    """Eqs. A11 and A12, the latter as the variance of the ratio's linear part."""
    before, removed, after = trials.to_numpy().T
    q = (before - after).mean() / removed.mean()
    return Estimate(q, mean_variance((before - after - q * removed) / removed.mean()), len(before) - 1)


def exploitation(trials: pd.DataFrame, effort_ratio: float) -> Estimate:
    """Eq. 12 at any effort. The ratio is the survey's effort over the trials'; the appendix has it upside down."""
    before, _, after = trials.to_numpy().T
    left = after.mean() / before.mean()
    slope = effort_ratio * left ** (effort_ratio - 1) if left else 0.0
    return Estimate(
        1 - left**effort_ratio,
        mean_variance(slope * (after - left * before) / before.mean()),
        len(before) - 1,
    )


def weakness(factor: Estimate, name: str, *, sampled: bool = False) -> list[str]:
    if factor.above_zero:
        return []
    cause = (
        "The index did not fall after the removals"
        if factor.value <= 0
        else f"{name} cannot be told from zero"
    )
    if sampled:
        effect = "the prior sets abundance's upper limit"
    elif factor.value <= 0:
        effect = "abundance has no upper limit and no estimate"
    else:
        effect = "abundance has no upper limit"
    return [
        f"{cause} ({name} = {factor.value:.3g}, SE {np.sqrt(factor.variance):.2g}), so {effect}. Remove more "
        "fish, or add trials."
    ]


def trial_data(sets: Sequence[pd.DataFrame]) -> dict[str, Any]:
    if not sets:
        return {}
    trials = pd.concat(sets)
    sizes = [len(one) for one in sets]
    data = {
        "n_sets": len(sets),
        "n_trials": len(trials),
        "trial_set": np.repeat(np.arange(len(sets)) + 1, sizes),
    }
    return data | {name: trials[name].to_numpy() for name in trials}


def refuse_fractions(name: str, values: np.ndarray) -> None:
    odd = np.flatnonzero(values % 1)
    if len(odd):
        raise DataError(
            f"{name}, value {odd[0] + 1}: {values[odd[0]]:g} is not a whole count, which fit() needs. Use "
            "estimate()."
        )


def trial_inits(sets: Sequence[pd.DataFrame], rng: np.random.Generator) -> dict[str, Any]:
    if not sets:
        return {}
    trials, size = pd.concat(sets), len(sets)
    for name in trials:
        refuse_fractions(name, trials[name].to_numpy())
    return {name: rng.uniform(0.2, 1, size) for name in ("site_cv", "count_cv", "removal_cv")} | {
        "u": rng.uniform(0.05, 0.6, size),
        "log_index": rng.normal(np.log([one.before.mean() for one in sets]), 0.5),
        "log_removal": rng.normal(np.log([one.removed.mean() / one.before.mean() for one in sets]), 0.5),
        "index": (trials.before + trials.after).to_numpy() / 2 + 0.5,
    }
