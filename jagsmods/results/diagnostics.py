"""Convergence checks, on rank-normalised R-hat and effective sample sizes.

The limits are those of Vehtari et al. (2021), Bayesian Analysis 16: 667-718.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jagsmods.results import mixing
from jagsmods.results.quantities import Quantities, blocks_of_cells

MAX_R_HAT = 1.01
MIN_ESS = 400
MIN_DRAWS = 4  # ArviZ computes nothing from fewer
STATISTICS = ["r_hat", "ess_bulk", "ess_tail"]


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """Whether a run converged. Printing it says what failed and what to try.

    ``table`` has each quantity's ``r_hat``, ``ess_bulk``, ``ess_tail`` and ``status``:

    - ``ok``
    - ``constant``: fixed by the data or the settings, so there is nothing to check
    - ``undefined``: has no value in any draw, such as a ratio with a zero below the line
    - ``stuck``: should move, but at least one chain never did
    - ``not finite``: infinite or undefined in some draws
    - ``unconverged``: misses a limit, or the statistics could not be computed
    """

    table: pd.DataFrame = field(compare=False)
    chains: int
    draws: int
    capped: bool = False
    stopped: str | None = None
    """Why the run ended early, if it did."""
    divergences: int = 0
    """The steps of NUTS, after its warm-up, at which it lost the shape of the posterior."""

    @property
    def converged(self) -> bool:
        return not self.problems

    @property
    def shortfall(self) -> float:
        """Roughly how many times longer the run needs to be."""
        failing = self.table[self.table.status == "unconverged"]
        needs = pd.concat(
            [MIN_ESS / failing.ess_bulk, MIN_ESS / failing.ess_tail, (failing.r_hat - 1) / (MAX_R_HAT - 1)]
        )
        return float(needs.max()) if needs.notna().any() else 1.0

    @property
    def problems(self) -> list[str]:
        table = self.table
        failing = table[table.status == "unconverged"]
        problems = []
        if self.stopped:
            problems.append(f"{self.stopped}\nThe {self.draws:,} draws a chain made until then are kept.")
        if self.divergences:
            problems.append(
                f"NUTS diverged {self.divergences:,} times, so the draws may miss a part of the posterior. Write a "
                "random effect as its SD times a dnorm(0, 1), give firmer priors, put a hard limit in a prior's "
                "T(, ) and not in a trick, or use sampler='jags'."
            )
        if self.draws < MIN_DRAWS:
            return [*problems, f"{self.draws} draws a chain are too few to check. Ask for more."]
        unknown = failing[failing[STATISTICS].isna().any(axis=1)]
        if self.chains < 2:
            problems.append("R-hat cannot be computed from one chain. Run at least two.")
        elif len(unknown):
            problems.append(f"R-hat or ESS cannot be computed for {some(unknown.index)}. Draw more.")
        apart = failing.r_hat[failing.r_hat > MAX_R_HAT].sort_values(ascending=False)
        if len(apart):
            problems.append(
                f"R-hat is above {MAX_R_HAT} (up to {apart.iloc[0]:.3f}) for {some(apart.index)}: the chains "
                "disagree. Try a longer burn_in and more draws; if that fails, a simpler model or firmer "
                "priors."
            )
        ess = failing[["ess_bulk", "ess_tail"]].min(axis=1).sort_values()
        few = ess[ess < MIN_ESS]
        if len(few):
            problems.append(
                f"The effective sample size is below {MIN_ESS} (down to {few.iloc[0]:.0f}) for "
                f"{some(few.index)}. Try a run about {max(2, np.ceil(MIN_ESS / few.iloc[0])):.0f} times as "
                "long."
            )
        if stuck := self._with("stuck"):
            problems.append(f"A chain never moved for {some(stuck)}. Check its prior and initial values.")
        if broken := self._with("not finite"):
            problems.append(f"Some draws are infinite or undefined for {some(broken)}. Check its definition.")
        if problems and self.capped:
            problems.append(
                f"The run reached its cap of {self.draws:,} draws a chain. Raise max_draws or thin."
            )
        return problems

    def _with(self, status: str) -> list[str]:
        return list(self.table.index[self.table.status == status])

    def __repr__(self) -> str:
        chains = "1 chain" if self.chains == 1 else f"{self.chains} chains"
        size = f"{chains} of {self.draws:,} draws"
        lines = [f"NOT CONVERGED after {size}.", *(f"- {problem}" for problem in self.problems)]
        if self.converged:
            lines = [f"Converged: {size}."]
            if self._with("ok"):
                lowest = self.table[["ess_bulk", "ess_tail"]].min(axis=None)
                lines[0] += f" Largest R-hat {self.table.r_hat.max():.3f}, lowest ESS {lowest:,.0f}."
        for status in ("constant", "undefined"):
            if labels := self._with(status):
                lines.append(f"{status.capitalize()}, so not checked: {some(labels)}.")
        return "\n".join(lines)


def some(labels: Collection[str], most: int = 4) -> str:
    shown = ", ".join(list(labels)[:most])
    return shown if len(labels) <= most else f"{shown} and {len(labels) - most} more"


def diagnose(quantities: Quantities, sampled: Collection[str] = ()) -> Diagnostics:
    """Check every cell. ``sampled`` names the nodes that JAGS gave a sampler, which ought to move."""
    rows = {}
    arrays = quantities.arrays
    moving = {name for name, array in arrays.items() if array.attrs.get("sampled_as", name) in sampled}
    for block, values in blocks_of_cells(arrays):
        statistics, statuses = _check(values, np.array([cell.variable in moving for cell in block]))
        for cell, numbers, status in zip(block, statistics.tolist(), statuses.tolist(), strict=True):
            rows[cell.label] = (*numbers, status)
    chains, draws = next(iter(quantities.arrays.values())).shape[:2]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*STATISTICS, "status"])
    return Diagnostics(table, chains, draws)


def _check(values: np.ndarray, should_move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The statistics and the status of each cell, from draws of shape (cell, chain, draw)."""
    each_cell = (1, 2)
    with np.errstate(invalid="ignore"):
        still = np.ptp(values, axis=2) == 0
        constant = np.ptp(values, axis=each_cell) == 0
    whole = np.all(values == np.round(values), axis=each_cell)  # a count can rightly keep one value
    without_statistics = {  # the first that holds is the status
        "undefined": np.isnan(values).all(axis=each_cell),
        "not finite": ~np.isfinite(values).all(axis=each_cell),
        "unconverged": np.full(len(values), values.shape[2] < MIN_DRAWS),
        "stuck": (still.any(axis=1) & should_move & ~whole) | (still.all(axis=1) & ~constant),
        "constant": constant,
    }
    reasons = list(without_statistics.values())
    measurable = ~np.any(reasons, axis=0)
    statistics = np.full((len(values), len(STATISTICS)), np.nan)
    if measurable.any():
        statistics[measurable] = mixing.statistics(values[measurable])
    r_hat, bulk, tail = statistics.T
    good = (r_hat <= MAX_R_HAT) & (bulk >= MIN_ESS) & (tail >= MIN_ESS)
    return statistics, np.select([*reasons, good], [*without_statistics, "ok"], "unconverged")
