"""The daily exit and entry rates as slots, and rates from coefficients that a user gives."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from jagsmods.data.checks import normal_draws
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.telemetry import daily
from jagsmods.engine.slot import Cells, Slot, Spec
from jagsmods.errors import DataError

type Coefficients = Mapping[str, float | tuple[float, float]]


def rate_slot(name: str, spec: Spec, days: pd.DataFrame, place: Callable[[int], str]) -> Slot:
    """``day`` is a number in formulas, and ``time`` a factor with a level for each day."""
    table = days.reset_index(drop=True)
    if "time" not in table:
        table = table.assign(time=pd.Categorical(table["day"]))
    cells = Cells(table, (len(table),), dict.fromkeys(["day", *table.columns], "day"), place)
    return Slot.build(name, spec, cells, node=f"{name}_rate", regression_only=True)


def read_days(covariates: TableSource) -> tuple[pd.DataFrame, Callable[[int], str]]:
    """A table of daily covariates, and the place of each of its rows."""
    frame, places = daily(read_table(covariates, name="covariates", required=["day"]))
    return frame, places.__getitem__


def given_rates(
    name: str,
    coefficients: Coefficients,
    days: pd.DataFrame,
    place: Callable[[int], str],
    size: tuple[int, ...],
    rng: np.random.Generator,
) -> tuple[Slot, np.ndarray]:
    """The slot that these coefficients describe, and independent normal draws of them."""
    if not isinstance(coefficients, Mapping) or "Intercept" not in coefficients:
        raise DataError(
            f"{name} is {coefficients!r}. Give logit coefficients, as in {{'Intercept': -2, 'wov': 1}}."
        )
    variables = dict.fromkeys(
        ":".join(part.split("=")[0] for part in term.split(":"))
        for term in coefficients
        if term != "Intercept"
    )
    slot = rate_slot(name, " + ".join(["1", *variables]), days, place)
    if set(slot.terms) != set(coefficients):
        raise DataError(
            f"{name} has {', '.join(coefficients)}. Give a value for each of {', '.join(slot.terms)}."
        )
    draws = [normal_draws(f"{name}[{term!r}]", coefficients[term], size, rng) for term in slot.terms]
    return slot, np.stack(draws, axis=-1)
