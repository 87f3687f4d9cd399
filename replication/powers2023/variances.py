"""What summing variances over strata does, when the strata share one calibration."""

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.report.page import Table, Text

from ..paper import Part, Settings
from ..rows import Known, Row, below, rounding
from . import paper_values as paper

FULL_COUNT, SHORT_COUNT = 1000, 100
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
_SHARED = (
    "No estimate can be more precise than its divisor. The printed SEs sum variances over strata that share "
    "one calibration, as if each had its own."
)


def part(settings: Settings) -> Part:
    count = FULL_COUNT if settings.full else SHORT_COUNT
    study = jm.Study(
        jm.ReefSurvey,
        NETWORK,
        replicates=count,
        method=both_variances,
        quantities=["total"],
        seed=settings.seed,
    )
    found = settings.run("Powers", study).summary().set_index("quantity")
    names = {
        "total[published]": "Published: summed over strata",
        "total[default]": "Default: q counted once, Fieller's limits",
    }
    lines = [
        (names[label], f"{row.cv:.0%}", f"{row.coverage:.0%} ± {row.coverage_mcse:.0%}")
        for label, row in found.iterrows()
    ]
    table = pd.DataFrame(lines, columns=["Variance", "Median CV", "95% coverage"])
    text = (
        f"{count} simulated surveys of a network like the paper's, with 34 trials. Summing over strata gives "
        "smaller CVs, and intervals that miss too often."
    )
    blocks = (Text(text), Table(table, numeric=list(table.columns[1:])))
    return Part("The red snapper's SEs are too small", blocks, list(map(_least_cv, paper.CALIBRATIONS)))


def _least_cv(series: str) -> Row:
    means, errors = np.array([paper.MEANS[series], paper.ERRORS[series]], dtype=float)
    largest = f"{100 * np.max(errors / means):.0f}"
    factor, se = paper.calibration(series)
    least = 100 * se / factor
    slack = 100 * rounding(paper.CALIBRATIONS[series][1]) / factor
    quantity = f"Largest CV in Table 2, beside the calibration's own (%): {series}"
    return below(quantity, largest, least, "printed", why=Known(_SHARED, least - slack, least + slack))


def both_variances(model: jm.ReefSurvey, _seed: int) -> pd.DataFrame:
    """The paper's estimate give or take 1.96 of its SEs, and the default."""
    published = model.estimate("published").summary().loc["total"]
    published[["lower", "upper"]] = published.estimate + np.array([-1.96, 1.96]) * published.sd
    return pd.DataFrame(
        {"total[published]": published, "total[default]": model.estimate().summary().loc["total"]}
    ).T
