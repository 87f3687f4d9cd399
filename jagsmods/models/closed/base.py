"""What ClosedCaptures and RobustDesign share: capture within closed periods, and N."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from jagsmods.data.checks import true_or_false
from jagsmods.data.histories.container import Histories
from jagsmods.data.reading import TableSource
from jagsmods.data.values import normalise
from jagsmods.errors import DataError
from jagsmods.formulas.cells import Cells
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.models.capture import catch
from jagsmods.models.closed.catches import Catches
from jagsmods.models.of_rates import RateModel
from jagsmods.results.diagnostics import some
from jagsmods.results.quantities import Nodes, Quantities, cells
from jagsmods.results.result import Plots

_SIZES = ("N", "N_expected", "N_variance")
_LONG_TAIL = 5  # times the median: an upper limit of N that is the prior's more than the data's


class ClosedModel(RateModel):
    """A subclass calls ``_lay_out_catches``, sets ``_p``, ``_slots`` and ``_definition``, then calls ``__init__``."""

    _latent: ClassVar = frozenset({"never_caught"})
    _p: Slot

    def _lay_out_catches(
        self,
        histories: Histories,
        specs: Mapping[str, Spec],
        occasion_covariates: TableSource | None,
        period: np.ndarray,
        by: str | Sequence[str],
        conditional: bool,
    ) -> dict[str, Any]:
        self._conditional = true_or_false("conditional", conditional)
        names = [by] if isinstance(by, str) else list(by or ())
        columns = [name if name in histories.covariates else normalise(str(name)) for name in names]
        if unknown := [name for name in columns if name not in histories.covariates]:
            choices = ", ".join(histories.covariates) or "none"
            raise DataError(
                f"by has {unknown[0]!r}, which is no column of the histories. They have: {choices}."
            )
        grouping = " + ".join(f"`{name}` + C({name})" for name in columns)
        arguments = self._lay_out(histories, {**specs, "by": grouping}, occasion_covariates, None)
        individual = [*self._strata.means, *self._strata.series]
        if individual and not conditional:
            raise DataError(
                f"{individual[0]} differs between individuals, and is unknown for those never caught. Give "
                "conditional=True, for Huggins's likelihood."
            )
        self._catches = Catches(self._strata, period)
        return arguments | {"by": names, "conditional": self._conditional}

    def _capture_cells(self) -> Cells:
        """By stratum, occasion, and whether the animal was caught earlier in the period."""
        catches = self._catches
        used = np.stack([catches.fished, catches.by_group(catches.exposed) > 0], axis=-1)
        used = used[catches.group_of_stratum]
        by_occasion = self._strata.cells("occasion", used=used[..., 0])
        return by_occasion.crossed("recapture", ["unmarked", "marked"]).only(used)

    @property
    def _alike(self) -> bool:
        return catch.shares_a_prior(self._p)

    def _context(self) -> dict[str, Any]:
        released = bool(self._catches.exposed.any())
        return {"alike": self._alike, "conditional": self._conditional, "any_marked": released}

    def _describe(self) -> list[str]:
        likelihood = "conditional on capture (Huggins)" if self._conditional else "full"
        return [*self._strata.histories._describe(), f"likelihood: {likelihood}"]

    def _prior_lines(self) -> list[str]:
        return [*super()._prior_lines(), "# The prior of each N is proportional to 1 / N."]

    def _data_id(self) -> str:
        """The full likelihood's constants depend on the grouping."""
        grouping = "conditional" if self._conditional else sorted(self._catches.caught.tolist())
        histories = self._strata.histories._fingerprint()
        return f"{type(self).__name__} {histories} {self._catches.opens.tolist()} {grouping}"

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        rough = self._catches.rough_p
        return (rough / 2, rough * 1.5) if slot.name == "p" else super()._usual_range(slot)

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        shared = {"p_mean": self._catches.rough_p, "p_cv": rng.uniform(0.2, 1)} if self._alike else {}
        return super()._inits(rng) | shared

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        catches = self._catches
        occasions = np.bincount(catches.period)[catches.samples.period]
        missed = catches.samples.caught.to_numpy() / np.expm1(catches.rough_p * occasions)
        return super()._starting_values(rng) | {"never_caught": missed.clip(1) * rng.uniform(0.5, 2)}

    def _wanted(self) -> list[str]:
        return [*super()._wanted(), *_SIZES]

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        names = ["N_expected", "N_variance"] if self._conditional and rng is None else ["N"]
        if all(name in nodes and nodes[name][0, 0].size == self._catches.caught.size for name in names):
            self._report_abundance(quantities, *(nodes[name] for name in names))
            if rng is not None:
                quantities.cautions += _long_tails(quantities)
            for name in _SIZES:
                nodes.pop(name, None)
        else:
            quantities.cautions.append(
                f"N cannot be derived: the template must keep the shipped one's {' and '.join(names)}."
            )
        if self._conditional and rng is None:
            quantities.cautions += self._without_n()
        super()._report(nodes, quantities, rng)

    @property
    def _own_nodes(self) -> list[str]:
        """Those that the user has derived or monitors, which are reported as the template computes them."""
        asked = dict.fromkeys(name.partition("[")[0] for name in (*self._rendered.added, *self._monitor))
        return [name for name in asked if name not in (*_SIZES, "p", "p_coef", "pi")]

    def _without_n(self) -> list[str]:
        """A conditional likelihood has no N, so its maximum says nothing of what a user does with that node."""
        tree, changes, cautions = self._likelihood.tree, self._likelihood.changes, []
        for name in self._own_nodes:
            if "never_caught" in tree.ancestors([name]):
                cautions.append(
                    f"{name} is left out, as it comes from N. With conditional=True, write N_expected for N, or "
                    "use fit()."
                )
            elif "N_expected" in tree.ancestors([name]):
                cautions.append(
                    f"The SE of {name} is too small: it has the error in p, but not N_variance, that of the "
                    "catch. Use fit(), with N for N_expected."
                )
        if changes and changes.rewrite("N") and not changes.rewrite("N_expected"):
            cautions.append(
                "The edit of N has no effect here. With conditional=True, optimize() takes N from N_expected and "
                "N_variance: edit those too, or use fit()."
            )
        return cautions

    def _period_labels(self, period: np.ndarray) -> dict[str, pd.Series]:
        """The labelling column of these periods' N, if the model has periods."""
        return {}

    def _report_abundance(
        self, quantities: Quantities, sizes: np.ndarray, variance: np.ndarray | None = None
    ) -> None:
        """``variance`` is what Huggins's N would have if p were known. A catch of none gives no N."""
        caught, groups = self._catches.caught, self._catches.groups
        sizes = sizes.reshape(*sizes.shape[:2], *caught.shape)
        spread = np.zeros(caught.shape) if variance is None else variance[0, 0].reshape(caught.shape)

        def add(
            name: str, labels: dict[str, pd.Series], values: np.ndarray, least: np.ndarray, extra: np.ndarray
        ) -> None:
            quantities.add_rows(name, values, labels)
            quantities.links[name] = "count"
            quantities.floors |= catch.by_label(quantities, name, labels, least)
            quantities.extra_variance |= catch.by_label(quantities, name, labels, extra)

        group, period = np.nonzero(caught)
        labels = {str(name): groups[name].iloc[group] for name in groups} if len(groups) > 1 else {}
        labels |= self._period_labels(period)
        add("N", labels, sizes[..., group, period], caught[group, period], spread[group, period])
        whole = np.flatnonzero(caught.all(axis=0))  # the periods in which every group has an N
        if len(groups) > 1 and len(whole):
            totals = (part.sum(axis=-2)[..., whole] for part in (sizes, caught, spread))
            add("N_total", self._period_labels(whole), *totals)

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_estimates

        return {"abundance": partial(plot_estimates, {"N": "Abundance"}), **super()._plots()}


def _long_tails(quantities: Quantities) -> list[str]:
    """Where the data allow a p near 0, N has a proper posterior but no mean."""
    labels = []
    for cell in cells({"N": quantities.arrays["N"]}):
        median, upper = np.quantile(cell.values, [0.5, 0.975])
        if upper > _LONG_TAIL * median:
            labels.append(cell.label)
    if not labels:
        return []
    return [
        f"The data hardly limit {some(labels)} from above, so the prior of p sets the upper limit, and the mean and "
        "SD mean little. Rely on the lower limit, or give p a prior from other studies."
    ]
