"""The classes of a finite mixture have no names of their own, so each draw's are put in one order."""

import numpy as np

from jagsmods.formulas.slot import Slot
from jagsmods.results.quantities import Nodes


def put_in_order(p: Slot, nodes: Nodes) -> bool:
    """Renumber the classes in ``nodes``, from the lowest mean p. They are the last axis of its cells.

    Returns False, and changes nothing, if the formula tells the classes apart or gives each a random effect.
    """
    classes = p.cells.shape[-1]
    levels = np.unique(p.index.reshape(-1, classes), axis=0)
    rolled = np.roll(np.arange(classes), 1)
    swapped = np.array([1, 0, *range(2, classes)])
    if any(_renumbering(p, levels, order) is None for order in (rolled, swapped)):
        return False
    assert p.design is not None and p.cells.shown is not None
    if p.design.units is not None and np.ptp(p.design.units.codes.reshape(-1, classes), axis=1).any():
        return False
    shown = np.flatnonzero(p.cells.shown).reshape(-1, classes)
    orders = p.array(nodes, shown).mean(axis=2).argsort(axis=-1, kind="stable")

    nodes["pi"] = np.take_along_axis(nodes["pi"], orders, axis=-1)
    if "p" in nodes:
        nodes["p"] = np.take_along_axis(nodes["p"], orders[:, :, None, None, None], axis=-1)
    for order in np.unique(orders.reshape(-1, classes), axis=0):
        draws = (orders == order).all(axis=-1, keepdims=True)
        if "p_level" in nodes and nodes["p_level"].shape[2:] == (p.n_levels,):
            source = np.arange(p.n_levels)
            source[levels] = levels[:, order]
            nodes["p_level"] = np.where(draws, nodes["p_level"][..., source], nodes["p_level"])
        if "p_coef" in nodes and nodes["p_coef"].shape[2:] == (len(p.terms),):
            change = _renumbering(p, levels, order)
            assert change is not None  # every order is made of the two tried above
            nodes["p_coef"] = np.where(draws, nodes["p_coef"] @ change.T, nodes["p_coef"])
    return True


def _renumbering(p: Slot, levels: np.ndarray, order: np.ndarray) -> np.ndarray | None:
    """The matrix that takes the coefficients to those of the classes in this order, if there is one."""
    design, reordered = p.matrix[levels.ravel()], p.matrix[levels[:, order].ravel()]
    change = np.linalg.lstsq(design, reordered)[0].round(12)
    return change if np.allclose(design @ change, reordered, atol=1e-8) else None
