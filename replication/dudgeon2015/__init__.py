"""Sevengill sharks in Norfolk Bay, Tasmania."""

import contextlib

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jagsmods as jm
from jagsmods import style
from jagsmods.report.page import Block, Picture, Table, Text

from ..paper import Part, Replication, Settings, convergence, interval, quietly
from ..rows import Row, among, rounded, unavailable
from . import paper_values as paper
from . import stand_ins

_WHY = (
    "Stand-ins match Table 1's counts, but not which shark each recapture was, and that decides φ and N. "
    "They have one monthly φ and no winter absence, and Table 1 has 21 longline recaptures where the text "
    "has 29."
)
_BOTH = list(paper.DURATIONS)[1:]


def replicate(settings: Settings) -> Replication:
    settings.refuse_data("This paper has two sets of histories, which JointPOPAN takes")
    seeds = settings.seeds("dudgeon")
    count, draws = (200, 1000) if settings.full else (10, 100)
    study = jm.Study(
        dict,
        simulate=stand_ins.simulate,
        method=_analyse,
        options={"draws": draws},
        replicates=count,
        seed=settings.seed,
    )
    found = settings.run("Dudgeon stand-ins", study).estimates()
    found[["duration", "source", "quantity"]] = found.quantity.str.split("/", expand=True)
    found["cv"] = 100 * found.sd / found.estimate
    example = stand_ins.simulate(np.random.default_rng(next(seeds))).data
    text = (
        f"The histories are not printed. Each of {count} stand-ins has exactly Table 1's dates and counts, "
        "with the recaptures shared among sharks that survive at the printed monthly φ of 0.9332. The "
        "models are those that the paper chose. A fit with no estimate or SE (φ at 1, or no recapture) is "
        "left out, which each row's count shows."
    )
    return Replication(
        "Dudgeon et al. 2015: sevengill sharks",
        "Integrating acoustic telemetry into mark-recapture models to improve the precision of apparent "
        "survival and abundance estimates. Oecologia.",
        [
            _counts(),
            Part(
                "Survival (Table 2)",
                [
                    Text(text),
                    Picture(
                        _recapture_plot(found),
                        "Counterpart of Fig. 3: p across stand-ins (median and 95% range).",
                    ),
                ],
                _rows(found, "phi", "φ", paper.SURVIVAL),
            ),
            _abundance(found, example, draws, next(seeds)),
        ],
    )


def _counts() -> Part:
    totals, why = paper.OCCASIONS.sum(), "The paper's text and its Table 1 disagree."
    residency = (
        "Needs the daily detections, which the paper only draws. tracks.residency() computes it from them."
    )
    rows = [
        rounded("Sharks marked by longline", "263", totals.marked, "printed", why=why),
        rounded("Longline recaptures", "29", totals.recaptured, "printed", why=why),
        rounded("Acoustic tags", "25", totals.tagged, "printed", why=why),
        rounded("Acoustic detections on sampling days", "75", totals.detected, "printed"),
        unavailable("Mean residency index", "0.84", residency),
    ]
    return Part("The text against Table 1", [], rows)


@quietly()
def _analyse(study: dict[str, jm.Histories], seed: int, draws: int) -> pd.DataFrame:
    """Rows of summaries, labelled duration/source/quantity."""
    tables = {}
    for duration in paper.DURATIONS:
        sets = stand_ins.during(study, duration)
        tables[duration, "longline"] = pd.concat(
            [
                jm.CJS(sets["captures"]).optimize(starts=1).summary(),
                jm.POPAN(sets["captures"], p="~ time", pent=0, constrain_ends=True)
                .optimize(starts=1)
                .summary("N"),
            ]
        )
        if duration in _BOTH:
            detection = "~ 1" if duration == "year 3" else "~ time"
            tables[duration, "acoustic"] = (
                jm.CJS(sets["telemetry"], p=detection).optimize(starts=1).summary("phi")
            )
            both = _joint(sets)._survival_model("both", "~ 1").optimize(starts=1).summary()
            tables[duration, "combined"] = both
            with contextlib.suppress(jm.DataError):  # φ at 1 has no beta distribution
                two = _two_step(sets, duration, draws, seed)
                if two.converged:
                    abundance = two.summary("N", "N_published").rename({"N": "N_total", "N_published": "N"})
                    tables[duration, "combined"] = pd.concat([both, abundance])
    table = pd.concat(tables).dropna()
    return table.set_axis(["/".join(key) for key in table.index])


