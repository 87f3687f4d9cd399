"""Join capture and telemetry histories into one set of animals on the captures' occasions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import Histories, last_true
from jagsmods.data.values import key
from jagsmods.errors import DataError
from jagsmods.models.capture import tallies


def link(captures: Histories, telemetry: Histories) -> tuple[Histories, np.ndarray]:
    """All the animals, and their codes by (gear, animal, occasion)."""
    at, known = _shared_occasions(captures, telemetry), len(captures.freq)
    row = np.full(len(telemetry.freq), -1)
    if captures.ids is not None and telemetry.ids is not None:
        caught_ids = pd.Index([key(name) for name in captures.ids])
        row = caught_ids.get_indexer([key(name) for name in telemetry.ids])
    alone = row < 0
    row[alone] = known + np.arange(alone.sum())
    codes = np.full((2, known + alone.sum(), len(captures.occasions)), -1)
    codes[0, :known] = tallies.captures(captures)
    codes[1, row[:, None], at] = tallies.captures(telemetry)
    places = np.append(captures.places, telemetry.places[alone])
    removed = np.zeros(codes.shape[:2], bool)
    removed[0, :known], removed[1, row] = captures.lost, telemetry.lost
    seen = codes == 1
    seen_later_by_other = last_true(seen) < last_true(seen.any(axis=0))
    odd = np.flatnonzero((removed & seen_later_by_other).any(axis=0))
    if len(odd):
        raise DataError(
            f"{places[odd[0]]}: it is lost on capture, but the other set sees it later. Check its id."
        )
    covariates = pd.concat([captures.covariates, telemetry.covariates[alone]], ignore_index=True)
    covariates = covariates.reindex(range(len(places)))
    if "group" in covariates and covariates["group"].isna().any():
        if covariates["group"].nunique() > 1:
            raise DataError(
                "Only one of captures and telemetry has groups. Give both the same groups, or use .pooled()."
            )
        del covariates["group"]
    animals = replace(
        captures,
        codes=np.where(seen.any(axis=0), "1", "0"),
        freq=np.append(captures.freq, telemetry.freq[alone]),
        lost=removed.any(axis=0),
        covariates=covariates,
        ids=None,
        places=places,
        _origin=None,
    )
    return animals, codes


def _shared_occasions(captures: Histories, telemetry: Histories) -> np.ndarray:
    """Where each telemetry occasion stands among the captures': by date if both have dates, else by number."""
    dated = bool(captures.dates and telemetry.dates)
    ours, theirs = captures.occasions, telemetry.occasions
    if captures.dates and telemetry.dates:
        ours, theirs = captures.dates, telemetry.dates
    at = pd.Index(ours).get_indexer(pd.Index(theirs))
    if not dated and len(ours) == len(theirs) and tuple(range(1, len(ours) + 1)) in (ours, theirs):
        at = np.arange(len(ours))  # one set names its occasions, and the other only counts them
        years = [captures._years, telemetry._years]
        if None not in years and years[0] != years[1]:
            raise DataError(
                f"The captures are of {years[0]} and the telemetry of {years[1]}. Give both the same occasions."
            )
    if at.min() < 0:
        raise DataError(
            f"The telemetry has the occasion {theirs[at.argmin()]}, which the captures lack. Take its "
            "histories on the sampling dates."
        )
    if len({captures.time_unit, telemetry.time_unit} - {None}) > 1 and not dated:
        raise DataError(
            f"The captures' intervals are in {captures.time_unit}s and the telemetry's in "
            f"{telemetry.time_unit}s. Give both one time_unit."
        )
    if not dated:
        untimed = telemetry.dates is None and np.all(telemetry.intervals == 1)
        if len(at) < len(ours) and theirs[0] == 1 and theirs[-1] == len(theirs):
            raise DataError(
                f"The telemetry has {len(at)} occasions and the captures {len(ours)}, with nothing to line "
                "them up. Give both dates=, or pad the telemetry histories with dots."
            )
        elapsed = np.cumsum([0, *captures.intervals])
        if not untimed and not np.allclose(np.diff(elapsed[at]), telemetry.intervals):
            raise DataError("The captures and the telemetry have different intervals. Give both the same.")
    return at
