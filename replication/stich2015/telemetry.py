"""Table 3 and Figs. 3 and 4, from stand-ins or from the authors' histories."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jagsmods as jm
from jagsmods import style
from jagsmods.errors import DataError
from jagsmods.report.page import Block, Listing, Picture, Table, Text
from jagsmods.results.result import COLUMNS

from ..paper import Part, Settings, convergence, interval, quietly
from ..rows import SURE, Known, Row, among, needs_full, rounding, unavailable, within
from . import estimator
from .estimator import STATISTICS
from .printed import MEANS, RESULTS

CARP: dict[str, Any] = {
    "releases": 101,
    "psi": MEANS["psi"],
    "p_dead": MEANS["p_dead"],
    **estimator.rescaled(MEANS["p_live"], MEANS["p_false"], MEANS["delta"]),
}
FULL_COUNT, SHORT_COUNT, PUBLISHED_DRAWS = 2000, 240, 30_000
_UNDERESTIMATE = "Underestimate (%)"
_RIDGE = (
    "The data fix only the product of 1 − δ and the false signal's detection. At Table 3's means a stand-in "
    "has about 6 false signals, but the printed limits of 1.000 and 0.001 are those of data with almost "
    "none. The range is what 3 to 12 false signals give."
)
# Rows whose printed value is so near the edge of the stand-ins that a short run's verdict would come and go.
_NEAR_THE_EDGE = (
    "Detection of a live signal, SD",
    "Detection of a live signal, upper limit",
    "Correct classification δ, upper limit",
    "Detection of a false signal, lower limit",
    "Corrected monthly survival, SD",
    "Monthly difference, lower limit",
    "Annual difference, mean",
    "Annual difference, lower limit",
    "Annual difference, upper limit",
)


def part(settings: Settings) -> Part:
    if settings.data and settings.data.is_dir():
        raise DataError(f"{settings.data} is a folder. For this paper, give --data one file of histories.")
    seeds = settings.seeds("stich")
    histories = settings.data or jm.MisclassifiedSurvival.simulate(**CARP, seed=next(seeds)).data["histories"]
    model = jm.MisclassifiedSurvival(histories, template="published")
    with quietly():
        length = 20_000 if settings.data else 2000
        fits = {"Default": jm.MisclassifiedSurvival(histories).fit(chains=2, draws=length, seed=next(seeds))}
        if settings.full:
            fits["Published template"] = model.fit(chains=2, draws=PUBLISHED_DRAWS, seed=next(seeds))
    draws = estimator.draws_of(fits["Default"])
    if settings.data:
        rows, source = _original_rows(draws), f"The histories are those of {settings.data.name}."
    else:
        found = stand_ins(settings)
        rows = stand_in_rows(found)
        source = (
            f"The histories are not printed. The rows come from {len(found):,} stand-ins of 101 fish followed "
            "for 13 months at Table 3's means, each fitted with the paper's priors; with constant rates the "
            "three release years make no difference. The table and figures are of one more. `--data` takes "
            "the real histories."
        )
    missing = "It, its SD and its limits depend on the real histories and on which states were sampled."
    rows.append(unavailable("Deviance", "5451.194", missing))
    figure_3 = ["survival", "survival_eq5", "annual_survival", "annual_survival_eq5"]
    figure_4 = ["survival_difference", "annual_survival_difference"]
    blocks: list[Block] = [
        Text(source),
        convergence(list(fits.values())),
        _table(fits, estimator.posterior(draws)),
        Picture(_plot(draws, figure_3), "Counterpart of Fig. 3, with means and 95% limits."),
        Picture(_plot(draws, figure_4), "Counterpart of Fig. 4: eq. 5 less 1 − ψ."),
        Listing("BUGS text: published", model.code),
    ]
    return Part("Table 3 and the survival estimates", blocks, rows)


def _printed() -> Iterator[tuple[str, str, str, str]]:
    """Each printed number's row name, label, statistic and text."""
    for label, (name, *values) in RESULTS.items():
        for statistic, published in zip(STATISTICS, values, strict=True):
            if published:
                yield f"{name}, {statistic}", label, statistic, published


def _underestimate(values: Any) -> Any:
    return 100 * values["mean", "annual_survival_difference"] / values["mean", "annual_survival_eq5"]


