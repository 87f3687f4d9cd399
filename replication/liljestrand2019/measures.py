"""The paper's measures of error, for one run of the study or for a resample of its replicates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from .scenarios import SIZES, STRUCTURES, TABLE_1

RESAMPLES = 200
VARIABLE_EFFORT = [name for name in TABLE_1 if "Effort" not in name]
UNIFORM_EFFORT = [name for name in TABLE_1 if "Effort" in name]

# Pairs of scenarios, before and after a change.
MORE_EVEN_EFFORT = [(size + rest, f"{size} + Effort{rest}") for size in SIZES for rest in ("", " + Release")]
MORE_EVEN_RELEASES = [
    (size + rest, f"{size}{rest} + Release") for size in SIZES for rest in ("", " + Effort")
]
BOTH_MORE_EVEN = [(size, f"{size} + Effort + Release") for size in SIZES]
DOUBLED = [
    (small + rest, large + rest)
    for small, large in (("500K", "Base"), ("Base", "2Mil"))
    for rest in STRUCTURES
]


@dataclass(frozen=True)
class Errors:
    """Of one variable in one scenario. Arrays are (replicate, quantity)."""

    indices: np.ndarray
    """(quantity, index): the numbers in each label's brackets."""
    error: np.ndarray
    truth: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        error, truth = (
            rows.pivot(index="replicate", columns="quantity", values=name) for name in ("error", "truth")
        )
        indices = [label.partition("[")[2].strip("]").replace(",", " ").split() for label in error.columns]
        return cls(np.array(indices, int), error.to_numpy(), truth.to_numpy())

    def of_replicates(self, chosen: np.ndarray) -> "Errors":
        return Errors(self.indices, self.error[chosen], self.truth[chosen])

    @property
    def rate(self) -> np.ndarray:
        """Each quantity's true value, if that is the same in all replicates."""
        return self.truth[0]

    @cached_property
    def median(self) -> np.ndarray:
        return np.median(self.error, axis=0)

    @cached_property
    def percent(self) -> np.ndarray:
        """The median relative error (eq. 8)."""
        return 100 * np.median(self.error / self.truth, axis=0)

    @cached_property
    def rmse(self) -> float:
        """Over all quantities (eqs. 9 to 11)."""
        return float(np.sqrt(np.mean(self.error**2)))


type Run = dict[str, dict[str, Errors]]
"""By scenario, then by variable."""
type Measure = Callable[[Run], float]


class Resampled:
    """A run, with resamples of its replicates from which each measure gets its Monte Carlo error."""

    def __init__(self, errors: pd.DataFrame, seed: int) -> None:
        self.run: Run = {}
        for (scenario, variable), rows in errors.groupby(["scenario", "variable"]):
            self.run.setdefault(str(scenario), {})[str(variable)] = Errors.of(rows)
        rng = np.random.default_rng(seed)
        self._resamples = [self._resample(rng) for _ in range(RESAMPLES)]

    def __call__(self, measure: Measure) -> tuple[float, float]:
        """The value and its error. That counts the resamples' shift too, as a short run's extremes are too wide."""
        value, others = measure(self.run), np.array([measure(run) for run in self._resamples])
        return float(value), float(np.sqrt(np.mean((others - value) ** 2)))

    def _resample(self, rng: np.random.Generator) -> Run:
        run = {}
        for scenario, variables in self.run.items():
            count = len(variables["M"].error)
            chosen = rng.integers(count, size=count)
            run[scenario] = {name: errors.of_replicates(chosen) for name, errors in variables.items()}
        return run


def falls(run: Run, variables: Iterable[str], pairs: Iterable[tuple[str, str]]) -> np.ndarray:
    """By what percentage each variable's RMSE is lower in the second scenario of each pair."""
    ratios = [run[after][name].rmse / run[before][name].rmse for before, after in pairs for name in variables]
    return 100 * (1 - np.array(ratios))


def bias_of_m(run: Run, scenarios: Iterable[str] = TABLE_1) -> np.ndarray:
    return np.array([run[name]["M"].percent.item() for name in scenarios])


def largest_error_of_m(run: Run) -> float:
    return max(abs(run[name]["M"].median.item()) for name in TABLE_1)


def largest_percent(run: Run, above: float) -> float:
    """Of the movement rates above a size, in any scenario."""
    moves = (run[name]["movement"] for name in TABLE_1)
    return max(np.abs(one.percent[one.rate > above]).max() for one in moves)


def largest_monthly_error(run: Run) -> float:
    """From May to September, with variable effort and releases. October's rates stand for the winter."""
    moves = (run[name]["movement"] for name in SIZES)
    return max(np.abs(one.median[one.indices[:, 0] != 10]).max() for one in moves)


def rare_percent(run: Run, scenario: str, below: float) -> np.ndarray:
    moves = run[scenario]["movement"]
    return np.abs(moves.percent[moves.rate < below])


def winter_percent(run: Run, scenario: str) -> float:
    """The mean of the median relative errors of the rates from October to May."""
    moves = run[scenario]["movement_half_year"]
    return moves.percent[moves.indices[:, 0] == 10].mean()


def winter_error_into(run: Run, region: int) -> float:
    """The mean of the median errors of the base scenario's rates into a region, from October to May."""
    moves = run["Base"]["movement_half_year"]
    return moves.median[(moves.indices[:, 0] == 10) & (moves.indices[:, 2] == region)].mean()


def fishing_errors(run: Run, scenario: str, region: int) -> np.ndarray:
    """Each year's median error of F."""
    fishing = run[scenario]["F_annual"]
    return fishing.median[fishing.indices[:, 0] == region]


def fishing_bias(run: Run, scenario: str, region: int) -> float:
    return fishing_errors(run, scenario, region).mean()


def largest_fishing_error(run: Run) -> float:
    return max(np.abs(run[name]["F_annual"].median).max() for name in TABLE_1)


def fishing_lead(run: Run, scenario: str, region: int) -> float:
    """How much smaller a region's median errors of F are than those of the best other region."""
    sizes = {one: np.abs(fishing_errors(run, scenario, one)).mean() for one in (1, 2, 3, 4)}
    own = sizes.pop(region)
    return min(sizes.values()) - own


def fishing_gain(run: Run, region: int) -> np.ndarray:
    """How much uniform effort shrinks each year's median error of F."""
    return np.abs(fishing_errors(run, "Base", region)) - np.abs(fishing_errors(run, "Base + Effort", region))


def fishing_spread(run: Run, region: int) -> float:
    """The SD of F's errors with uniform effort, over that in the base scenario."""
    uniform, base = (run[name]["F_annual"] for name in ("Base + Effort", "Base"))
    spreads = [one.error[:, one.indices[:, 0] == region].std(axis=0).mean() for one in (uniform, base)]
    return spreads[0] / spreads[1]


def fishing_reach(run: Run, scenarios: Iterable[str]) -> float:
    """The error of F that 95% of fits stay within, in the worst region and year."""
    return max(np.quantile(np.abs(run[name]["F_annual"].error), 0.95, axis=0).max() for name in scenarios)


def true_fishing(run: Run, scenario: str) -> np.ndarray:
    """The median true F in each region and whole year."""
    fishing = run[scenario]["F_annual"]
    return np.median(fishing.truth[:, fishing.indices[:, 1] > 1], axis=0)
