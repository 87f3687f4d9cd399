"""The data of CJS in whole arrays, which templates/cjs/arrays.j2 lists."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jagsmods.formulas.slot import Slot
from jagsmods.models import whole_arrays


def array_data(counts: Mapping[str, np.ndarray], phi: Slot, p: Slot, intervals: np.ndarray) -> dict[str, Any]:
    """``counts`` are those of ``Tallies``."""
    lengths, length_at = np.unique(intervals, return_inverse=True)
    spans, span_at = np.unique(phi.index * len(lengths) + length_at, return_inverse=True)
    span_at = span_at.reshape(phi.index.shape)
    data = {
        "span_level": spans // len(lengths) + 1,
        "span_length": lengths[spans % len(lengths)],
        "span_survived": np.bincount(span_at.ravel(), counts["survived"].ravel()),
    }
    data |= whole_arrays.detections(p, counts["recaught"][0], counts["exposed"][0])
    p_at = whole_arrays.searched_levels(p, counts["stratum"], counts["searched"][0])
    return data | _tails(counts["last_seen"], span_at[counts["stratum"]] + 1, p_at)


def _tails(last_seen: np.ndarray, span_at: np.ndarray, p_at: np.ndarray) -> dict[str, Any]:
    """Number the tails from the last occasion backwards. Each argument has a row for each class."""
    needed = np.cumsum(last_seen, axis=1) > 0
    needed[0] = True  # so that no step is empty
    tails = {name: [np.ones(1)] for name in ("tail_span", "tail_p", "rest", "released")}
    steps: dict[str, list[int]] = {"from": [], "to": [], "last_released": []}
    latest, total = np.ones(len(last_seen)), 1
    for t in reversed(range(span_at.shape[1])):
        classes = np.flatnonzero(needed[:, t])
        classes = classes[np.argsort(-last_seen[classes, t], kind="stable")]
        released = last_seen[classes, t]
        tails["tail_span"].append(span_at[classes, t])
        tails["tail_p"].append(p_at[classes, t + 1])
        tails["rest"].append(latest[classes])
        tails["released"].append(released)
        steps["from"].append(total + 1)
        steps["to"].append(total + len(classes))
        steps["last_released"].append(total + max(int(np.count_nonzero(released)), 1))
        latest[classes] = total + 1 + np.arange(len(classes))
        total += len(classes)
    joined = {name: np.concatenate(parts) for name, parts in tails.items()}
    return {**joined, **steps, "n_steps": span_at.shape[1]}