def _joint(sets: dict[str, jm.Histories], detection: str = "~ 1") -> jm.JointPOPAN:
    return jm.JointPOPAN(
        sets["captures"], sets["telemetry"], p="~ time", pent=0, p_telemetry=detection, constrain_ends=True
    )


def _two_step(sets: dict[str, jm.Histories], duration: str, draws: int, seed: int) -> jm.TwoStep:
    if duration == "year 2":
        return _joint(sets, "~ time").two_step(phi_from="telemetry", draws=draws, seed=seed)
    return _joint(sets).two_step(draws=draws, seed=seed)


def _pick(found: pd.DataFrame, duration: str, source: str, quantity: str) -> pd.DataFrame:
    return found[(found.duration == duration) & (found.source == source) & (found.quantity == quantity)]


def _rows(
    found: pd.DataFrame, quantity: str, symbol: str, printed: dict[tuple[str, str], tuple[str, str]]
) -> list[Row]:
    rows = []
    for (duration, source), values in printed.items():
        ours = _pick(found, duration, source, quantity)
        for name, value, column in zip(
            (symbol, f"CV of {symbol} (%)"), values, ("estimate", "cv"), strict=True
        ):
            label = f"{name}, {source}, {duration}"
            rows.append(
                among(label, value, ours[column], why=_WHY)
                if len(ours) > 1
                else unavailable(label, value, "Too few stand-ins give an estimate.")
            )
    return rows


def _abundance(found: pd.DataFrame, study: dict[str, jm.Histories], draws: int, seed: int) -> Part:
    medians = [
        (
            duration,
            paper.ABUNDANCE[duration, "combined"][1],
            *(f"{_pick(found, duration, 'combined', name).cv.median():.1f}" for name in ("N", "N_total")),
        )
        for duration in _BOTH
    ]
    cvs = pd.DataFrame(medians, columns=["Duration", "Printed", "As published", "Total"])
    sets = stand_ins.during(study, "years 2 and 3")
    with quietly():
        fit, two = _joint(sets).fit(chains=2, seed=seed), _two_step(sets, "years 2 and 3", 1000, seed)
    text = (
        f"The two-step CV is the spread of N's estimate over draws of φ ({draws} a stand-in here). It leaves "
        "out N's sampling error at a given φ, which is most of the total. On one more stand-in for years 2 "
        f"and 3, N is {interval(two, 'N_published')} as published, {interval(two, 'N')} with both errors, "
        f"and {interval(fit, 'N')} from the joint likelihood in JAGS, which is the default."
    )
    blocks: list[Block] = [
        Text(text),
        convergence([fit]),
        Table(cvs, "The CV of N (%): medians over stand-ins.", list(cvs.columns[1:])),
        Picture(
            _abundance_plot(found),
            "Counterpart of Fig. 4: N across stand-ins (median and 95% range), and the printed values.",
        ),
        Picture(two.plot(), "The 1,000 refits for that stand-in, with both intervals."),
    ]
    return Part("Abundance (Table 3)", blocks, _rows(found, "N", "N", paper.ABUNDANCE))


def _ranges(found: pd.DataFrame, durations: list[str], source: str, quantity: str) -> np.ndarray:
    return np.transpose(
        [_pick(found, d, source, quantity).estimate.quantile([0.5, 0.025, 0.975]) for d in durations]
    )


def _recapture_plot(found: pd.DataFrame) -> Figure:
    canvas, (ax,) = style.figure()
    for shift, name, label in ((-0.08, "p", "Longline"), (0.08, "p_telemetry", "Telemetry")):
        style.points(ax, np.arange(3) + shift, *_ranges(found, _BOTH, "combined", name), label=label)
    ax.set_xticks(range(3), _BOTH)
    ax.set(ylabel="Recapture probability", xlim=(-0.5, 2.5), ylim=(0, None))
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return canvas


def _abundance_plot(found: pd.DataFrame) -> Figure:
    canvas, (ax,) = style.figure()
    durations = list(paper.DURATIONS)
    for shift, source in ((-0.1, "longline"), (0.1, "combined")):
        style.points(
            ax, np.arange(4) + shift, *_ranges(found, durations, source, "N"), label=source.capitalize()
        )
        printed = [float(paper.ABUNDANCE.get((duration, source), ["nan"])[0]) for duration in durations]
        ax.plot(
            np.arange(4) + shift,
            printed,
            "x",
            color="black",
            zorder=4,
            label="Printed" if shift > 0 else None,
        )
    ax.set_xticks(range(4), durations)
    ax.set(ylabel="Abundance, N", yscale="log", xlim=(-0.5, 3.5))
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return canvas
