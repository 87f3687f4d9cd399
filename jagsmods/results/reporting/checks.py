"""The report's checks of a fit."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.errors import AnalysisWarning, DataError, ModelError
from jagsmods.report.page import Block, Picture, Table, Text
from jagsmods.results.numbers import short

_MOST_REPLICATED = 5_000_000  # numbers: a large data set gets fewer replicates


@dataclass
class Findings:
    """The section's blocks, and what the rest of the page must repeat from them."""

    blocks: list[Block] = field(default_factory=list)
    misfit: bool = False
    weak: Sequence[str] = ()
    """The labels whose posterior is much like their prior."""
    confounded: Sequence[str] = ()


def check(fit: Any) -> Findings:
    caption = "The quantities that mixed worst. The chains should cover each other, with no drift."
    findings = Findings([Picture(fit.plot("trace"), caption)])
    if fit.model is not None and fit.model._slots:
        findings.confounded = fit.model._confounded
    for name, add in (("predictive check", _add_predictive), ("prior overlap", _add_overlap)):
        try:
            with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
                add(fit, findings)
        except (ModelError, DataError, MemoryError) as error:
            findings.blocks.append(Text(f"There is no {name}. {error}"))
    return findings


def _observations(fit: Any) -> int:
    arrays = fit.idata["observed_data"].data_vars.values() if "observed_data" in fit.idata else ()
    return sum(array.size for array in arrays)


def _add_predictive(fit: Any, findings: Findings) -> None:
    draws = int(np.clip(_MOST_REPLICATED // max(_observations(fit), 1), 100, 500))
    with warnings.catch_warnings(record=True, action="always", category=AnalysisWarning) as said:
        predictive = fit.posterior_predictive(draws, fit.settings["seed"])
    values = predictive.table.p_value
    poor = values.index[(values < 0.05) | (values > 0.95)]
    findings.misfit = len(poor) > 0
    meaning = "Data made by the model look like the real ones."
    if findings.misfit:
        meaning = f"The model may not suit the data: see {', '.join(poor)}."
    caption = "The posterior predictive check. Points should fall on both sides of each line."
    findings.blocks += [
        *(Text(str(one.message)) for one in said if one.category is AnalysisWarning),
        Text(f"The Bayesian p-value is {values['all']:.2f}. {meaning}", alert=findings.misfit),
        Picture(predictive.plot(), caption),
    ]


def _add_overlap(fit: Any, findings: Findings) -> None:
    table = fit.prior_overlap().sort_values("overlap", ascending=False)
    findings.weak = list(table.index[table.weak])
    verdict = (
        f"{table.weak.sum()} of {len(table)} parameters share over 35% of their posterior with their prior"
    )
    if findings.weak:
        verdict += ", so the data say little about them"
    findings.blocks.append(Text(f"{verdict}.", alert=bool(findings.weak)))
    top = table.head(10)
    if len(top):
        cells = pd.DataFrame({"Parameter": top.index, "Overlap (%)": (100 * top.overlap).round().map(short)})
        marked = np.flatnonzero(top.weak).tolist()
        findings.blocks.append(Table(cells, "The largest overlaps.", ["Overlap (%)"], marked))
