"""The Kaplan-Meier curve with staggered entry (Pollock, Winterstein, Bunck and Curtis 1989)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from jagsmods.data.histories.container import last_true
from jagsmods.results.quantities import Quantities, cells


@dataclass(frozen=True)
class RiskSets:
    """The animals at risk and the deaths among them, by curve and interval."""

    at_risk: np.ndarray
    died: np.ndarray
    labels: pd.DataFrame
    """A row for each curve."""
    intervals: Sequence[int | str]

    def report(
        self, name: str, quantities: Quantities, shape: tuple[int, ...], rng: np.random.Generator | None
    ) -> None:
        """Add each curve while its animals are followed. ``shape`` is (chain, draw); an optimum has no ``rng``."""
        followed = from_first_to_last(self.at_risk > 0)
        curve, variance = (values[followed] for values in kaplan_meier(self.at_risk, self.died))
        values = np.tile(curve, (*shape, 1)) if rng is None else as_draws(curve, variance, shape, rng)
        rows = curve_rows(self.labels, self.intervals, *np.nonzero(followed))
        quantities.add_rows(name, values, rows)
        quantities.links[name] = "logit"
        variances = Quantities()
        variances.add_rows(name, variance[None, None], rows)
        quantities.extra_variance |= {cell.label: cell.values.item() for cell in cells(variances.arrays)}

    def gaps(self) -> np.ndarray:
        """For each interval, whether a curve that has animals later has none at risk in it."""
        watched = self.at_risk > 0
        before_the_last = np.arange(watched.shape[1]) < last_true(watched)[:, None]
        return np.asarray((before_the_last & ~watched).any(axis=0))


def curve_rows(
    labels: pd.DataFrame, intervals: Sequence[int | str], curve: np.ndarray, t: np.ndarray
) -> pd.DataFrame:
    """The labels of points on curves, from each point's row of ``labels`` and its interval from 0."""
    interval = pd.Categorical.from_codes(t, pd.Index(intervals))
    return labels.iloc[curve].reset_index(drop=True).assign(interval=interval)


def from_first_to_last(flags: np.ndarray) -> np.ndarray:
    """Along the last axis, true from the first true flag to the last."""
    t = np.arange(flags.shape[-1])
    return np.asarray((flags.cumsum(axis=-1) > 0) & (t <= last_true(flags)[..., None]))


def kaplan_meier(at_risk: np.ndarray, died: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Survival to the end of each interval, along the last axis, and Greenwood's variance."""
    at_risk = np.maximum(at_risk, 1)  # an interval with no animal has no death
    curve = np.cumprod(1 - died / at_risk, axis=-1)
    terms = died / (at_risk * np.maximum(at_risk - died, 1))  # where all die, the curve is 0 anyway
    return curve, curve**2 * np.cumsum(terms, axis=-1)


def as_draws(
    curve: np.ndarray, variance: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Stand-ins for draws, whose median is the curve and whose limits are Greenwood's on the logit scale."""
    count = int(np.prod(shape))
    deviates = rng.permutation(ndtri((np.arange(count) + 0.5) / count)).reshape(*shape, 1)
    spread = np.sqrt(variance) / np.maximum(curve * (1 - curve), 1e-300)
    return np.asarray(expit(logit(curve) + deviates * spread))
