"""What the misclassification model predicts: how often each signal follows each other."""

import numpy as np

from jagsmods.models.misclassified.signals import LIVE, NO_SEARCH, Chances, Tails
from jagsmods.results.predictive import Predicted


def signal_pairs(tails: Tails, freq: np.ndarray, chances: Chances, rng: np.random.Generator) -> Predicted:
    """Counts by (interval, code before, code after), for the real releases and searches."""
    rows = np.repeat(np.arange(len(freq)), freq)
    since = np.arange(tails.codes.shape[1]) - tails.first[rows, None]
    codes, one_hot = np.where(since < 0, NO_SEARCH, tails.codes[rows]), np.eye(4)
    known = ((since <= 0) | (codes == NO_SEARCH))[..., None]
    alive, dead = (
        np.where(known, one_hot[codes], state[tails.stratum[rows]] * [1, 1, 1, 0])
        for state in (chances.if_alive, chances.if_dead)
    )
    stay = np.where(since[:, 1:] > 0, chances.stay[tails.stratum[rows]], 1)
    living = np.cumprod(np.pad(stay, ((0, 0), (1, 0)), constant_values=1), axis=1)

    def pairs(weight: np.ndarray | float, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        weighted = before[:, :-1] * np.asarray(weight)[..., None]
        return np.einsum("itj,itk->tjk", weighted, after[:, 1:])[:, LIVE:NO_SEARCH, LIVE:NO_SEARCH]

    expected = (
        pairs(living[:, 1:], alive, alive)
        + pairs(-np.diff(living), alive, dead)
        + pairs(1 - living[:, :-1], dead, dead)
    )
    signal = np.where((rng.random((len(rows), 1)) < living)[..., None], alive, dead)
    made = one_hot[
        np.minimum((rng.random((*codes.shape, 1)) > signal.cumsum(axis=-1)).sum(axis=-1), NO_SEARCH)
    ]
    return Predicted(pairs(1.0, one_hot[codes], one_hot[codes]), expected, pairs(1.0, made, made))
