"""Histories of searches for transmitters: 1 found alive, D found dead, E removed from the study."""

from dataclasses import dataclass, replace

import numpy as np

from jagsmods.data.histories.container import Histories, last_true
from jagsmods.data.histories.meanings import log_without_codes, with_sightings
from jagsmods.errors import DataError, warn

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


def as_relocations(histories: Histories) -> Histories:
    """A D or an E is no sighting of a live fish, and must not vanish with an occasion that ``subset()`` drops."""
    if name := log_without_codes(histories):
        warn(
            f"{name} was read with no column of codes, so every row is a fish found alive. If a column has the "
            'D and E, name it: read_histories(path, columns={"code": ...}).'
        )
    origin = histories._origin
    if origin is None or origin.occasions == histories.occasions:
        return histories
    kept, alive, dead = origin.among(histories.occasions), origin.codes == "1", origin.codes == "D"
    left_out_within = ~kept & (np.arange(len(kept)) < last_true(kept))
    stays_in = alive[:, kept].any(axis=1)
    hidden = np.argwhere(dead & left_out_within & stays_in[:, None])
    if len(hidden):
        row, t = hidden[0]
        raise DataError(
            f"{histories.places[row]}: subset() left out occasion {origin.occasions[t]}, on which it was found "
            "dead, so it would count as harvested. Keep that occasion."
        )
    removed = (origin.lost & ~dead.any(axis=1)) | (origin.codes == "E").any(axis=1)
    histories = replace(histories, codes=np.where(histories.codes == "E", "0", histories.codes))
    return with_sightings(histories, alive, removed)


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
