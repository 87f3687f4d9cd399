"""The paper's posterior, from draws of the default model, which JAGS samples far faster.

Table 2 gives a live fish three parameters, but its rescaled row has two free cells: the default model's p_live and
delta. So both models have one likelihood, and the paper's posterior is the default's under another prior. Each draw
is spread over the values of p_false, and weighted by that prior.
"""

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.models.misclassified.model import equation_5
from jagsmods.results.result import COLUMNS

type Draws = dict[str, np.ndarray]

STATISTICS = ("mean", "SD", "lower limit", "upper limit")
_POINTS = 24
_GOLDEN = (5**0.5 - 1) / 2


def rescaled(p_live: float, p_false: float, delta: float) -> dict[str, float]:
    """The default model's rates that give the same signals as these of Table 2."""
    live, false = p_live * delta, p_false * (1 - delta)
    return {"p_live": (live + false) / (live + false + 1 - p_live), "delta": live / (live + false)}


def table_2(found: np.ndarray, right: np.ndarray) -> tuple[Draws, np.ndarray]:
    """The inverse of ``rescaled``, with a column for each value of p_false; and the uniform priors' density there."""
    # The grid is even in p_false's cube root, as its posterior can crowd against zero. Each draw's is shifted.
    shifts = (0.5 + _GOLDEN * np.arange(len(found))) % 1
    grid = (np.arange(_POINTS) + shifts[:, None]) / _POINTS
    found, right, p_false = found[:, None], right[:, None], grid**3
    live_odds = found * right / (1 - found)  # against not being found
    false_odds = found * (1 - right) / (1 - found)
    # With missed = 1 - p_live, delta is 1 - slope * missed, and p_live * delta is live_odds * missed.
    slope = false_odds / p_false
    middle = 1 + slope + live_odds
    missed = 2 / (middle + np.sqrt(middle**2 - 4 * slope))
    p_live, delta = 1 - missed, 1 - slope * missed
    row_sum = missed / (1 - found)
    jacobian = row_sum**3 * found / (p_false * (p_live * (1 - delta) + delta))
    return {"p_live": p_live, "delta": delta, "p_false": p_false}, jacobian * 3 * grid**2


def draws_of(fit: jm.Fit) -> Draws:
    names = ("psi", "p_live", "p_dead", "delta")
    return {name: fit.idata["posterior"][name].to_numpy().ravel() for name in names}


def weighted(draws: Draws) -> tuple[Draws, np.ndarray]:
    """Draws of the paper's quantities, and their weights."""
    values, weights = table_2(draws["p_live"], draws["delta"])
    psi = draws["psi"][:, None]
    corrected = equation_5(psi, **values)
    values |= {
        "psi": psi,
        "p_dead": draws["p_dead"][:, None],
        "survival": 1 - psi,
        "survival_eq5": corrected,
        "survival_difference": corrected - (1 - psi),
        "annual_survival": (1 - psi) ** 12,
        "annual_survival_eq5": corrected.clip(0) ** 12,
    }
    values["annual_survival_difference"] = values["annual_survival_eq5"] - values["annual_survival"]
    flat = {name: np.broadcast_to(one, weights.shape).ravel() for name, one in values.items()}
    return flat, weights.ravel()


def posterior(draws: Draws) -> pd.DataFrame:
    """The paper's quantities, with the columns of its Table 3."""
    values, weights = weighted(draws)
    rows = {name: _statistics(one, weights) for name, one in values.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=STATISTICS)


def _statistics(values: np.ndarray, weights: np.ndarray) -> list[float]:
    mean = np.average(values, weights=weights)
    sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    return [mean, sd, *np.quantile(values, [0.025, 0.975], weights=weights, method="inverted_cdf")]


def by_jags(model: jm.MisclassifiedSurvival, seed: int) -> pd.DataFrame:
    """A study's method. Every fit counts, as a short run adds little to the spread between studies."""
    fit = model.fit(chains=1, draws=300, adapt=100, burn_in=50, seed=seed, jobs=1, progress=False)
    return posterior(draws_of(fit)).set_axis(COLUMNS, axis=1)


def error_with_endless_fish(psi: np.ndarray, found: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The error that the posterior mean of eq. 5 keeps when the data fix the default model's rates exactly."""
    values, weights = table_2(found, right)
    return np.average(equation_5(psi[:, None], **values), weights=weights, axis=1) - (1 - psi)
