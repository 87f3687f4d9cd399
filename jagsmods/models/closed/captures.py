"""The size of a closed population, from recaptures or removals (Otis et al. 1978; Huggins 1989; Pledger 2000)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import whole_number
from jagsmods.data.histories.container import Histories
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.data.values import text_of
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.formulas.strata import mentioned
from jagsmods.models import simulation
from jagsmods.models.base import Editing
from jagsmods.models.closed import mixture, simulator
from jagsmods.models.closed.base import ClosedModel
from jagsmods.models.closed.definition import ClosedSamples
from jagsmods.results import delta
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.rate import Predictable

type Removals = Sequence[int] | np.ndarray | Mapping[str, Sequence[int]]


class ClosedCaptures(ClosedModel):
    """The size ``N`` of a population that nothing enters or leaves, and the chance ``p`` of capture.

    The formula may use groups, ``time``, ``Time``, covariates, ``recapture`` (whether the animal was caught before)
    and ``mixture`` (its class).

    Args:
        histories: From ``read_histories``, or anything that it reads.
        p: The formula of capture, or a number that fixes it.
        classes: How many unseen classes of animal there are, which differ in ``p``.
        conditional: Whether to use Huggins's likelihood, which allows individual covariates.
        by: Columns whose groups each have an N, besides ``group`` and those in the formula.
        occasion_covariates: A row per occasion.
        **editing: ``template`` (a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "closed_captures"
    _titles: ClassVar = {"p": "Capture", "pi": "Share of each class"}

    simulate = staticmethod(simulator.simulate_closed)

    def __init__(
        self,
        histories: HistorySource,
        p: Spec = "~ 1",
        classes: int = 1,
        conditional: bool = False,
        *,
        by: str | Sequence[str] = (),
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        histories, self._classes = as_histories(histories), whole_number("classes", classes, 1)
        if len(histories.occasions) < 2:
            raise DataError("The histories have one occasion, which cannot tell N from p. Give at least two.")
        mixed = self._classes > 1
        if mixed != ("mixture" in mentioned([p])):
            raise DataError(
                f"classes is {classes} and p is {p!r}. A mixture needs both, as in p='~ mixture', classes=2."
            )
        one_period = np.zeros(len(histories.occasions), int)
        arguments = self._lay_out_catches(
            histories, {"p": p}, occasion_covariates, one_period, by, conditional
        )
        cells = self._capture_cells()
        if mixed:
            cells = cells.crossed("mixture", range(1, self._classes + 1))
        self._p = Slot.build("p", p, cells)
        self._slots = (self._p,)
        self._definition = ClosedSamples(
            ("p", "pi") if mixed else ("p",), self._catches, conditional=self._conditional, alike=self._alike
        )
        super().__init__(arguments | {"classes": self._classes}, editing)

    @classmethod
    def from_removals(cls, catches: Removals, p: Spec = "~ 1", **arguments: Any) -> Self:
        """From the catch of each pass, none of it put back. A dict gives those of several sites, as ``group``."""
        return cls(_removal_histories(catches), p, **arguments)

    def chapman(self) -> pd.DataFrame:
        """Chapman's (1951) estimate of each N, from two occasions. It has Seber's SE, and log-normal limits.

        With fewer than seven recaptures it may be far too low.
        """
        catches = self._catches
        if not self._has_chapman:
            raise DataError(
                "Chapman's estimate needs two occasions, and marked animals put back on the first."
            )
        flags = [catches.exposed[:, 1], catches.y[:, 1], catches.y.all(axis=1)]
        marked, examined, both = catches.by_group(np.column_stack(flags)).T.astype(float)
        missed = (marked - both) * (examined - both) / (both + 1)
        sd = np.sqrt((marked + 1) * (examined + 1) * missed / ((both + 1) * (both + 2)))
        caught = catches.caught[:, 0]
        lower, upper = delta.limits(caught + missed, sd, np.full(len(sd), "count"), caught, np.array(np.inf))
        names = [", ".join(map(text_of, row)) for row in catches.groups.itertuples(index=False)]
        labels = [f"N[{name}]" for name in names] if len(caught) > 1 else ["N"]
        return pd.DataFrame({"estimate": caught + missed, "sd": sd, "lower": lower, "upper": upper}, labels)

    @property
    def _has_chapman(self) -> bool:
        catches = self._catches
        return len(catches.period) == 2 and bool(catches.by_group(catches.exposed)[:, 1].all())

    @classmethod
    def _example(cls) -> dict[str, Any]:
        return cls.simulate(N=150, p=0.3, seed=1).data | {"p": "~ 1"}

    def _sample_size(self) -> int:
        return len(self._histories) * len(self._histories.occasions)

    def _context(self) -> dict[str, Any]:
        return super()._context() | {"n_classes": self._classes}

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        return super()._data(names) | {"member": self._catches.member[:, 0]}

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        return super()._inits(rng) | self._shares(rng)

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return super()._starting_values(rng) | self._shares(rng)

    def _shares(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"pi_next": rng.uniform(0.2, 0.8, self._classes - 1)} if self._classes > 1 else {}

    def _wanted(self) -> list[str]:
        return [*super()._wanted(), "pi"]

    def _time_scale(self) -> tuple[float, ...]:
        return ()

    def _rates_to_predict(self) -> list[Predictable]:
        (p,) = super()._rates_to_predict()

        def in_order(nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
            nodes = dict(nodes)
            self._order_classes(nodes)
            return p.values(nodes, rows)

        return [replace(p, values=in_order)]

    def _has_shares(self, nodes: Nodes) -> bool:
        return self._classes > 1 and "pi" in nodes and nodes["pi"].shape[2:] == (self._classes,)

    def _order_classes(self, nodes: Nodes) -> bool:
        """Renumber a mixture's classes in the nodes, where that can be done."""
        has_p = not self._rendered.edited or self._p.fits(nodes)
        return self._has_shares(nodes) and has_p and mixture.put_in_order(self._p, nodes)

    def _report_rates(self, nodes: Nodes, quantities: Quantities) -> None:
        if self._order_classes(nodes):
            quantities.notes.append("The classes are numbered from the hardest to catch to the easiest.")
            quantities.cautions += self._in_unsorted_classes()
        self._report_slots(nodes, quantities)
        if self._has_shares(nodes):
            nodes.pop("pi_next", None)
            quantities.add("pi", nodes.pop("pi"), {"mixture": range(1, self._classes + 1)})
            quantities.links["pi"] = "logit"
        if self._has_chapman:
            quantities.notes += [
                f"Chapman's estimate of {label} is {row.estimate:,.1f} ({row.lower:,.1f} to {row.upper:,.1f})."
                for label, row in self.chapman().iterrows()
            ]
            if self._catches.by_group(self._catches.y.all(axis=1, keepdims=True)).min() < 7:
                quantities.notes.append(
                    "With fewer than seven recaptures, Chapman's estimate may be far too low."
                )

    def _in_unsorted_classes(self) -> list[str]:
        """A user's own nodes are computed before the classes are put in order. N is the same in any order."""
        tree, by_class = self._likelihood.tree, {"pi_next", "p_level", "p_coef"}
        return [
            f"{name} may be of the wrong class: in the template the classes are in any order, and can swap. That "
            "is harmless in a sum over all classes. Otherwise, compute it from the result's p and pi."
            for name in self._own_nodes
            if by_class & tree.ancestors([name], stop=["never_caught", "ever_caught"])
        ]


def _removal_histories(catches: Removals) -> Histories:
    """A row for each pass's catch, lost on capture. A site with fewer passes than another has dots."""
    sites = dict(catches) if isinstance(catches, Mapping) else {"": catches}
    rows = []
    for site, counts in sites.items():
        name = f"catches[{site!r}]" if isinstance(catches, Mapping) else "catches"
        if np.asarray(counts, object).ndim != 1 or not len(counts):
            raise DataError(
                f"{name} is not a list of counts. Give the catch of each pass, as in [25, 26, 15]."
            )
        passes = [whole_number(f"Pass {t} of {name}", count, 0) for t, count in enumerate(counts, 1)]
        if not any(passes):
            raise DataError(f"{name} has no fish, which gives no estimate of N. Leave it out.")
        for t in np.flatnonzero(passes):
            history = "0" * t + "1" + "0" * (len(passes) - t - 1)
            rows.append((history, passes[t], str(site), f"{name}, pass {t + 1}"))
    if not rows:
        raise DataError("catches is empty. Give the catch of each pass, as in [25, 26, 15].")
    histories, freq, group, places = zip(*rows, strict=True)
    longest = max(map(len, histories))
    return replace(
        simulation.as_histories(np.zeros((len(rows), longest))),
        codes=np.array([list(history.ljust(longest, ".")) for history in histories]),
        freq=np.array(freq),
        lost=np.ones(len(rows), bool),
        covariates=pd.DataFrame({"group": group} if len(sites) > 1 else {}, range(len(rows))),
        places=np.array(places, object),
    )
