"""A simulation study of the Atlantic menhaden dead-recovery model."""

import numpy as np
import pandas as pd

from jagsmods.report.page import Table, Text

from ..paper import Part, Replication, Settings
from ..rows import Row, below, rounded, unavailable
from . import figures, scenarios
from .scenarios import OTHERS, SIZES, STRUCTURES, TABLE_1

_EFFORT = (
    "This depends on the confidential effort and on the true rates in the missing Appendix A, for which a "
    "built effort and later estimates stand in."
)
_GAPS = {"M": "0.02", "q": "0.0002", "movement": "0.006"}
_SKEWED = (
    "Where the data say little about a rate its posterior is wide and skewed, so its median is far from its "
    "mode. Which rates those are depends on the confidential effort."
)
_ROUNDING = (
    "With the catch made whole without bias, M has little bias. The paper does not say how its binomial "
    "took a fractional catch. Rounding down loses the last fish of old cohorts, which raises M, and less so "
    "with more releases."
)


def replicate(settings: Settings) -> Replication:
    settings.refuse_data("This paper is a simulation study")
    count = 500 if settings.full else 4
    result = settings.run("Liljestrand", scenarios.study(count, settings.seed))
    errors = result.estimates().query("status == 'ok'")
    errors = errors.assign(
        error=errors.estimate - errors.truth, variable=errors.quantity.str.partition("[")[0]
    )
    rmse = np.sqrt((errors.error**2).groupby([errors.scenario, errors.variable]).mean()).unstack()
    summary = result.summary()
    text = (
        f"Each of the 12 scenarios, the two for M, and one more was run {count} times; the paper's 500 take "
        "`--full`. The releases are real. The true movement and catchability are the first author's later "
        "estimates. The effort is confidential, so it is built from the paper's description: regions 1 to 4 "
        "in the ratio 5 : 10 : 5 : 1, a fifth of that in the fished months from November to April, and a "
        "mean of 28. Uniform scenarios have the 28 vessel-weeks and 6,347 releases of the methods, not the "
        "50 and 5,000 of Table 1's caption."
    )
    few = "" if settings.full else f" With {count} replicates, chance also matters."
    mortality = summary[summary.quantity == "M"].set_index("scenario").reindex([*TABLE_1, *OTHERS])
    shown = pd.DataFrame(
        {
            "Scenario": mortality.index,
            "Failed (%)": (100 * mortality.failed).map("{:.1f}".format),
            "Relative error of M (%)": [
                f"{100 * a:+.1f} ± {100 * b:.1f}"
                for a, b in mortality[["relative_error", "relative_error_mcse"]].to_numpy()
            ],
            "RMSE, movement": rmse.movement.map("{:.4f}".format),
            "RMSE, q": rmse.q.map("{:.5f}".format),
        },
        mortality.index,
    )
    overview = Table(
        shown, "Medians with their Monte Carlo errors, and total RMSEs.", list(shown.columns[1:])
    )
    rows = [
        *_design_rows(),
        *_sampled_rows(settings),
        *_rmse_rows(rmse, _EFFORT + few),
        *_error_rows(summary, errors, mortality, few),
    ]
    return Replication(
        "Liljestrand et al. 2019: Atlantic menhaden",
        "Multi-state dead recovery mark-recovery model performance for estimating movement and mortality "
        "rates.",
        [Part("The simulation study", [Text(text), overview, *figures.pictures(errors, rmse)], rows)],
    )


def _design_rows() -> list[Row]:
    return [
        rounded("Fish released, variable", "1066357", scenarios.releases(1, False).released.sum(), "public"),
        rounded("Fish released, uniform", "1066296", scenarios.releases(1, True).released.sum(), "printed"),
    ]


def _sampled_rows(settings: Settings) -> list[Row]:
    names = {name: f"Largest gap between posterior median and mode, {name}" for name in _GAPS}
    if not settings.full:
        return [
            unavailable(names[name], gap, "Needs 25 JAGS runs, which --full makes.")
            for name, gap in _GAPS.items()
        ]
    found = settings.run("Liljestrand by JAGS", scenarios.sampled_study(25, settings.seed)).estimates()
    rows = []
    for name, gaps in found.groupby(found.quantity.str.partition("[")[0], sort=False):
        least = (gaps.estimate.abs() - 4 * gaps.sd).max()
        rule = (
            f"at most this, less four Monte Carlo SEs (which leaves {max(least, 0):.2g}); "
            f"{gaps.replicate.nunique()} data sets"
        )
        printed, ours = _GAPS[name], gaps.estimate.abs().max()
        rows.append(
            Row(names[name], printed, ours, "simulation", bool(least <= float(printed)), rule, _SKEWED)
        )
    return rows


