"""A slot's values at covariates that need not be in the data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jagsmods.formulas.cells import Cells
from jagsmods.formulas.formula import design_at, roles
from jagsmods.formulas.slot import Slot
from jagsmods.results.covariates import Covariates
from jagsmods.results.quantities import Nodes


def in_use(cells: Cells) -> np.ndarray:
    """Which cells hold animals, or are shown at a covariate's mean."""
    return (_weights(cells) > 0) | _shown(cells)


def covariates_of(slots: Sequence[Slot], cells: Cells, always: Sequence[str] = ()) -> Covariates:
    """The variables of these slots' formulas, and ``always`` some more."""
    names, units, factors = list(always), [], set()
    for slot in slots:
        if slot.design is not None and slot.design.variables:
            found = roles(str(slot.spec), slot.cells.table)
            names += found.fixed
            units += found.random
            factors |= {*found.factors, *found.random}
    used = in_use(cells)
    return Covariates(
        table=cells.table[used].reset_index(drop=True),
        weights=_weights(cells)[used],
        shown=_shown(cells)[used],
        axes=cells.axes,
        names=tuple(dict.fromkeys(names)),
        random=tuple(unit for unit in dict.fromkeys(units) if unit not in names),
        numbered_factors=factors,
        others=cells.others,
    )


def values_at(slot: Slot, nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
    """By (chain, draw, row), from the nodes with priors. A random effect is 0 unless the rows name its unit.

    NaN is for a row that the data cannot estimate, such as a pair of interacting levels that no animal had.
    """
    design = slot.design
    nodes = {name: values for name, values in nodes.items() if name != slot.node}
    if design is None or not design.variables:
        return slot.array(nodes, np.zeros(len(rows), int))
    cells = np.flatnonzero(in_use(slot.cells))
    matrix, estimable = design_at(str(slot.spec), design, slot.cells.table, _weights(slot.cells) > 0, rows)
    if slot.kind == "free":
        examples = cells[np.unique(slot.index.ravel()[cells], return_index=True)[1]]
        same = (matrix[:, None] == design.matrix[examples]).all(axis=-1)
        estimable &= same.any(axis=1)
        return np.where(estimable, slot.array(nodes, examples[same.argmax(axis=1)]), np.nan)
    linear = nodes[f"{slot.name}_coef"] @ matrix.T
    if design.units is not None:
        (variable,) = roles(str(slot.spec), slot.cells.table).random
        if variable in rows:
            unit = pd.Index(design.units.categories.tolist()).get_indexer(rows[variable].tolist())
            estimable &= unit >= 0
            linear = linear + nodes[f"{slot.name}_sd"] * nodes[f"{slot.name}_noise"][..., unit]
    return np.where(estimable, slot.from_link(linear), np.nan)


def _weights(cells: Cells) -> np.ndarray:
    return np.ones(len(cells.table)) if cells.weights is None else cells.weights


def _shown(cells: Cells) -> np.ndarray:
    return np.ones(len(cells.table), bool) if cells.shown is None else cells.shown
