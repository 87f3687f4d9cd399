"""What the capture models predict: when released animals are next seen."""

from collections.abc import Sequence

import numpy as np

from jagsmods.data.histories.container import next_seen
from jagsmods.models.capture.tallies import Tallies
from jagsmods.results.predictive import Predicted


def m_arrays(tallies: Tallies) -> np.ndarray:
    """For each class: counts by occasion of release and of next capture, with a last column for never."""
    seen = (tallies.codes == 1).any(axis=0)
    size, following = seen.shape[1], next_seen(seen)
    rows, released = np.nonzero(seen & ~(tallies.lost[:, None] & (following == size)))
    counts = np.zeros((len(tallies.classes[0]), size, size + 1), int)
    np.add.at(counts, (tallies.classes[1][rows], released, following[rows, released]), tallies.freq[rows])
    return counts[:, :-1]


def next_captures(
    tallies: Tallies,
    observed: np.ndarray,
    survival: np.ndarray,
    p: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> dict[str, Predicted]:
    """Multinomial rows, given the real releases. Telemetered animals are checked apart from the others."""
    phi, seen = survival[tallies.counts["stratum"]], tallies.detection([np.nan_to_num(gear) for gear in p])
    chances, waiting = np.zeros(observed.shape), np.zeros(observed.shape[:2])
    for t in range(phi.shape[1]):
        waiting[:, t] = 1
        chances[:, :, t + 1] = waiting * (phi[:, t] * seen[:, t + 1])[:, None]
        waiting *= (phi[:, t] * (1 - seen[:, t + 1]))[:, None]
    chances[..., -1] = np.maximum(1 - chances.sum(axis=-1), 0)
    released = observed.sum(axis=-1)
    arrays = (observed, released[..., None] * chances, rng.multinomial(released, chances))
    telemetered = tallies.counts["searched"][1:].any(axis=(0, 2))
    kinds = {"recaptures": ~telemetered, "telemetry": telemetered}
    return {
        name: Predicted(*(array[rows].sum(axis=0) for array in arrays))
        for name, rows in kinds.items()
        if rows.any()
    }
