"""The paper's analyses of one study: the models that it chose, and those that it chose among."""

import contextlib
from itertools import product

import pandas as pd

import jagsmods as jm

from ..paper import quietly
from . import paper_values as paper

type Sets = dict[str, jm.Histories]

_FORMULAS: dict[str, str | float] = {".": "~ 1", "t": "~ time", "0": 0}


@quietly()
def during(study: Sets, duration: str) -> Sets:
    """The occasions of one of the paper's four durations. The telemetry may lack those before its first."""
    wanted = set(pd.to_datetime(paper.OCCASIONS.date[list(paper.DURATIONS[duration])]))
    sets = {}
    for name, histories in study.items():
        dated = zip(histories.occasions, pd.to_datetime(list(histories.dates or ())), strict=True)
        sets[name] = histories.subset([occasion for occasion, date in dated if date in wanted])
    return sets


def joint(sets: Sets, detection: str = "~ 1") -> jm.JointPOPAN:
    return jm.JointPOPAN(
        sets["captures"], sets["telemetry"], p="~ time", pent=0, p_telemetry=detection, constrain_ends=True
    )


def two_step(sets: Sets, duration: str, draws: int, seed: int) -> jm.TwoStep:
    if duration == "year 2":
        return joint(sets, "~ time").two_step(phi_from="telemetry", draws=draws, seed=seed)
    return joint(sets).two_step(draws=draws, seed=seed)


@quietly()
def estimates(study: Sets, seed: int, draws: int) -> pd.DataFrame:
    """Summaries of the chosen models, labelled duration/source/quantity."""
    tables = {}
    for duration in paper.DURATIONS:
        sets = during(study, duration)
        survival = jm.CJS(sets["captures"]).optimize(starts=1).summary()
        popan = jm.POPAN(sets["captures"], p="~ time", pent=0, constrain_ends=True).optimize(starts=1)
        capture = pd.DataFrame({"estimate": {"p_mean": popan.summary("p").estimate.mean()}})
        tables[duration, "longline"] = pd.concat([survival, popan.summary("N"), capture])
        if duration not in paper.WITH_TELEMETRY:
            continue
        detection = "~ 1" if duration == "year 3" else "~ time"
        acoustic = jm.CJS(sets["telemetry"], p=detection).optimize(starts=1)
        tables[duration, "acoustic"] = acoustic.summary("phi")
        both = joint(sets)._survival_model("both", "~ 1").optimize(starts=1).summary()
        tables[duration, "combined"] = both
        with contextlib.suppress(jm.DataError):  # φ at 1 has no beta distribution
            two = two_step(sets, duration, draws, seed)
            if two.converged:
                abundance = two.summary("N", "N_published").rename({"N": "N_total", "N_published": "N"})
                tables[duration, "combined"] = pd.concat([both, abundance])
    return _labelled(tables)


@quietly()
def criteria(study: Sets, seed: int) -> pd.DataFrame:
    """The AICc of each candidate, in the column `estimate`, labelled duration/analysis/model."""
    tables = {}
    for duration in paper.DURATIONS:
        for analysis, models in _candidates(during(study, duration), duration).items():
            aicc = {
                name: model.optimize(starts=1, count_boundary=True).aicc for name, model in models.items()
            }
            tables[duration, analysis] = pd.DataFrame({"estimate": aicc})
    return _labelled(tables)


def _candidates(sets: Sets, duration: str) -> dict[str, dict[str, jm.CJS | jm.POPAN]]:
    """Each rate is constant or by time, and entry may also be 0."""
    found: dict[str, dict[str, jm.CJS | jm.POPAN]] = {}
    for analysis, name in (("longline CJS", "captures"), ("acoustic CJS", "telemetry")):
        if (duration, analysis) in paper.CHOSEN:
            found[analysis] = {
                f"φ({phi}) p({p})": jm.CJS(sets[name], _FORMULAS[phi], _FORMULAS[p])
                for phi, p in product(".t", repeat=2)
            }
    found["POPAN"] = {
        f"φ({phi}) p({p}) β({pent})": jm.POPAN(
            sets["captures"], _FORMULAS[phi], _FORMULAS[p], _FORMULAS[pent], constrain_ends=p == "t"
        )
        for phi, p, pent in product(".t", ".t", "0.t")
    }
    return found


def _labelled(tables: dict[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables).reindex(columns=["estimate", "sd", "lower", "upper"]).dropna(subset="estimate")
    return table.set_axis(["/".join(key) for key in table.index])
