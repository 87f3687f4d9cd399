"""The unobserved losses outside the array: what the counts allow, and the terms that sum them out."""

from typing import Any

import numpy as np
from scipy.special import comb

from jagsmods.data.telemetry import Movements
from jagsmods.models.likelihoods import log

MAX_TERMS = 300_000  # JAGS makes a node of each; beyond this, sampling the losses takes less memory


def most_lost(moves: Movements) -> np.ndarray:
    """By each day, the most fish that can have been lost outside while leaving enough for later entries."""
    return np.minimum.accumulate((moves.outside_max - moves.entries)[::-1])[::-1]


def possible_losses(moves: Movements, psi: float, rng: np.random.Generator) -> np.ndarray:
    total = np.cumsum(rng.binomial(moves.outside_max, psi))
    return np.diff(np.minimum(total, most_lost(moves)), prepend=0)


def can_sum(moves: Movements) -> bool:
    terms = len(moves.exits) * (most_lost(moves)[-1] + 1) ** 2
    return bool(terms <= MAX_TERMS and moves.outside_max.max() <= 200)  # binomial coefficients stay finite


def forward_terms(moves: Movements) -> dict[str, Any]:
    """State k is that k - 1 fish have been lost outside so far. JAGS needs two states to make a vector."""
    most = most_lost(moves)
    states = np.maximum([0, *most], 1) + 1
    lost = np.arange(states[-1])
    more = lost - lost[:, None]
    alive = moves.outside_max - lost[:, None]
    ways = comb(alive[:, None], more[..., None]) * comb(alive, moves.entries) * (lost[:, None] <= most)
    return {
        "n_states": states,
        "more_lost": np.maximum(more, 0),
        "staying_out": np.maximum(alive - moves.entries, 0),
        "ways": ways,
        "none_lost": lost[:2] == 0,
        "ones": np.ones(len(most)),
    }


def entries_loglik(
    moves: Movements, terms: dict[str, Any], psi: np.ndarray, entry_rate: np.ndarray
) -> np.ndarray:
    """Each day's term of the default template's forward sum, for psi of shape (..., 1) and rates of shape
    (..., day).
    """
    losing = (psi ** np.arange(len(terms["ways"])))[..., terms["more_lost"]]
    staying = np.exp(log((1 - psi) * (1 - entry_rate))[..., None, :] * terms["staying_out"])
    lost, days = np.eye(len(terms["ways"]))[:1], []
    for t in range(len(moves.entries)):
        joint = (lost @ (terms["ways"][..., t] * losing)) * staying[..., None, :, t]
        chance = joint.sum(axis=-1, keepdims=True) + 1e-300
        lost = joint / chance
        days.append(chance[..., 0, 0])
    return np.log(np.stack(days, axis=-1)) + moves.entries * log((1 - psi) * entry_rate)
