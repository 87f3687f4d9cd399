"""Estimates with their variances, and limits for a ratio of two."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from jagsmods.data.values import text_of
from jagsmods.results.delta import Z


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: float = 0.0
    df: float = np.inf

    @property
    def t(self) -> float:
        return float(stdtrit(self.df, 0.975))

    @property
    def above_zero(self) -> bool:
        return self.value > self.t * np.sqrt(self.variance)


def pooled_df(*parts: tuple[float, float]) -> float:
    """Satterthwaite's degrees of freedom for a sum of (variance, df) parts."""
    spread = sum(variance**2 / df for variance, df in parts if variance > 0)
    return sum(variance for variance, _ in parts) ** 2 / spread if spread > 0 else np.inf


def divide(
    top: Estimate, bottom: Estimate, covariance: float = 0.0, *, variance: float | None = None
) -> dict[str, float]:
    """A summary row for a ratio that cannot be negative: the delta method's SE, and Fieller's (1954) limits.

    These are the ratios that a t test would not reject. They have no upper end when the bottom cannot
    be told from zero. A given ``variance`` replaces the delta method's, and gives symmetric limits.
    """
    ratio = own = np.nan
    if bottom.value > 0:
        ratio = top.value / bottom.value
        own = (top.variance - 2 * ratio * covariance + ratio**2 * bottom.variance) / bottom.value**2
    sd = float(np.sqrt(np.maximum(own if variance is None else variance, 0)))
    shares = ((top.variance, top.df), (ratio**2 * bottom.variance, bottom.df))
    df = pooled_df(*shares) if bottom.above_zero and not covariance else bottom.df
    t2 = Estimate(0, 0, df).t ** 2
    # The limits are the roots of a x² - 2 b x + c.
    a = bottom.value**2 - t2 * bottom.variance
    b = top.value * bottom.value - t2 * covariance
    c = top.value**2 - t2 * top.variance
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    if c <= 0:
        lower = 0.0
    elif b + root > 0:
        lower = c / (b + root)
    else:
        lower = np.nan
    if bottom.above_zero and a > 0:
        upper = (b + root) / a
        symmetric = (max(ratio - Z * sd, 0), ratio + Z * sd)
        if variance is not None:
            lower, upper = symmetric
    else:
        upper = np.inf if np.isfinite(lower) else np.nan
        symmetric = (np.nan, np.nan)
    return {
        "estimate": ratio,
        "sd": sd,
        "lower": lower,
        "upper": upper,
        "delta_lower": symmetric[0],
        "delta_upper": symmetric[1],
    }


def plain(estimate: Estimate, most: float = np.inf) -> dict[str, float]:
    """A summary row with t limits, cut to 0 and ``most``. A negative estimate is no estimate."""
    sd = float(np.sqrt(estimate.variance))
    row = {"estimate": estimate.value if estimate.value >= 0 else np.nan, "sd": sd}
    for prefix, width in (("", estimate.t * sd), ("delta_", Z * sd)):
        lower, upper = max(estimate.value - width, 0), min(estimate.value + width, most)
        row[f"{prefix}lower"], row[f"{prefix}upper"] = (lower, upper) if lower <= upper else (np.nan, np.nan)
    return row


def at_least(row: dict[str, float], seen: float) -> dict[str, float]:
    """The row with no lower limit below the reefs or fish that were ``seen``."""
    return row | {name: float(np.maximum(row[name], seen)) for name in ("lower", "delta_lower")}


def frame(rows: list[tuple[str, dict[str, Any], dict[str, float]]]) -> pd.DataFrame:
    """From (variable, coordinates, row), with each variable's rows together."""
    order = list(dict.fromkeys(name for name, _, _ in rows))
    rows = sorted(rows, key=lambda row: order.index(row[0]))
    labels = [f"{name}[{', '.join(map(text_of, at.values()))}]" if at else name for name, at, _ in rows]
    return pd.DataFrame([row | {"variable": name, "at": at} for name, at, row in rows], labels)
