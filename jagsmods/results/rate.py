"""A model's rate as a function of its covariates, and over other lengths of time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import DAYS
from jagsmods.errors import DataError
from jagsmods.results.covariates import Covariates
from jagsmods.results.quantities import Nodes

type ValuesAt = Callable[[Nodes, pd.DataFrame], np.ndarray]
"""By (chain, draw, row), from the template's nodes and rows of covariates. NaN where the data cannot say."""


@dataclass(frozen=True)
class Predictable:
    name: str
    """As in the summary."""
    covariates: Covariates
    values: ValuesAt
    is_fixed: bool = False
    over_time: Literal["survival", "mortality", "instantaneous"] | None = None
    """What it is, if it is per unit of time."""
    time_unit: str | None = None
    scale: float = 1.0
    """The size against which it counts as near 0."""
    cautions: tuple[str, ...] = ()
    has_formula: bool = True
    """False for one that follows from others."""

    @property
    def link(self) -> Literal["logit", "log"]:
        """The scale on which an optimised result's limits are symmetric."""
        return "log" if self.over_time == "instantaneous" else "logit"

    def units_in(self, per: str) -> float:
        """How many of its own units of time there are in another."""
        if not isinstance(per, str) or per not in DAYS:
            raise DataError(f"per is {per!r}. Choose from: {', '.join(DAYS)}.")
        if self.over_time is None:
            raise DataError(f"{self.name} is not a rate of survival or mortality over time. Leave out per=.")
        if self.time_unit is None:
            raise DataError(
                f"{self.name} cannot be given per {per}, since the data have no unit of time. Read them with "
                "dates=, or with time_unit= to say what an interval of 1 is."
            )
        return DAYS[per] / DAYS[self.time_unit]

    def over(self, units: float, values: np.ndarray) -> np.ndarray:
        """The rate, were it to hold for so many units of time."""
        if self.over_time == "instantaneous":
            return values * units
        if self.over_time == "mortality":
            return 1 - (1 - values) ** units
        return values**units

    def slope_over(self, units: float, values: np.ndarray) -> np.ndarray:
        """The derivative of ``over``."""
        if self.over_time == "instantaneous":
            return np.full_like(values, units)
        surviving = 1 - values if self.over_time == "mortality" else values
        with np.errstate(divide="ignore"):
            return np.asarray(units * surviving ** (units - 1))
