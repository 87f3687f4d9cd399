"""A simulation study of the Atlantic menhaden dead-recovery model."""

import numpy as np
import pandas as pd

from jagsmods.report.page import Table, Text

from ..claims import Claim
from ..paper import Part, Replication, Settings, quietly
from ..rows import Known, Row, below, from_arithmetic, percent_below, rounded, unavailable, within
from . import comparisons, figures, scenarios
from .measures import Resampled
from .scenarios import OTHERS, SIZES, TABLE_1

_TITLE = "Liljestrand et al. 2019: Atlantic menhaden"
_CITATION = (
    "Multi-state dead recovery mark-recovery model performance for estimating movement and mortality rates."
)
_RECOVERS = Claim("Where its assumptions hold, the model recovers M and catchability.", ["Ideal data"])
_CLAIMS = [
    _RECOVERS,
    Claim(
        "The median error of natural mortality is under 0.02, whatever the design.",
        ["Largest median error of M"],
    ),
    Claim("Natural mortality comes out 7 to 19% too high.", ["Median relative error of M"]),
    Claim(
        "Common movement rates are estimated well, and the rarest are not.",
        ["Largest median relative error", "Largest median error of monthly", "Rates below 0.005"],
    ),
    Claim(
        "Uniform effort lowers the error of movement by 9 to 33%, and uniform releases do little.",
        ["Fall in movement RMSE"],
    ),
    Claim(
        "Twice the releases lower the errors by 2 to 18%, and that of M by 20 to 24%.",
        ["Fall in RMSE with twice", "Fall in M's RMSE"],
    ),
]
_GAPS = {"M": "0.02", "q": "0.0002", "movement": "0.006"}
_SHORT_CHAINS = Known(
    "This is the largest of 2,400 medians from 300 draws each, so Monte Carlo error adds to it.", 0.006, 0.011
)


def replicate(settings: Settings) -> Replication:
    settings.refuse_data("This paper is a simulation study")
    ideal = _ideal_part(settings)
    if any(row.unexplained for row in ideal.rows):  # a study of a broken model is slow, and says nothing
        return Replication(_TITLE, _CITATION, [ideal], [_RECOVERS])
    count = 500 if settings.full else 20
    result = settings.run("Liljestrand", scenarios.study(count, settings.seed))
    errors = result.estimates().query("status == 'ok'")
    errors = errors.assign(
        error=errors.estimate - errors.truth, variable=errors.quantity.str.partition("[")[0]
    )
    failed = count - errors.groupby("scenario").replicate.nunique()
    rmse = np.sqrt((errors.error**2).groupby([errors.scenario, errors.variable]).mean()).unstack()
    judge = comparisons.Judge(Resampled(errors, next(settings.seeds("resamples"))))
    text = (
        f"Each of the 12 scenarios, the two for M, and one more was run {count} times; the paper's 500 take "
        "`--full`. The releases are real. The true movement and catchability are the first author's later "
        "estimates. The effort is confidential, so it is built from the paper's description: regions 1 to 4 "
        "in the ratio 5 : 10 : 5 : 1, a fifth of that in the fished months from November to April, and a "
        "mean of 28. Uniform scenarios have the 28 vessel-weeks and 6,347 releases of the methods, not the "
        "50 and 5,000 of Table 1's caption. Monte Carlo errors come from resampling the replicates."
    )
    worst = int(failed[TABLE_1].max())
    rows = [
        *_release_rows(),
        percent_below("Fits that fail, worst scenario (%)", "2", worst, count, "simulation"),
        *_sampled_rows(settings),
    ]
    overview = _overview(result.summary("M"), rmse)
    units = Text("The abstract's bound of 0.02 is said to be a year's, but its 7 to 19% make it a month's.")
    parts = [
        ideal,
        Part("The simulation study", [Text(text), overview, *figures.pictures(errors, rmse)], rows),
        Part("Effort and releases", [], comparisons.design_rows(judge)),
        Part("Movement", [], comparisons.movement_rows(judge)),
        Part("Natural mortality", [units], comparisons.natural_mortality_rows(judge)),
        Part("Fishing mortality", [], comparisons.fishing_rows(judge)),
    ]
    return Replication(_TITLE, _CITATION, parts, _CLAIMS)


def _ideal_part(settings: Settings) -> Part:
    with quietly():
        best = scenarios.ideal_model(next(settings.seeds("ideal"))).optimize(starts=1)
    natural, q = best.summary().loc["M"], best.summary("q")
    q_error = q.sd.mean() / len(q) ** 0.5
    text = (
        "One data set from the paper's equations and true values, with uniform effort, no process error and "
        "100 times the releases, fitted with k = 100. The study is run only if the model recovers them."
    )
    rows = [
        within("Ideal data: M", "0.100", natural.estimate, "simulation", 0.002, "2%", error=natural.sd),
        rounded("Ideal data: mean catchability", "0.0025", q.estimate.mean(), "simulation", error=q_error),
    ]
    return Part("The model on ideal data", [Text(text)], rows)


def _overview(summary: pd.DataFrame, rmse: pd.DataFrame) -> Table:
    mortality = summary.set_index("scenario").reindex([*TABLE_1, *OTHERS])
    shown = pd.DataFrame(
        {
            "Scenario": mortality.index,
            "Failed (%)": (100 * mortality.failed).map("{:.1f}".format),
            "Relative error of M (%)": [
                f"{100 * error:+.1f} ± {100 * mcse:.1f}"
                for error, mcse in mortality[["relative_error", "relative_error_mcse"]].to_numpy()
            ],
            "RMSE, M": rmse.M.map("{:.4f}".format),
            "RMSE, movement": rmse.movement.map("{:.4f}".format),
            "RMSE, q": rmse.q.map("{:.5f}".format),
        },
        mortality.index,
    )
    return Table(shown, "Medians with their Monte Carlo errors, and total RMSEs.", list(shown.columns[1:]))


def _release_rows() -> list[Row]:
    """Table 1's totals."""
    totals = {"variable": ("533179", "1066357", "2132714"), "uniform": ("533148", "1066296", "2132592")}
    rows = []
    for pattern, printed in totals.items():
        for (name, size), total in zip(SIZES.items(), printed, strict=True):
            released = scenarios.releases(size, pattern == "uniform").released
            tolerance = len(released) / 2 if size < 1 else 0.5
            rows.append(
                within(
                    f"Fish released, {name}, {pattern}",
                    total,
                    released.sum(),
                    "printed" if pattern == "uniform" else "public",
                    tolerance,
                    "rounding to whole fish",
                )
            )
    return [from_arithmetic(row) for row in rows]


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
        widest = gaps.loc[gaps.estimate.abs().idxmax()]
        why = _SHORT_CHAINS if name == "movement" else None
        rows.append(
            below(names[name], _GAPS[name], abs(widest.estimate), "simulation", error=widest.sd, why=why)
        )
    return rows
