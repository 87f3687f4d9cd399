"""The data of the dead-recovery templates, 1-based. Each template says what each is."""

from typing import Any

import numpy as np

from jagsmods.models.recovery.dynamics import Tagged
from jagsmods.models.recovery.posterior import Posterior


def shared(model: Posterior, tagged: Tagged, recovered: np.ndarray) -> dict[str, Any]:
    fishery = model.fishery
    t, cohort, region = np.unravel_index(model.cells, recovered.shape)
    edges = np.searchsorted(cohort, np.arange(len(tagged.start) + 1))
    return {
        "n_times": tagged.steps,
        "n_regions": len(fishery.regions),
        "n_seasons": len(fishery.seasons),
        "n_cohorts": len(tagged.start),
        "n_q": model.fished.sum(),
        "season": fishery.season_of + 1,
        "effort": fishery.effort.ravel(),
        "detection": fishery.detection.ravel(),
        "step_region": np.arange(fishery.effort.size).reshape(fishery.effort.shape) + 1,
        "q_at": model.q_at.ravel() + 1,
        "start": tagged.start + 1,
        "initial": tagged.initial,
        "released": model.counts.released,
        "never": model.counts.never,
        "prior_counts": model.weight * model.prior,
        "possible": model.prior > 0,
        "n_cells": len(t),
        "recovered": model.counts.observed,
        "cell_cohort": cohort + 1,
        "cell_time": t + 1,
        "cell_region": region + 1,
        "has_cells": np.diff(edges) > 0,
        "first_cell": np.where(np.diff(edges), edges[:-1] + 1, 1),
        "last_cell": np.where(np.diff(edges), edges[1:], 1),
        "zero": 0,
        "zeros": np.zeros(len(tagged.start)),
    }


def stacked(model: Posterior, recovered: np.ndarray) -> dict[str, Any]:
    """The cohorts at large in each step, one below another."""
    regions = len(model.fishery.regions)
    t, cohort, region = np.unravel_index(model.cells, recovered.shape)
    at_large = np.array(model.tagged.edges[1:])
    first_row = np.cumsum([0, *at_large])
    return {
        "at_large": at_large,
        "first_row": first_row + 1,
        "cell_fish": first_row[t] + cohort + first_row[-1] * region + 1,
        "cell_step": t * regions + region + 1,
        "found": np.flatnonzero(model.counts.observed) + 1,
        "rate_at": np.where(model.free, 1 + np.cumsum(model.free).reshape(model.free.shape), 1),
        "likeliest": (model.prior > 0) & ~model.free,
        "zero_prior": 0,
        "valid": 1,
    }
