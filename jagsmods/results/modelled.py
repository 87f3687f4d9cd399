"""What the results of fitting a model add: its rates at any covariate values."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jagsmods.errors import ConvergenceWarning, DataError, warn
from jagsmods.results import prediction
from jagsmods.results.covariates import Covariates, Values, completed
from jagsmods.results.rate import Predictable
from jagsmods.results.result import NOT_CONVERGED, Plots, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jagsmods.report.effects import Effect

_POINTS = 80  # along a curve
_MOST_CURVES = 6


class Modelled(Result):
    if TYPE_CHECKING:

        @property
        def model(self) -> Any: ...

    def predict(self, rate: str, values: Values = None, *, per: str | None = None) -> pd.DataFrame:
        """A rate's ``estimate``, ``sd``, ``lower`` and ``upper`` at covariate values in their own units.

        ``values`` is a DataFrame, or a dict of its columns such as ``{"length": [350, 450], "sex": "f"}``. A
        factor that is left out gets a row for each level. A number is held at its mean, unless it follows from
        the occasion. A random effect is 0, unless its unit is given. The index shows every value that was used.

        ``per`` is "day", "week", "month" or "year", for survival or mortality over that time.
        """
        found = prediction.rate_of(self, rate)
        table = prediction.predict([found], values, lambda rows: self._rate_at(found, rows, per))
        if not self._trusted:
            warn(f"{NOT_CONVERGED}: do not use these estimates.", category=ConvergenceWarning)
        return table.rename_axis(columns=None if self._trusted else NOT_CONVERGED)

    @abstractmethod
    def _rate_at(self, rate: Predictable, rows: pd.DataFrame, per: str | None = None) -> pd.DataFrame:
        """For each row of covariates, the summary's four columns and a ``flag``."""

    def _effects_plot(self) -> Plots:
        """Empty if no rate has a covariate."""
        rates = {} if self.model is None else self.model._predictable
        return {"effects": _plot_effects} if any(rate.covariates.names for rate in rates.values()) else {}


def _plot_effects(result: Modelled) -> "Figure":
    from jagsmods.report.effects import plot_effects

    effects, refusals = [], {}
    for rate in result.model._predictable.values():
        names = rate.covariates.names if rate.has_formula else ()
        for name in names:
            try:
                effects.append(_effect(result, rate, name))
            except DataError as error:
                refusals[f"{rate.name} against {name}"] = error
        warn(*rate.cautions)
    if not effects:
        raise next(iter(refusals.values()))
    footnote = f"Not drawn: {', '.join(refusals)}. predict() says why." if refusals else ""
    return plot_effects(effects, footnote)


def _effect(result: Modelled, rate: Predictable, name: str) -> "Effect":
    """The rate along one covariate, with a curve for each of the commonest levels of the other factors."""
    from jagsmods.report.effects import Effect

    covariates = rate.covariates
    is_factor = covariates.is_factor(name)
    if is_factor:
        along = covariates.combinations([name]).reset_index(drop=True)
    else:
        along = pd.DataFrame({name: np.linspace(*covariates.limits(name), _POINTS)})
    tied = covariates.with_tied(along).columns
    factors = [other for other in covariates.names if other not in tied and covariates.is_factor(other)]
    rows = covariates.with_levels(along)
    held = []
    if factors:
        common, count = _commonest(covariates, factors)
        rows = rows.merge(common)
        if len(common) < count:
            held.append(f"the {len(common)} commonest of {count} groups")
    tied = covariates.with_tied(rows).columns
    held += [f"{other} = {covariates.mean(other):.4g}" for other in covariates.names if other not in tied]
    held += [f"a typical {unit}" for unit in covariates.random if unit not in tied]
    rows = completed(rows, [covariates])
    estimates = result._rate_at(rate, rows)
    if estimates["estimate"].notna().sum() < (1 if is_factor else _POINTS):
        raise DataError(
            f"The data cannot tell the effect of {name} on {rate.name} from others. Simplify the model."
        )
    unit = f" per {rate.time_unit}" if rate.over_time and rate.time_unit else ""
    return Effect(
        rate=rate.name + unit,
        covariate=name,
        levels=along[name].tolist() if is_factor else None,
        rows=rows[[name, *factors]],
        estimates=estimates,
        held=held,
        data=covariates.table[name],
        weights=covariates.weights,
    )


def _commonest(covariates: Covariates, factors: list[str]) -> tuple[pd.DataFrame, int]:
    """Combinations of the factors' levels, and how many there are in all."""
    weights = pd.Series(covariates.weights, covariates.table.index)
    sizes = weights.groupby([covariates.table[name] for name in factors], observed=True).sum()
    sizes = sizes[sizes > 0]
    return sizes.nlargest(_MOST_CURVES).index.to_frame(index=False), len(sizes)
