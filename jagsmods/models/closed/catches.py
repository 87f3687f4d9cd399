"""Histories, tallied within periods in which the population is closed."""

from functools import cached_property

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import last_true
from jagsmods.errors import DataError
from jagsmods.formulas.strata import Strata, distinct_rows, sum_by
from jagsmods.models.capture import catch


class Catches:
    """Each *group* has an N in each period. It is one stratum, or many that differ in individual covariates.

    A *sample* is the animals of one stratum that were caught in one period.

    Args:
        period: That of each occasion, from 0.
    """

    def __init__(self, strata: Strata, period: np.ndarray) -> None:
        histories = strata.histories
        self.strata, self.period, self.freq = strata, period, histories.freq
        codes = histories._recode(
            {"0": 0, "1": 1, ".": -1}, "Write 1 for caught, 0 for not, and . for no search."
        )
        self.y = codes == 1
        ever = self.y.any(axis=1)
        if not ever.all():
            raise DataError(
                f"{histories.places[ever.argmin()]}: this animal was never caught. Delete the row: the model "
                "estimates how many such animals there are."
            )
        catch.refuse_missing_groups(strata)
        examples, self.group_of_stratum = distinct_rows(strata.labels)
        self.groups = strata.labels.iloc[examples]
        self.group = self.group_of_stratum[strata.of_row]

        self.opens = np.flatnonzero(np.diff(period, prepend=-1))
        self.closes = np.append(self.opens[1:], len(period)) - 1
        before = self.y.cumsum(axis=1) - self.y
        self.earlier = before - before[:, self.opens[period]]
        """By history and occasion, the captures so far in that period."""
        self.first = self.y & (self.earlier == 0)
        self.in_period = np.logical_or.reduceat(self.y, self.opens, axis=1)

        removed = histories.lost[:, None] & (np.arange(len(period)) > last_true(self.y)[:, None])
        self.fished = self.by_group(codes >= 0) > 0
        self.exposed = (self.earlier > 0) & (codes >= 0) & ~removed
        stray = np.argwhere((codes < 0) & self.fished[self.group] & ~removed)
        if len(stray):
            row, t = stray[0]
            raise DataError(
                f"{histories.places[row]}, occasion {histories.occasions[t]}: it has a dot where others of its "
                "group have none. N needs every animal open to capture on an occasion, or none. Write 0, or name "
                "the groups that were fished differently in by=."
            )

    def by_group(self, flags: np.ndarray) -> np.ndarray:
        """The animals whose histories have each column's flag."""
        return sum_by(self.group, len(self.groups), self.freq, flags)

    @cached_property
    def caught(self) -> np.ndarray:
        """By group and period."""
        return self.by_group(self.in_period)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The ``stratum``, ``group``, ``period`` and number ``caught`` of each."""
        counts = sum_by(self.strata.of_row, len(self.strata), self.freq, self.in_period)
        stratum, period = np.nonzero(counts)
        group = self.group_of_stratum[stratum]
        return pd.DataFrame(
            {"stratum": stratum, "group": group, "period": period, "caught": counts[stratum, period]}
        )

    def sample_of(self, history: np.ndarray, occasion: np.ndarray) -> np.ndarray:
        """The sample that each of these captures belongs to."""
        numbers = np.zeros((len(self.strata), len(self.opens)), int)
        numbers[self.samples.stratum, self.samples.period] = np.arange(len(self.samples))
        return np.asarray(numbers[self.strata.of_row[history], self.period[occasion]])

    @property
    def member(self) -> np.ndarray:
        """By group, period and sample, whether the sample is part of that N."""
        member = np.zeros((*self.caught.shape, len(self.samples)), bool)
        member[self.samples.group, self.samples.period, np.arange(len(self.samples))] = True
        return member

    @property
    def rough_p(self) -> float:
        """Where a search begins."""
        recaught = self.freq @ (self.y & self.exposed).sum(axis=1)
        exposed = self.freq @ self.exposed.sum(axis=1)
        return float(np.clip((recaught + 1) / (exposed + 3), 1e-3, 0.6))
