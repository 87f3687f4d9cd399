"""The data of the model in whole arrays, which templates/misclassified_survival/arrays.j2 lists."""

from collections.abc import Sequence

import numpy as np

from jagsmods.formulas.slot import Slot
from jagsmods.models.misclassified.signals import LIVE, MORTALITY, NOT_FOUND, Tails


def array_data(tails: Tails, slots: Sequence[Slot], intervals: np.ndarray) -> dict[str, np.ndarray]:
    psi, p_live, p_dead, delta = slots
    stratum, occasion, code = tails.step_stratum, tails.step_occasion, tails.step_code
    live, mortality, not_found = code == LIVE, code == MORTALITY, code == NOT_FOUND

    def outcome(slot: Slot, happens: np.ndarray, fails: np.ndarray) -> np.ndarray:
        level, n = slot.index[stratum, occasion] + 1, slot.n_levels
        return np.select([happens, fails], [level, n + level], default=2 * n + 1)

    ruled_out = 2 * p_dead.n_levels + 2
    return {
        "step_psi": psi.index[stratum, occasion - 1] + 1,
        "step_length": intervals[occasion - 1],
        "step_p_live": outcome(p_live, live | mortality, not_found),
        "step_delta": outcome(delta, live, mortality),
        "step_p_dead": np.where(live, ruled_out, outcome(p_dead, mortality, not_found)),
    }
