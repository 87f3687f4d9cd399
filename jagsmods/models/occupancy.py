"""Single-season occupancy (MacKenzie et al. 2002)."""

from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.engine.program import Program
from jagsmods.errors import DataError
from jagsmods.formulas.occasions import as_argument, read_occasion_covariates
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import Strata, distinct_rows, sum_by
from jagsmods.models import simulation, whole_arrays
from jagsmods.models.base import Editing
from jagsmods.models.forward_pass import ForwardPass
from jagsmods.models.of_histories import HistoryModel
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots


class Visits(ForwardPass):
    """What Occupancy says about its plain template."""

    rates = ("psi", "p")
    observations: ClassVar = {"detected": "dbin"}

    def data(self) -> dict[str, Any]:
        y = self.codes == 1
        return super().data() | {"y": y, "visited": self.codes >= 0, "detected": y * self.freq[:, None]}

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        """Whole histories show best that some sites are easier than others. An edited likelihood has only visits."""
        detected = replicates["detected"]
        if rates:
            sites = self._sites_by_detections(rates["psi"], rates["p"], rng)
        else:
            sites = detected.pooled(self._by_earlier_detections)
        by_visit = detected.pooled(lambda counts: counts.sum(axis=0))
        return {"sites by detections": sites, "detections by visit": by_visit}

    def _sites_by_detections(self, psi: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> Predicted:
        """How many sites have no detection, one, two and so on."""
        psi, p = psi[self.stratum], p[self.stratum] * (self.codes >= 0)
        share = np.zeros((len(psi), p.shape[1] + 1))
        share[:, 0] = psi
        for chance in p.T[:, :, None]:
            share = share * (1 - chance) + np.roll(share, 1, axis=1) * chance
        share[:, 0] += 1 - psi
        real = np.bincount((self.codes == 1).sum(axis=1), self.freq, share.shape[1])
        made = rng.multinomial(self.freq.astype(int), share / share.sum(axis=1, keepdims=True))
        return Predicted(real, self.freq @ share, made.sum(axis=0))

    def _by_earlier_detections(self, detected: np.ndarray) -> np.ndarray:
        """Each visit's detections and misses, by how many detections the site had before."""
        y, visits = self.codes == 1, self.codes.shape[1]
        cell = np.arange(visits) * visits + np.cumsum(y, axis=1) - y
        missed = (self.codes >= 0) * self.freq[:, None] - detected
        return np.array([np.bincount(cell.ravel(), counts.ravel()) for counts in (detected, missed)])


class Occupancy(HistoryModel):
    """The share ``psi`` of sites that a species occupies, when each visit or gear finds it with probability ``p``.

    Derived: ``p_any``, detection by any visit; ``psi_conditional``, the chance that a site with every
    visit made and no detection is occupied; and the number of sites ``occupied``.

    Args:
        histories: A row per site, with a column per visit or gear (or ``ch``): 1, 0, or . for no visit.
        psi: Its formula, over the sites' covariates, or a number that fixes it.
        p: The same. ``"~ gear"`` (or ``visit``, or ``time``) gives each column its own. Columns such as
            wind1, wind2, ... make the covariate ``wind``.
        occasion_covariates: A row per visit or gear.
        **editing: ``template`` ("plain", "latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "occupancy"
    _latent = frozenset({"z"})
    _definition: Visits

    def __init__(
        self,
        histories: HistorySource,
        psi: Spec = "~ 1",
        p: Spec = "~ 1",
        *,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        self._histories = histories = as_histories(histories)
        self._codes = codes = histories._recode(
            {"1": 1, "0": 0, ".": -1}, "Use 1 (detected), 0 (not) or . (no visit)."
        )
        covariates = read_occasion_covariates(occasion_covariates, histories)
        self._strata = strata = Strata.build(histories, covariates, [psi, p], None)
        self._seen = seen = (codes == 1).any(axis=1)
        total = partial(sum_by, strata.of_row, len(strata), histories.freq)
        visited = total(codes >= 0) > 0
        visited[strata.size == 0] = visited.any(axis=0)
        self._slots = (
            Slot.build("psi", psi, strata.cells(None)),
            Slot.build("p", p, strata.cells("occasion", used=visited)),
        )
        visits_made = np.packbits(codes >= 0, axis=1)
        examples, of_class = distinct_rows(pd.DataFrame(np.column_stack([visits_made, strata.of_row])))
        self._counts = {
            "seen": total(seen[:, None])[:, 0],
            "visits": total((codes >= 0) & seen[:, None]),
            "detections": total(codes == 1),
            "blank": np.bincount(of_class, histories.freq * ~seen),
            "visited": codes[examples] >= 0,
            "stratum": strata.of_row[examples],
        }
        self._definition = Visits(codes, histories.freq, strata.of_row)
        if (codes >= 0).sum(axis=1).max() < 2 and isinstance(psi, str) and isinstance(p, str):
            raise DataError("No site has two visits, so psi cannot be told from p. Add visits, or fix p.")
        saved = as_argument(covariates, histories)
        super().__init__({"histories": histories, "psi": psi, "p": p, "occasion_covariates": saved}, editing)

    @staticmethod
    def simulate(
        *,
        psi: float,
        p: simulation.Rate,
        sites: int = 100,
        visits: int | None = None,
        seed: simulation.Seed = None,
    ) -> simulation.Simulation:
        """``p`` is one number for all ``visits`` (3 by default), or one for each."""
        rng = np.random.default_rng(seed)
        usual_visits = np.size(p) if np.ndim(p) else 3
        size = whole_number("visits", visits or usual_visits, 1)
        present = rng.random(whole_number("sites", sites, 1)) < number("psi", psi, 0, 1)
        chances = simulation.each("p", p, size)
        found = present[:, None] & (rng.random((len(present), size)) < chances)
        missed = np.prod(1 - chances)
        truth = {
            "psi": psi,
            "occupied": present.sum(),
            "p_any": 1 - missed,
            "psi_conditional": _conditional(psi, missed),
        }
        return simulation.Simulation(
            {"histories": simulation.as_histories(found)}, pd.Series(truth | simulation.labelled("p", p))
        )

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return cls.simulate(psi=0.6, p=[0.7, 0.4, 0.5], seed=1).data | {"psi": "~ 1", "p": "~ visit"}

    def _sample_size(self) -> int:
        return len(self._histories)

    def _describe(self) -> list[str]:
        return [*self._histories._describe("sites"), f"detected at {self._counts['seen'].sum():,}"]

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        counts = self._counts
        data = {"n_strata": len(self._strata), "n_visits": self._codes.shape[1]}
        if "n_histories" in names:
            return data | self._definition.data()
        if "z" not in self._outline.stochastic:
            extra = {"n_classes": len(counts["blank"]), "class_stratum": counts["stratum"] + 1}
            return data | counts | extra | {"all_occupied": counts["seen"], "all_blank": counts["blank"]}
        rows = self._histories._animals
        sites = {
            "n_sites": len(rows),
            "stratum": self._strata.of_row[rows] + 1,
            "z": np.where(self._seen[rows], 1, np.nan),
        }
        return data | sites | {"y": self._codes[rows] == 1, "visited": self._codes[rows] >= 0}

    def _tuned_for_jags(self, program: Program) -> Program:
        return whole_arrays.tuned(program, self._text, self._slots, self._array_data)

    def _array_data(self) -> dict[str, Any]:
        counts, (psi, p) = self._counts, self._slots
        kept = counts["blank"] > 0
        kept[:2] = True  # JAGS takes no empty arrays
        stratum = counts["stratum"][kept]
        return whole_arrays.detections(p, counts["detections"], counts["visits"]) | {
            "psi_hits": whole_arrays.by_level(psi, counts["seen"]),
            "blank": counts["blank"][kept],
            "blank_psi": psi.index[stratum] + 1,
            "blank_p": whole_arrays.searched_levels(p, stratum, counts["visited"][kept]),
        }

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        return self._slots[0].inits(rng) | self._slots[1].inits(rng)

    def _places(self) -> dict[str, Any]:
        return {"y": self._histories._place}

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        given = dict(nodes)
        derived = not self._rendered.edited or all(slot.fits(nodes) for slot in self._slots)
        self._report_slots(nodes, quantities)
        quantities.notes += self._strata.notes
        if not derived or not self._likelihood.follows_plain or self._has_more_data_on_states:
            quantities.cautions.append(
                "p_any, psi_conditional and occupied cannot follow this edit. Compute them in the template."
            )
            return
        counts, strata = self._counts, self._strata
        psi, p = self._slots
        shown = np.flatnonzero(strata.size == 0 if strata.means else strata.size)
        used = p.cells.shown.reshape(p.cells.shape)[shown]  # type: ignore[union-attr]
        missed_by_all = self._missed(given, shown, used)
        uneven = len(np.unique(used, axis=0)) > 1 or self._rendered.edited
        for name, values, slots in (
            ("p_any", 1 - missed_by_all, self._slots[1:]),
            ("psi_conditional", _conditional(psi.array(given, shown), missed_by_all), self._slots),
        ):
            dims = [dim for dim in strata.labels if uneven or any(dim in slot.dims for slot in slots)]
            quantities.add_rows(name, values, {dim: strata.labels[dim].iloc[shown] for dim in dims})
        classes = np.flatnonzero(counts["blank"])
        stratum, blank = counts["stratum"][classes], counts["blank"][classes].astype(int)
        missed = self._missed(given, stratum, counts["visited"][classes])
        chance = _conditional(psi.array(given, stratum), missed)
        hidden = chance * blank if rng is None else rng.binomial(blank, chance)
        quantities.add("occupied", counts["seen"].sum() + hidden.sum(axis=-1))
        quantities.extra_variance["occupied"] = float(chance[0, 0] * (1 - chance[0, 0]) @ blank)
        quantities.floors["occupied"] = counts["seen"].sum()
        quantities.ceilings["occupied"] = len(self._histories)
        quantities.links |= {"p_any": "logit", "psi_conditional": "logit", "occupied": "count"}

    def _missed(self, nodes: Nodes, strata: np.ndarray, visited: np.ndarray) -> np.ndarray:
        """The chance that these visits to an occupied site of each stratum all miss the species."""
        p = self._slots[1]
        cells = np.arange(len(p.cells.table)).reshape(p.cells.shape)[strata]
        # An edit may have parted the cells of one level.
        alike = cells if p.node in nodes else p.index[strata]
        patterns = np.where(visited, alike, -1)
        _, examples, kind = np.unique(patterns, axis=0, return_index=True, return_inverse=True)
        return np.prod(1 - p.array(nodes, cells[examples]) * visited[examples], axis=-1)[..., kind]

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_estimates

        titles = {"psi": "Occupancy", "p": "Detection", "psi_conditional": "Occupied, if not found"}
        return {"rates": partial(plot_estimates, titles)}


def _conditional(psi: Any, missed: Any) -> Any:
    return psi * missed / (1 - psi + psi * missed + 1e-300)
