"""A parameter slot: a rate that a formula models or a number fixes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import logit

from jagsmods.data.values import text_of
from jagsmods.errors import DataError
from jagsmods.formulas.cells import Cells
from jagsmods.formulas.formula import Design, design
from jagsmods.results.quantities import Nodes, Quantities

TIME_FACTORS = ("time", "occasion", "interval", "visit", "gear")

type Spec = str | float
type Link = Literal["logit", "log"]


@dataclass(frozen=True)
class Slot:
    """Cells with the same row of the design share one *level*, which is computed once.

    A slot is ``fixed``, has a ``free`` probability for each level (a formula of factors alone, with
    all of their interactions), or is a ``regression`` on the scale of its link.
    """

    name: str
    node: str
    spec: Spec
    cells: Cells = field(repr=False)
    design: Design | None = field(repr=False)
    regression_only: bool = False
    link: Link = "logit"
    span: float = 1.0
    """For a rate per unit of time, the length of the mean interval, over which its coefficients act."""
    mortality: bool = False
    """Whether that rate is of dying, so that 1 minus it compounds over time."""
    per_time: bool = False
    """Whether it is a rate per unit of time."""

    @classmethod
    def build(
        cls,
        name: str,
        spec: Spec,
        cells: Cells,
        *,
        node: str | None = None,
        regression_only: bool = False,
        link: Link = "logit",
    ) -> "Slot":
        built = None
        highest = 1 if link == "logit" else 1e15
        if isinstance(spec, str):
            try:
                built = design(spec, cells.table, cells.place, cells.weights, cells.others)
            except DataError as error:
                raise DataError(f"{name}={spec!r}: {error}") from None
        elif isinstance(spec, bool) or not isinstance(spec, Real) or not 0 <= spec <= highest:
            limits = "from 0 to 1" if link == "logit" else "of at least 0"
            raise DataError(f"{name} is {spec!r}. Give a formula such as '~ 1', or a number {limits}.")
        return cls(name, node or name, spec if built else float(spec), cells, built, regression_only, link)

    @cached_property
    def _levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The first cell of each level, and the level of each cell."""
        if self.design is None or not self.design.variables:
            return np.zeros(1, int), np.zeros(len(self.cells.table), int)
        units = [] if self.design.units is None else [self.design.units.codes]
        level = _numbered([*self.design.matrix.T, *units], len(self.design.matrix))
        return np.unique(level, return_index=True)[1], level

    @property
    def index(self) -> np.ndarray:
        """The 0-based level of each cell, in the shape of the template's array."""
        return self._levels[1].reshape(self.cells.shape)

    @property
    def n_levels(self) -> int:
        return len(self._levels[0])

    @cached_property
    def kind(self) -> Literal["fixed", "free", "regression"]:
        if self.design is None:
            return "fixed"
        saturated = self.n_levels == len(self.design.terms) and not self.design.numeric
        labelled = all(
            self.cells.axes.get(name) == name or name in TIME_FACTORS for name in self.design.variables
        )
        if saturated and labelled and not self.random and not self.regression_only:
            return "free"
        return "regression"

    @property
    def instantaneous(self) -> bool:
        """Whether it is a rate such as F, which adds up over time and can exceed 1."""
        return self.per_time and self.link == "log"

    @property
    def random(self) -> bool:
        return self.n_units > 0

    @property
    def n_units(self) -> int:
        return len(self.design.units.categories) if self.design and self.design.units is not None else 0

    @cached_property
    def matrix(self) -> np.ndarray:
        """The design, one row per level. A free slot has one coefficient per level."""
        if self.design is None:
            return np.empty((1, 0))
        return np.eye(self.n_levels) if self.kind == "free" else self.design.matrix[self._levels[0]]

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """The name of each coefficient: for a free slot, the first label of each level."""
        if self.design is None:
            return ()
        if self.kind == "regression":
            return self.design.terms
        if not self.dims:
            return ("",)
        labels = [self.cells.table[dim].to_numpy(object)[self._levels[0]] for dim in self.dims]
        return tuple(", ".join(map(text_of, row)) for row in zip(*labels, strict=True))

    @property
    def dims(self) -> list[str]:
        """The labelling columns over which the formula varies."""
        variables = self.design.variables if self.design else ()
        varying = {self.cells.axes.get(name) for name in variables}
        return [axis for axis in dict.fromkeys(self.cells.axes.values()) if axis in varying]

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The values that its parameters can take, whatever their priors."""
        if self.kind == "regression":
            return {f"{self.name}_coef": (-np.inf, np.inf)}
        ends = (0, 1) if self.link == "logit" else (0, np.inf)
        return dict.fromkeys([f"{self.name}_level", f"{self.name}_interval"], ends) if self.design else {}

    def nodes_at(self, coefficients: np.ndarray) -> Nodes:
        """The nodes that have priors, for coefficients of shape (..., term)."""
        if self.kind == "regression":
            return {f"{self.name}_coef": coefficients}
        if self.kind == "free":
            return self._free_nodes(self._inverse(coefficients))
        return {f"{self.name}_level": np.full((*coefficients.shape[:-1], 1), self.spec)}

    def _free_nodes(self, chances: np.ndarray) -> Nodes:
        """A template puts its prior on one of these."""
        over_span = {f"{self.name}_interval": chances} if self.span != 1 else {}
        return over_span | {f"{self.name}_level": self._per_unit(chances)}

    def _per_unit(self, chances: np.ndarray) -> np.ndarray:
        """The rate per unit of time, from that over the mean interval."""
        if self.span == 1:
            return chances
        if self.instantaneous:
            return chances / self.span
        if self.mortality:
            return 1 - (1 - chances) ** (1 / self.span)
        return chances ** (1 / self.span)

    def array(self, nodes: Nodes, cells: np.ndarray | None = None) -> np.ndarray:
        """The template's array, or some of its cells: as JAGS gave it, or else from the nodes with priors."""
        at = np.arange(len(self.cells.table)).reshape(self.cells.shape) if cells is None else cells
        if self.node in nodes:
            whole = nodes[self.node]
            return whole.reshape(*whole.shape[: whole.ndim - len(self.cells.shape)], -1)[..., at]
        level = self._levels[1][at]
        if f"{self.name}_level" in nodes:
            return nodes[f"{self.name}_level"][..., level]
        if self.kind == "free" and f"{self.name}_interval" in nodes:
            return self._per_unit(nodes[f"{self.name}_interval"])[..., level]
        assert self.design is not None
        used, level = np.unique(level, return_inverse=True) if cells is not None else (slice(None), level)
        linear = nodes[f"{self.name}_coef"] @ self.matrix[used].T
        if self.design.units is not None and f"{self.name}_sd" in nodes:
            unit = self.design.units.codes[self._levels[0]][used]
            linear = linear + nodes[f"{self.name}_sd"] * nodes[f"{self.name}_noise"][..., unit]
        return self.from_link(linear)[..., level]

    def from_link(self, linear: np.ndarray) -> np.ndarray:
        """The rate, from a regression's linear predictor."""
        return self._per_unit(self._inverse(linear))

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        return self.array(self.nodes_at(coefficients))

    def _inverse(self, linear: np.ndarray) -> np.ndarray:
        """Stops short of where a probability would round to 1."""
        odds = np.exp(np.clip(linear, -33, 33))
        return odds / (1 + odds) if self.link == "logit" else odds

    def start(self, rng: np.random.Generator, low: float, high: float) -> np.ndarray:
        """Random coefficients that put the levels at about ``low`` to ``high``."""
        rate = rng.uniform(low, high)
        centre = logit(rate) if self.link == "logit" else np.log(rate)
        jitter = rng.normal(0, 0.5 / np.abs(self.matrix).sum(axis=1).max(initial=1), len(self.terms))
        return np.linalg.lstsq(self.matrix, np.full(self.n_levels, centre))[0] + jitter

    def data(self) -> dict[str, Any]:
        data: dict[str, Any] = {f"{self.name}_at": self.index + 1, f"{self.name}_design": self.matrix}
        if self.span != 1:
            data[f"{self.name}_span"] = self.span
        if self.design is not None and self.design.units is not None:
            data[f"{self.name}_unit"] = self.design.units.codes[self._levels[0]] + 1
        return data

    def inits(self, rng: np.random.Generator, low: float = 0.1, high: float = 0.9) -> dict[str, Any]:
        """Initial values spread over about ``low`` to ``high``."""
        if self.kind == "free":
            return self._free_nodes(rng.uniform(low, high, self.n_levels))
        return {f"{self.name}_coef": self.start(rng, low, high), f"{self.name}_sd": rng.uniform(0.1, 1)}

    def describe(self) -> list[str]:
        if self.design is None:
            return [f"{self.name} = {self.spec:g} (fixed)"]
        lines = [f"{self.name} ~ {str(self.spec).strip().removeprefix('~').strip()}"]
        return lines + [f"  {note}" for note in self.notes()]

    def notes(self) -> list[str]:
        if self.design is None:
            return []
        notes = [
            f"In {self.name}, {name} is standardised: ({name} - {centre:.6g}) / {scale:.6g}."
            for name, (centre, scale) in self.design.scales.items()
        ]
        if self.design.aliased and self.kind != "free":
            notes.append(
                f"In {self.name}, the other terms already give {', '.join(self.design.aliased)}: left out."
            )
        return notes

    def report(self, nodes: Nodes, quantities: Quantities, *, keeps_array: bool) -> None:
        """Move this slot's nodes into ``quantities``, labelled by what they vary over.

        With ``keeps_array`` the values must come from the template's own array, as an edit may have set it.
        """
        quantities.notes += self.notes()
        if not keeps_array or self.fits(nodes):
            shown = np.arange(len(self.cells.table))
            if self.cells.shown is not None:
                shown = np.flatnonzero(self.cells.shown)
            values, table = self.array(nodes, shown), self.cells.table.iloc[shown]
            dims = self.varying(values, table)
            if dims is not None:
                sampled = f"{self.name}_level"
                if self.span != 1 and f"{self.name}_interval" in nodes:
                    sampled = f"{self.name}_interval"
                for node in (self.node, f"{self.name}_level", sampled):
                    nodes.pop(node, None)
                quantities.add_rows(self.node, values, {dim: table[dim] for dim in dims}, sampled_as=sampled)
                quantities.links[self.node] = "log" if self.instantaneous else "logit"
        self.report_coefficients(nodes, quantities)

    def fits(self, nodes: Nodes) -> bool:
        """Whether the template's array is there in its usual shape. If not, it keeps JAGS's own labels."""
        if self.node not in nodes:
            return False
        found = nodes[self.node]
        if [size for size in found.shape[2:] if size > 1] != [size for size in self.cells.shape if size > 1]:
            return False
        nodes[self.node] = found.reshape(*found.shape[:2], *self.cells.shape)
        return True

    def misfit(self, nodes: Nodes) -> list[str]:
        """A caution, if plain BUGS text was written for another formula and so has other levels."""
        levels = nodes.get(f"{self.name}_level", nodes.get(f"{self.name}_interval"))
        if levels is None or levels.shape[-1] == self.n_levels:
            return []
        return [
            f"The template has {levels.shape[-1]} values of {self.name}, but {self.name}={self.spec!r} uses "
            f"{self.n_levels}. Give the formula that the text was written for."
        ]

    def report_coefficients(self, nodes: Nodes, quantities: Quantities) -> None:
        coefficients, noise = f"{self.name}_coef", f"{self.name}_noise"
        if coefficients in nodes and nodes[coefficients].shape[2:] == (len(self.terms),):
            quantities.add(coefficients, nodes.pop(coefficients), {f"{self.name}_term": self.terms})
        if self.design is not None and self.design.units is not None and noise in nodes:
            units = [text_of(unit) for unit in self.design.units.categories]
            if nodes[noise].shape[2:] == (len(units),):
                quantities.add(noise, nodes.pop(noise), {f"{self.name}_unit": units})

    def varying(
        self, values: np.ndarray, table: pd.DataFrame, always: Sequence[str] = ()
    ) -> list[str] | None:
        """The formula's dimensions and ``always``, and any more over which an edit has made the values differ."""
        stated = {*self.dims, *always}
        if not stated and np.array_equal(values, np.broadcast_to(values[..., :1], values.shape)):
            return []
        axes = list(dict.fromkeys(self.cells.axes.values()))
        others = [axis for axis in axes if axis not in stated]
        some = values[:, :: max(1, values.shape[1] // 20)]
        for size in range(len(others) + 1):  # the fewest that will do
            for extra in combinations(others, size):
                dims = [axis for axis in axes if axis in stated or axis in extra]
                group = _numbered([table[dim] for dim in dims], len(table))
                first = np.unique(group, return_index=True)[1]
                if np.allclose(some, some[..., first[group]], rtol=1e-10, atol=0, equal_nan=True):
                    return dims
        return None


def _numbered(columns: list[Any], rows: int) -> np.ndarray:
    """For each row, the number of its combination of values, in the order in which they first appear."""
    kind = np.zeros(rows, int)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        kind = pd.factorize(kind * len(values) + codes)[0]
    return kind