def stand_ins(settings: Settings) -> pd.DataFrame:
    """A row per stand-in, and a column per statistic and label."""
    study = jm.Study(
        jm.MisclassifiedSurvival,
        CARP,
        replicates=FULL_COUNT if settings.full else SHORT_COUNT,
        method=estimator.by_jags,
        quantities=list(RESULTS),
        seed=next(settings.seeds("stich stand-ins")),
    )
    found = settings.run("Stich stand-ins", study).estimates().query("status == 'ok'")
    found = found.rename(columns=dict(zip(COLUMNS, STATISTICS, strict=True)))
    return found.pivot(index="replicate", columns="quantity", values=list(STATISTICS))


def stand_in_rows(found: pd.DataFrame) -> list[Row]:
    few, many = _predicted(3), _predicted(12)
    rows = []
    for name, label, statistic, published in _printed():
        ends = sorted([few.loc[label, statistic], many.loc[label, statistic]])
        why = Known(_RIDGE, *ends) if label in ("delta", "p_false") or name in _NEAR_THE_EDGE else None
        rows.append(among(name, published, found[statistic, label], why=why))
    rows.append(among(_UNDERESTIMATE, "49", _underestimate(found)))
    return [needs_full(row) if row.quantity in _NEAR_THE_EDGE else row for row in rows]


def _predicted(false_signals: int) -> pd.DataFrame:
    """The posterior by theory, with no template: that of a stand-in whose fish's states are all known."""
    rng, size, survival = np.random.default_rng(0), 4000, 1 - CARP["psi"]
    deaths = CARP["releases"] * (1 - survival**12)
    live_months = deaths * survival / CARP["psi"]
    signals = live_months * CARP["p_live"]
    draws = {
        "psi": rng.beta(1 + deaths, 1 + live_months, size),
        "p_live": rng.beta(1 + signals, 1 + live_months - signals, size),
        "delta": rng.beta(1 + signals - false_signals, 1 + false_signals, size),
        "p_dead": np.full(size, CARP["p_dead"]),
    }
    return estimator.posterior(draws)


def _original_rows(draws: estimator.Draws) -> list[Row]:
    """Our Monte Carlo error comes from batches of the draws, and the paper's from its least ESS."""
    count = 20
    ours = estimator.posterior(draws).unstack()
    batches = pd.DataFrame(
        estimator.posterior({name: np.array_split(one, count)[i] for name, one in draws.items()}).unstack()
        for i in range(count)
    )
    reason = "rounding, and three Monte Carlo SEs of the paper's run"
    rows = []
    for name, label, statistic, published in _printed():
        theirs = ours["SD", label] / 6900**0.5 * (2.7 if "limit" in statistic else 1)  # as for a normal
        value, error = ours[statistic, label], batches[statistic, label].sem()
        tolerance = rounding(published) + SURE * theirs
        rows.append(within(name, published, value, "original", tolerance, reason, error=error))
    error = _underestimate(batches).sem()
    return [*rows, within(_UNDERESTIMATE, "49", _underestimate(ours), "original", 1, reason, error=error)]


def _table(fits: dict[str, jm.Fit], papers: pd.DataFrame) -> Table:
    columns = {
        name: [interval(fit, label) if label in fit.summary().index else "" for label in RESULTS]
        for name, fit in fits.items()
    }
    shown = papers.loc[list(RESULTS)].drop(columns="SD").to_numpy()
    columns["With the paper's priors"] = ["{:.3f} ({:.3f}, {:.3f})".format(*values) for values in shown]
    table = pd.DataFrame({"Quantity": [values[0] for values in RESULTS.values()], **columns})
    return Table(
        table, "Medians and 95% intervals. The last column has means, as the paper does.", list(columns)
    )


def _plot(draws: estimator.Draws, labels: list[str]) -> Figure:
    values, weights = estimator.weighted(draws)
    table = estimator.posterior(draws)
    canvas, axes = style.figure(1, len(labels), width=10, height=2.8)
    for ax, label in zip(axes, labels, strict=True):
        ax.hist(values[label], weights=weights, bins=50, color=style.COLOURS[5])
        ax.axvline(table["mean"][label], color="black")
        for limit in ("lower limit", "upper limit"):
            ax.axvline(table[limit][label], color="#666666", linestyle="--")
        ax.set(xlabel=RESULTS[label][0], yticks=[])
    return canvas
