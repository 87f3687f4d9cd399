"""The reader and ``subset()`` take any code but 0 and . for a sighting. Here a model says otherwise."""

from dataclasses import replace

import numpy as np

from jagsmods.data.histories.container import Histories, last_true, warn_of_losses_between
from jagsmods.errors import warn


def with_miss(histories: Histories, code: str) -> Histories:
    """For a model in which ``code``, like 0, says that the animal was sought and not found."""
    origin = histories._origin
    if origin is None:
        return histories
    if origin.log and code in origin.log.codes and "0" not in origin.log.codes:
        no_row = ~origin.log.has_row[:, origin.among(histories.occasions)]
        warn_of_no_search(origin.log.name, int(no_row.sum()))
        histories = replace(histories, codes=np.where(no_row, ".", histories.codes))
    return with_sightings(histories, ~np.isin(origin.codes, ["0", ".", code]), origin.lost)


def with_sightings(histories: Histories, sighted: np.ndarray, lost: np.ndarray) -> Histories:
    """Finish what ``subset()`` began: leave out the animals with no sighting left, and place the losses.

    ``sighted`` is by history and occasion of the origin. ``lost`` animals left the study at their last sighting.
    """
    origin = histories._origin
    assert origin is not None
    kept, last = origin.among(histories.occasions), last_true(sighted)
    emptied = sighted.any(axis=1) & ~sighted[:, kept].any(axis=1)
    if emptied.any():
        warn(
            f"{histories.freq[emptied].sum():,} animals have no sighting on the occasions that subset() kept, "
            "and are left out."
        )
    already_said = origin.lost & ~histories.lost
    between = lost & ~kept[last] & (last < last_true(kept)) & ~emptied & ~already_said
    warn_of_losses_between(histories.freq[between].sum())
    return replace(histories, lost=lost & kept[last], _origin=None)._rows(~emptied)


def warn_of_no_search(name: str, absent: int) -> None:
    if absent:
        warn(
            f"{name} has rows for misses, so the {absent:,} pairs of id and occasion with no row count "
            "as no search. If they are misses too, add their rows."
        )


def log_without_codes(histories: Histories) -> str | None:
    """The name of the table that they came from, if each of its rows was taken as a 1."""
    log = histories._origin and histories._origin.log
    return log.name if log and not log.codes else None
