"""A model's rates as functions of their covariates, which follow its template or refuse."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from jagsmods.bugs.render import Rendered
from jagsmods.engine.likelihood import Likelihood
from jagsmods.errors import DataError
from jagsmods.formulas.cells import Cells
from jagsmods.formulas.new_rows import covariates_of, in_use, values_at
from jagsmods.formulas.slot import Slot
from jagsmods.formulas.strata import distinct_rows
from jagsmods.results.covariates import Covariates
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.rate import Predictable, ValuesAt

_DRAWS_COMPARED = 10


class Predicting(ABC):
    """The part of ``Model`` that ``result.predict()`` reads."""

    _slots: tuple[Slot, ...]
    _rendered: Rendered

    @property
    @abstractmethod
    def _likelihood(self) -> Likelihood: ...

    @abstractmethod
    def _search(self) -> Any: ...

    @cached_property
    def _predictable(self) -> dict[str, Predictable]:
        return {rate.name: rate for rate in self._rates_to_predict()}

    def _rates_to_predict(self) -> list[Predictable]:
        """A model overrides this where a rate is not simply its slot's value."""
        return [self._rate_of(slot) for slot in self._slots]

    @property
    def _time_unit(self) -> str | None:
        return None

    def _rate_of(
        self,
        slot: Slot,
        formula: ValuesAt | None = None,
        *,
        cells: Cells | None = None,
        always: Sequence[str] = (),
        others: Sequence[Slot] = (),
    ) -> Predictable:
        """The slot's node. ``formula`` is how the shipped templates compute it, if not by the link alone.

        It then may have other ``cells`` than the slot, ``always`` vary with some variables, and read ``others``.
        """
        cells, slots = cells or slot.cells, [slot, *others]
        covariates = covariates_of(slots, cells, always)
        edited, changes = self._rendered.edited, self._likelihood.changes
        node = _Node(
            slot.node,
            cells,
            covariates,
            formula or partial(values_at, slot),
            is_shipped=not edited or (changes is not None and changes.leave(slot.node, _parameters(slots))),
            is_needed=edited,
        )
        return Predictable(
            name=slot.node,
            covariates=covariates,
            values=lambda nodes, rows: node.at(self._fixed_levels(nodes) | nodes, rows),
            is_fixed=all(one.kind == "fixed" for one in slots),
            over_time=_over_time(slot),
            time_unit=self._time_unit,
            scale=1 / slot.span if slot.instantaneous else 1.0,
            cautions=tuple(changes.doubts([slot.node], "its predictions")) if changes else (),
        )

    def _on_ridges(self, derive: Callable[[Nodes], Quantities]) -> list[str]:
        """The labels of those of these quantities that change along a ridge of the likelihood."""
        return list(replace(self._search(), derive=derive).confounded()[0])

    def _fixed_levels(self, nodes: Nodes) -> Nodes:
        """A template writes a fixed rate as a number, so JAGS keeps no draws of it. These stand in."""
        none = np.empty((*next(iter(nodes.values())).shape[:2], 0))
        fixed = [slot.nodes_at(none) for slot in self._slots if slot.kind == "fixed"]
        return {name: values for one in fixed for name, values in one.items() if name not in nodes}


def survival_from(rate: Predictable, name: str) -> Predictable:
    """Survival over one unit of time, from a chance of dying or an instantaneous rate."""

    def values(nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
        dying = rate.values(nodes, rows)
        return np.exp(-dying) if rate.over_time == "instantaneous" else 1 - dying

    return replace(rate, name=name, values=values, over_time="survival", scale=1.0, has_formula=False)


def _over_time(slot: Slot) -> Literal["survival", "mortality", "instantaneous"] | None:
    if not slot.per_time:
        return None
    if slot.instantaneous:
        return "instantaneous"
    return "mortality" if slot.mortality else "survival"


def _parameters(slots: Sequence[Slot]) -> list[str]:
    return [f"{slot.name}_{part}" for slot in slots for part in ("coef", "sd", "noise")]


@dataclass(frozen=True)
class _Node:
    """A template's array of a rate."""

    name: str
    cells: Cells
    covariates: Covariates
    formula: ValuesAt
    is_shipped: bool
    """Whether every statement from the parameters to the array is a shipped template's."""
    is_needed: bool
    """Whether the formula may be trusted only once it has been seen to give the array."""

    def at(self, nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
        rows, array = self.covariates.read(rows), self._array(nodes)
        if array is None and self.is_needed:
            raise DataError(
                f"{self.name} cannot be predicted: the edited template must keep the shipped one's array "
                f"{self.name}, in its shape. Use summary()."
            )
        if array is None or (self.is_shipped and self._formula_gives(array, nodes)):
            return self.formula(nodes, rows)
        return np.stack([self._looked_up(array, rows.iloc[[i]]) for i in range(len(rows))], axis=-1)

    def _array(self, nodes: Nodes) -> np.ndarray | None:
        """By (chain, draw, cell in use), if it was kept and has its usual shape."""
        if self.name not in nodes:
            return None
        found = nodes[self.name]
        if [size for size in found.shape[2:] if size > 1] != [size for size in self.cells.shape if size > 1]:
            return None
        return found.reshape(*found.shape[:2], -1)[..., in_use(self.cells)]

    def _formula_gives(self, array: np.ndarray, nodes: Nodes) -> bool:
        """Shipped statements may still have been written for another formula, or another unit of time."""
        table = self.covariates.table[[*self.covariates.names, *self.covariates.random]]
        examples, kind = distinct_rows(table)
        step = max(1, array.shape[1] // _DRAWS_COMPARED)
        few = {name: values[:, ::step] for name, values in nodes.items()}
        with suppress(KeyError, IndexError, ValueError):  # the parameters are missing, or of other sizes
            expected = self.formula(few, table.iloc[examples].reset_index(drop=True))
            return np.allclose(array[:, ::step], expected[..., kind], rtol=1e-7, atol=1e-12)
        return False

    def _looked_up(self, array: np.ndarray, row: pd.DataFrame) -> np.ndarray:
        """The template's own values, in the cells that have this row's covariates."""
        table, same = self.covariates.table, np.ones(array.shape[-1], bool)
        for name, column in row.items():
            if self.covariates.is_factor(name):
                same &= (table[name] == column.iloc[0]).to_numpy()
            else:
                same &= np.isclose(table[name], column.iloc[0], rtol=1e-12, atol=0)
        cause = f"The template computes {self.name} in a way of its own"
        if not same.any():
            where = ", ".join(f"{name} = {column.iloc[0]}" for name, column in row.items())
            raise DataError(
                f"{cause}, so it is known only at the data's own values, and they have no {where}. Choose among "
                "those, or compute it in the template's block derived."
            )
        values = array[..., same]
        if not np.allclose(values, values[..., :1], rtol=1e-10, atol=0, equal_nan=True):
            raise DataError(
                f"{cause}, and it differs among cells that have the values given. Give more of "
                f"{', '.join(dict.fromkeys(self.cells.axes.values()))}, or use summary()."
            )
        return values[..., 0]
