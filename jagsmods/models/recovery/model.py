"""The DeadRecovery model."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from jagsmods.data import recoveries as tables
from jagsmods.data import recovery_matrices
from jagsmods.data.checks import number, whole_number
from jagsmods.data.files import TableFile, as_file
from jagsmods.data.reading import TableSource
from jagsmods.engine import bugs
from jagsmods.engine.optimise import Solution
from jagsmods.errors import DataError, ModelError
from jagsmods.models.base import Editing, fingerprint
from jagsmods.models.optimisable import Optimisable
from jagsmods.models.recovery import derived, diffusion, layout, simulator
from jagsmods.models.recovery.coordinates import Coordinates
from jagsmods.models.recovery.counts import FAMILIES, Counts, Family
from jagsmods.models.recovery.dynamics import Tagged
from jagsmods.models.recovery.posterior import Posterior
from jagsmods.results.optimum import Optimum
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots, Result

LARGEST_GRADIENT = 1e-4


class DeadRecovery(Optimisable):
    """Natural mortality, catchability and movement from recoveries of tagged fish (Liljestrand et al. 2019).

    In each step fish are caught or die, and the survivors then move. With one region and no effort
    this is Brownie's model, with survival ``S`` and recovery rate ``f``.

    Args:
        releases: ``time``, ``region``, ``released``.
        recoveries: ``release_time``, ``release_region``, ``time``, ``region``, ``recovered``. No row means zero.
        effort: ``time``, ``season``, ``region``, ``effort``; optionally ``detection`` and ``year``.
        tag_mortality: The share that dies or loses its tag at release, or one for each region.
        movement_prior: ``season``, ``from_region``, ``to_region``, ``p``. A season with no rows has no movement.
        prior_weight: How many fish each row of that prior is worth.
        overdispersion: The negative binomial's k, for a variance of mu + mu² / k. Estimated by default.
        likelihood: "negative binomial", "poisson" or "multinomial". By default the first; the last with no effort.
        catchability_sd: The prior SD of each log q about their mean. None leaves them free.
        steps_per_year: For annual rates. By default, how often the seasons repeat.
        **editing: ``template`` ("published", "cellwise" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "dead_recovery"
    _informed = ("M", "q", "movement", "overdispersion")
    _latent = frozenset({"z", "share"})

    simulate = staticmethod(simulator.simulate)
    diffusion_prior = staticmethod(diffusion.diffusion_prior)

    def __init__(
        self,
        releases: TableSource,
        recoveries: TableSource,
        effort: TableSource | None = None,
        *,
        tag_mortality: float | Mapping[Any, float] = 0.0,
        movement_prior: TableSource | None = None,
        prior_weight: float = 10,
        overdispersion: float | None = None,
        likelihood: Family | None = None,
        catchability_sd: float | None = 1.0,
        steps_per_year: int | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        family = likelihood or (
            "multinomial" if effort is None and overdispersion is None else "negative binomial"
        )
        if family not in FAMILIES or (overdispersion is not None and family != FAMILIES[0]):
            raise DataError(
                f"likelihood is {family!r}. Choose from: {', '.join(FAMILIES)}. Only the first takes "
                "overdispersion."
            )
        released, recovered = tables.release_table(releases), tables.recovery_table(recoveries)
        self._classic = effort is None
        fishery = tables.unit_fishery(released, recovered) if effort is None else tables.read_fishery(effort)
        self._cohorts = cohorts = tables.read_cohorts(released, fishery)
        self._recovered = seen = tables.read_recovered(recovered, fishery, cohorts)
        prior = tables.read_movement(movement_prior, fishery, "movement_prior")
        tagged = Tagged.of(cohorts, fishery.by_region("tag_mortality", tag_mortality), len(fishery.times))
        reachable = tagged.reachable(prior[fishery.season_of] > 0)
        self._possible = reachable & (fishery.effort * fishery.detection > 0)[:, None]
        cause = np.where(reachable, "no effort", "cannot be reached")
        self.left_out = tables.cell_frame(
            fishery, cohorts, (seen > 0) & ~self._possible, recovered=seen.astype(int), cause=cause
        )
        """The recoveries that the model cannot produce, and why."""
        if not seen[self._possible].any():
            raise DataError(
                f"{recovered.name} has no recovery that the model can produce. Check the effort and "
                "movement_prior."
            )
        cohort, t, region = np.nonzero(self._possible.swapaxes(0, 1))
        k = None if overdispersion is None else number("overdispersion", overdispersion, above=True)
        self._posterior = Posterior(
            fishery=fishery,
            tagged=tagged,
            counts=Counts(family, seen[t, cohort, region], cohort, cohorts.size),
            cells=np.asarray(np.ravel_multi_index((t, cohort, region), seen.shape)),
            prior=prior,
            weight=number("prior_weight", prior_weight),
            q_sd=None if catchability_sd is None else number("catchability_sd", catchability_sd, above=True),
            k=k if family == FAMILIES[0] else 1.0,
        )
        self._steps = (
            derived.steps_in_a_year(fishery)
            if steps_per_year is None
            else whole_number("steps_per_year", steps_per_year, 1)
        )
        listed = seen > 0
        listed[-1, 0, 0] = True  # with no effort table, the last row sets the study's end
        arguments = {
            "releases": cohorts.to_frame(fishery),
            "recoveries": tables.cell_frame(fishery, cohorts, listed, recovered=seen),
            "effort": None if effort is None else fishery.to_frame(),
            "tag_mortality": tag_mortality,
            "movement_prior": None if movement_prior is None else tables.movement_frame(prior, fishery),
            "prior_weight": prior_weight,
            "overdispersion": overdispersion,
            "likelihood": family,
            "catchability_sd": catchability_sd,
            "steps_per_year": steps_per_year,
        }
        super().__init__(arguments, editing)

    @classmethod
    def from_mark(
        cls, path: str | os.PathLike[str] | TableFile, *, group: int | None = None, **options: Any
    ) -> Self:
        """From a MARK .inp file of LDLD histories or a recovery matrix. ``group`` chooses among several."""
        return cls(*recovery_matrices.read_mark(as_file(path, "path"), group), **options)

    @classmethod
    def from_matrix(cls, matrix: TableSource, **options: Any) -> Self:
        """From a table with ``year``, ``released``, and a column of recoveries named for each year."""
        return cls(*recovery_matrices.read_matrix(matrix), **options)

    def optimize(self, *, starts: int = 5, c_hat: float = 1.0, count_boundary: bool = False) -> Optimum:
        """The posterior mode, with intervals from the Hessian.

        As in the paper, it has converged if no gradient exceeds 1e-4 and the Hessian can be inverted.
        There can be several modes, so up to ``starts`` starting points are tried, until two agree on the
        best. ``c_hat`` inflates the variances.
        """
        if self._priors:
            raise DataError(
                "optimize() cannot follow priors=. Use fit(), or prior_weight and catchability_sd."
            )
        self._refuse_edits()
        return self._optimum("its posterior mode", starts, c_hat, count_boundary)

    def expected(self, result: Result) -> pd.DataFrame:
        """Each cell's ``recovered`` and ``expected`` counts under one of this model's results, and ``residual``."""
        draws, counts = self._some_draws(result, 100), self._posterior.counts
        mean = np.mean([self._expected(nodes) for nodes in draws], axis=0)
        variance = counts.variance(mean, float(np.mean([self._k(nodes) for nodes in draws])))
        grids = np.zeros((2, *self._recovered.shape))
        grids.reshape(2, -1)[:, self._posterior.cells] = mean, (counts.observed - mean) / np.sqrt(variance)
        columns = {"recovered": self._recovered.astype(int), "expected": grids[0], "residual": grids[1]}
        return tables.cell_frame(self._posterior.fishery, self._cohorts, self._possible, **columns)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        grid = pd.MultiIndex.from_product(
            [range(1, 13), ["north", "south"]], names=["time", "region"]
        ).to_frame(index=False)
        effort = grid.assign(season=(grid.time - 1) % 2 + 1, effort=20, detection=0.8)
        moves = cls.diffusion_prior([0, 300, 600], 0.2, regions=["north", "south"], seasons=[1]).round(3)
        study = cls.simulate(
            releases=grid[:16].assign(released=1000),
            effort=effort,
            M=0.15,
            q=0.004,
            movement=moves,
            tag_mortality=0.1,
            seed=1,
        )
        return study.data | {"movement_prior": moves, "prior_weight": 10, "likelihood": "poisson"}

    def _solve(self, starts: int = 5) -> Solution:
        rng, found = np.random.default_rng(0), []
        for attempt in range(starts):
            found.append(self._posterior.mode(self._start(rng) if attempt else self._posterior.start()))
            best = min(found, key=lambda solution: (round(solution.value, 3), not self._accepts(solution)))
            if sum(solution.value < best.value + 1e-3 for solution in found) > 1:
                return best
        return replace(best, confirmed=starts == 1)

    def _accepts(self, solution: Solution) -> bool:
        steady = np.abs(solution.gradient).max() <= LARGEST_GRADIENT and not solution.flat.size
        return bool(steady and abs(solution.theta[0]) < 5)

    def _start(self, rng: np.random.Generator) -> np.ndarray:
        start = self._posterior.start()
        return start + rng.normal(0, 0.5, len(start))

    def _nodes_at(self, theta: np.ndarray) -> Nodes:
        nodes = dict(zip(("M", "q", "movement"), self._posterior.natural(theta), strict=True))
        return nodes if self._posterior.k else nodes | {"k": np.exp(theta[..., -1:])}

    def _rates(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return (
            nodes["M"],
            nodes["q"],
            nodes["movement"].reshape(*nodes["M"].shape[:-1], *self._posterior.prior.shape),
        )

    def _expected(self, nodes: Nodes) -> np.ndarray:
        return self._posterior.expected(*self._rates(nodes))

    def _k(self, nodes: Nodes) -> float:
        return self._posterior.k or nodes["k"].item()

    def _loglik(self, nodes: Nodes) -> np.ndarray:
        counts, k = self._posterior.counts, self._k(nodes)
        return np.asarray(counts.kernel(self._expected(nodes), k)[0] + counts.constant(k))

    def _sample_size(self) -> int:
        """Fish released, for the multinomial (as in MARK); otherwise cells."""
        counts = self._posterior.counts
        return int(counts.released.sum()) if counts.family == "multinomial" else len(counts.observed)

    def _data_id(self) -> str:
        counts = self._posterior.counts
        whole = counts.family == "multinomial"
        return f"DeadRecovery {whole} {fingerprint(counts.released, self._recovered * self._possible)}"

    @cached_property
    def _cautions(self) -> list[str]:
        counts = self.left_out.groupby("cause").recovered.sum()
        words = {
            "no effort": "where there was no effort or detection",
            "cannot be reached": "in a region that movement_prior does not let them reach by then",
        }
        causes = " and ".join(f"{count:,} {words[str(cause)]}" for cause, count in counts.items())
        return [
            f"{counts.sum():,} recoveries are left out, as the model cannot produce them: {causes}. See "
            "model.left_out."
        ] * bool(len(counts))

    def _describe(self) -> list[str]:
        model, given = self._posterior, self._arguments
        steps, regions = model.fishery.effort.shape
        return [
            f"{self._cohorts.size.sum():,} fish in {len(self._cohorts.size)} cohorts, "
            f"{self._recovered.sum():,.0f} recovered",
            f"{steps} steps, {regions} regions, {len(model.fishery.seasons)} seasons; {model.fished.sum()} "
            f"catchabilities and {model.free.sum()} free movement rates",
            f"{model.counts.family} likelihood; tag mortality {given['tag_mortality']}",
            f"priors: each log q has SD {model.q_sd} about their mean; movement is Dirichlet with weight "
            f"{model.weight:g}",
            *self._cautions,
        ]

    def _context(self) -> dict[str, Any]:
        model = self._posterior
        return {
            "family": model.counts.family,
            "k": model.k,
            "q_sd": model.q_sd,
            "one_region": len(model.fishery.regions) == 1,
            "moving": bool(model.free.any()),
        }

    @cached_property
    def _coordinates(self) -> Coordinates | None:
        names = bugs.names(self.code)
        return (
            Coordinates(self._posterior, self._solve().theta, "log_odds" in names)
            if "spread" in names
            else None
        )

    def _data(self) -> dict[str, Any]:
        data = layout.shared(self._posterior, self._recovered) | layout.stacked(
            self._posterior, self._recovered
        )
        return data | (self._coordinates.data() if self._coordinates else {})

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        if self._coordinates:
            return self._coordinates.inits(rng)
        theta = self._posterior.with_jacobian().mode(self._posterior.start()).theta
        natural, q, movement = self._posterior.natural(theta + rng.normal(0, 0.1, len(theta)))
        weight = self._posterior.weight + movement.shape[-1]
        return {
            "log_M": np.log(natural).clip(-4.9, 4.9),
            "log_q": np.log(q),
            "mean_log_q": np.log(q).mean(),
            "share": np.where(movement > 0, movement * weight, 1),
            "log_k": theta[-1],
        }

    def _wanted(self) -> list[str]:
        return ["M", "q", "movement"] + ["k"] * (not self._posterior.k)

    def _places(self) -> dict[str, Callable[..., str]]:
        def place(cell: int) -> str:
            where = (
                np.arange(self._recovered.size).reshape(self._recovered.shape) == self._posterior.cells[cell]
            )
            row = tables.cell_frame(self._posterior.fishery, self._cohorts, where).iloc[0]
            return "the recoveries with " + ", ".join(f"{name} {value}" for name, value in row.items())

        return {"recovered": place}

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        model = self._posterior
        quantities.cautions += self._cautions
        sizes = {"M": 1, "q": model.fished.sum(), "movement": model.prior.size}
        if any(name not in nodes or nodes[name][0, 0].size != size for name, size in sizes.items()):
            quantities.cautions.append(
                "Nothing can be labelled or derived: the template must keep the shapes of M, q and movement."
            )
            return
        derived.report(model, *self._rates(nodes), self._steps, self._classic, quantities)
        if "k" in nodes:
            quantities.add("overdispersion", nodes["k"])
            quantities.links["overdispersion"] = "log"
        if np.median(nodes["M"]) < np.exp(-4.7):
            quantities.cautions.append(
                "M is near or below its prior's lower limit of 0.0067 a step. Use longer steps, or in fit() "
                "another prior for log_M."
            )
        for name in (*sizes, "k", "log_M", "log_q", "log_k"):
            nodes.pop(name, None)

    def _pointwise(self, nodes: Nodes) -> np.ndarray:
        return self._posterior.counts.pointwise(self._expected(nodes), self._k(nodes))

    def _unit_weights(self) -> np.ndarray | None:
        counts = self._posterior.counts
        return np.append(counts.observed, counts.never) if counts.family == "multinomial" else None

    def _predict(self, nodes: Nodes, rng: np.random.Generator) -> dict[str, Predicted]:
        counts, expected = self._posterior.counts, self._expected(nodes)
        return {
            "recoveries": Predicted(counts.observed, expected, counts.draw(expected, self._k(nodes), rng))
        }

    def _prior_draws(self, draws: int, seed: int | None) -> Nodes:
        """The matrix form's priors cannot be drawn from directly. The cellwise form has the same ones."""
        if "spread" not in bugs.names(self.code):
            return super()._prior_draws(draws, seed)
        if self._rendered.edited or "log_odds" in bugs.names(self.code):
            raise ModelError(
                "Only the default and cellwise templates' priors can be drawn from. Use priors=, or edit "
                "cellwise."
            )
        return type(self)(**self._arguments, template="cellwise")._prior_draws(draws, seed)

    def _plots(self) -> Plots:
        from jagsmods.models.recovery import plots
        from jagsmods.report.estimates import plot_estimates

        figures = {
            "recoveries": lambda r: plots.recoveries(self.expected(r)),
            "residuals": lambda r: plots.residuals(self.expected(r)),
        }
        movement = {"movement": plots.movement} if self._posterior.free.any() else {}
        return (
            movement
            | figures
            | {
                "mortality": partial(
                    plot_estimates,
                    {"M": "M, per step", "F_annual": "F, per year", "S": "Survival", "f": "Recovery rate"},
                )
            }
        )
