"""Each fish's chance of being alive: a backward pass over the plain template's forward one."""

import numpy as np

from jagsmods.bugs.syntax import Tree
from jagsmods.engine.checks import AtDraws
from jagsmods.errors import ModelError
from jagsmods.models.misclassified.definition import Signals

_FORWARD_PASS = ("ahead", "chance", "heard", "state")
_DEAD = 2


def alive(at: AtDraws, signals: Signals, plain: Tree) -> np.ndarray:
    """By row of the histories and occasion, given the whole history and averaged over the draws. NaN before release."""
    graph = at.recorded.own["heard"].graph if "heard" in at.recorded.own else None
    if graph is None or any(graph.tree.definitions.get(n) != plain.definitions[n] for n in _FORWARD_PASS):
        raise ModelError(
            "alive() cannot follow this edit to the likelihood. Make it in the block matrices of "
            "template='plain', or add the states z of template='latent' to monitor=."
        )
    routine = at.routine([graph.node(name) for name in ("state", "ahead", "fate", "signal")])
    total = np.zeros(signals.codes.shape)
    for state, ahead, fate, signal in routine.in_batches(at.inputs()):
        for name, table in (("fate", fate), ("signal", signal)):
            if not np.allclose(table[:, :, 1:, :3, :3].sum(axis=-1), 1):
                raise ModelError(f"alive() needs each row of {name} to sum to 1. Check the block matrices.")
        total += np.sum(1 - _given_all(state, ahead, fate, signals.stratum)[..., _DEAD], axis=0)
    return np.clip(total / np.prod(at.shape), 0, 1)[signals.of_row]


def _given_all(state: np.ndarray, ahead: np.ndarray, fate: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """Each state's chance given the later searches too, by (draw, history, occasion, state)."""
    given_all = state.copy()
    for t in range(state.shape[2] - 1, 0, -1):
        gain = given_all[:, :, t] / np.where(ahead[:, :, t] > 0, ahead[:, :, t], 1)
        given_all[:, :, t - 1] *= np.einsum("dhij,dhj->dhi", fate[:, stratum, t], gain)
    return given_all
