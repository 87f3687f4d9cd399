"""Survival if the first mortality signal is taken as death: the estimate that the model corrects."""

import numpy as np
from scipy.special import expit

from jagsmods.data.histories.container import Histories, last_true
from jagsmods.models.misclassified.signals import LIVE, MORTALITY

_GRID = np.linspace(-9, 12, 4201)  # of the logit of survival


def naive_survival(histories: Histories, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A grid of survival over the mean interval, and its posterior under a flat prior.

    A fish dies between its first mortality signal and the live signal before. Others are censored at their last.
    """
    clock = np.cumsum([0, *histories.intervals]) / histories._mean_interval
    before = np.cumsum(codes == MORTALITY, axis=1) == 0
    last, died = last_true((codes == LIVE) & before), ~before.all(axis=1)
    lived = histories.freq @ (clock[last] - clock[(codes == LIVE).argmax(axis=1)])
    gaps, which = np.unique((clock[before.argmin(axis=1)] - clock[last])[died], return_inverse=True)
    survival = expit(_GRID)
    deaths = np.bincount(which, histories.freq[died])
    loglik = lived * np.log(survival) + np.log1p(-(survival[:, None] ** gaps)) @ deaths
    weights = np.exp(loglik - loglik.max()) * survival * (1 - survival)
    return survival, weights / weights.sum()
