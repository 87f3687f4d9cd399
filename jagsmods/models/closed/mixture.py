"""The classes of a finite mixture have no names of their own, so each draw's are put in one order."""

import numpy as np

from jagsmods.formulas.slot import Slot
from jagsmods.results.quantities import Nodes


def put_in_order(p: Slot, nodes: Nodes) -> bool:
    """Renumber the classes in ``nodes``, from the lowest mean p. They are the last axis of its cells.

    Returns False, and changes nothing, if the formula tells the classes apart.
    """
    classes = p.cells.shape[-1]
    levels = np.unique(p.index.reshape(-1, classes), axis=0)
    rolled = np.roll(np.arange(classes), 1)
    swapped = np.array([1, 0, *range(2, classes)])
    if any(_renumbering(p, levels, order) is None for order in (rolled, swapped)):
        return False
    assert p.cells.shown is not None
    shown = np.flatnonzero(p.cells.shown).reshape(-1, classes)
    orders = p.array(nodes, shown).mean(axis=2).argsort(axis=-1, kind="stable")

    nodes["pi"] = np.take_along_axis(nodes["pi"], orders, axis=-1)
    if "p" in nodes:
        nodes["p"] = np.take_along_axis(nodes["p"], orders[:, :, None, None, None], axis=-1)
    name = "p_level" if p.kind == "free" else "p_coef"
    if name in nodes and nodes[name].shape[2:] == (len(p.terms),):
        values = nodes[name].copy()
        for order in np.unique(orders.reshape(-1, classes), axis=0):
            draws = (orders == order).all(axis=-1)
            values[draws] = values[draws] @ np.transpose(_renumbering(p, levels, order))
        nodes[name] = values
    return True


def _renumbering(p: Slot, levels: np.ndarray, order: np.ndarray) -> np.ndarray | None:
    """The matrix that takes the coefficients to those of the classes in this order, if there is one."""
    design, reordered = p.matrix[levels.ravel()], p.matrix[levels[:, order].ravel()]
    change = np.linalg.lstsq(design, reordered)[0].round(12)
    return change if np.allclose(design @ change, reordered, atol=1e-8) else None
