"""Default priors for a regression's coefficients that treat the levels of each factor alike.

Coefficients are differences from a reference level, so independent priors would make that level the best
known. Here the intercept's prior is on the average level, and each level departs from the average with the
same variance. That one joint prior is written as each coefficient's prior given those before it.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np


@dataclass(frozen=True)
class Exchangeable:
    leans: np.ndarray
    """The centre of coefficient k's prior is the sum of ``leans[k]`` times the coefficients."""
    variances: np.ndarray
    """Each prior's variance, as a multiple of that of a lone effect."""

    @classmethod
    def of(
        cls, matrix: np.ndarray, symmetric: np.ndarray, average: np.ndarray, has_intercept: bool
    ) -> "Exchangeable":
        """``symmetric`` is the model of ``matrix`` in a coding whose coefficients are independent and alike.

        ``average`` is the row of ``matrix`` for the average level.
        """
        size = matrix.shape[1]
        effects = slice(int(has_intercept), size)
        recoding = np.linalg.lstsq(matrix, symmetric)[0][effects]
        root = np.linalg.cholesky(recoding @ recoding.T)
        spreads = np.diag(root)
        leans, variances = np.zeros((size, size)), np.ones(size)
        leans[effects, effects] = np.eye(len(root)) - np.linalg.inv(root / spreads)
        variances[effects] = spreads**2
        if has_intercept:
            leans[0, 1:] = -average[1:]
        return cls(leans.round(9), variances)

    def centre(self, node: str, k: int, constant: float = 0) -> str:
        """The centre of the prior of the 0-based coefficient ``k``, as BUGS text."""
        parts = [f"{constant:.6g}"] if constant else []
        first = 1
        for weight, run in groupby(self.leans[k]):
            last = first + len(list(run)) - 1
            if weight:
                summed = f"{node}[{first}]" if first == last else f"sum({node}[{first}:{last}])"
                parts.append(f"{weight:.6g} * {summed}")
            first = last + 1
        return " + ".join(parts).replace("+ -", "- ") or "0"
