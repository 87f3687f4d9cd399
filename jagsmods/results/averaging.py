"""Average over models with their Akaike weights (Burnham and Anderson 2002)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.errors import ConvergenceWarning, DataError, warn
from jagsmods.results import prediction
from jagsmods.results.comparison import compare, inflation_of
from jagsmods.results.covariates import TIME_AXES, Values
from jagsmods.results.delta import keep_possible, limits
from jagsmods.results.diagnostics import some
from jagsmods.results.optimum import Optimum
from jagsmods.results.quantities import count_classes
from jagsmods.results.result import COLUMNS, NOT_CONVERGED

_LEAST_WEIGHT = 1e-3  # a model with no more than this is left out
_BOUNDARY_WEIGHT = 0.1  # with more than this on a boundary, an average's SE gets a caution


@dataclass(frozen=True)
class _Weighted:
    results: list[Optimum]
    weights: np.ndarray
    inflation: float
    """The c_hat of the average, whatever each model's own."""

    def pool(self, rows: pd.DataFrame) -> tuple[float, float]:
        """The estimate and its SE, from a row for each model."""
        scale = np.array([self.inflation / result.c_hat for result in self.results])
        on_boundary = rows.flag == "boundary"
        mean = self.weights @ rows.estimate
        if on_boundary.all():
            return mean, np.nan
        within = scale * rows.sd.mask(on_boundary, 0) ** 2
        between = (rows.estimate - mean) ** 2
        return mean, np.sqrt(self.weights @ (within + between))

    def is_understated(self, rows: pd.DataFrame) -> bool:
        """Whether models of real weight add no variance to the SE, as they have the quantity on a boundary."""
        on_boundary = (rows.flag == "boundary").to_numpy()
        return bool(self.weights[on_boundary].sum() > _BOUNDARY_WEIGHT and not on_boundary.all())

    def unlike_classes(self, variable: str) -> str:
        """Why the variable has no average, if it is by class in mixtures of different sizes. Otherwise ""."""
        tables = [result._rows for result in self.results]
        counts = {count_classes(table["at"][table.variable == variable]) for table in tables} - {0}
        if len(counts) < 2:
            return ""
        return (
            f"these mixtures have {' and '.join(map(str, sorted(counts)))} classes, so a class of one is no class "
            "of another. Average only those with the same number."
        )

    def can_occur(self, variable: str, places: pd.DataFrame) -> np.ndarray:
        """Which of these combinations of the models' dimensions exist: an occasion lies in only one period."""
        possible = np.ones(len(places), bool)
        for result in self.results:
            if variable in result.model._predictable:
                possible &= result.model._predictable[variable].covariates.can_occur(places)
        return possible


class Average(pd.DataFrame):
    """The averaged estimates. Whatever is computed from this table, or pickled, is a plain DataFrame."""

    _models: _Weighted

    def predict(self, rate: str, values: Values = None, *, per: str | None = None) -> pd.DataFrame:
        """The average of the models' own ``predict()``. The SE includes the spread between them."""
        models = self._models
        rates = [prediction.rate_of(result, rate) for result in models.results]

        def summarise(rows: pd.DataFrame) -> pd.DataFrame:
            each = [
                result._rate_at(one, rows, per) for result, one in zip(models.results, rates, strict=True)
            ]
            together = pd.concat([table.reset_index(drop=True) for table in each])
            by_row = [together.loc[[i]] for i in range(len(rows))]
            estimate, sd = np.transpose([models.pool(one) for one in by_row])
            if any(map(models.is_understated, by_row)):
                _warn_of_boundaries([rates[0].name])
            flag = np.select([np.isnan(estimate), np.isnan(sd)], ["confounded", "boundary"], "")
            return prediction.with_limits(rates[0], estimate, sd).assign(flag=flag)

        if reason := models.unlike_classes(rates[0].name):
            raise DataError(f"{rates[0].name} has no average: {reason}")
        if per is not None and len({one.time_unit for one in rates}) > 1:
            raise DataError("These results name different units of time. Give all the same time_unit.")
        if not all(result.converged for result in models.results):
            warn(
                f"{NOT_CONVERGED}: one of the models, so do not use this average.",
                category=ConvergenceWarning,
            )
        return prediction.predict(rates, values, summarise)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return pd.DataFrame, (pd.DataFrame(self),)


