"""The ReefSurvey model."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import is_pair, number
from jagsmods.data.reading import TableSource
from jagsmods.data.survey import read_survey, read_trials
from jagsmods.data.values import key
from jagsmods.errors import DataError, warn
from jagsmods.models.base import Editing
from jagsmods.models.survey import design, ratios, simulator, trends
from jagsmods.models.survey import index_removal as trials
from jagsmods.models.survey.base import SurveyModel
from jagsmods.models.survey.counts import Counts
from jagsmods.models.survey.ratios import Estimate
from jagsmods.results.estimates import Estimates
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots, Result

type Calibration = trials.IndexRemoval | TableSource | float | tuple[float, float]

_SELECTIVE = (
    "Method 3 assumes that the survey's fish have the sizes of the trials' fish, as the removal gear is "
    "size-selective. Powers et al. (2023) show it as an example of that assumption failing."
)


class ReefSurvey(SurveyModel):
    """Fish on a network of reefs, from a stratified two-stage survey (Powers et al. 2023).

    Args:
        cells: ``stratum``, ``cell``, ``reefs``: a random sample of cells, each mapped in full.
        counts: ``cell`` and ``count``, a row per sampled reef; optionally ``stratum``, ``reef``, ``year``, ``species``.
        strata: ``stratum``, and its whole number of ``cells``.
        calibration: What turns a count into fish: index-removal trials, an ``IndexRemoval``, or the factor
            itself as (estimate, SE). With several species, a dict by species. None is Method 1: full counts.
        method: With a calibration, 2 (the default) if the counts are the trials' index, or 3 if they are removals.
        effort_ratio: For Method 3 from trials, the survey's effort at a reef over the trials'.
        base_year: Also report each year's ``ratio`` to this one, and the ``trend``. The calibration cancels in both.
        **editing: ``template`` ("plain" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "reef_survey"
    _informed = ("q", "exploitation")
    _latent = frozenset({"index", "density", "unmapped"})

    simulate = staticmethod(simulator.simulate_survey)

    def __init__(
        self,
        cells: TableSource,
        counts: TableSource,
        strata: TableSource,
        calibration: Calibration | Mapping[str, Calibration] | None = None,
        *,
        method: Literal[1, 2, 3] | None = None,
        effort_ratio: float | None = None,
        base_year: int | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        self._survey = survey = read_survey(cells, counts, strata)
        methods = (None, 1) if calibration is None else (None, 2, 3)
        if method not in methods or (effort_ratio is not None and method != 3):
            raise DataError(
                "Method 1 takes no calibration, Methods 2 and 3 need one, and only Method 3 takes "
                "effort_ratio."
            )
        self._base_year = None if base_year is None else trends.checked_base_year(base_year, survey)
        self._method = method or (1 if calibration is None else 2)
        self._species = sorted(survey.counts.species.unique()) if "species" in survey.by else [None]
        given = self._by_species(calibration)
        self._calibrations = {species: _checked(value, self._method) for species, value in given.items()}
        self._trials = [value for value in self._calibrations.values() if isinstance(value, pd.DataFrame)]
        if method == 3:
            effort_ratio = _effort_ratio(effort_ratio, list(given.values()), bool(self._trials))
        self._ratio = 1.0 if effort_ratio is None else number("effort_ratio", effort_ratio, above=True)
        # The BUGS text numbers the sets of trials in the order given, so a saved fit must keep that order.
        in_full = {species: None for species in self._species if species not in self._calibrations}
        saved: Any = self._calibrations.get(None)
        if "species" in survey.by and calibration is not None:
            saved = self._calibrations | in_full
        arguments = {
            "cells": survey.cells.drop(columns="h"),
            "counts": survey.counts.drop(columns=["h", "i"]),
            "strata": survey.strata,
            "calibration": saved,
            "method": method,
            "effort_ratio": effort_ratio,
        }
        if self._base_year is not None:
            arguments["base_year"] = self._base_year
        self._definition = Counts(reefs=True, trials=bool(self._trials))
        super().__init__(arguments, editing)

    def estimate(self, variance: Literal["shared", "published"] = "shared") -> Estimates:
        """The estimators of the paper's Appendix A, with Fieller's limits beside the delta method's.

        A calibration is one number for all strata, so its error counts once, over the whole total.
        ``variance="published"`` adds up the strata's variances as the paper does, which understates it, and
        takes eq. A6 as printed.
        """
        self._refuse_edits("estimate()")
        if variance not in ("shared", "published"):
            raise DataError(f"variance is {variance!r}. Give 'shared' or 'published'.")
        removals = self._method == 3
        rows = list(
            design.rows(self._survey, self._factors, published=variance == "published", removals=removals)
        )
        notes = []
        if self._base_year is not None:
            rows += trends.rows(self._survey, self._base_year)
            notes = trends.notes(self._survey, self._base_year)
        for species, factor in self._factors.items():
            at = {"species": species} if len(self._species) > 1 else {}
            rows.append((self._factor_name, at, ratios.plain(factor, most=1 if removals else np.inf)))
        cautions = self._unused_priors("estimate()") + self._cautions(sampled=False)
        warn(*cautions)
        title = f"ReefSurvey, by the formulas of Method {self._method}"
        if variance == "published":
            title += ", with the published variance"
        return Estimates(
            cautions + notes, cautions, self, title, ratios.frame(rows), f"estimate({variance!r})"
        )

    @classmethod
    def _example(cls) -> dict[str, Any]:
        strata = pd.DataFrame({"stratum": ["shallow", "deep"], "cells": [300, 150]})
        return cls.simulate(
            strata=strata,
            reefs=[12, 5],
            per_reef=[120, 70],
            mapped=25,
            fished=12,
            q=0.15,
            exploitation=0.35,
            seed=1,
        ).data

    def _by_species(self, calibration: Any) -> dict[Any, Any]:
        if not isinstance(calibration, Mapping):
            if calibration is not None and len(self._species) > 1:
                raise DataError(
                    "The counts have several species. Give calibration by species, as in "
                    f"{{{self._species[0]!r}: ...}}."
                )
            return {} if calibration is None else {self._species[0]: calibration}
        known = {key(species): species for species in self._species}
        if unknown := [name for name in calibration if key(name) not in known]:
            raise DataError(
                f"calibration names {unknown[0]!r}, which is not a species in the counts. Check its spelling."
            )
        if absent := [name for label, name in known.items() if label not in map(key, calibration)]:
            raise DataError(
                f"calibration has nothing for {absent[0]}. Give its calibration, or None (or 1) if every "
                "fish is counted."
            )
        return {known[key(name)]: value for name, value in calibration.items() if value is not None}

    @property
    def _factor_name(self) -> str:
        return "exploitation" if self._method == 3 else "q"

    @cached_property
    def _factors(self) -> dict[Any, Estimate]:
        factors = {}
        for species, value in self._calibrations.items():
            if not isinstance(value, pd.DataFrame):
                factors[species] = Estimate(value[0], value[1] ** 2)
            elif self._method == 3:
                factors[species] = trials.exploitation(value, self._ratio)
            else:
                factors[species] = trials.catchability(value)
        return factors

    def _cautions(self, *, sampled: bool) -> list[str]:
        found = list(design.gaps(self._survey))
        for factor in self._factors.values():
            found += trials.weakness(factor, self._factor_name, sampled=sampled)
        if self._method == 3:
            found.append(_SELECTIVE)
        if self._base_year is not None:
            found += trends.cautions(self._survey, self._base_year, sampled=sampled)
        return found

    def _describe(self) -> list[str]:
        survey = self._survey
        return [
            f"{len(survey.cells):,} of {survey.strata.cells.sum():,} cells mapped, in {len(survey.strata)} "
            "strata",
            f"{len(survey.counts):,} counts in {survey.counts.i.nunique():,} cells; Method {self._method}",
        ]

    @cached_property
    def _layout(self) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
        """The domains (species, year, stratum); the fished cells, with their domains; each count's fished cell."""
        counts, by = self._survey.counts, self._survey.by
        fished = counts.groupby([*by, "h", "i"])
        cells = fished["count"].mean().reset_index()
        cells["domain"] = cells.groupby([*by, "h"]).ngroup()
        return cells.groupby([*by, "h"])["count"].mean().reset_index(), cells, fished.ngroup().to_numpy()

    def _context(self) -> dict[str, Any]:
        calibrations = [self._calibrations.get(species, (1, 0)) for species in self._species]
        factors = [None if isinstance(value, pd.DataFrame) else value for value in calibrations]
        with_trials = [name for name, value in self._calibrations.items() if isinstance(value, pd.DataFrame)]
        sets = [
            with_trials.index(species) + 1 if factor is None else 0
            for species, factor in zip(self._species, factors, strict=True)
        ]
        return {
            "factors": list(zip(factors, sets, strict=True)),
            "method": self._method,
            "has_trials": bool(self._trials),
        }

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        survey = self._survey
        domains, cells, cell_of = self._layout
        species = np.zeros(len(domains), int)
        if "species" in domains:
            species = pd.Index(self._species).get_indexer(domains.species)
        sizes, h = survey.cells.reefs.to_numpy(), survey.cells.h.to_numpy()
        in_stratum = h == np.arange(len(survey.strata))[:, None]
        share = in_stratum * sizes / np.maximum(np.bincount(h, sizes), 1)[h]
        logs = np.log(np.maximum(sizes, 1))
        unmapped = survey.strata.cells - survey.cells.groupby("h").size()
        return trials.trial_data(self._trials) | {
            "effort_ratio": self._ratio,
            "n_strata": len(survey.strata),
            "n_mapped": len(survey.cells),
            "mapped": survey.cells.reefs,
            "mapped_stratum": survey.cells.h + 1,
            "mapped_total": survey.cells.groupby("h").reefs.sum(),
            "cells_left": unmapped,
            "relative": np.exp(logs - (share @ logs)[h]),
            "reef_share": share,
            "domain_stratum": domains.h + 1,
            "fished_cell": cells.i + 1,
            "n_species": len(self._species),
            "n_domains": len(domains),
            "domain_species": species + 1,
            "n_fished": len(cells),
            "fished_domain": cells.domain + 1,
            "n_counts": len(cell_of),
            "count": survey.counts["count"],
            "count_cell": cell_of + 1,
        }

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        survey = self._survey
        domains, cells, _ = self._layout
        trials.refuse_fractions("count", survey.counts["count"].to_numpy())
        return trials.trial_inits(self._trials, rng) | {
            "log_reefs": rng.normal(np.log(survey.cells.groupby("h").reefs.mean() + 0.1), 0.4),
            "reef_cv": rng.uniform(0.1, 1, len(survey.strata)),
            "log_count": rng.normal(np.log(domains["count"] + 0.1), 0.4),
            "density": cells["count"].to_numpy() + 0.3,
            "crowding": rng.normal(0, 0.3, len(self._species)),
            "between_cv": rng.uniform(0.2, 1, len(self._species)),
            "within_cv": rng.uniform(0.2, 1, len(self._species)),
        }

    def _wanted(self) -> list[str]:
        return ["reefs", "per_reef", "factor"]

    def _places(self) -> dict[str, Callable[..., str]]:
        return {"count": self._survey.table.where}

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        survey, domains = self._survey, self._layout[0]
        quantities.cautions += self._cautions(sampled=True)
        shapes = {"reefs": len(survey.strata), "per_reef": len(domains), "factor": len(self._species)}
        if any(name not in nodes or nodes[name].shape[2:] != (size,) for name, size in shapes.items()):
            quantities.cautions.append(
                "Totals cannot be derived: the template must keep the shapes of reefs, per_reef and factor."
            )
            return
        reefs, per_reef, factor = (nodes.pop(name) for name in shapes)
        fish = per_reef * reefs[..., domains.h]
        group = domains.groupby(survey.by).ngroup().to_numpy() if survey.by else np.zeros(len(domains), int)
        needed = (survey.cells.groupby("h").reefs.sum() > 0).sum()
        totals = np.where(np.bincount(group) >= needed, fish @ np.eye(group.max() + 1)[group], np.nan)
        labels = domains[survey.by].iloc[np.unique(group, return_index=True)[1]]
        quantities.add("reefs", reefs.sum(axis=-1))
        quantities.add_rows("per_reef", totals / reefs.sum(axis=-1, keepdims=True), labels)
        quantities.add_rows("total", totals, labels)
        names = survey.strata.stratum.tolist()
        within = domains[survey.by].assign(stratum=pd.Categorical.from_codes(domains.h, names))
        quantities.add_rows("stratum_per_reef", per_reef, within)
        quantities.add_rows("stratum_total", fish, within)
        quantities.add("stratum_reefs", reefs, {"stratum": names})
        if self._base_year is not None:
            trends.report(totals, labels, self._base_year, quantities)
            quantities.notes += trends.notes(survey, self._base_year)
        for name in ("log_reefs", "log_count", "log_index", "log_removal", "u"):
            nodes.pop(name, None)
        calibrated = [species for species in self._species if species in self._calibrations]
        if calibrated:
            values = factor[..., [self._species.index(species) for species in calibrated]]
            quantities.add(
                self._factor_name, values, {"species": calibrated} if len(self._species) > 1 else None
            )

    def _plots(self) -> Plots:
        from jagsmods.models.survey import plots

        return {"totals": plots.totals}


def _effort_ratio(given: float | None, calibrations: list[Calibration], has_trials: bool) -> float | None:
    """The one ratio for all sets of trials. An IndexRemoval may bring it, but its default of 1 says nothing."""
    if not has_trials:
        if given is None:
            return None
        raise DataError(
            "effort_ratio applies to trials. Give a numeric calibration as the exploitation rate of the "
            "survey's own effort."
        )
    own = {one._ratio for one in calibrations if isinstance(one, trials.IndexRemoval)}
    if given is None and not own - {1.0}:
        raise DataError(
            "Method 3 needs effort_ratio: the survey's effort over the trials', such as 0.5 for one set "
            "against two."
        )
    found = own if given is None else (own - {1.0}) | {given}
    if len(found) > 1:
        raise DataError(
            f"The values of effort_ratio differ: {sorted(found)}. Give one; or give each species' "
            "exploitation as (estimate, SE)."
        )
    return found.pop()


def _checked(calibration: Calibration, method: int) -> pd.DataFrame | tuple[float, float]:
    if isinstance(calibration, trials.IndexRemoval):
        calibration._refuse_edits("ReefSurvey")
        warn(*calibration._unused_priors("ReefSurvey"))
        return calibration._trials
    if isinstance(calibration, Result):
        raise DataError(
            "calibration is a result. Give the IndexRemoval itself, or the factor as (estimate, SE)."
        )
    if isinstance(calibration, Real) or is_pair(calibration):
        value, se = calibration if is_pair(calibration) else (calibration, 0)
        name, most = ("calibration, as the share removed,", 1) if method == 3 else ("calibration", np.inf)
        return number(name, value, 0, most, above=True), number("The SE of calibration", se)
    return read_trials(calibration)
