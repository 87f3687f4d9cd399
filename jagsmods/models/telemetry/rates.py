"""The daily exit and entry rates as slots, and rates from coefficients that a user gives."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data.checks import normal_draws
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.telemetry import daily
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Cells, Slot, Spec
from jagsmods.models.telemetry.scales import on_stated_scales

type Scales = Mapping[str, tuple[float, float]]
type Coefficients = Mapping[str, float | tuple[float, float] | Scales]
"""By term. The entry "scales" holds the (mean, SD) by which each covariate was standardised."""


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
    terms = [
        term for term, value in coefficients.items() if not (term == "scales" and isinstance(value, Mapping))
    ]
    scales = stated_scales(coefficients)
    if scales is None:
        slot = _on_own_scales(name, terms, days, place)
    else:
        slot = rate_slot(name, "~ 1", days, place)
        assert slot.design is not None
        slot = replace(slot, design=on_stated_scales(slot.design, name, terms, scales, slot.cells))
    draws = [normal_draws(f"{name}[{term!r}]", coefficients[term], size, rng) for term in slot.terms]
    return slot, np.stack(draws, axis=-1)


def stated_scales(coefficients: Coefficients) -> Scales | None:
    scales = coefficients.get("scales")
    return scales if isinstance(scales, Mapping) else None


def _on_own_scales(name: str, terms: list[str], days: pd.DataFrame, place: Callable[[int], str]) -> Slot:
    """The slot that a fit to these days would have."""
    in_formula = ["1"]
    for term in terms:
        without_levels = ":".join(part.split("=")[0] for part in term.split(":"))
        if term != "Intercept" and without_levels not in in_formula[1:]:
            in_formula.append(without_levels)
    slot = rate_slot(name, " + ".join(in_formula), days, place)
    if set(slot.terms) != set(terms):
        raise DataError(f"{name} has {', '.join(terms)}. Give a value for each of {', '.join(slot.terms)}.")
    return slot
