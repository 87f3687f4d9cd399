"""The design for coefficients that were estimated elsewhere, on the scales that they had there."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data.checks import is_pair, number
from jagsmods.data.values import normalise, text_of
from jagsmods.errors import DataError
from jagsmods.formulas.expressions import evaluate
from jagsmods.formulas.formula import Design
from jagsmods.formulas.slot import Cells

_LEVEL = re.compile(r"([^=<>!]+)=(?!=)(.*)")  # weather=calm, but not day >= 10


def on_stated_scales(
    constant: Design, name: str, terms: list[str], scales: Mapping[str, tuple[float, float]], cells: Cells
) -> Design:
    """The design ``constant`` with a column for each term. A day's row depends on no other day."""
    scales = {_as_in_a_term(covariate): _checked(name, covariate, pair) for covariate, pair in scales.items()}
    slopes = [term for term in terms if term != "Intercept"]
    parts = list(dict.fromkeys(part for term in slopes for part in term.split(":")))
    if unused := [covariate for covariate in scales if covariate not in parts]:
        raise DataError(f"{name} has a scale for {unused[0]}, but no coefficient. Check its spelling.")
    variables: dict[str, None] = {}

    def column(variable: str) -> pd.Series:
        found = variable if variable in cells.table else normalise(variable)
        if found not in cells.table:
            raise DataError(
                f"{name}: there is no variable {variable!r}. Choose from: {', '.join(cells.table)}."
            )
        variables[found] = None
        _refuse_gaps(cells.table[found].isna().to_numpy(), variable, cells)
        return cells.table[found]

    def values_of(expression: str) -> pd.Series:
        return column(expression) if expression in cells.table else evaluate(expression, column)

    columns = {}
    for part in parts:
        if level := _LEVEL.fullmatch(part):
            labels = np.array([text_of(label) for label in values_of(level[1])])
            _refuse_unknown_levels(name, level[1], labels, parts)
            columns[part] = (labels == level[2]).astype(float)
        else:
            columns[part] = _standardised(name, part, values_of(part), scales)
            _refuse_gaps(~np.isfinite(columns[part]), part, cells)
    products = [np.prod([columns[part] for part in term.split(":")], axis=0) for term in slopes]
    return replace(
        constant,
        matrix=np.column_stack([constant.matrix, *products]),
        terms=("Intercept", *slopes),
        variables=tuple(variables),
        scales=scales,
        numeric=bool(scales),
    )


def _as_in_a_term(covariate: str) -> str:
    """A fit's notes have I(wov ** 2) where its coefficient has wov ** 2."""
    return re.sub(r"^I\((.*)\)$", r"\1", covariate)


def _checked(name: str, covariate: str, pair: tuple[float, float]) -> tuple[float, float]:
    if not is_pair(pair):
        raise DataError(f"{name}: the scale of {covariate} is {pair!r}. Give its (mean, SD).")
    mean = number(f"{name}: the mean of {covariate}", pair[0], -math.inf)
    return mean, number(f"{name}: the SD of {covariate}", pair[1], above=True)


def _standardised(
    name: str, covariate: str, values: pd.Series, scales: Mapping[str, tuple[float, float]]
) -> np.ndarray:
    """A 0/1 switch needs no scale, as a fit gives it none."""
    if values.dtype.kind not in "fiub":
        raise DataError(
            f"{name}: {covariate} is not a column of numbers. Correct it, or give a coefficient for each "
            f"level but the reference, as in '{covariate}={values.iloc[-1]}'."
        )
    if covariate not in scales and not values.astype(float).isin([0, 1]).all():
        raise DataError(
            f"{name} has no scale for {covariate}. Add its (mean, SD); (0, 1) leaves it as it is."
        )
    mean, sd = scales.get(covariate, (0, 1))
    return (values.to_numpy(float) - mean) / sd


def _refuse_gaps(missing: np.ndarray, covariate: str, cells: Cells) -> None:
    if missing.any():
        raise DataError(
            f"{cells.place(int(missing.argmax()))}: {covariate} is missing or not finite. Fill it in."
        )


def _refuse_unknown_levels(name: str, factor: str, labels: np.ndarray, parts: list[str]) -> None:
    """Only one level, the reference, can go without a coefficient."""
    without = [label for label in dict.fromkeys(labels) if f"{factor}={label}" not in parts]
    if len(without) > 1:
        raise DataError(
            f"{name} has no coefficient for {factor}={without[0]} or {factor}={without[1]}. Give one for each "
            "level but the reference."
        )
