"""The data of templates/encounters.j2: from each release to the next encounter.

Arrays of codes have a row for each history and a column for each occasion. 0 is no encounter, and 1, 2, ... are
its kinds.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from jagsmods.bugs.traced import sums
from jagsmods.data.histories.container import next_seen
from jagsmods.engine.definition import Definition, Recorded, Units
from jagsmods.errors import DataError
from jagsmods.formulas.strata import distinct_rows
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


class NextEncounters(Definition):
    """A unit is one row of the histories.

    Args:
        rates: The nodes from which the template makes ``fate`` and ``seen``.
        sought: By history, occasion and code: whether that code could have been recorded.
        state_after: For each code, the state (from 1) in which it leaves the animal; 0 if it ends the history.
        lost: Whether each history's animals were not released after their last encounter.
    """

    observations: ClassVar = {"marr": "dmulti"}

    def __init__(
        self,
        rates: Sequence[str],
        codes: np.ndarray,
        sought: np.ndarray,
        state_after: Sequence[int],
        *,
        freq: np.ndarray,
        lost: np.ndarray,
        stratum: np.ndarray,
    ) -> None:
        self.rates, self._freq = tuple(rates), freq
        occasions, n_codes = sought.shape[1:]
        state, following = np.append(0, state_after)[codes], next_seen(codes > 0)
        taken_out = lost[:, None] & (following == occasions)
        history, occasion = np.nonzero(((state > 0) & ~taken_out)[:, :-1])
        if not len(history):
            raise DataError(
                "No animal was released before the last occasion, so nothing can be estimated. Add occasions."
            )

        afterwards = np.arange(occasions) > occasion[:, None]
        searches = sought[history] & afterwards[..., None]
        kinds = [stratum[history], occasion, state[history, occasion], searches.reshape(len(history), -1)]
        examples, self._row = distinct_rows(pd.DataFrame(np.column_stack(kinds)))
        self._stratum, self._occasion, self._state = (kind[examples] for kind in kinds[:3])
        self._searches = searches[examples]

        then = following[history, occasion]
        with_never = np.pad(codes, ((0, 0), (0, 1)), constant_values=1)  # one more column
        next_code = with_never[history, then]
        self._history, self._column = history, (then - 1) * n_codes + next_code - 1
        self._marr = np.zeros((len(examples), (occasions - 1) * n_codes + 1))
        np.add.at(self._marr, (self._row, self._column), freq[history])

    @property
    def releases(self) -> int:
        """Those before the last occasion."""
        return int(self._marr.sum())

    def data(self) -> dict[str, Any]:
        return {
            "n_rows": len(self._marr),
            "row_stratum": self._stratum + 1,
            "release": self._occasion + 1,
            "row_state": self._state,
            "released": self._marr.sum(axis=1),
            "sought": self._searches,
            "marr": self._marr,
        }

    def units(self, recorded: Recorded) -> Units:
        chances = recorded.own["marr"].chances[self._row, self._column]
        return Units(sums(self._history, len(self._freq), np.log(chances)), self._freq)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        return {"next encounters": replicates["marr"].pooled(self.pooled)}

    def pooled(self, marr: np.ndarray) -> np.ndarray:
        """The m-array of all animals: a row for each occasion and state of release."""
        totals = np.zeros((self._occasion.max() + 1, self._state.max() + 1, marr.shape[1]))
        np.add.at(totals, (self._occasion, self._state), marr)
        return totals[:, 1:].reshape(-1, marr.shape[1])


def simulate_codes(
    first: np.ndarray, state: np.ndarray, fate: np.ndarray, seen: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The codes of animals released on the occasion ``first`` in ``state``, both from 0. A release's is state + 1.

    ``fate`` is by (interval, state, next state), and ``seen`` by (the occasion that ends it, state, code).
    """
    codes, state = np.zeros((len(first), len(fate) + 1), int), state.copy()
    codes[np.arange(len(first)), first] = state + 1
    for t, (moves, sightings) in enumerate(zip(fate, seen, strict=True)):
        out = first <= t
        state[out] = _choose(moves[state[out]], rng)
        missed = 1 - sightings.sum(axis=1, keepdims=True)
        codes[out, t + 1] = _choose(np.hstack([missed, sightings])[state[out]], rng)
    return codes


def _choose(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column for each row."""
    passed = rng.random((len(chances), 1)) >= chances.cumsum(axis=1)[:, :-1]
    return np.asarray(passed.sum(axis=1))
