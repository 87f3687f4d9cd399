"""A default template's likelihood in whole arrays, which JAGS runs far faster when there are many strata.

It has the same priors and parameters, so only JAGS's sampling uses it. All else reads the model's own text.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jagsmods.bugs import render
from jagsmods.bugs.outline import outline
from jagsmods.bugs.text import bare
from jagsmods.engine.program import Program
from jagsmods.formulas.slot import Slot
from jagsmods.models.text import ModelText

FEWEST_STRATA = 201
LEAST_REACH = 0.1
"""In arrays each parameter updates every stratum, at about a tenth of the cost of a stratum's own nodes."""


def tuned(
    program: Program, text: ModelText, slots: Sequence[Slot], counts: Callable[[], Mapping[str, Any]]
) -> Program:
    """The program in whole arrays, where that is the same model and is faster. Otherwise, as it was."""
    parameters = set(outline(program.code).stochastic) - set(program.data)
    if not _pays(slots) or not parameters.issuperset(program.monitors):
        return program
    default = render.locate(text.folder, "default")
    if bare(program.code) != bare(render.render(default, text.variables, text.priors, strict=False).code):
        return program
    code = render.render(default.with_name("arrays.j2"), text.variables, text.priors, strict=False).code
    offered = {**program.data, **counts(), "zero": 0}
    wanted = outline(code).names - outline(code).computed
    data = {name: np.asarray(values, float) for name, values in offered.items() if name in wanted}
    return replace(program, code=code, data=data)


def _pays(slots: Sequence[Slot]) -> bool:
    """Whether the strata are many, and the average parameter bears on a fair share of them."""
    strata = slots[0].cells.shape[0]
    if strata < FEWEST_STRATA:
        return False
    parameters = reached = 0
    for slot in slots:
        parameters += len(slot.terms) + slot.n_units
        if slot.kind == "free":
            reached += _distinct_in_rows(slot.index)
        elif slot.kind == "regression":
            reached += len(slot.terms) * strata
        if slot.random:
            reached += _distinct_in_rows(slot.data()[f"{slot.name}_unit"][slot.index])
    return reached >= LEAST_REACH * parameters * strata


def _distinct_in_rows(values: np.ndarray) -> int:
    ordered = np.sort(values.reshape(len(values), -1))
    return len(ordered) + int(np.count_nonzero(np.diff(ordered)))


def by_level(slot: Slot, counts: np.ndarray) -> np.ndarray:
    """Sum counts, one for each of the slot's cells, over the cells of each level."""
    return np.bincount(slot.index.ravel(), counts.ravel(), slot.n_levels)


def detections(p: Slot, hits: np.ndarray, trials: np.ndarray) -> dict[str, np.ndarray]:
    """The data of the macro ``known_detections``."""
    return {"p_hits": by_level(p, hits), "p_misses": by_level(p, trials - hits)}


def searched_levels(p: Slot, stratum: np.ndarray, searched: np.ndarray) -> np.ndarray:
    """For each class and occasion, its place in ``p_missed``, from 1."""
    return np.where(searched, p.index[stratum], p.n_levels) + 1
