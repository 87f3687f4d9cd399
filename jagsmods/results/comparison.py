"""Rank models (Burnham and Anderson 2002)."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number
from jagsmods.errors import DataError, warn
from jagsmods.results.criteria import dic
from jagsmods.results.fit import Fit
from jagsmods.results.optimum import Optimum, information


def compare(
    results: Mapping[str, Optimum] | Mapping[str, Fit],
    *,
    c_hat: float | None = None,
    criterion: str | None = None,
) -> pd.DataFrame:
    """Rank models of the same data, best first, with each one's ``delta`` from the best and its ``weight``.

    Results of ``optimize()`` are ranked by ``aicc``; with an overdispersion ``c_hat``, by ``qaicc``. Results
    of ``fit()`` are ranked by the ``criterion`` "loo" (the default), "waic" or "dic", and show all three.
    """
    given: Any = results
    kinds = {type(result) for result in given.values()} if isinstance(results, Mapping) else set()
    if kinds not in ({Optimum}, {Fit}):
        raise DataError(
            "Give results by name, all of optimize() or all of fit(), as in "
            "{'constant': first, 'by sex': second}."
        )
    if len({_data_id(result) for result in given.values()}) > 1:
        raise DataError(
            "These results are of different data or likelihoods, so they cannot be ranked together. POPAN "
            "models must also have the same groups: name the variable in each model, as in N='~ sex'. So must "
            "closed captures and robust designs by the full likelihood: give each model by='sex'."
        )
    are_fits = kinds == {Fit}
    misplaced = c_hat if are_fits else criterion
    if misplaced is not None:
        raise DataError(
            "c_hat is for results of optimize(), and criterion for results of fit(). Leave it out."
        )
    if failed := [str(name) for name, result in given.items() if not result._trusted]:
        warn(f"{', '.join(failed)} did not converge, so the ranking may be wrong.")
    table = _by_criterion(given, criterion) if are_fits else _by_aicc(given, c_hat)
    table["converged"] = [result._trusted for result in given.values()]
    table = table.rename_axis("model").sort_values(table.columns[0])
    table.insert(1, "delta", table.iloc[:, 0] - table.iloc[:, 0].min())
    support = np.exp(-table.delta / 2)
    table.insert(2, "weight", support / support.sum())
    return table


def _data_id(result: Fit | Optimum) -> object:
    if result.model is None:
        return None
    seed = None
    if isinstance(result, Fit) and result.model._outline.draws_its_data:
        seed = result.settings["seed"]
    return result.model._data_id(), seed


def _by_criterion(fits: Mapping[str, Fit], criterion: str | None) -> pd.DataFrame:
    """``delta_se`` needs both fits' units in the same order."""
    table = pd.DataFrame({name: fit.criteria() for name, fit in fits.items()}).T
    if "loo" not in table or table.loo.isna().any():
        table = _by_jags_deviance(fits)
    elif len({(fit._pointwise.weights.sum(), bool(fit._pointwise.given)) for fit in fits.values()}) > 1:
        raise DataError(
            "These fits leave out different things for LOO, or only some are conditional on latent states, so they "
            "cannot be ranked together. Make every model's edits in the same template."
        )
    known = [name for name in ("loo", "waic", "dic") if name in table and table[name].notna().all()]
    criterion = criterion or known[0]
    if criterion not in known:
        raise DataError(f"criterion is {criterion!r}. For these fits choose from: {', '.join(known)}.")
    table.insert(0, criterion, table.pop(criterion))
    if criterion != "dic":
        best = fits[table[criterion].idxmin()]
        for name, fit in fits.items():
            if fit.model._unit_order() == best.model._unit_order():
                difference = fit._pointwise.scores[criterion] - best._pointwise.scores[criterion]
                table.loc[name, "delta_se"] = best._pointwise.standard_error(difference.to_numpy())
    return table


def _by_jags_deviance(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """JAGS's deviance has constants that depend on how the data are tallied, and the pointwise one lacks them."""
    tallies = {fit.model._observed_id() if fit.model else None for fit in fits.values()}
    if len(tallies) > 1 or any(fit._deviance is None for fit in fits.values()):
        raise DataError(
            "One of these fits has only JAGS's deviance, so all must be ranked by it. Give all the same "
            "form of likelihood and the same groups, and monitor deviance."
        )
    return pd.DataFrame({name: dic(np.asarray(fit._deviance)) for name, fit in fits.items()}).T


def _by_aicc(results: Mapping[str, Optimum], c_hat: float | None) -> pd.DataFrame:
    _require_same_observations(results)
    inflation = inflation_of(results, c_hat)
    column = "aicc" if c_hat is None and inflation == 1 else "qaicc"
    rows = []
    counted = {}  # the criterion, had parameters on a boundary been counted
    for name, result in results.items():
        deviance = result.minus2loglik / inflation
        criterion = information(deviance, result.n_parameters, result.sample_size)
        rows.append((criterion, result.n_parameters, result.minus2loglik))
        counted[name] = information(deviance, result._n_with_boundary, result.sample_size)
    table = pd.DataFrame(rows, list(results), [column, "n_parameters", "minus2loglik"])
    winner, other = table[column].idxmin(), min(counted, key=counted.__getitem__)
    if counted[other] < counted[winner] - 1e-6:
        warn(
            f"{winner} ranks first only because, as in MARK, its parameters on a boundary are not counted. "
            f"Counting them, {other} does. To count them, use optimize(count_boundary=True)."
        )
    return table


def _require_same_observations(results: Mapping[str, Optimum]) -> None:
    """The same data may be given to models that use different parts of them, or that hide them in a trick."""
    for (first, one), (second, other) in combinations(results.items(), 2):
        tricks = one._scored.behind_tricks, other._scored.behind_tricks
        changed = sorted(
            name for name in tricks[0].keys() & tricks[1].keys() if tricks[0][name] != tricks[1][name]
        )
        if changed:
            raise DataError(
                f"{first} and {second} have different data in {changed[0]}, which a zeros or ones trick reads, so "
                "they cannot be ranked together. If it is a covariate, give each version a name of its own."
            )
        if one._scored.observations != other._scored.observations or bool(tricks[0]) != bool(tricks[1]):
            raise DataError(
                f"The likelihoods of {first} and {second} are of different data, so they cannot be ranked "
                "together. Give a distribution to the same observations in each, and treat them as counts in "
                "both or in neither."
            )
    if any(result._scored.behind_tricks for result in results.values()):
        warn(
            "These likelihoods use a zeros or ones trick. The ranking holds only if each is of the same "
            "observations, and has the same constant."
        )


def inflation_of(results: Mapping[str, Optimum], c_hat: float | None) -> float:
    own = {result.c_hat for result in results.values()}
    if c_hat is None and len(own) > 1:
        raise DataError("These results were optimised with different c_hat. Give the one to use as c_hat=.")
    return own.pop() if c_hat is None else number("c_hat", c_hat, 1)
