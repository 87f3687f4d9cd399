"""The simulation study of Figs. 1 and 2."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jagsmods as jm
from jagsmods import style
from jagsmods.report.page import Block, Picture, Table, Text
from jagsmods.study.result import StudyResult

from ..paper import Part, Settings
from ..rows import SURE, Known, Row, needs_full, rounding, within
from . import estimator

RANGES = {"psi": (0.05, 0.5), "p_live": (0.5, 0.95), "p_dead": (0.5, 0.95), "delta": (0.5, 0.95)}  # Fig. 1
PAPERS_COUNT, SHORT_COUNT = 10_000, 80
_PRINTED = "0.0029"
_EQ_5, _MEAN, _LIKELIHOOD = "eq. 5's posterior mean", "1 − ψ's posterior mean", "1 − ψ at the maximum"
_NAIVE = "the first mortality signal"
_TWICE = Known(
    "The model already allows for misclassification through δ, so eq. 5 corrects twice. With endless fish "
    "its mean error over these ranges is +0.021, and with 100 the priors take off less than 0.01. The "
    "authors' code uses another formula, and the paper's number of occasions is not printed.",
    0.011,
    0.022,
)
_SMALL = "The paper's figure is for eq. 5. In 100 fish, 1 − ψ has a slight bias of the other sign."


def part(settings: Settings) -> Part:
    count = PAPERS_COUNT if settings.full else SHORT_COUNT
    design = {name: {"uniform": list(limits)} for name, limits in RANGES.items()}
    common: dict[str, Any] = {"design": design, "replicates": count, "seed": settings.seed}
    studies: dict[str, dict[str, Any]] = {
        "Stich by JAGS": {"method": estimator.by_jags, "quantities": ["survival", "survival_eq5"]},
        "Stich": {
            "method": "optimize",
            "options": {"starts": 1},
            "quantities": ["survival", "survival_naive"],
        },
    }
    sampled, best = (
        settings.run(name, jm.Study(jm.MisclassifiedSurvival, **common | own))
        for name, own in studies.items()
    )
    found = {
        _EQ_5: _fitted(sampled, "survival_eq5"),
        _MEAN: _fitted(sampled, "survival"),
        _LIKELIHOOD: _fitted(best, "survival"),
        _NAIVE: _fitted(best, "survival_naive"),
    }
    errors = {name: one.estimate - one.truth for name, one in found.items()}
    means = {name: (one.mean(), one.sem()) for name, one in errors.items()}
    means[_EQ_5] = _with_control(errors[_EQ_5], sampled, next(settings.seeds("stich control")))
    rows = [
        _row(_EQ_5, *means[_EQ_5], rmse=0.11, why=_TWICE),
        needs_full(_row(_MEAN, *means[_MEAN], rmse=0.029, why=Known(_SMALL, -0.009, -0.001))),
        needs_full(_row(_LIKELIHOOD, *means[_LIKELIHOOD], rmse=0.029, why=Known(_SMALL, -0.0035, -0.001))),
    ]
    lines = [
        (
            name,
            len(one),
            "{:+.4f} ± {:.4f}".format(*means[name]),
            f"{np.sqrt(np.mean(errors[name] ** 2)):.3f}",
            f"{one.truth.between(one.lower, one.upper).mean():.3f}",
        )
        for name, one in found.items()
    ]
    table = pd.DataFrame(lines, columns=["Survival by", "Studies", "Mean error", "RMSE", "95% coverage"])
    text = (
        f"{count:,} studies of 100 fish on 13 monthly occasions, with rates drawn from the ranges of Fig. 1; "
        "`--full` runs the paper's 10,000. The paper's estimator is eq. 5's posterior mean under its Table 2. "
        "That model has the default's likelihood, so 300 JAGS draws of the default are weighted to the "
        "paper's priors. Most of eq. 5's error is fixed by the true rates, and its mean uses that part as a "
        "control variate."
    )
    blocks: list[Block] = [
        Text(text),
        Picture(_plot(errors), "Counterpart of Fig. 2: the error of monthly survival under each estimator."),
        Table(table, "Errors, with their Monte Carlo errors.", list(table.columns[1:])),
    ]
    return Part("The simulation study", blocks, rows)


def _fitted(result: StudyResult, quantity: str) -> pd.DataFrame:
    return result.estimates(quantity).query("status == 'ok'").set_index("replicate")


def _with_control(errors: pd.Series, result: StudyResult, seed: int) -> tuple[float, float]:
    """The mean error and its SE, as the mean with endless fish plus what 100 fish add to it."""
    names, rng = ["psi", "p_live", "delta"], np.random.default_rng(seed)
    rates = result.replicates().set_index("replicate").loc[errors.index, names]
    added = errors - estimator.error_with_endless_fish(*rates.to_numpy().T)
    many_rates = [rng.uniform(*RANGES[name], 100_000) for name in names]
    endless = pd.Series(estimator.error_with_endless_fish(*many_rates))
    return endless.mean() + added.mean(), np.hypot(endless.sem(), added.sem())


def _row(name: str, mean: float, error: float, *, rmse: float, why: Known) -> Row:
    """``rmse`` is the estimator's in a long run, which gives the Monte Carlo error of the paper's."""
    tolerance = rounding(_PRINTED) + SURE * rmse / PAPERS_COUNT**0.5
    reason = "rounding, and three Monte Carlo SEs of 10,000 studies"
    quantity = f"Mean error of monthly survival, by {name}"
    return within(quantity, _PRINTED, mean, "simulation", tolerance, reason, error=error, why=why)


def _plot(errors: dict[str, pd.Series]) -> Figure:
    canvas, axes = style.figure(1, 3, width=10, height=3)
    for ax, name in zip(axes, (_EQ_5, _MEAN, _NAIVE), strict=True):
        ax.hist(errors[name], bins=np.linspace(-0.5, 0.4, 46), color=style.COLOURS[0])
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set(title=f"By {name}", xlabel="Estimate less truth")
    axes[0].set_ylabel("Studies")
    return canvas
