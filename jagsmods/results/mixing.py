"""R-hat and effective sample sizes of many cells at once. They equal ArviZ's, which takes one cell at a time.

Draws are finite, with the axes (cell, chain, draw). Equations are those of Vehtari et al. (2021), Bayesian
Analysis 16: 667-718.
"""

import numpy as np
from scipy.special import ndtri

TAIL = 0.89  # ArviZ 1's default: the lower ESS of the 11% and 89% quantiles


def statistics(draws: np.ndarray) -> np.ndarray:
    """A row for each cell: rank-normalised R-hat, bulk ESS and tail ESS. One chain has no R-hat."""
    halves = _split(draws)
    scores = _normal_scores(halves)
    with np.errstate(invalid="ignore", divide="ignore"):
        r_hat = np.full(len(draws), np.nan)
        if draws.shape[1] > 1:
            median = np.median(_ordered(halves), axis=1)[:, None, None]
            of_location, of_spread = _r_hat(scores), _r_hat(_normal_scores(abs(halves - median)))
            r_hat = np.where(of_spread > of_location, of_spread, of_location)
        limits = np.quantile(_ordered(draws), [1 - TAIL, TAIL], axis=1)
        lower, upper = (_ess(halves <= limit[:, None, None]) for limit in limits)
        return np.column_stack([r_hat, _ess(scores), np.minimum(lower, upper)])


def _split(draws: np.ndarray) -> np.ndarray:
    """Each half of a chain counts as a chain, so that a drift shows. An odd middle draw is left out."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _ordered(draws: np.ndarray) -> np.ndarray:
    """Each cell's draws in one row. NumPy finds quantiles sooner if they are sorted first."""
    return np.sort(draws.reshape(len(draws), -1))


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Equation 14. Tied draws share their mean rank, so ranks go up in halves."""
    pooled = draws.reshape(len(draws), -1)
    size = pooled.shape[1]
    order = np.argsort(pooled)
    ordered = np.take_along_axis(pooled, order, axis=1)
    begins_tie = np.ones(pooled.shape, bool)
    begins_tie[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(begins_tie)
    tied = np.diff(first, append=pooled.size)
    halves_above_one = 2 * (first % size) + tied - 1
    ranks = 1 + np.arange(2 * size - 1) / 2
    score_of_rank = ndtri((ranks - 3 / 8) / (size + 1 / 4))
    in_order = np.repeat(score_of_rank[halves_above_one], tied)
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, in_order.reshape(pooled.shape), axis=1)
    return scores.reshape(draws.shape)


def _r_hat(draws: np.ndarray) -> np.ndarray:
    """Equations 1 to 4."""
    length = draws.shape[2]
    between = length * draws.mean(axis=2).var(axis=1, ddof=1)
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt((between / within + length - 1) / length)


def _ess(draws: np.ndarray) -> np.ndarray:
    """Equations 11 to 13: lags are summed in pairs while these stay positive, and no pair may exceed the last."""
    cells, chains, length = draws.shape
    last_pair = max(0, (length - 3) // 2)
    correlations = _autocorrelations(draws)[:, : 2 * last_pair + 2]
    even = correlations[:, ::2]
    pairs = even + correlations[:, 1::2]
    summed = np.logical_and.accumulate(pairs > 0, axis=1)
    summed[:, last_pair] = False
    total = np.minimum.accumulate(pairs, axis=1).sum(axis=1, where=summed)
    following = (np.arange(cells), summed.sum(axis=1))
    remainder = np.where((even[following] > 0) | (pairs[following] >= 0), even[following], 0)
    size = chains * length
    correlation_time = np.maximum(2 * total - 1 + remainder, 1 / np.log10(size))
    constant = draws.min(axis=(1, 2)) == draws.max(axis=(1, 2))
    return np.where(constant, size, size / correlation_time)


def _autocorrelations(draws: np.ndarray) -> np.ndarray:
    """Equation 10, by cell and lag. The chains' spectra are averaged, so one inverse transform serves them all."""
    length = draws.shape[2]
    means = draws.mean(axis=2)
    padded = 2 ** int(np.ceil(np.log2(2 * length)))
    spectra = np.fft.rfft(draws - means[..., None], padded)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    covariances = np.fft.irfft(power, padded)[:, :length] / length
    within = covariances[:, :1] * length / (length - 1)
    overall = covariances[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    correlations = 1 - (within - covariances) / overall
    correlations[:, 0] = 1
    return correlations
