"""A parameter slot: a probability that a formula models or a number fixes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from jagsmods.data.values import text_of
from jagsmods.engine.formula import Design, design
from jagsmods.engine.program import Nodes
from jagsmods.errors import DataError
from jagsmods.results.quantities import Quantities

type Spec = str | float


@dataclass(frozen=True)
class Cells:
    """The cells of a parameter's array in the template, in row-major order."""

    table: pd.DataFrame
    """The variables that a formula may use, one row per cell."""
    shape: tuple[int, ...]
    axes: Mapping[str, str]
    """For each variable, the column that labels it: ``day`` for a daily covariate."""
    place: Callable[[int], str]
    weights: np.ndarray | None = None
    """How much each cell counts when a covariate is standardised."""
    shown: np.ndarray | None = None
    """Which cells the summary reports. All, by default."""


@dataclass(frozen=True)
class Slot:
    """Cells with the same row of the design share one *level*, which is computed once.

    A slot is ``fixed``, has a ``free`` probability for each level (a formula of factors alone, with
    all of their interactions), or is a ``regression`` on the logit scale.
    """

    name: str
    node: str
    spec: Spec
    cells: Cells = field(repr=False)
    design: Design | None = field(repr=False)
    regression_only: bool = False

    @classmethod
    def build(
        cls, name: str, spec: Spec, cells: Cells, *, node: str | None = None, regression_only: bool = False
    ) -> "Slot":
        if isinstance(spec, str):
            try:
                built = design(spec, cells.table, cells.place, cells.weights)
            except DataError as error:
                raise DataError(f"{name}={spec!r}: {error}") from None
            return cls(name, node or name, spec, cells, built, regression_only)
        if isinstance(spec, bool) or not isinstance(spec, Real) or not 0 <= spec <= 1:
            raise DataError(f"{name} is {spec!r}. Give a formula such as '~ 1', or a number from 0 to 1.")
        return cls(name, node or name, float(spec), cells, None)

    @cached_property
    def _levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The first cell of each level, and the level of each cell."""
        if self.design is None:
            return np.zeros(1, int), np.zeros(len(self.cells.table), int)
        rows = pd.DataFrame(self.design.matrix)
        if self.design.units is not None:
            rows["unit"] = self.design.units.codes
        level = rows.groupby(list(rows.columns), sort=False).ngroup().to_numpy()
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
        return "free" if saturated and not self.random and not self.regression_only else "regression"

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
        labels = self.cells.table[self.dims].iloc[self._levels[0]]
        return tuple(", ".join(map(text_of, row)) for row in labels.to_numpy(object))

    @property
    def dims(self) -> list[str]:
        """The labelling columns over which the formula varies."""
        variables = self.design.variables if self.design else ()
        varying = {self.cells.axes.get(name) for name in variables}
        return [axis for axis in dict.fromkeys(self.cells.axes.values()) if axis in varying]

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        """The template's array, for coefficients of shape (..., term). Random effects count as zero."""
        if self.design is None:
            return np.full((*coefficients.shape[:-1], *self.cells.shape), self.spec)
        return expit(coefficients @ self.matrix.T)[..., self.index]

    def coefficients_for(self, probability: float | np.ndarray) -> np.ndarray:
        """The coefficients that come closest to giving each level this probability."""
        target = np.broadcast_to(logit(probability), self.n_levels)
        return np.linalg.lstsq(self.matrix, target)[0]

    def data(self) -> dict[str, Any]:
        data: dict[str, Any] = {f"{self.name}_at": self.index + 1, f"{self.name}_design": self.matrix}
        if self.design is not None and self.design.units is not None:
            data[f"{self.name}_unit"] = self.design.units.codes[self._levels[0]] + 1
        return data

    def inits(self, rng: np.random.Generator, low: float = 0.1, high: float = 0.9) -> dict[str, Any]:
        """Initial values spread over about ``low`` to ``high``."""
        if self.kind == "free":
            return {f"{self.name}_level": rng.uniform(low, high, self.n_levels)}
        spread = np.abs(self.matrix).sum(axis=1).max(initial=1)
        jitter = rng.normal(0, 0.5 / spread, len(self.terms))
        return {
            f"{self.name}_coef": self.coefficients_for(rng.uniform(low, high)) + jitter,
            f"{self.name}_sd": rng.uniform(0.1, 1),
        }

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

    def report(self, nodes: Nodes, quantities: Quantities, node: str | None = None) -> None:
        """Move this slot's nodes into ``quantities``, labelled by what they vary over.

        ``node`` names an array that holds just the shown cells, where the whole one is too large to keep.
        """
        quantities.notes += self.notes()
        coefficients = f"{self.name}_coef"
        if coefficients in nodes and nodes[coefficients].shape[2:] == (len(self.terms),):
            quantities.add(coefficients, nodes.pop(coefficients), {f"{self.name}_term": self.terms})
        noise = f"{self.name}_noise"
        if self.design is not None and self.design.units is not None and noise in nodes:
            units = [text_of(unit) for unit in self.design.units.categories]
            if nodes[noise].shape[2:] == (len(units),):
                quantities.add(noise, nodes.pop(noise), {f"{self.name}_unit": units})
        shown = slice(None) if self.cells.shown is None else self.cells.shown
        table = self.cells.table[shown]
        values = nodes.get(node or self.node)
        if values is None or values[0, 0].size != (len(table) if node else len(self.cells.table)):
            return  # an edit took the node away or reshaped it: it keeps JAGS's own labels
        values = values.reshape(*values.shape[:2], -1)
        values = values if node else values[..., shown]
        dims = self._varying(values, table)
        if dims is not None:
            del nodes[node or self.node]
            nodes.pop(f"{self.name}_level", None)
            quantities.add_rows(self.node, values, table[dims], sampled_as=f"{self.name}_level")

    def _varying(self, values: np.ndarray, table: pd.DataFrame) -> list[str] | None:
        """The formula's dimensions, and any more over which an edit has made the values differ."""
        axes = list(dict.fromkeys(self.cells.axes.values()))
        others = [axis for axis in axes if axis not in self.dims]
        some = values[:, :: max(1, values.shape[1] // 20)]
        for extra in (chosen for size in range(len(others) + 1) for chosen in combinations(others, size)):
            dims = [axis for axis in axes if axis in self.dims or axis in extra]
            group = (
                table.groupby(dims, observed=True).ngroup().to_numpy() if dims else np.zeros(len(table), int)
            )
            first = np.unique(group, return_index=True)[1]
            if np.allclose(some, some[..., first[group]], rtol=1e-10, atol=0, equal_nan=True):
                return dims
        return None
