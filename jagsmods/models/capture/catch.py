"""The size of a catch, as evidence of N. A template states it as ``never_caught ~ dnegbin(ever_caught, caught)``.

Under a prior of 1 / N, that is the exact posterior of the number never caught. A maximum needs the binomial instead.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import gammaln

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.traced import Value
from jagsmods.errors import DataError, ModelError
from jagsmods.formulas.slot import Slot
from jagsmods.formulas.strata import Strata
from jagsmods.results.quantities import Quantities, cells

_ROUNDING = 1e-12  # a smaller chance of never being caught, taken from 1, has no digits left
_VAST = 1e9  # beyond this many animals, a difference of log factorials is mostly rounding


def refuse_missing_groups(strata: Strata) -> None:
    blank = strata.labels.isna()
    if blank.any(axis=None):
        place, column = strata.places[blank.any(axis=1).argmax()], blank.any().idxmax()
        raise DataError(
            f"{place}: {column} is missing, and each group has its own N. Fill it in, or use histories.pooled()."
        )


def shares_a_prior(p: Slot) -> bool:
    """Whether there are so many p by time that separate flat priors would pull N down."""
    return p.kind == "free" and "occasion" in p.dims and p.n_levels > 3


def held_shared_prior() -> dict[str, np.ndarray]:
    """That prior's own parameters, which a search for the maximum leaves alone."""
    return {"p_mean": np.array([0.5]), "p_cv": np.array([0.5])}


def ever_and_never(graph: Graph, catches: int) -> tuple[Value, Value] | None:
    """For each catch, the chance of ever being caught and the number never caught."""
    if "never_caught" not in graph.tree.stochastic:
        return None
    terms = graph.terms("never_caught", observed=False)
    found = np.concatenate([np.empty(0, int), *(term.cells for term in terms)])
    distributions = {term.statement.distribution.name for term in terms}
    if len(found) != catches or not distributions <= {"dnegbin", "dnbinom"}:
        raise ModelError(
            "optimize() reads each group's chance of ever being caught from never_caught[s] ~ dnegbin(...), "
            "which this template has changed. Use fit(), or keep that statement."
        )
    ever = np.concatenate([term.parameters[0] for term in terms])
    return ever[np.argsort(found)], graph.node("never_caught")


def log_likelihood(caught: np.ndarray, ever: Value, never: Value) -> Value:
    """The binomial of the catch, in an N that need not be whole. As in MARK, it is not divided by caught!."""
    exact = gammaln(caught + never + 1) - gammaln(never + 1)
    by_middle_factor = caught * np.log(never + (caught + 1) / 2)
    ways = np.where(never < _VAST, exact, by_middle_factor)
    log_missed = np.log1p(-np.minimum(ever, 1 - _ROUNDING))
    return np.sum(ways + caught * np.log(ever) + never * log_missed)


def by_label(
    quantities: Quantities, name: str, labels: Mapping[str, pd.Series], values: np.ndarray
) -> dict[str, float]:
    """``values`` has one for each row of ``labels``. Give them under the summary's labels for ``name``."""
    keys = list(zip(*labels.values(), strict=True)) or [()]
    by_key = dict(zip(keys, values, strict=True))
    return {cell.label: by_key[tuple(cell.at.values())] for cell in cells({name: quantities.arrays[name]})}
