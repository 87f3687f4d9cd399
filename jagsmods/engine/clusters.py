"""Integrate out a random effect whose cells each govern their own cluster of observations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from jagsmods.bugs.routine import Routine
from jagsmods.bugs.tape import Apply, Sum
from jagsmods.errors import ModelError

NO_CELL, SEVERAL = -1, -2

_EVEN, _STEP = np.linspace(-4.4, 4.4, 45, retstep=True)
_GRID = np.sinh(_EVEN)[:, None]
"""In widths from the peak: fine near it, and far into the tails."""
_SPACING = _STEP * np.cosh(_EVEN)[:, None]
_ROUNDS = 30
_NUMBERS_AT_ONCE = 1_000_000

type Joint = Callable[[np.ndarray], list[np.ndarray]]
"""From rows of a draw's values and then each cell's coordinate, to each cluster's log density with its cell's."""


class _Grids(NamedTuple):
    """By draw and cell."""

    centre: np.ndarray
    width: np.ndarray


def governing_cells(routine: Routine, cell_of_input: np.ndarray) -> list[np.ndarray]:
    """For each number that a routine gives, the one cell that it depends on; or NO_CELL, or SEVERAL."""
    first, last = np.full(routine.size, np.inf), np.full(routine.size, -np.inf)
    cells = cell_of_input[routine.used]
    own = routine.inputs[cells != NO_CELL]
    first[own] = last[own] = cells[cells != NO_CELL]
    for step in routine.steps:
        for ends, outer in ((first, np.minimum), (last, np.maximum)):
            if isinstance(step, Apply):
                ends[step.ids] = outer.reduce([ends[ids] for ids in step.arguments])
            elif isinstance(step, Sum):
                terms, row_starts = step.terms[step.weights.indices], step.weights.indptr[:-1]
                ends[step.ids] = outer.reduceat(ends[terms], row_starts)
    found = np.select([first == last, first < last], [first, SEVERAL], NO_CELL).astype(int)
    return [found[ids] for ids in routine.outputs]


def integrate(joint: Joint, draws: np.ndarray, cells: int, name: str) -> np.ndarray:
    """Each cluster's log-likelihood, by draw. The grids that suit the first draw are the start for the rest."""
    _, pilot = _settle(joint, draws[:1], _Grids(np.zeros((1, cells)), np.ones((1, cells))), name)
    numbers_a_draw = len(_GRID) * (cells + draws.shape[1])
    batch = max(1, _NUMBERS_AT_ONCE // numbers_a_draw)
    found = []
    for first in range(0, len(draws), batch):
        some = draws[first : first + batch]
        grids = _Grids(*(np.repeat(part, len(some), axis=0) for part in pilot))
        found.append(_settle(joint, some, grids, name)[0])
    return np.concatenate(found)


@np.errstate(all="ignore")
def _settle(joint: Joint, draws: np.ndarray, grids: _Grids, name: str) -> tuple[np.ndarray, _Grids]:
    """Move each grid to its peak, until its odd and even points agree and its ends hold nothing."""
    centre, width = grids  # which are changed in place
    found = np.empty(centre.shape)
    left = np.arange(len(draws))
    for _ in range(_ROUNDS):
        points = centre[left, None] + width[left, None] * _GRID  # by draw, point and cell
        rows = np.hstack([np.repeat(draws[left], len(_GRID), axis=0), points.reshape(-1, points.shape[-1])])
        density = joint(rows)[0].reshape(points.shape)
        density[~np.isfinite(density)] = -np.inf  # far out, a value rounds to the end of its range
        mass = density + np.log(width[left, None] * _SPACING)
        found[left] = logsumexp(mass, axis=1)
        share = np.exp(mass - found[left, None])
        halves_agree = np.abs(share[:, ::2].sum(axis=1) - 0.5) < 0.002
        ends_are_empty = share[:, [0, -1]].sum(axis=1) < 1e-5
        settled = halves_agree & ends_are_empty
        centre[left] = np.take_along_axis(points, density.argmax(axis=1)[:, None], axis=1)[:, 0]
        width[left] = np.exp(found[left] - density.max(axis=1)) / np.sqrt(2 * np.pi)  # a normal's SD
        left = left[~settled.all(axis=1)]
        if not len(left):
            return found, grids
    raise ModelError(
        f"LOO and WAIC integrate over {name}, and the likelihood is not smooth enough in it for that. Give the "
        "random effect another name, and they will be conditional on it."
    )
