"""Sevengill sharks in Norfolk Bay, Tasmania."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.report.page import Block, Picture, Table, Text

from ..claims import Claim
from ..paper import Part, Replication, Settings, convergence, interval, quietly
from ..rows import Known, among, rounded, unavailable
from . import fits, original, plots, residency, stand_ins, verdicts
from . import paper_values as paper
from .verdicts import Found

CLAIMS = [
    Claim(
        "Receivers detect a shark at least ten times as often as longlines recapture one.",
        ["Longline p", "Acoustic p"],
    ),
    Claim(
        "Both gears give like survival, and telemetry makes it more precise.",
        ["Level of φ", "Ratio of the CVs of φ"],
    ),
    Claim("AICc chooses constant survival, and for abundance no entry.", ["AICc of"]),
    Claim(
        "Telemetry leaves abundance much the same, and makes it more precise.",
        ["N, ", "CV of N", "Ratio of the CVs of N"],
    ),
    Claim("In the warm months a shark is in the bay on 84% of days.", ["Residency index, mean"]),
]


def replicate(settings: Settings) -> Replication:
    seeds = settings.seeds("dudgeon")
    draws = 1000 if settings.full or settings.data else 100
    if settings.data:
        study = original.read(settings.data)
        found = _of_original(fits.estimates(study, next(seeds), draws))
        ranked = _of_original(fits.criteria(study, next(seeds)))
        text = "These are the paper's models, fitted to the histories supplied, on Table 1's dates."
    else:
        study = stand_ins.simulate(np.random.default_rng(next(seeds))).data
        count, compared = (200, 50) if settings.full else (10, 2)
        found = _of_stand_ins(settings, "Dudgeon stand-ins", fits.estimates, count, draws=draws)
        ranked = _of_stand_ins(settings, "Dudgeon selection", fits.criteria, compared)
        text = (
            f"The histories are not printed. Each of {count} stand-ins has exactly Table 1's dates and counts, "
            f"with the recaptures shared among sharks that survive at the printed monthly φ of {stand_ins.PHI}. "
            "The models are those that the paper chose. A fit on a boundary has no CV, which each row's count "
            "shows. It takes 40 stand-ins to say whether a printed number is in their central 95%."
        )
    recapture = Picture(
        plots.recapture(found),
        "Counterpart of Fig. 3: p in the combined model (median and 95% range of fits).",
    )
    return Replication(
        "Dudgeon et al. 2015: sevengill sharks",
        "Integrating acoustic telemetry into mark-recapture models to improve the precision of apparent "
        "survival and abundance estimates. Oecologia.",
        [
            _counts(),
            Part("Survival (Table 2)", [Text(text)], verdicts.survival_rows(found)),
            Part("Capture probability (Fig. 3)", [recapture], verdicts.capture_rows(found)),
            _selection(ranked),
            _abundance(found, study, draws, next(seeds)),
            _residency(200 if settings.full else 30, np.random.default_rng(next(seeds))),
        ],
        CLAIMS,
    )


def _of_original(table: pd.DataFrame) -> Found:
    return Found(table.reset_index(names="quantity").assign(replicate=1), original=True)


def _of_stand_ins(
    settings: Settings, name: str, method: Callable[..., pd.DataFrame], count: int, **options: Any
) -> Found:
    study = jm.Study(
        dict,
        simulate=stand_ins.simulate,
        method=method,
        options=options,
        replicates=count,
        seed=settings.seed,
    )
    return Found(settings.run(name, study).estimates(), original=False)


def _counts() -> Part:
    totals, reason = paper.OCCASIONS.sum(), "The paper's text and its Table 1 disagree."
    rows = [
        rounded("Sharks marked by longline", "263", totals.marked, "printed", why=Known(reason, 264, 264)),
        rounded("Longline recaptures", "29", totals.recaptured, "printed", why=Known(reason, 21, 21)),
        rounded("Acoustic tags", "25", totals.tagged, "printed", why=Known(reason, 23, 23)),
        rounded("Acoustic detections on sampling days", "75", totals.detected, "printed"),
        rounded("Sharks recaptured (%)", "11", 100 * 29 / 263, "printed"),
        rounded("Tags lost (%)", "16", 100 * 4 / 25, "printed"),
    ]
    return Part("The text against Table 1", [Text("Table 1 is the input of every stand-in.")], rows)


def _selection(ranked: Found) -> Part:
    lines = []
    for (duration, analysis), chosen in paper.CHOSEN.items():
        firsts = verdicts.criteria(ranked, duration, analysis).idxmin(axis=1).value_counts()
        ours = ", ".join(f"{model} in {count}" for model, count in firsts.items())
        lines.append((analysis, duration, chosen, ours))
    text = (
        "CJS has four candidates, with φ and p constant (.) or by time (t). POPAN has twelve, as entry β may "
        "also be 0. The paper sets aside models whose parameters could not be estimated, so AICc here counts "
        "those on a boundary. Without that, rates by time can rank first."
    )
    table = pd.DataFrame(lines, columns=["Analysis", "Duration", "The paper's choice", "First here"])
    combined = unavailable(
        "Rank of φ(.) p(g) in the combined CJS", "1", "Its rivals are listed only in the paper's supplement."
    )
    return Part("Model selection", [Text(text), Table(table)], [*verdicts.selection_rows(ranked), combined])


def _abundance(found: Found, study: fits.Sets, draws: int, seed: int) -> Part:
    medians = []
    for duration in paper.WITH_TELEMETRY:
        labels = (("longline", "N"), ("combined", "N"), ("combined", "N_total"))
        ours = [f"{found.cvs(duration, *label).median():.1f}" for label in labels]
        medians.append((duration, paper.ABUNDANCE[duration, "combined"][1], *ours))
    cvs = pd.DataFrame(medians, columns=["Duration", "Printed", "Longline alone", "As published", "Total"])
    text = (
        f"The two-step CV is the spread of N's estimate over draws of φ ({draws} here). It leaves out N's "
        "sampling error at a given φ, which is most of the total. So telemetry gains less than the paper says."
    )
    blocks = [
        Text(text),
        Table(cvs, "The CV of N (%): medians over fits.", list(cvs.columns[1:])),
        Picture(
            plots.abundance(found),
            "Counterpart of Fig. 4: N (median and 95% range of fits), and the printed values.",
        ),
        *_three_intervals(fits.during(study, "years 2 and 3"), seed),
    ]
    return Part("Abundance (Table 3)", blocks, verdicts.abundance_rows(found))


@quietly()
def _three_intervals(sets: fits.Sets, seed: int) -> list[Block]:
    try:
        two = fits.two_step(sets, "years 2 and 3", 1000, seed)
    except jm.DataError as error:
        return [Text(f"One study of years 2 and 3 has no two-step estimate. {error}", alert=True)]
    fit = fits.joint(sets).fit(chains=2, seed=seed)
    text = (
        f"In one study of years 2 and 3, N is {interval(two, 'N_published')} as published, {interval(two, 'N')} "
        f"with both errors, and {interval(fit, 'N')} from the joint likelihood in JAGS, which is the default."
    )
    return [Text(text), convergence([fit]), Picture(two.plot(), "Its 1,000 refits, with both intervals.")]


def _residency(count: int, rng: np.random.Generator) -> Part:
    studies = [residency.detections(rng) for _ in range(count)]
    found = pd.DataFrame(map(residency.summary, studies))
    text = (
        f"The daily detections are only drawn. In each of {count} stand-ins, Table 1's sharks survive at the "
        f"printed φ, stay for the printed {residency.VISIT} days a visit on average, and leave from June to "
        f"September. Otherwise {residency.share_inside():.0%} of them are inside, as Table 1's detections imply."
    )
    why = Known(
        "The stand-ins come and go at random. The index leaves out absence before a season's first detection "
        "and after its last, so sharks that stay for one part of a season score higher.",
        0.59,
        0.66,
    )
    rows = [
        among("Residency index, mean", "0.84", found["mean"], why=why),
        verdicts.among_enough("Residency index, lowest", "0.23", found["lowest"]),
        among("Residency index, highest", "1.00", found["highest"]),
        unavailable("Days in a visit, mean", "25", "The stand-ins take it as given."),
        unavailable("Days in a visit, fewest", "2", "Needs the daily detections."),
        unavailable("Days in a visit, most", "111", "Needs the daily detections."),
    ]
    timeline = Picture(residency.tracks(studies[0]).plot(), "Counterpart of Fig. 2, for one stand-in.")
    return Part("Residency (Fig. 2)", [Text(text), timeline], rows)
