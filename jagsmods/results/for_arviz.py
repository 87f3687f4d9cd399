"""The groups that ArviZ's LOO and predictive plots read."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from jagsmods.errors import ModelError
from jagsmods.results.criteria import Pointwise, untied
from jagsmods.results.predictive import Predicted

MOST_NUMBERS = 200_000_000


def log_likelihood(pointwise: Pointwise, name: str) -> xr.Dataset:
    """ArviZ has no weights, so a unit is listed once for each animal that it stands for."""
    chains, draws = pointwise.values.shape[:2]
    animals = pointwise.weights.sum()
    if chains * draws * animals > MOST_NUMBERS:
        raise ModelError(
            f"ArviZ needs a column for each of {animals:,.0f} units, which is too many. Use criteria()."
        )
    if np.any(pointwise.weights % 1):
        raise ModelError("ArviZ cannot weight units, and these stand for parts of animals. Use criteria().")
    columns = np.repeat(pointwise.column, pointwise.weights.astype(int))
    return xr.Dataset({name: (("chain", "draw", f"{name}_dim_0"), untied(pointwise.values)[..., columns])})


def predictive(draws: Sequence[dict[str, Predicted]], chains: int) -> dict[str, xr.Dataset]:
    """Each kind of count or measurement as a vector. Counts are integers, which is how ArviZ knows them."""
    observed, replicated = {}, {}
    for name, first in draws[0].items():
        real = first.observed.ravel()
        made = np.array([draw[name].replicated.ravel() for draw in draws]).reshape(chains, -1, len(real))
        kind = int if first.counts and np.all(made % 1 == 0) and np.all(real % 1 == 0) else float
        observed[name] = (f"{name}_dim_0", real.astype(kind))
        replicated[name] = (("chain", "draw", f"{name}_dim_0"), made.astype(kind))
    return {"observed_data": xr.Dataset(observed), "posterior_predictive": xr.Dataset(replicated)}
