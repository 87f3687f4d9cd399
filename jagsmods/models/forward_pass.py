"""Plain templates that take each distinct history one occasion at a time.

The chance of a history is the product of each occasion's outcome, given those before it. So each occasion is an
ordinary binomial or multinomial, whose size is the history's frequency. That needs no trick, and it has replicates.
"""

from typing import Any

import numpy as np
import pandas as pd

from jagsmods.engine.definition import Definition, Recorded, Units
from jagsmods.formulas.strata import distinct_rows


class ForwardPass(Definition):
    """A unit is one row of the histories. The first axis of each of ``observations`` is the distinct history."""

    def __init__(self, codes: np.ndarray, freq: np.ndarray, stratum: np.ndarray) -> None:
        examples, self.of_row = distinct_rows(pd.DataFrame(np.column_stack([stratum, codes])))
        self.codes, self.stratum = codes[examples], stratum[examples]
        self.freq = np.bincount(self.of_row, freq)
        self._row_freq = freq

    def data(self) -> dict[str, Any]:
        return {"n_histories": len(self.freq), "stratum": self.stratum + 1, "freq": self.freq}

    def units(self, recorded: Recorded) -> Units:
        terms = [recorded.own[name].kernel.reshape(len(self.freq), -1) for name in self.observations]
        of_one_animal = np.sum(np.concatenate(terms, axis=1), axis=1) / self.freq
        return Units(of_one_animal[self.of_row], self._row_freq)
