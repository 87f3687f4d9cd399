"""How an estimator did, each measure with its Monte Carlo error (Morris et al. 2019)."""

import numpy as np
import pandas as pd

METRICS = {
    "bias": "Mean error",
    "median_error": "Median error",
    "relative_error": "Median relative error",
    "rmse": "Root mean squared error",
    "coverage": "Coverage of 95% intervals",
    "width": "Median interval width",
    "cv": "Median CV",
}


def measure(rows: pd.DataFrame) -> dict[str, float]:
    """For one quantity's replicates. ``n`` have an estimate, and ``n_intervals`` have limits."""
    truth, estimate, sd, lower, upper = (
        rows[name].to_numpy() for name in ("truth", "estimate", "sd", "lower", "upper")
    )
    limited = ~np.isnan(lower) & ~np.isnan(upper)
    with np.errstate(all="ignore"):
        error = estimate - truth
        squared, squared_mcse = _mean(error**2)
        rmse = np.sqrt(squared)
        covered = (lower <= truth) & (truth <= upper)
        found = {
            "bias": _mean(error),
            "median_error": _median(error),
            "relative_error": _median(np.where(truth != 0, error / truth, np.nan)),
            "rmse": (rmse, squared_mcse / (2 * rmse)),
            "coverage": _mean(covered[limited & ~np.isnan(truth)].astype(float)),
            "width": _median(upper - lower),
            "cv": _median(sd / np.abs(estimate)),
        }
    measures: dict[str, float] = {
        "n": int(np.sum(~np.isnan(estimate))),
        "n_intervals": int(limited.sum()),
        "truth": _mean(truth)[0],
    }
    for name, (value, mcse) in found.items():
        measures[name] = value
        measures[f"{name}_mcse"] = mcse
    return measures


def _mean(values: np.ndarray) -> tuple[np.float64, np.float64]:
    values = values[~np.isnan(values)]
    missing = np.float64("nan")
    if len(values) == 0:
        return missing, missing
    if len(values) == 1:
        return values.mean(), missing
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _median(values: np.ndarray) -> tuple[float, float]:
    """Its error is half the gap between the order statistics one binomial SD to each side."""
    values = np.sort(values[~np.isnan(values)])
    if len(values) == 0:
        return np.nan, np.nan
    if len(values) == 1:
        return values[0], np.nan
    low, high = np.quantile(values, 0.5 + np.array([-0.5, 0.5]) / np.sqrt(len(values)), method="nearest")
    return float(np.median(values)), (high - low) / 2