def _span(name: str, low: str, high: str, ours: np.ndarray, why: str) -> list[Row]:
    """A printed range holds if both ends of ours lie in it, to its rounding."""
    return [
        Row(
            f"{name}, {end}",
            printed,
            value,
            "simulation",
            float(low) - 0.5 <= value <= float(high) + 0.5,
            f"from {low} to {high}",
            why,
        )
        for end, printed, value in (("least", low, float(ours.min())), ("most", high, float(ours.max())))
    ]


def _rmse_rows(rmse: pd.DataFrame, why: str) -> list[Row]:
    def fall(columns: list[str], pairs: list[tuple[str, str]]) -> np.ndarray:
        return 100 * (
            1 - np.array([rmse.loc[after, columns] / rmse.loc[before, columns] for before, after in pairs])
        )

    effort = [(size + rest, f"{size} + Effort{rest}") for size in SIZES for rest in ("", " + Release")]
    both = [(size, f"{size} + Effort + Release") for size in SIZES]
    doubled = [
        (small + rest, large + rest)
        for small, large in (("500K", "Base"), ("Base", "2Mil"))
        for rest in STRUCTURES
    ]
    return [
        *_span("Fall in movement RMSE with uniform effort (%)", "9", "33", fall(["movement"], effort), why),
        *_span("Fall in catchability RMSE with uniform effort (%)", "19", "38", fall(["q"], effort), why),
        *_span("Rise in movement RMSE with both uniform (%)", "5", "22", -fall(["movement"], both), why),
        *_span("Fall in catchability RMSE with both uniform (%)", "9", "18", fall(["q"], both), why),
        *_span("Fall in RMSE with twice the releases (%)", "2", "18", fall(["movement", "q"], doubled), why),
    ]


def _error_rows(summary: pd.DataFrame, errors: pd.DataFrame, mortality: pd.DataFrame, few: str) -> list[Row]:
    table = summary[summary.scenario.isin(TABLE_1)]
    moves, fishing = (table[table.quantity.str.startswith(start)] for start in ("movement[", "F_annual["))
    monthly = moves[
        ~moves.quantity.str.startswith("movement[10") & ~moves.scenario.str.contains("+", regex=False)
    ]
    yearly = errors[(errors.variable == "F_annual") & errors.scenario.isin(TABLE_1)]
    reach = (
        yearly.error.abs()
        .groupby([yearly.scenario, yearly.quantity])
        .quantile(0.95)
        .groupby("scenario")
        .max()
    )
    uniform = reach.index.str.contains("Effort")
    limits = [
        ("Fits that fail, worst scenario (%)", "2", 100 * table.failed.max()),
        (
            "Largest median relative error, rates above 0.05 (%)",
            "23",
            100 * moves.relative_error[moves.truth > 0.05].abs().max(),
        ),
        (
            "Largest median relative error, rates above 0.1 (%)",
            "12",
            100 * moves.relative_error[moves.truth > 0.1].abs().max(),
        ),
        (
            "Largest median error of monthly movement, variable scenarios",
            "0.08",
            monthly.median_error.abs().max(),
        ),
        ("Largest median error of annual F", "0.25", fishing.median_error.abs().max()),
        ("Error of annual F in 95% of fits, variable effort", "0.70", reach[~uniform].max()),
        ("Error of annual F in 95% of fits, uniform effort", "0.40", reach[uniform].max()),
    ]
    bias = 100 * mortality.relative_error
    rounding = f"{_ROUNDING} Here it gives {bias['Catch rounded down']:+.1f}% in the base scenario.{few}"
    return [
        *(below(name, printed, ours, "simulation", why=_EFFORT + few) for name, printed, ours in limits),
        *_span("Median relative error of M (%)", "7", "19", bias[TABLE_1].to_numpy(), rounding),
    ]
