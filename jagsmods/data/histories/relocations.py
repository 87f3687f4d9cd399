"""Histories of searches for transmitters: 1 found alive, D found dead, E removed from the study."""

from dataclasses import dataclass

import numpy as np

from jagsmods.data.histories.container import Histories
from jagsmods.errors import DataError

ALIVE, DEAD = 1, 2
_REMOVED, _NO_SEARCH = 3, -1
_CODES = {"0": 0, "1": ALIVE, "D": DEAD, "E": _REMOVED, ".": _NO_SEARCH}


@dataclass(frozen=True)
class Relocations:
    codes: np.ndarray
    """By history and occasion: ``ALIVE``, ``DEAD`` or 0."""
    first: np.ndarray
    """The occasion of release."""
    sought: np.ndarray
    """Whether the fish could have been found: after its release, and with no dot."""
    lost: np.ndarray
    """Whether it left the study when it was last found."""

    @classmethod
    def of(cls, histories: Histories) -> "Relocations":
        advice = (
            "Use 1 for found alive, D for found dead, 0 for not found, E for removed, or . for no search."
        )
        codes = histories._recode(_CODES, advice)
        _check_order(histories, codes)
        first, removed = (codes == ALIVE).argmax(axis=1), codes == _REMOVED
        sought = (codes != _NO_SEARCH) & (np.arange(codes.shape[1]) > first[:, None])
        return cls(np.where(removed, 0, codes.clip(0)), first, sought, histories.lost | removed.any(axis=1))


def _check_order(histories: Histories, codes: np.ndarray) -> None:
    alive, ends = codes == ALIVE, np.isin(codes, [DEAD, _REMOVED])
    if (unseen := ~alive.any(axis=1)).any():
        raise DataError(
            f"{histories.places[unseen.argmax()]}: the fish was never found alive. Begin its history with a 1, "
            "or remove the row."
        )
    after_the_end = (codes > 0) & (ends.cumsum(axis=1) > ends)
    follows_alive = np.pad(alive, ((0, 0), (1, 0)))[:, :-1]
    faults = {
        "follows a D or an E, which ends a history. Write 0 after the first of them": after_the_end,
        "does not follow a 1. Move it to just after the last 1": (codes == _REMOVED) & ~follows_alive,
    }
    for cause, cells in faults.items():
        if cells.any():
            row, t = np.argwhere(cells)[0]
            raise DataError(
                f"{histories.places[row]}, occasion {histories.occasions[t]}: the {histories.codes[row, t]} {cause}."
            )
