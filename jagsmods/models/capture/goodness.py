"""Contingency tests of the Cormack-Jolly-Seber assumptions: tests 2 and 3 of Burnham et al. (1987)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from jagsmods.data.histories.container import Histories, next_seen
from jagsmods.data.values import text_of
from jagsmods.errors import DataError
from jagsmods.formulas.strata import distinct_rows

_LEAST_EXPECTED = 2


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit:
    """``table`` has a row for each test, group and occasion that the data allow.

    - 3.SR: are new and old marks equally likely to be seen again? Transients make them differ.
    - 3.Sm: of those seen again, are they seen equally soon?
    - 2.C: are animals that were caught and missed seen again equally soon? Trap response makes them differ.
    """

    table: pd.DataFrame

    @property
    def chi2(self) -> float:
        return float(self.table.chi2.sum())

    @property
    def df(self) -> int:
        return int(self.table.df.sum())

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.chi2))

    @property
    def c_hat(self) -> float:
        """χ² over its degrees of freedom. Below 1, use 1."""
        return self.chi2 / self.df

    def __repr__(self) -> str:
        tests = self.table.groupby("test")[["chi2", "df"]].sum()
        tests = tests.assign(p_value=chdtrc(tests.df, tests.chi2)).round(3)
        return (
            f"chi2 {self.chi2:.2f} on {self.df} df, P = {self.p_value:.3f}, c-hat {self.c_hat:.2f}\n{tests}\n"
            f"{self.table['sparse'].sum()} of {len(self.table)} tables expect fewer than {_LEAST_EXPECTED} "
            "in a cell."
        )


def release_tests(
    histories: Histories, seen: np.ndarray, groups: pd.DataFrame, searched: np.ndarray
) -> GoodnessOfFit:
    """Only animals for which the same searches were made are compared."""
    from scipy import stats  # slow to import

    searched, before = searched.copy(), seen.cumsum(axis=1) - seen == 0
    kinds = distinct_rows(groups)[1]
    for kind in np.unique(kinds):  # a code up to marking says nothing, so take that of those marked earlier
        own = kinds == kind
        searched[own] = np.where(before[own], (searched & ~before)[own].any(axis=0), searched[own])
    searches = pd.DataFrame(np.packbits(searched, axis=1))
    examples, group = distinct_rows(groups.reset_index(drop=True).join(searches))
    rows = []
    for number, example in enumerate(examples):
        name, own = ", ".join(map(text_of, groups.iloc[example])), group == number
        for test, t, counts in _tables(seen[own], histories.lost[own], histories.freq[own]):
            counts = _pooled(counts[:, counts.any(axis=0)])
            if counts.shape[1] > 1 and counts.any(axis=1).all():
                found = stats.chi2_contingency(counts, correction=False)
                chi2 = found.statistic * (1 - 1 / counts.sum())  # whose mean is then its df, however sparse
                sparse = found.expected_freq.min() < _LEAST_EXPECTED
                rows.append((test, name, histories.occasions[t], chi2, found.dof, sparse))
    if not rows:
        raise DataError(
            "There are too few occasions or recaptures for any goodness-of-fit test. Assume a c_hat."
        )
    table = pd.DataFrame(rows, columns=["test", "group", "occasion", "chi2", "df", "sparse"])
    return GoodnessOfFit(table.assign(p_value=chdtrc(table.df, table.chi2)))


def _tables(seen: np.ndarray, lost: np.ndarray, freq: np.ndarray) -> Iterator[tuple[str, int, np.ndarray]]:
    size, following = seen.shape[1], next_seen(seen)
    for t in range(1, size - 1):
        old, released = seen[:, :t].any(axis=1), seen[:, t] & ~(lost & (following[:, t] == size))
        kinds = (released & old, released & ~old, old & ~seen[:, t], released)
        counts = np.array([np.bincount(following[kind, t], freq[kind], size + 1) for kind in kinds])
        yield "3.SR", t, np.column_stack([counts[:2, :-1].sum(axis=1), counts[:2, -1]])
        yield "3.Sm", t, counts[:2, :-1]
        yield "2.C", t, counts[2:, :-1]


def _pooled(counts: np.ndarray) -> np.ndarray:
    """Merge the latest columns while any cell expects too few."""
    while counts.shape[1] > 2:
        smallest_row, smallest_column = counts.sum(axis=1).min(), counts.sum(axis=0).min()
        if smallest_row * smallest_column >= _LEAST_EXPECTED * counts.sum():
            break
        counts = np.column_stack([counts[:, :-2], counts[:, -2:].sum(axis=1)])
    return counts
