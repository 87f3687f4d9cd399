"""From a search of the likelihood to estimates, with their SEs, flags and cautions."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.engine.search import GraphSearch, Search
from jagsmods.errors import ConvergenceWarning, warn
from jagsmods.results import delta
from jagsmods.results.diagnostics import some
from jagsmods.results.optimum import Optimum, Scored
from jagsmods.results.quantities import cells
from jagsmods.results.result import COLUMNS

_ADVICE = {
    "boundary": "On a boundary, so with no SE, and taken as known in the other SEs: {}. fit() gives an interval.",
    "confounded": "The data cannot estimate {}: confounded, or with no data. Simplify the model.",
}


@dataclass(frozen=True)
class Options:
    starts: int
    c_hat: float
    count_boundary: bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "starts", whole_number("starts", self.starts, 1))
        object.__setattr__(self, "c_hat", number("c_hat", self.c_hat, 1))


def optimum(
    search: Search, options: Options, *, model: Any, method: str, sample_size: int, cautions: Sequence[str]
) -> Optimum:
    solution = search.solve(options.starts)
    spread = np.linalg.norm(solution.root, axis=0)
    directions = np.hstack([solution.root / spread, solution.flat])
    neighbours = delta.neighbours(solution.theta, directions)
    quantities = search.quantities(neighbours)
    spread = spread * np.sqrt(options.c_hat)
    rows, flat = delta.table(quantities, spread)
    if solution.flat.size:
        _flag_saturated(rows, search, solution.theta)
    confounded, ridges = search.confounded(solution.theta)
    if confounded:
        rows.loc[confounded, COLUMNS] = np.nan
        rows.loc[confounded, "flag"] = "confounded"
    estimable = solution.root.shape[1]
    with_boundary = max(len(solution.theta) - max(flat, ridges), estimable)

    cautions = [*cautions, *quantities.cautions]
    flags = rows.flag.to_numpy()
    for flag, text in _ADVICE.items():
        if flag in flags:
            cautions.append(text.format(some(rows.index[flags == flag])))
    if not solution.confirmed:
        cautions.append("Only one start reached this maximum, so there may be a higher one. Raise starts=.")
    if options.c_hat != 1:
        quantities.notes.append(f"The variances are multiplied by c_hat = {options.c_hat:g}.")
    warn(*cautions)
    steepest = float(np.abs(solution.gradient).max(initial=0))
    converged = search.accepts(solution)
    if not converged:
        message = f"NOT CONVERGED: the gradient is still {steepest:.2g}. Simplify the model, or use fit()."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return Optimum(
        minus2loglik=-2 * search.log_likelihood(solution.theta),
        n_parameters=with_boundary if options.count_boundary else estimable,
        sample_size=sample_size,
        converged=converged,
        largest_gradient=steepest,
        c_hat=options.c_hat,
        notes=(*cautions, *quantities.notes),
        cautions=tuple(cautions),
        model=model,
        _title=f"{type(model).__name__}, by {method}",
        _estimates=rows,
        _nodes=search.nodes(solution.theta[None]),
        _n_with_boundary=with_boundary,
        _call=f"optimize({', '.join(f'{name}={value}' for name, value in vars(options).items())})",
        _scored=_scored(search, shipped=bool(model._definition.observations)),
        _neighbours=search.nodes(neighbours) if model._slots else {},
        _spread=spread,
    )


def _flag_saturated(rows: pd.DataFrame, search: Search, theta: np.ndarray) -> None:
    """Far out on its link a rate rounds to 0 or 1 and has no slope, so that it passes for a fixed one."""
    at_an_end = rows.estimate.isin([0, 1]) | (rows.link == "log")  # a slot's log link stops just short of 0
    still = rows.index[(rows.sd == 0) & at_an_end & (rows.link != "identity")]
    if still.empty:
        return
    further_in = search.quantities(theta[None] / 10)
    values = {cell.label: cell.values.item() for cell in cells(further_in.arrays)}
    moved = [label for label in still if abs(values.get(label, np.nan) - rows.estimate[label]) > 0]
    rows.loc[moved, ["sd", "lower", "upper"]] = np.nan
    rows.loc[moved, "flag"] = "boundary"


def _scored(search: Search, shipped: bool) -> Scored:
    """A count has a probability and a measurement a density, so the same numbers differ as one or the other."""
    if not isinstance(search, GraphSearch):
        return Scored()
    recorded = search.surface.recorded
    nodes = recorded.added if shipped else recorded.observed
    observations = []
    behind_tricks: dict[str, str] = {}
    for node in nodes.values():
        if node.is_trick:
            read = node.graph.tree.ancestors([node.name]) & node.graph.data.keys()
            behind_tricks |= {name: _digest(node.graph.data[name]) for name in read}
        elif node.terms:
            kind = "counts" if node.is_counts else "measurements"
            observations.append(f"{kind} {_digest(node.data.ravel()[node.cells])}")
    return Scored(tuple(sorted(observations)), behind_tricks)


def _digest(values: np.ndarray) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()
