"""Set a fit's posterior beside its priors."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jagsmods.results.predictive import overlap
from jagsmods.results.quantities import Quantities, cells

WEAK_OVERLAP = 0.35  # Gimenez et al. (2009)


def prior_overlap(
    posterior: Mapping[Any, xr.DataArray], priors: Quantities, names: Collection[str]
) -> pd.DataFrame:
    before = {cell.label: cell.values for cell in cells(priors.arrays) if cell.variable in names}
    found = {
        cell.label: overlap(cell.values, before[cell.label])
        for cell in cells(posterior)
        if cell.label in before and np.isfinite(cell.values).all() and np.ptp(cell.values) > 0
    }
    table = pd.DataFrame({"overlap": pd.Series(found, dtype=float)})
    return table.assign(weak=table.overlap > WEAK_OVERLAP)
