"""A rate with its interval, at covariate values in the user's own units."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.errors import DataError, warn
from jagsmods.results.covariates import Covariates, Values, completed, given_rows
from jagsmods.results.delta import limits
from jagsmods.results.diagnostics import some
from jagsmods.results.rate import Predictable

TYPICAL = "typical"
"""The label of a unit whose random effect is 0."""


def rate_of(result: Any, name: str) -> Predictable:
    """By its name in the summary, or that of its formula: ``exit_rate``, or ``exit``."""
    model = getattr(result, "model", None)
    rates: dict[str, Predictable] = {} if model is None else model._predictable
    if not rates:
        raise DataError("predict() is for rates that take a formula, and this model has none. Use summary().")
    for spelling in (name, f"{name}_rate"):
        if isinstance(name, str) and spelling in rates:
            return rates[spelling]
    raise DataError(f"There is no rate {name!r} to predict. Choose from: {', '.join(rates)}.")


def predict(
    rates: Sequence[Predictable], values: Values, summarise: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """``rates`` are one rate in one or more models. ``summarise`` gives a row of estimates for each of covariates."""
    name, covariates = rates[0].name, [rate.covariates for rate in rates]
    known: list[str] = []
    for one in covariates:
        known += [*one.table.columns, *one.others]
    given = given_rows(values, known)
    rows = completed(given, covariates)
    table = summarise(rows)
    cautions = [caution for rate in rates for caution in rate.cautions]
    cautions += _unused(name, given, covariates)
    for one in covariates:
        cautions += _outside(rows, one)
    cautions += _flagged(name, table, rows)
    warn(*dict.fromkeys(cautions))
    for one in covariates:
        rows = rows.assign(**{unit: TYPICAL for unit in one.random if unit not in rows})
    return table.drop(columns="flag").set_axis(_index(name, rows))


def with_limits(rate: Predictable, estimate: np.ndarray, sd: np.ndarray) -> pd.DataFrame:
    """The summary's four columns, with limits that are symmetric on the rate's link."""
    link = np.full(len(sd), rate.link)
    lower, upper = limits(estimate, sd, link, floor=np.zeros(len(sd)), ceiling=np.full(len(sd), np.inf))
    return pd.DataFrame({"estimate": estimate, "sd": sd, "lower": lower, "upper": upper})


def per_time(table: pd.DataFrame, rate: Predictable, per: str) -> pd.DataFrame:
    """Optimised estimates over another length of time, as if the data had been read with that unit."""
    units, estimate, sd = rate.units_in(per), table["estimate"].to_numpy(), table["sd"].to_numpy()
    slope = np.where(sd > 0, rate.slope_over(units, estimate), 1)
    converted = with_limits(rate, rate.over(units, estimate), sd * slope)
    has_rounded = (sd > 0) & converted["estimate"].isin([0, 1]).to_numpy()  # and so has no logit
    for limit in ("lower", "upper"):
        converted.loc[has_rounded, limit] = rate.over(units, table[limit].to_numpy())[has_rounded]
    return converted.assign(flag=table["flag"].to_numpy())


def _index(name: str, rows: pd.DataFrame) -> pd.Index:
    if rows.columns.empty:
        return pd.Index([name])
    levels = [pd.Index(column.tolist(), name=variable) for variable, column in rows.items()]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _unused(name: str, given: pd.DataFrame, covariates: Sequence[Covariates]) -> list[str]:
    used: set[str] = set()
    for one in covariates:
        used |= {*one.names, *one.random}
        for variable in {*one.names, *one.random} - set(given):
            used |= set(one.times_among(given.columns, variable))
    unused = [variable for variable in given if variable not in used]
    return [f"The formula of {name} does not use {', '.join(unused)}."] if unused else []


def _outside(rows: pd.DataFrame, covariates: Covariates) -> list[str]:
    cautions = []
    for name in covariates.names:
        if covariates.is_factor(name):
            continue
        least, most = covariates.limits(name)
        values, rounding = rows[name].to_numpy(float), 1e-9 * (most - least)
        beyond = np.unique(values[(values < least - rounding) | (values > most + rounding)])
        if len(beyond):
            cautions.append(
                f"{name} = {some([f'{value:g}' for value in beyond])} is outside the data's range, {least:g} to "
                f"{most:g}. The estimate there rests on the formula's shape alone."
            )
    return cautions


def _flagged(name: str, table: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    advice = {
        "boundary": "{name} is on a boundary{where}, so it has no SE. fit() gives an interval.",
        "confounded": "The data cannot estimate {name}{where}: confounded, or with no data. Simplify the model.",
    }
    cautions = []
    for flag, text in advice.items():
        flagged = (table["flag"] == flag).to_numpy()
        if flagged.any():
            places = [f"({', '.join(map(str, row))})" for row in rows[flagged].itertuples(index=False)]
            where = f" at ({', '.join(rows.columns)}) = {some(places)}" if len(rows.columns) else ""
            cautions.append(text.format(name=name, where=where))
    return cautions
