"""What the capture models share: survival and recapture of marked animals."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from jagsmods.data.histories.container import Histories
from jagsmods.engine.definition import Definition
from jagsmods.errors import DataError
from jagsmods.formulas.occasions import as_argument, read_occasion_covariates
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import Strata, mentioned
from jagsmods.models.base import Editing, fingerprint
from jagsmods.models.capture.goodness import GoodnessOfFit, release_tests
from jagsmods.models.capture.m_array import MArray
from jagsmods.models.capture.shedding import Shedding, retentions
from jagsmods.models.capture.tallies import Tallies
from jagsmods.models.of_histories import HistoryModel
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots


class CaptureModel(HistoryModel):
    _latent = frozenset({"z", "real", "entered"})
    _shedding = Shedding(0.0, 0.0)
    _nodes_of_shedding: tuple[str, ...] = ("shedding", "retention")
    """A template that lacks one of these would ignore shedding=."""

    def __init__(self, arguments: dict[str, Any], editing: Editing) -> None:
        if self._shedding:
            arguments = arguments | {"shedding": self._shedding.argument}
        super().__init__(arguments, editing)
        missing = [node for node in self._nodes_of_shedding if node not in self._outline.defined]
        if self._shedding and missing:
            raise DataError(
                f"{self._rendered.template} does not define {missing[0]}, so it cannot allow for shedding=. "
                "Make your edits in a new copy of the template, from jagsmods init."
            )

    def _lay_out(
        self,
        histories: Histories,
        codes: np.ndarray,
        specs: Mapping[str, Spec],
        occasion_covariates: Any,
        *,
        gears: Sequence[str] = ("p",),
        unmarked: bool = False,
        constrain_ends: bool = False,
    ) -> dict[str, Any]:
        """Set the strata, tallies and slots of phi and each gear's p, and return the arguments to save.

        With ``unmarked``, the first gear also models first captures.
        """
        self._histories = histories
        covariates = read_occasion_covariates(occasion_covariates, histories)
        first = None if unmarked else (codes == 1).any(axis=0).argmax(axis=1)
        self._strata = strata = Strata.build(histories, covariates, list(specs.values()), first)
        self._tallies = tallies = Tallies(codes, histories.freq, histories.lost, strata.of_row, len(strata))
        size = codes.shape[2]
        phi = self._over_time(Slot.build("phi", specs["phi"], strata.cells("interval", aged=not unmarked)))
        self._gears = []
        for k, name in enumerate(gears):
            whole = unmarked and k == 0
            used = tallies.total(codes[k] >= 0) > 0
            used[strata.size == 0] = used.any(axis=0)
            if not whole:  # a later gear has nothing to find until its first tag is on
                first_tag = (codes[k] == 1).any(axis=0).argmax() if k > 0 else 0
                used &= np.arange(size) > first_tag
            like = None
            if whole and constrain_ends:
                if "occasion" in mentioned([specs[name]]):
                    raise DataError(
                        "constrain_ends ties the levels of time. Write time for occasion in the formula of p."
                    )
                fished = np.flatnonzero(used.any(axis=0))
                second, last_but_one = fished[:2].max(), fished[-2:].min()
                like = np.clip(np.arange(size), second, max(last_but_one, second))
            cells = strata.cells("occasion", used=used, like=like, aged=not unmarked)
            self._gears.append(Slot.build(name, specs[name], cells))
        self._slots = (phi, *self._gears)
        return {**specs, "occasion_covariates": as_argument(covariates, histories)}

    @cached_property
    def _definition(self) -> Definition:  # type: ignore[override]
        return self._m_array

    @cached_property
    def _m_array(self) -> MArray:
        return MArray(self._tallies, self._shedding)

    @property
    def _phi(self) -> Slot:
        return self._slots[0]

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Test the assumptions of the time-dependent CJS model within each group, and estimate ĉ."""
        codes, groups = self._tallies.codes[0], self._strata.labels.iloc[self._strata.of_row]
        return release_tests(self._histories, seen=codes == 1, groups=groups, searched=codes >= 0)

    def _sample_size(self) -> int:
        """MARK's: the releases that could be followed by a recapture."""
        counts = self._tallies
        caught = (counts.codes == 1).any(axis=0)[:, :-1].sum(axis=1)
        lost_early = counts.lost & (counts.last < counts.codes.shape[2] - 1)
        return int(counts.freq @ (caught - lost_early))

    def _describe(self) -> list[str]:
        return [*self._histories._describe(), *self._describe_shedding()]

    def _describe_shedding(self) -> list[str]:
        return [self._shedding.describe(self._histories.time_unit or "time unit")] if self._shedding else []

    def _data_id(self) -> str:
        if self._shedding.checks is None:
            return super()._data_id()
        return f"{super()._data_id()} {fingerprint(self._shedding.checks.to_numpy())}"

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        counts, size = self._tallies.counts, len(self._histories.occasions)
        data = {
            "n_strata": len(self._strata),
            "n_classes": len(counts["stratum"]),
            "n_occasions": size,
            "interval": self._histories.intervals,
            "class_stratum": counts["stratum"] + 1,
            "class_start": (counts["last_seen"] > 0).argmax(axis=1) + 1,
            "survived": counts["survived"],
            "at_risk": counts["survived"],
            "last_seen": counts["last_seen"],
            "not_seen_again": self._not_seen_again(),
        }
        for k, gear in enumerate(self._gears):
            data |= {name + gear.name[1:]: counts[name][k] for name in ("exposed", "recaught", "searched")}
        if self._shedding:
            data |= retentions(self._tallies) | self._shedding.data()
        if "marr" in names:
            data |= self._m_array.data()
        return data | self._animal_data() if "z" in names else data

    def _not_seen_again(self) -> np.ndarray:
        """NA where none were released and none could be seen: JAGS has no density for 0 of 0 at chi = 1."""
        counts = self._tallies.counts
        can_see = np.array([gear.spec != 0 and self._phi.spec != 0 for gear in self._gears])
        searched = counts["searched"][can_see].any(axis=0)
        searches_left = searched.sum(axis=1, keepdims=True) - searched.cumsum(axis=1)
        empty = (counts["last_seen"] == 0) & (searches_left == 0)
        empty[:, -1] = False  # the last occasion has no node
        return np.where(empty, np.nan, counts["last_seen"])

    def _animal_data(self) -> dict[str, Any]:
        tallies, rows = self._tallies, self._histories._animals
        first, last, t = tallies.first[rows], tallies.last[rows], np.arange(tallies.codes.shape[2])
        data = {
            "n_animals": len(rows),
            "stratum": tallies.stratum[rows] + 1,
            "first": first + 1,
            "last": np.where(tallies.lost[rows], last, t[-1]) + 1,
            "z": np.where((t >= first[:, None]) & (t <= last[:, None]), 1, np.nan),
        }
        for gear, codes, marked in zip(self._gears, tallies.codes, tallies.marked, strict=True):
            data[f"y{gear.name[1:]}"] = ((codes == 1) & marked)[rows]
            data[f"sought{gear.name[1:]}"] = ((codes >= 0) & marked)[rows]
        return data

    def _context(self) -> dict[str, Any]:
        return {
            "gears": self._gears,
            "unequal": bool(np.any(self._histories.intervals != 1)),
            "shedding": self._shedding.rate,
            "shedding_checks": self._shedding.checks is not None,
        }

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return super()._starting_values(rng) | self._shedding.start()

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        lowest = 0.2 ** (1 / max(self._histories.intervals.mean() / self._phi.span, 1))
        inits = self._phi.inits(rng, lowest, (2 + lowest) / 3) | self._shedding.start()
        for gear in self._gears:
            inits |= gear.inits(rng)
        if "z" in self._outline.stochastic:  # dead once last seen, unless phi is 1
            data, t = self._text.data, np.arange(len(self._histories.occasions)) + 1
            if {"z", "first", "last"} <= data.keys():
                free = np.isnan(data["z"]) & (t > data["first"][:, None]) & (t <= data["last"][:, None])
                inits["z"] = np.where(free, float(self._phi.spec == 1), np.nan)
        return inits

    def _places(self) -> dict[str, Any]:
        return dict.fromkeys(["y", "z"], self._histories._place)

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        self._report_time_scale(nodes, quantities, sampled=rng is not None)
        self._report_slots(nodes, quantities, self._phi, *self._gears)
        quantities.notes += self._strata.notes
        if self._shedding:
            quantities.links["shedding"] = "logit"
            quantities.notes.append(f"The estimates allow for {self._describe_shedding()[0]}.")
        if self._histories.time_unit or np.any(self._histories.intervals != 1):
            quantities.notes.append(
                f"phi is survival per {self._histories.time_unit or 'unit of the intervals'}."
            )

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_estimates

        titles = {
            "phi": "Apparent survival",
            "p": "Capture probability",
            "p_telemetry": "Detection by telemetry",
        }
        shown = {slot.node: titles[slot.name] for slot in (self._phi, *self._gears)}
        return {"rates": partial(plot_estimates, shown)}
