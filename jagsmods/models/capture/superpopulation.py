"""What POPAN and JointPOPAN share: entry, first captures and abundance."""

from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.bugs import render
from jagsmods.bugs.text import bare
from jagsmods.data.checks import whole_number
from jagsmods.data.histories.container import Histories
from jagsmods.engine.definition import Definition
from jagsmods.errors import DataError
from jagsmods.formulas.new_rows import values_at
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.models.base import Editing
from jagsmods.models.capture import catch, entry
from jagsmods.models.capture.base import CaptureModel
from jagsmods.models.capture.shedding import put_back
from jagsmods.results.quantities import Nodes, Quantities, cells
from jagsmods.results.rate import Predictable
from jagsmods.results.result import Plots


class SuperPopulation(CaptureModel):
    """A capture model that also explains its first gear's first captures."""

    _nodes_of_shedding = ("shedding", "retention", "times_new")

    def _lay_out_entry(
        self,
        histories: Histories,
        codes: np.ndarray,
        specs: Mapping[str, Spec],
        size_spec: Spec | None,
        covariates: Any,
        ends: bool,
        augment: int | None,
        editing: Editing,
    ) -> dict[str, Any]:
        specs = {**specs, "N": "~ 1" if size_spec is None else size_spec}
        gears = [name for name in specs if name.startswith("p") and name not in ("phi", "pent")]
        arguments = self._lay_out(
            histories, codes, specs, covariates, gears=gears, unmarked=True, constrain_ends=ends
        )
        strata, tallies, size = self._strata, self._tallies, codes.shape[2]
        if individual := [*strata.means, *strata.series]:
            raise DataError(
                f"{individual[0]} differs between individuals, and is unknown for those never "
                "caught. Cut it into a few classes, or use CJS."
            )
        catch.refuse_missing_groups(strata)
        self._new = tallies.total(tallies.first_captures)
        self._caught = self._new.sum(axis=1)
        self._open = tallies.total(codes[0] >= 0) > 0
        stray_dots = (codes[0] < 0) & self._open[strata.of_row]
        partial_search = (codes[0] == 1).any(axis=1) & stray_dots.any(axis=1)
        if partial_search.any():
            raise DataError(
                f"{histories.places[partial_search.argmax()]}: it has a dot where others of its group have "
                "none. POPAN needs every animal open to capture on an occasion, or none. Write 0, or use "
                "CJS."
            )
        if not self._caught.all():
            raise DataError(
                f"{strata.places[self._caught.argmin()]}: no animal of its group was caught. Pool the groups."
            )
        if size_spec is None:
            shared = _is_written_for_one_size(self._folder, editing)
            specs["N"] = arguments["N"] = "~ 1" if shared else _one_for_each(strata.labels)
        self._pent = Slot.build("pent", specs["pent"], strata.cells("interval"), link="log")
        self._size = Slot.build(
            "N", specs["N"], strata.cells(None), node="never_caught", link="log", regression_only=True
        )
        if not isinstance(specs["pent"], str) and specs["pent"] * (size - 1) > 1:
            raise DataError(
                f"pent is {specs['pent']}, but its {size - 1} values may sum to at most 1. Lower it."
            )
        if not isinstance(specs["N"], str) and specs["N"] < self._caught.max():
            raise DataError(f"N is {specs['N']}, but {self._caught.max()} animals were caught. Raise it.")
        if self._size.random:
            raise DataError("N cannot have a random effect. Use '~ group'.")
        self._slots += (self._pent, self._size)
        own_prior = any(name.startswith("N_coef") for name in editing.get("priors") or ())
        self._summed = len(self._size.terms) == len(strata) and not own_prior
        if self._shedding and not self._summed:
            raise DataError(
                "With shedding=, some animals are counted twice, so the number never caught cannot be fixed, "
                "shared or given a prior. Leave out N= and any prior on N_coef."
            )
        self._augment = (
            4 * int(self._caught.max()) if augment is None else whole_number("augment", augment, 1)
        )
        return arguments | {"constrain_ends": ends, "augment": augment}

    @cached_property
    def _definition(self) -> Definition:  # type: ignore[override]
        context = self._context()
        held: dict[str, np.ndarray] = {}
        if context["alike"]:
            held |= catch.held_shared_prior()
        if self._pent.kind == "free":  # entry is weighed against those present at the start
            held["pent_start"] = np.ones(context["n_starts"])
        augmented = "real" in self._outline.stochastic
        return entry.FirstCaptures(
            self._tallies, self._shedding, summed=self._summed, augmented=augmented, held=held
        )

    def _remedy(self, confounded: list[str]) -> str:
        ends = [label for label in confounded if label.startswith("p[")]
        if ends and not self._arguments["constrain_ends"]:
            return "Give constrain_ends=True, or simplify the formulas."
        return super()._remedy(confounded)

    def _rough_p(self) -> float:
        counts = self._tallies.counts
        chances = (self._new * np.arange(self._new.shape[1])[::-1]).sum()
        return float(np.clip((counts["recaught"][0].sum() + 1) / (chances / 2 + 2), 1e-3, 0.6))

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        p, size, caught = self._rough_p(), self._new.shape[1], self._caught.mean()
        missed = caught / np.expm1(p * size / 2)
        ranges = {
            "phi": (0.6, 0.95),
            "p": (p / 2, p * 1.5),
            "pent": (0.2 / size, 2 / size),
            "N": (missed / 2, missed * 2),
        }
        return ranges.get(slot.name, (0.2, 0.8))

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        values = super()._starting_values(rng)
        return values | {"never_caught": self._size.array(values)}

    def _sample_size(self) -> int:
        """MARK's for POPAN: all captures."""
        return int(self._tallies.total((self._tallies.codes == 1).any(axis=0)).sum())

    def _data_id(self) -> str:
        return f"{super()._data_id()} {sorted(self._new.tolist())}"  # the constants depend on the grouping

    def _context(self) -> dict[str, Any]:
        pent = self._pent
        intervals = pent.index.shape[1]
        starts = np.unique(pent.index[:, 0], return_inverse=True)[1]
        return super()._context() | {
            "summed": self._summed,
            "alike": catch.shares_a_prior(self._gears[0]),
            "n_starts": int(starts.max()) + 1,
            "start_rate": 1.0 if "interval" in pent.dims else 1 / intervals,
            "pent_centre": -float(np.log(intervals)),
            "log_caught": float(np.log(self._caught.mean())),
        }

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        data = super()._data(names)
        if self._shedding:
            data["put_back"] = put_back(self._tallies)
        return data | {
            "new": self._new,
            "caught": self._caught,
            "open": self._open,
            "start_at": np.unique(self._pent.index[:, 0], return_inverse=True)[1] + 1,
            "zeros": np.zeros(len(self._caught)),
        }

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        nodes = super()._starting_values(rng)
        inits = super()._inits(rng) | nodes
        inits |= {"p_mean": self._rough_p(), "p_cv": rng.uniform(0.2, 1)}
        return inits | {"pent_start": np.ones(self._context()["n_starts"])}

    def _wanted(self) -> list[str]:
        wanted = [node for node in super()._wanted() if node != "never_caught"] + ["pent", "N"]
        if self._text.edits_the_likelihood:
            wanted.append("survival")
        return wanted

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        rates_known = not self._rendered.edited or self._phi.fits(nodes)
        has_sizes = "N" in nodes and nodes["N"].shape[2:] == self._caught.shape
        if rates_known and self._pent.fits(nodes) and has_sizes:
            self._report_abundance(nodes, quantities, sampled=rng is not None)
        else:
            quantities.cautions.append(
                "N by occasion cannot be derived: the template must keep the shapes of phi, pent and N."
            )
        super()._report(nodes, quantities, rng)
        self._pent.report(nodes, quantities, keeps_array=True)
        for working in ("never_caught", "pent_start", "N_level", "inclusion"):
            nodes.pop(working, None)
        if self._summed or len(self._size.terms) == 1:
            nodes.pop("N_coef", None)
        self._size.report_coefficients(nodes, quantities)

    def _rates_to_predict(self) -> list[Predictable]:
        return [*map(self._rate_of, (self._phi, *self._gears)), self._rate_of(self._pent, self._entry_at)]

    def _entry_at(self, nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
        """The share that enters in an interval with each row's covariates, set against the study's own intervals."""
        pent, cells = self._pent, self._pent.cells
        if pent.kind == "fixed":
            return values_at(pent, nodes, rows)
        if pent.kind == "free":  # the shares, in place of the weights from which they come
            shares = nodes["pent"].reshape(*nodes["pent"].shape[:2], -1)
            examples = np.unique(pent.index, return_index=True)[1]
            return values_at(pent, {"pent_level": shares[..., examples]}, rows)
        count = cells.shape[1]
        row, interval = np.divmod(np.arange(len(rows) * count), count)
        timed = {
            name: cells.table[name].array[interval] for name, axis in cells.axes.items() if axis == "interval"
        }
        weights = values_at(pent, nodes, rows.iloc[row].assign(**timed).reset_index(drop=True))
        total = 1 + weights.reshape(*weights.shape[:2], len(rows), count).sum(axis=-1)
        return np.asarray(values_at(pent, nodes, rows) / total)

    def _report_abundance(self, nodes: Nodes, quantities: Quantities, sampled: bool) -> None:
        strata, tallies, total = self._strata, self._tallies, nodes.pop("N")
        ends = np.arange(self._new.shape[1]) == tallies.last[:, None]
        lost = tallies.total(ends & tallies.lost[:, None] & (tallies.codes[0] == 1))
        survival = self._phi.array(nodes) ** self._histories.intervals
        if "survival" in nodes and nodes["survival"].size == survival.size:  # an edit may have changed it
            survival = nodes.pop("survival").reshape(survival.shape)
        present, births, gross = entry.population(total, survival, nodes["pent"], lost)
        groups = dict(strata.labels.items()) if len(strata) > 1 else {}
        quantities.add_rows("N", total, groups)
        # Where tags are shed, the histories may outnumber the animals.
        least = np.zeros_like(self._caught) if self._shedding else self._caught
        quantities.floors |= catch.by_label(quantities, "N", groups, least)
        if len(strata) > 1:
            quantities.add("N_total", total.sum(axis=-1))
            quantities.floors["N_total"] = least.sum()
        quantities.add_rows("N_gross", gross, groups)
        for label in [cell.label for cell in cells({"N": quantities.arrays["N"]})]:
            quantities.includes["N_gross" + label.removeprefix("N")] = label
        quantities.floors |= catch.by_label(quantities, "N_gross", groups, least)
        caught_then = tallies.total(tallies.codes[0] == 1)
        if sampled:
            present = np.maximum(present, caught_then)
        times = pd.CategoricalDtype(self._histories.occasions)
        for name, values, dim in (("N_occasion", present, "occasion"), ("births", births, "interval")):
            group, time = np.divmod(np.arange(len(strata) * values.shape[-1]), values.shape[-1])
            labels = {column: levels.iloc[group] for column, levels in groups.items()}
            labels[dim] = pd.Series(pd.Categorical.from_codes(time, dtype=times))
            quantities.add_rows(name, values.reshape(*values.shape[:2], -1), labels)
            if name == "N_occasion":
                quantities.floors |= catch.by_label(quantities, name, labels, caught_then.ravel())
        quantities.links |= {
            "N": "count",
            "N_total": "count",
            "N_gross": "log",
            "N_occasion": "log",
            "births": "log",
        }
        quantities.cautions += self._cautions(total, sampled)

    def _cautions(self, total: np.ndarray, sampled: bool) -> list[str]:
        cautions = []
        if 0 < len(self._size.terms) < len(self._strata):
            cautions.append(
                f"As in MARK, N={self._size.spec!r} gives groups the same number of animals never caught. "
                "For an N of each group's own leave N out; for one N, use histories.pooled()."
            )
        spans = self._histories.intervals
        constant_entry = self._pent.kind != "fixed" and "interval" not in self._pent.dims
        if constant_entry and spans.max() > 1.5 * spans.min():
            cautions.append(
                "As in MARK, a constant pent lets as many animals enter in a short interval as in a long "
                "one. If they enter at a steady rate, use pent='~ log(duration)'; otherwise '~ time'."
            )
        if sampled and not self._tallies.counts["recaught"][0].any() and self._gears[0].kind != "fixed":
            cautions.append(
                "No animal was recaptured, so the data give only a lower bound and the priors set N."
            )
        if sampled and "real" in self._outline.stochastic:
            most_missed = np.quantile(total - self._caught, 0.999, axis=(0, 1))
            if np.any(most_missed > 0.9 * self._augment):
                cautions.append(
                    f"N is cut off by the {self._augment} animals added to each group. Raise augment=."
                )
        return cautions

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_estimates

        abundance = partial(plot_estimates, {"N_occasion": "Animals present", "N": "Super-population"})
        return {"abundance": abundance, **super()._plots()}


def _is_written_for_one_size(folder: str, editing: Editing) -> bool:
    """Whether the template is plain BUGS text for ``N="~ 1"``, which was the default of 0.1.0."""
    template = editing.get("template")
    if not template or isinstance(template, render.Rendered):
        return False
    code = bare(render.locate(folder, template).read_text(encoding="utf-8", errors="replace"))
    return "N_coef[1]~" in code and "N_coef[2]" not in code and "{%" not in code


def _one_for_each(groups: pd.DataFrame) -> str:
    """The formula that gives each group a value of its own."""
    factors = []
    for name in groups.columns[groups.nunique() > 1]:
        quoted = name if name.isidentifier() else f"`{name}`"
        factors.append(quoted if isinstance(groups[name].dtype, pd.CategoricalDtype) else f"C({quoted})")
    return "~ " + (" * ".join(factors) or "1")
