"""Predictive checks: do data that the model makes look like the real ones?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FARTHEST = 1e30  # on an axis


class Predicted(NamedTuple):
    """Some counts, and what one draw of the parameters makes of them."""

    observed: np.ndarray
    expected: np.ndarray
    replicated: np.ndarray
    expected_again: np.ndarray | None = None
    """For the replicate, where the expectation rests on other counts."""
    counts: bool = True
    """False for measurements."""

    def pooled(self, pool: Callable[[np.ndarray], np.ndarray]) -> "Predicted":
        return Predicted(pool(self.observed), pool(self.expected), pool(self.replicated), counts=self.counts)


@dataclass(frozen=True, repr=False, eq=False)
class PredictiveCheck:
    """Freeman and Tukey's discrepancy, Σ(√count − √expected)², in the real data and in replicates.

    For measurements it is the sum of squared residuals.
    ``p_value`` is the share of draws whose replicate is further off than the real data. Near 0 the data
    vary more than the model allows; near 1, less. ``table`` has it for each kind of count.
    """

    kind: str
    _draws: Sequence[dict[str, Predicted]]

    def _discrepancies(self, name: str) -> np.ndarray:
        @np.errstate(over="ignore", invalid="ignore")
        def distance(counts: np.ndarray, expected: np.ndarray) -> float:
            """Infinite where a vague prior gives numbers too large to hold."""
            if self._draws[0][name].counts:
                counts, expected = np.sqrt(counts), np.sqrt(np.maximum(expected, 0))
            total = float(np.sum((counts - expected) ** 2))
            return np.inf if np.isnan(total) else total

        real, replicated = [], []
        for draw in self._draws:
            part = draw[name]
            expected_again = part.expected if part.expected_again is None else part.expected_again
            real.append(distance(part.observed, part.expected))
            replicated.append(distance(part.replicated, expected_again))
        return np.array([real, replicated])

    @property
    def table(self) -> pd.DataFrame:
        found = {name: self._discrepancies(name) for name in self._draws[0]}
        found["all"] = np.sum(list(found.values()), axis=0)
        rows = {}
        for name, (real, replicated) in found.items():
            p_value = np.mean(replicated > real) + np.mean(replicated == real) / 2  # a tie counts half
            rows[name] = (np.median(real), np.median(replicated), p_value)
        return pd.DataFrame.from_dict(rows, orient="index", columns=["observed", "replicated", "p_value"])

    @property
    def p_value(self) -> float:
        return float(self.table.p_value["all"])

    def plot(self) -> "Figure":
        """For each kind of data: the discrepancies, and each real value against its replicates' 95% range."""
        from jagsmods import style

        table = self.table
        figure, axes = style.figure(len(table) - 1, 2, width=9)
        for (left, right), (name, first) in zip(axes.reshape(-1, 2), self._draws[0].items(), strict=True):
            left.plot(*self._discrepancies(name).clip(max=_FARTHEST), ".", markersize=3, alpha=0.5)
            left.set(
                xlabel="Discrepancy of the data",
                ylabel="Of the replicate",
                title=style.plain(f"{name}: P = {table.p_value[name]:.2f}"),
            )
            observed = first.observed.ravel()
            made = np.nan_to_num([draw[name].replicated.ravel() for draw in self._draws], nan=_FARTHEST)
            median, lower, upper = np.quantile(made.clip(-_FARTHEST, _FARTHEST), [0.5, 0.025, 0.975], axis=0)
            right.vlines(observed, lower, upper, color=style.COLOURS[0], alpha=0.35)
            right.plot(observed, median, ".", markersize=4)
            right.set(xlabel="Real count" if first.counts else "Real value", ylabel="Replicates")
            if first.counts and upper.max() > 300:
                right.set(xscale="symlog", yscale="symlog", xlim=(-0.3, None), ylim=(-0.3, None))
            elif not first.counts and np.max(upper - lower) > 100 * np.abs(observed).max():
                right.set(yscale="symlog")
            if self.kind == "prior":
                left.set(xscale="symlog", yscale="symlog", xlim=(0, None), ylim=(0, None))
            for ax in (left, right):
                for axis in (ax.xaxis, ax.yaxis):
                    if axis.get_scale() == "symlog":
                        axis.get_major_locator().set_params(numticks=7)
                ends = np.linspace(*ax.get_xlim())
                ax.plot(ends, ends, color="black", linewidth=0.8, scalex=False, scaley=False)
        return figure

    def __repr__(self) -> str:
        return (
            f"{self.kind.capitalize()} predictive check, on {len(self._draws)} draws\n{self.table.round(3)}"
        )


def overlap(posterior: np.ndarray, prior: np.ndarray) -> float:
    """The area under both densities, from histograms over the posterior's range."""
    edges = np.linspace(np.quantile(posterior, 0.001), np.quantile(posterior, 0.999), 21)
    of_posterior = np.histogram(posterior, edges)[0] / posterior.size
    of_prior = np.histogram(prior, edges)[0] / prior.size
    return float(np.minimum(of_posterior, of_prior).sum())
