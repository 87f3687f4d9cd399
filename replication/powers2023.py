"""Reef fish in the Alabama Artificial Reef Zone."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jagsmods as jm
from jagsmods import style
from jagsmods.report.page import Picture, Table, Text

from .claims import Claim
from .paper import Part, Replication, Settings, convergence, interval, quietly
from .rows import Known, Row, rounded, rounding, unavailable, within

REEFS, CELLS = 7213, 748
YEARS = range(2012, 2018)
# Table 2: fish per reef, and its SE.
TABLE_2 = {
    "Red lionfish": ([0.428, 1.6, 3.00, 6.98, 10.3, 6.94], [0.120, 0.424, 0.906, 1.35, 1.62, 0.855]),
    "Gray triggerfish": ([1.42, 1.35, 2.02, 2.25, 2.90, 2.42], [0.252, 0.261, 0.339, 0.601, 0.428, 0.297]),
    "Red snapper, Method 2": ([75.7, 93.0, 75.0, 107, 139, 158], [26.7, 36.0, 31.3, 39.1, 51.0, 52.6]),
    "Red snapper, Method 3": ([120, 85.8, 91.6, 67.7, 42.9, 63.9], [37.3, 27.8, 30.4, 20.3, 14.2, 19.2]),
}
CALIBRATIONS = {"Red snapper, Method 2": (0.119, 0.056), "Red snapper, Method 3": (0.0915, 0.040)}
# The text's totals and SEs, with Table 2's entry as printed.
TOTALS = [
    ("Red lionfish", 2012, "0.428", "3085", "886"),
    ("Red lionfish", 2016, "10.3", "74150", "12090"),
    ("Gray triggerfish", 2013, "1.35", "9758", "1921"),
    ("Gray triggerfish", 2016, "2.90", "20900", "3181"),
]
# A network like the paper's. The cells in each stratum are assumed; they give about its 7213 reefs.
NETWORK = {
    "strata": pd.DataFrame({"stratum": ["shallow", "mid", "deep"], "cells": [374, 247, 127]}),
    "reefs": [12.1, 9.08, 3.76],
    "mapped": [92, 60, 31],
    "fished": [17, 11, 5],
    "per_reef": 139,
    "q": 0.119,
    "exploitation": 1 - (1 - 0.0915) ** 2,
}


def replicate(settings: Settings) -> Replication:
    settings.refuse_data("This paper has three tables, which ReefSurvey takes")
    return Replication(
        "Powers et al. 2023: Alabama reefs",
        "Direct estimates of reef fish abundance across an artificial reef network.",
        [_occupancy(settings), _totals(), _errors(settings)],
        [Claim("The gears seldom miss red snapper.", ["Detection by"])],
    )


def _occupancy(settings: Settings) -> Part:
    sites = pd.DataFrame({"camera": [1, 1, 0, 0], "longline": [1, 0, 1, 0], "freq": [230, 45, 4, 12]})
    model = jm.Occupancy(sites, p="~ gear")
    with quietly():
        best, fit = model.optimize(), model.fit(seed=next(settings.seeds("powers")))
    printed = {
        "p[camera]": ("Detection by camera", "0.983"),
        "p[longline]": ("Detection by longline", "0.836"),
        "p_any": ("Detection by either", "0.9972"),
        "psi_conditional": ("Occupied, given no detection", "0.0652"),
        "occupied": ("Sites occupied", "280"),
    }
    rows = [
        rounded(name, value, best.summary().estimate[label], "printed")
        for label, (name, value) in printed.items()
    ]
    table = pd.DataFrame(
        [(name, interval(best, label), interval(fit, label)) for label, (name, _) in printed.items()],
        columns=["Quantity", "Maximum likelihood", "JAGS"],
    )
    text = (
        "The printed counts fix all 291 histories: red snapper on both gears at 230 sites, the camera alone "
        "at 45, the longline alone at 4, and neither at 12."
    )
    return Part(
        "Occupancy",
        [
            Text(text),
            convergence([fit]),
            Table(table, "With 95% intervals, which the paper does not give.", list(table.columns[1:])),
        ],
        rows,
    )


def _totals() -> Part:
    rows = [
        within(
            f"{name}, total in {year}",
            total,
            float(mean) * REEFS,
            "printed",
            REEFS * rounding(mean) + 5,
            "the roundings of both",
        )
        for name, year, mean, total, _ in TOTALS
    ]
    rows.append(within("Reefs", "7213", CELLS * 9.64, "printed", CELLS * 0.005, "the rounding of 9.64"))
    rows.append(
        unavailable(
            "Red snapper per reef in 2016, from the counts", "139", "The counts and trials are not printed."
        )
    )
    caption = (
        "Counterparts of Figs. 4 to 6: Table 2 times 7,213 reefs, within one SE. Totals by stratum are only "
        "drawn in the paper. Dashed lines are the least SE that the calibration allows."
    )
    return Part("Totals from Table 2", [Picture(_plot(), caption)], rows)


def _errors(settings: Settings) -> Part:
    count = 1000 if settings.full else 60
    study = jm.Study(
        jm.ReefSurvey,
        NETWORK,
        replicates=count,
        method=both_variances,
        quantities=["total"],
        seed=settings.seed,
    )
    found = settings.run("Powers", study).summary().set_index("quantity")
    table = pd.DataFrame(
        [
            (name, f"{row.cv:.0%}", f"{row.coverage:.0%} ± {row.coverage_mcse:.0%}")
            for name, (_, row) in zip(
                ("Published: summed over strata", "Default: q counted once, Fieller's limits"),
                found.iterrows(),
                strict=True,
            )
        ],
        columns=["Variance", "Median CV", "95% coverage"],
    )
    shared = (
        "No estimate can be more precise than its divisor. The printed SEs sum variances over strata that "
        "share one calibration, as if each had its own."
    )
    rows = [
        rounded(
            "SE of the number of reefs",
            "84.9",
            CELLS * 0.368,
            "printed",
            why=Known(
                "748 cells times the printed SE of 0.368 a cell is 275. 84.9 is the square root of 7213, a "
                "Poisson SE.",
                274,
                276,
            ),
        )
    ]
    for name, (factor, se) in CALIBRATIONS.items():
        means, errors = TABLE_2[name]
        largest = f"{100 * np.max(np.divide(errors, means)):.0f}"
        quantity, least = f"{name}: the largest printed CV, beside the calibration's (%)", 100 * se / factor
        rows.append(
            Row(
                quantity,
                largest,
                least,
                "printed",
                "cannot be below ours",
                float(largest) >= least,
                why=Known(shared, 43, 48),
            )
        )
    text = (
        f"On {count} simulated surveys of a network like the paper's, with 34 trials, summing over strata "
        "gives CVs like the printed ones, and intervals that miss too often."
    )
    return Part(
        "Two standard errors that are too small",
        [Text(text), Table(table, numeric=list(table.columns[1:]))],
        rows,
    )


def both_variances(model: jm.ReefSurvey, _seed: int) -> pd.DataFrame:
    """The paper's estimate give or take 1.96 of its SEs, and the default."""
    published = model.estimate("published").summary().loc["total"]
    published[["lower", "upper"]] = published.estimate + np.array([-1.96, 1.96]) * published.sd
    return pd.DataFrame(
        {"total[published]": published, "total[default]": model.estimate().summary().loc["total"]}
    ).T


def _plot() -> Figure:
    canvas, axes = style.figure(2, 2, width=10, height=5.6)
    for ax, (name, (means, errors)) in zip(axes, TABLE_2.items(), strict=True):
        total, se = REEFS * np.array(means), REEFS * np.array(errors)
        style.band(ax, list(YEARS), total, total - se, total + se)
        if name in CALIBRATIONS:
            for sign in (-1, 1):
                ax.plot(
                    YEARS,
                    total * (1 + sign * CALIBRATIONS[name][1] / CALIBRATIONS[name][0]),
                    "--",
                    color=style.COLOURS[1],
                    linewidth=1,
                )
        ax.set(title=name, ylabel="Fish", ylim=(0, None))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    return canvas
