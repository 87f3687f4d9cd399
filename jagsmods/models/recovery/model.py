"""The DeadRecovery model."""

import os
from collections.abc import Callable, Collection, Mapping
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
from jagsmods.engine.likelihood import Likelihood
from jagsmods.engine.maximum import Options, optimum
from jagsmods.engine.program import Program
from jagsmods.engine.search import Search
from jagsmods.engine.surface import Surface
from jagsmods.errors import DataError, ModelError
from jagsmods.models.base import Editing, Model, fingerprint
from jagsmods.models.recovery import derived, diffusion, layout, mode, simulator, tuned
from jagsmods.models.recovery.coordinates import Coordinates
from jagsmods.models.recovery.counts import FAMILIES, Counts, Family
from jagsmods.models.recovery.definition import Cells, definition_of
from jagsmods.models.recovery.dynamics import Tagged
from jagsmods.models.recovery.posterior import Posterior
from jagsmods.results.optimum import Optimum
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots, Result

_MATCHED: dict[tuple[str, str], bool] = {}
"""By text and fishery, whether the NumPy posterior matches the plain template. A study asks only once."""


class DeadRecovery(Model):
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
        **editing: ``template`` ("plain", "published", "cellwise" or a file), ``priors``, ``monitor``, ``data``.
    """

    _folder = "dead_recovery"
    _informed = ("M", "q", "movement", "overdispersion")
    _latent = frozenset({"z", "share"})
    _definition: Cells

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
        self._definition = definition_of(self._posterior.counts)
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
        best. ``c_hat`` inflates the variances. After an edit, or with ``priors=`` or ``monitor=``, the BUGS text
        itself is searched, which is slower.
        """
        options, search, size = Options(starts, c_hat, count_boundary), self._search(), self._sample_size()
        best = optimum(
            search, options, model=self, method="its posterior mode", sample_size=size, cautions=[]
        )
        surplus = search.surplus if isinstance(search, mode.TextSearch) else 0
        return replace(
            best, n_parameters=best.n_parameters - surplus, _n_with_boundary=best._n_with_boundary - surplus
        )

    def expected(self, result: Result) -> pd.DataFrame:
        """Each cell's ``recovered`` and ``expected`` counts under one of this model's results, and ``residual``."""
        at = self._at_draws(result, 100)
        mean, variance = (
            draws.mean(axis=(0, 1)) for draws in at.values(*self._definition.moments(at.recorded))
        )
        observed = self._posterior.counts.observed
        if mean.shape != observed.shape:
            raise ModelError("The template must keep expected[j], or recovered[j], for each of the n_cells.")
        with np.errstate(all="ignore"):
            residual = np.where(observed == mean, 0, (observed - mean) / np.sqrt(variance))
        grids = np.zeros((2, *self._recovered.shape))
        grids.reshape(2, -1)[:, self._posterior.cells] = mean, residual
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

    def _search(self) -> Search:
        if not (self._rendered.edited or self._priors or self._monitor) and self._matches_plain():
            return self._fast_search
        likelihood, start = self._likelihood, mode.text_values(self._posterior, self._usual_mode)
        if "spread" in self._outline.names and {"valid", "log_odds"} & self._outline.defined:
            likelihood = tuned.for_search(likelihood, self._posterior, start)
        else:
            del start["z"]
        surface, derive = Surface(likelihood, {}), partial(self._derive, rng=None)
        return mode.TextSearch(surface, self._program.monitors, derive, lambda _: start, self._posterior)

    @property
    def _fast_search(self) -> mode.FastSearch:
        return mode.FastSearch(self._posterior, partial(self._derive, rng=None))

    @cached_property
    def _usual_mode(self) -> np.ndarray:
        """That of the shipped model. For any other it is a place to start."""
        return self._fast_search.solve(5).theta

    def _matches_plain(self) -> bool:
        model = self._posterior
        design = fingerprint(model.fishery.season_of, model.fished, model.free)
        if (key := (self.code, design)) not in _MATCHED:
            program = Program(*self._text.shipped("plain"), lambda *_: {}, ())
            _MATCHED[key] = mode.matches(model, Likelihood(program, self._definition))
        return _MATCHED[key]

    @property
    def _prior_likelihood(self) -> Likelihood:
        return tuned.with_plain_priors(self._likelihood) if self._coordinates else self._likelihood

    def _prior_lines(self) -> list[str]:
        """The default template's coordinates stand for the plain one's priors."""
        if self._rendered.edited or "valid" not in self._outline.defined:
            return super()._prior_lines()
        arguments: dict[str, Any] = self._arguments | {"monitor": None}
        plain = type(self)(**arguments, template="plain")
        return plain._text.lines_of(plain._parameters)

    def _program_for(self, sampler: str) -> Program:
        """NUTS would run into the walls of the default template's coordinates. The plain one has the same posterior."""
        program = super()._program_for(sampler)
        if (
            sampler == "jags"
            or self._rendered.edited
            or self._monitor
            or "valid" not in self._outline.defined
        ):
            return program
        plain = type(self)(**self._arguments, template="plain")
        return replace(plain._program, monitors=program.monitors)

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
        names = self._outline.names
        return (
            Coordinates(self._posterior, self._usual_mode, "log_odds" in names) if "spread" in names else None
        )

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        data = layout.shared(self._posterior, self._recovered) | self._definition.data()
        data |= layout.stacked(self._posterior, self._recovered)
        return data | (self._coordinates.data() if "spread" in names and self._coordinates else {})

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        if self._coordinates:
            return self._coordinates.inits(rng)
        theta = self._posterior.with_jacobian().mode(self._posterior.start()).theta
        values = mode.text_values(self._posterior, theta + rng.normal(0, 0.1, len(theta)))
        del values["z"]  # here that could only be a node of the user's own
        return values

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
        movement = nodes["movement"].reshape(*nodes["M"].shape[:-1], *model.prior.shape)
        derived.report(model, nodes["M"], nodes["q"], movement, self._steps, self._classic, quantities)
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
        if "share" not in self._outline.defined:  # cellwise alone reports it
            nodes.pop("mean_log_q", None)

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
