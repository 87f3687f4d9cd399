"""The codes of mortality-sensing tags, and their arrangement for the default template.

Up to its last live signal a fish is known to be alive. What follows is its *tail*. Tails that end
alike share the work of one backward pass, so the cost grows more slowly than the number of fish.
"""

import numpy as np

from jagsmods.data.histories.container import Histories, last_true
from jagsmods.errors import DataError

LIVE, MORTALITY, NOT_FOUND, NO_SEARCH = range(4)
_CODES = {
    "1": LIVE,
    "L": LIVE,
    "2": MORTALITY,
    "D": MORTALITY,
    "0": NOT_FOUND,
    "3": NOT_FOUND,
    ".": NO_SEARCH,
}


def read_signals(histories: Histories) -> np.ndarray:
    """The codes, with no search after the last signal of a fish that was taken out of the study."""
    advice = "Use 1 or L (live signal), 2 or D (mortality signal), 0 or 3 (not found), or . (no search)."
    codes = histories._recode(_CODES, advice)
    heard = codes <= MORTALITY
    first = heard.argmax(axis=1)
    begins_alive = codes[np.arange(len(codes)), first] == LIVE
    if not begins_alive.all():
        row = begins_alive.argmin()
        if heard[row].any():
            found = f", occasion {histories.occasions[first[row]]}: it begins with a mortality signal"
        else:
            found = ": it has no signal"
        raise DataError(f"{histories.places[row]}{found}. Begin each history with the live release.")
    codes[histories.lost[:, None] & (np.arange(codes.shape[1]) > last_true(heard)[:, None])] = NO_SEARCH
    if not np.any((codes != NO_SEARCH) & (np.arange(codes.shape[1]) > first[:, None])):
        raise DataError(
            "No fish was searched for after its release, so survival cannot be estimated. Add occasions."
        )
    return codes


class Tails:
    """A *step* is one code, on one occasion, in one stratum. Tail 0 is the empty one."""

    def __init__(self, codes: np.ndarray, freq: np.ndarray, stratum: np.ndarray) -> None:
        size, t = codes.shape[1], np.arange(codes.shape[1])
        self.codes, self.stratum = codes, stratum
        self.first, self.last = (codes == LIVE).argmax(axis=1), last_true(codes == LIVE)
        after = t > self.first[:, None]
        kinds, found = np.unique(((stratum[:, None] * size + t) * 4 + codes)[after], return_inverse=True)
        self.step_stratum, self.step_occasion, self.step_code = np.unravel_index(
            kinds, (stratum.max() + 1, size, 4)
        )
        step_of = np.zeros(codes.shape, int)
        step_of[after] = found
        self.certain = after & (t <= self.last[:, None])
        self.known = np.bincount(step_of.ravel(), (self.certain * freq[:, None]).ravel(), len(kinds))

        tail_of = np.zeros(len(codes), int)
        steps, rests, through, self.edges = [[0]], [[0]], [[0]], [1]
        for occasion in range(size - 1, self.last.min(), -1):
            rows = self.last < occasion
            pairs, which = np.unique(
                tail_of[rows] * len(kinds) + step_of[rows, occasion], return_inverse=True
            )
            tail_of[rows] = self.edges[-1] + which
            steps.append((pairs % len(kinds)).tolist())
            rests.append((pairs // len(kinds)).tolist())
            through.append(np.bincount(which, freq[rows]).astype(int).tolist())
            self.edges.append(self.edges[-1] + len(pairs))
        self.step, self.rest, self.through = map(np.concatenate, (steps, rests, through))
        self.count = np.bincount(tail_of, freq, self.edges[-1])

    def data(self) -> dict[str, np.ndarray | int]:
        """Counted from 1, for the template."""
        ends = np.flatnonzero(self.count)
        return {
            "n_steps": len(self.known),
            "step_stratum": self.step_stratum + 1,
            "step_occasion": self.step_occasion + 1,
            "step_code": self.step_code + 1,
            "known": self.known,
            "n_lengths": len(self.edges) - 1,
            "from": np.array([*self.edges[:-1], 1]) + 1,
            "to": np.array([*self.edges[1:], 1]),
            "opening": self.step + 1,
            "rest": self.rest + 1,
            "through": self.through,
            "whole": ends + 1,
            "count": self.count[ends],
            "zero": 0,
        }
