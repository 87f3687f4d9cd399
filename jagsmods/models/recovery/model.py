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
from jagsmods.errors import DataError
from jagsmods.models.base import Editing, Model, fingerprint
from jagsmods.models.recovery import derived, diffusion, layout, mode, simulator, tuned
from jagsmods.models.recovery.coordinates import Coordinates
from jagsmods.models.recovery.counts import FAMILIES, Family
from jagsmods.models.recovery.definition import Cells, definition_of
from jagsmods.models.recovery.dynamics import Tagged
from jagsmods.models.recovery.grid import Grid
from jagsmods.models.recovery.posterior import Posterior
from jagsmods.models.recovery.tags import Tags
from jagsmods.results.optimum import Optimum
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots, Result
from jagsmods.results.words import Words

_MATCHED: dict[tuple[str, str], bool] = {}
"""By text and fishery, whether the NumPy posterior matches that text. A study asks only once."""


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
        shedding: The probability per step of shedding the tag, or its (mean, SD).
        reporting: The share of ordinary tags found that are reported, or its (mean, SD). By default it is
            estimated if there are high-reward tags, and is otherwise 1.
        reward_releases: As ``releases``, for further fish with high-reward tags, which are always reported.
        reward_recoveries: As ``recoveries``, for those fish.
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
        shedding: float | tuple[float, float] = 0.0,
        reporting: float | tuple[float, float] | None = None,
        reward_releases: TableSource | None = None,
        reward_recoveries: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        usual: Family = "multinomial" if effort is None and overdispersion is None else "negative binomial"
        family = likelihood or usual
        if family not in FAMILIES or (overdispersion is not None and family != FAMILIES[0]):
            raise DataError(
                f"likelihood is {family!r}. Choose from: {', '.join(FAMILIES)}. Only the first takes "
                "overdispersion."
            )
        self._classic = effort is None
        returns = tables.read_returns(releases, recoveries, effort, reward_releases, reward_recoveries)
        fishery, self._tags = returns.fishery, Tags.of(shedding, reporting, returns)
        prior = tables.read_movement(movement_prior, fishery, "movement_prior")
        lost_at_release = fishery.by_region("tag_mortality", tag_mortality)
        self._tagged = Tagged.of(returns.cohorts, lost_at_release, len(fishery.times))
        self._grid = Grid(returns, self._tagged.reachable(prior[fishery.season_of] > 0))
        self.left_out = self._grid.left_out
        """The recoveries that the model cannot produce, and why."""
        counts = self._grid.counts(family)
        if not counts.observed.any():
            raise DataError(
                f"{tables.recovery_table(recoveries).name} has no recovery that the model can produce. Check "
                "the effort and movement_prior."
            )
        k = None if overdispersion is None else number("overdispersion", overdispersion, above=True)
        self._posterior = Posterior(
            fishery=fishery,
            tagged=self._tags.as_if_all_reported(self._tagged),
            counts=counts,
            cells=self._grid.cells,
            prior=prior,
            weight=number("prior_weight", prior_weight),
            q_sd=None if catchability_sd is None else number("catchability_sd", catchability_sd, above=True),
            k=k if family == FAMILIES[0] else 1.0,
        )
        self._definition = definition_of(counts)
        self._steps = (
            derived.steps_in_a_year(fishery)
            if steps_per_year is None
            else whole_number("steps_per_year", steps_per_year, 1)
        )
        arguments: dict[str, Any] = returns.to_frames() | {
            "effort": None if effort is None else fishery.to_frame(),
            "tag_mortality": tag_mortality,
            "movement_prior": None if movement_prior is None else tables.movement_frame(prior, fishery),
            "prior_weight": prior_weight,
            "overdispersion": overdispersion,
            "likelihood": family,
            "catchability_sd": catchability_sd,
            "steps_per_year": steps_per_year,
            "shedding": shedding,
            "reporting": reporting,
        }
        super().__init__(arguments, editing)
        self._tags.refuse_if_ignored(self.code)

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
        best. ``c_hat`` inflates the variances. After an edit, or with ``priors=``, ``monitor=``, shedding or
        reporting, the BUGS text itself is searched, which is slower. Where every prior is flat, as with one
        region, ``catchability_sd=None`` and multinomial counts, this is maximum likelihood.
        """
        options, search, size = Options(starts, c_hat, count_boundary), self._search(), self._sample_size()
        method = "maximum likelihood" if self._has_flat_priors else "its posterior mode"
        best = optimum(search, options, model=self, method=method, sample_size=size, cautions=[])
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
        return self._grid.beside_expected(mean, variance)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return simulator.example()

    @property
    def _has_flat_priors(self) -> bool:
        model = self._posterior
        informs = model.q_sd or not model.k or (model.weight and model.free.any()) or self._tags.stated
        return not (informs or self._priors or self._rendered.edited)

    def _search(self) -> Search:
        changed = self._rendered.edited or self._priors or self._monitor or self._tags.rates
        if not changed and self._numpy_matches_text():
            return self._fast_search
        start = self._tags.starting_values(mode.text_values(self._posterior, self._usual_mode))
        surface, derive = self._surface(start), partial(self._derive, rng=None)
        if not self._has_tuned_coordinates:
            del start["z"]
        return mode.TextSearch(surface, self._program.monitors, derive, lambda _: start, self._posterior)

    @property
    def _has_tuned_coordinates(self) -> bool:
        return "spread" in self._outline.names and bool({"valid", "log_odds"} & self._outline.defined)

    def _surface(self, start: Mapping[str, Any]) -> Surface:
        if not self._has_tuned_coordinates:
            return mode.TextSurface(self._likelihood, self._tags.stated)
        text = replace(self._text, own_data=lambda _: self._data(()) | tuned.unmapped(self._posterior))
        likelihood = tuned.for_search(
            text.likelihood(self._definition, lambda _: start, self._latent), self._posterior
        )
        return mode.TextSurface(likelihood, self._tags.stated)

    @property
    def _fast_search(self) -> mode.FastSearch:
        return mode.FastSearch(self._posterior, partial(self._derive, rng=None))

    @cached_property
    def _usual_mode(self) -> np.ndarray:
        """That of the shipped model with no shedding or reporting. For any other it is a place to start."""
        return self._fast_search.solve(5).theta

    def _numpy_matches_text(self) -> bool:
        model = self._posterior
        design = fingerprint(model.fishery.season_of, model.fished, model.free)
        key = (self.code, design)
        if key not in _MATCHED:
            _MATCHED[key] = mode.matches(model, self._surface(mode.text_values(model, model.start())))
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
        is_default = not self._rendered.edited and "valid" in self._outline.defined
        if sampler == "jags" or self._monitor or not is_default:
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
        kept = self._grid.returns.recovered * self._grid.possible
        return f"DeadRecovery {whole} {fingerprint(counts.released, kept)}"

    def _describe(self) -> list[str]:
        model, given, returns = self._posterior, self._arguments, self._grid.returns
        steps, regions = model.fishery.effort.shape
        return [
            f"{returns.cohorts.size.sum():,} fish in {len(returns.cohorts.size)} cohorts, "
            f"{returns.recovered.sum():,.0f} recovered",
            f"{steps} steps, {regions} regions, {len(model.fishery.seasons)} seasons; {model.fished.sum()} "
            f"catchabilities and {model.free.sum()} free movement rates",
            f"{model.counts.family} likelihood; tag mortality {given['tag_mortality']}",
            f"priors: each log q has SD {model.q_sd} about their mean; movement is Dirichlet with weight "
            f"{model.weight:g}",
            *self._tags.describe(),
            *self._grid.cautions,
        ]

    def _context(self) -> dict[str, Any]:
        model = self._posterior
        return {
            "family": model.counts.family,
            "k": model.k,
            "q_sd": model.q_sd,
            "one_region": len(model.fishery.regions) == 1,
            "moving": bool(model.free.any()),
            "shedding": self._tags.rates.get("shedding"),
            "reporting": self._tags.rates.get("reporting"),
        }

    @cached_property
    def _coordinates(self) -> Coordinates | None:
        names = self._outline.names
        if "spread" not in names:
            return None
        return Coordinates(self._posterior, self._usual_mode, "log_odds" in names)

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        recovered = self._grid.returns.recovered
        data = layout.shared(self._posterior, self._tagged, recovered) | self._definition.data()
        data |= layout.stacked(self._posterior, recovered) | self._tags.data()
        return data | (self._coordinates.data() if "spread" in names and self._coordinates else {})

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        if self._coordinates:
            return self._tags.starting_values(self._coordinates.inits(rng, self._tags.lowest_log_loss))
        theta = self._posterior.with_jacobian().mode(self._posterior.start()).theta
        values = mode.text_values(self._posterior, theta + rng.normal(0, 0.1, len(theta)))
        del values["z"]  # here that could only be a node of the user's own
        return self._tags.starting_values(values)

    def _wanted(self) -> list[str]:
        overdispersion = [] if self._posterior.k else ["k"]
        return ["M", "q", "movement", *overdispersion, *self._tag_nodes]

    @property
    def _tag_nodes(self) -> list[str]:
        """An edit can give a prior to a rate that was known."""
        return list(self._tags.rates) if self._rendered.edited else self._tags.unknown

    def _places(self) -> dict[str, Callable[..., str]]:
        return {"recovered": self._grid.place}

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        model = self._posterior
        quantities.cautions += self._grid.cautions
        sizes = {"M": 1, "q": model.fished.sum(), "movement": model.prior.size}
        if any(name not in nodes or nodes[name][0, 0].size != size for name, size in sizes.items()):
            quantities.cautions.append(
                "Nothing can be labelled or derived: the template must keep the shapes of M, q and movement."
            )
            return
        movement = nodes["movement"].reshape(*nodes["M"].shape[:-1], *model.prior.shape)
        rates = nodes["M"], nodes["q"], movement
        tags = {name: nodes.pop(name) for name in self._tag_nodes if name in nodes}
        if self._classic:
            derived.report_brownie(model, rates, self._tags.guesses | tags, quantities)
            if "reporting" not in self._tags.rates:
                quantities.notes.append(
                    "With no effort table, M and q split the deaths rightly only if every caught tag is "
                    "reported. S and f need no such assumption."
                )
        derived.report(model, rates, self._steps, self._classic, quantities)
        for name, values in tags.items():
            quantities.add_node(name, values)
            quantities.links[name] = "logit"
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

    def _words(self) -> Words:
        partial_years = derived.partial_years(self._posterior.fishery, self._steps)
        provisos = [f"Year {year} is only partly in the data." for year in partial_years if not self._classic]
        return replace(super()._words(), provisos=provisos)

    def _plots(self) -> Plots:
        from jagsmods.models.recovery import plots
        from jagsmods.report.estimates import plot_estimates

        titles = {"M": "M, per step", "F_annual": "F, per year", "S": "Survival", "f": "Recovery rate"}
        movement = {"movement": plots.movement} if self._posterior.free.any() else {}
        return {
            **movement,
            "recoveries": lambda result: plots.recoveries(self.expected(result)),
            "residuals": lambda result: plots.residuals(self.expected(result)),
            "mortality": partial(plot_estimates, titles),
        }
