"""The counts that the default templates use, which do not grow with the number of animals.

From its marking to its last capture an animal is known to survive, and is caught or missed. After
that it has the probability chi of never being seen again (Lebreton et al. 1992). An animal may be
open to several gears; it survives once, whichever of them saw it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import Histories, last_true
from jagsmods.errors import DataError
from jagsmods.formulas.strata import distinct_rows, sum_by


def captures(histories: Histories) -> np.ndarray:
    """1 caught, 0 missed, -1 not searched for."""
    advice = "Use 1 (caught), 0 (not caught) or . (no search). Letters for states need a multi-state model."
    codes = histories._recode({"1": 1, "0": 0, ".": -1}, advice)
    never = np.flatnonzero(~(codes == 1).any(axis=1))
    if len(never):
        raise DataError(f"{histories.places[never[0]]}: this animal was never caught. Take the row out.")
    if codes.shape[1] < 2:
        raise DataError("The histories have one occasion, and survival needs at least two. Add occasions.")
    return codes


@dataclass(frozen=True)
class Tallies:
    """A *class* is the animals of one stratum for which the same searches were made."""

    codes: np.ndarray
    """Of shape (gear, row, occasion), as ``captures`` gives them; -1 throughout without that gear's tag."""
    freq: np.ndarray
    lost: np.ndarray
    stratum: np.ndarray
    n_strata: int

    @cached_property
    def first(self) -> np.ndarray:
        return (self.codes == 1).any(axis=0).argmax(axis=1)

    @cached_property
    def last(self) -> np.ndarray:
        return last_true((self.codes == 1).any(axis=0))

    @cached_property
    def _alive(self) -> np.ndarray:
        t = np.arange(self.codes.shape[2] - 1)
        return (t >= self.first[:, None]) & (t < self.last[:, None])

    @cached_property
    def marked(self) -> np.ndarray:
        """Whether each gear's tag was on before each occasion."""
        seen = self.codes == 1
        return np.cumsum(seen, axis=2) - seen > 0

    @cached_property
    def first_captures(self) -> np.ndarray:
        """Where the first gear first caught each row's animals."""
        return (self.codes[0] == 1) & ~self.marked[0]

    @cached_property
    def _exposed(self) -> np.ndarray:
        return self.marked & (self.codes >= 0) & (np.arange(self.codes.shape[2]) <= self.last[:, None])

    @cached_property
    def classes(self) -> tuple[np.ndarray, np.ndarray]:
        """An example row of each class, and each row's class."""
        searches = np.packbits(np.hstack(list(self.codes >= 0)), axis=1)
        return distinct_rows(pd.DataFrame(np.column_stack([searches, self.stratum])))

    @cached_property
    def counts(self) -> dict[str, np.ndarray]:
        examples, of_row = self.classes
        ends = (np.arange(self.codes.shape[2]) == self.last[:, None]) & ~self.lost[:, None]
        return {
            "survived": self.total(self._alive),
            "exposed": np.array([self.total(gear) for gear in self._exposed]),
            "recaught": np.array([self.total(gear) for gear in self._exposed & (self.codes == 1)]),
            "last_seen": sum_by(of_row, len(examples), self.freq, ends),
            "searched": self.codes[:, examples] >= 0,
            "stratum": self.stratum[examples],
        }

    def total(self, flags: np.ndarray) -> np.ndarray:
        """The animals of each stratum whose rows have these flags."""
        return sum_by(self.stratum, self.n_strata, self.freq, flags)