def average(results: Mapping[str, Optimum], *, c_hat: float | None = None) -> Average:
    """Estimates averaged with the weights of ``compare``. The SE includes the spread between models.

    A quantity is given at the finest indexing that any model has: ``phi`` in one counts towards
    ``phi[male]`` in another. It is missing if a model with any real weight cannot estimate it.
    Mixtures with different numbers of classes give no quantity by class.
    The table also has ``predict()``, for a rate at any covariate values.
    """
    if not all(isinstance(result, Optimum) for result in results.values()):
        raise DataError("average() takes results of optimize(). Leave out those of fit().")
    if len({result.model._time_scale() for result in results.values()}) > 1:
        raise DataError("These results have rates per different units of time. Give all the same time_unit.")
    weights = compare(results, c_hat=c_hat).weight
    weights = weights[weights > _LEAST_WEIGHT]
    weights = weights / weights.sum()
    models = _Weighted(
        [results[name] for name in weights.index], weights.to_numpy(), inflation_of(results, c_hat)
    )
    tables = [result._rows for result in models.results]
    rows, carried = {}, ["link", "floor", "ceiling", "includes"]
    left_out: dict[str, list[str]] = {}
    understated = []
    for variable in dict.fromkeys(tables[0].variable):
        parts = [table[table.variable == variable] for table in tables]
        if re.fullmatch(r"\w+_(coef|kaplan_meier)", variable) or not all(len(part) for part in parts):
            continue
        if reason := models.unlike_classes(variable):
            left_out.setdefault(reason, []).append(variable)
            continue
        for label, matched in _aligned(variable, parts, models):
            rows[label] = (*models.pool(matched), *matched[carried].iloc[0])
            if models.is_understated(matched):
                understated.append(label)
    if understated:
        _warn_of_boundaries(understated)
    for reason, variables in left_out.items():
        warn(f"The average leaves out {' and '.join(variables)}: {reason}")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "sd", *carried])
    columns = [table[name].to_numpy() for name in ("estimate", "sd", "link", "floor", "ceiling")]
    lower, upper = limits(*columns)
    averaged = Average(keep_possible(table.assign(lower=lower, upper=upper))[COLUMNS])
    averaged._models = models
    return averaged


def _warn_of_boundaries(labels: list[str]) -> None:
    warn(
        f"Some of the models have {some(labels)} on a boundary, and count as having no error there, so the "
        "average's SE is too small. fit() gives an interval."
    )


def _aligned(variable: str, parts: list[pd.DataFrame], models: _Weighted) -> list[tuple[str, pd.DataFrame]]:
    """Join the models' cells on the dimensions that they share. Each label gets a row from each model."""
    positions = [f"#{number}" for number in range(len(parts))]  # for each model, a column of its rows' places
    joined = pd.DataFrame({"#": [0]})  # all share this column, so that unlike dimensions are crossed
    for position, part in zip(positions, parts, strict=True):
        places = pd.DataFrame(list(part["at"]))
        joined = joined.merge(places.assign(**{"#": 0, position: range(len(part))}))
    is_count = (parts[0].link == "count").any()
    if is_count and any(joined[position].duplicated().any() for position in positions):
        raise DataError(
            f"These models have {variable} for different groups, and a total cannot stand for each of its parts. "
            "Give each model the same groups, as in by='sex'."
        )
    dims = [column for column in joined if not column.startswith("#")]
    dims.sort(key=lambda dim: dim in TIME_AXES)  # time goes last
    joined = joined[models.can_occur(variable, joined[dims])]
    aligned = []
    for row in joined.to_dict("records"):
        inside = ", ".join(str(row[dim]) for dim in dims)  # as released: 1.0 where a summary has 1
        label = f"{variable}[{inside}]" if dims else variable
        matched = [part.iloc[row[position]] for position, part in zip(positions, parts, strict=True)]
        aligned.append((label, pd.DataFrame(matched)))
    return aligned
