"""The unobserved losses outside the array: what the counts allow, and the terms that sum them out."""

from typing import Any

import numpy as np
from scipy.special import comb

from jagsmods.data.telemetry import Movements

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
