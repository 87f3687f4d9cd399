"""The cells of a parameter's array, with the variables that a formula may use."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jagsmods.errors import DataError
from jagsmods.results.covariates import TIME_AXES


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
    others: tuple[str, ...] = ()
    """Variables that ``table`` would hold had a formula named them."""

    def crossed(self, name: str, labels: Sequence[str | int]) -> "Cells":
        """With one more axis, at the end: a factor such as ``state``. In labels it stands before the time."""
        if name in self.table:
            raise DataError(
                f"{name} is a variable of this model, and also a column of the data. Rename the column."
            )
        old, level = np.divmod(np.arange(len(self.table) * len(labels)), len(labels))
        table = self.table.iloc[old].reset_index(drop=True)
        table[name] = pd.Categorical.from_codes(level, pd.Index(labels))
        timed = {variable: axis for variable, axis in self.axes.items() if axis in TIME_AXES}
        untimed = {variable: axis for variable, axis in self.axes.items() if variable not in timed}
        return Cells(
            table=table,
            shape=(*self.shape, len(labels)),
            axes=untimed | {name: name} | timed,
            place=lambda cell: self.place(old[cell]),
            weights=None if self.weights is None else self.weights[old],
            shown=None if self.shown is None else self.shown[old],
            others=self.others,
        )

    def only(self, used: np.ndarray) -> "Cells":
        """The other cells copy one that is ``used``, so they add no parameter and are not shown."""
        used = np.broadcast_to(used, self.shape).ravel()
        weights = used * (1 if self.weights is None else self.weights)
        source = np.where(used, np.arange(len(used)), np.argmax(weights > 0))
        return replace(
            self,
            table=self.table.iloc[source].reset_index(drop=True),
            place=lambda cell: self.place(source[cell]),
            weights=weights,
            shown=used if self.shown is None else used & self.shown,
        )
