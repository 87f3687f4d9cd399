"""Fig. 2 and the residency index, from stand-in detections: the paper only draws its own."""

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.data.detections.tracks import Tracks

from ..paper import quietly
from .paper_values import OCCASIONS
from .stand_ins import MONTHS, PHI

VISIT = 25  # days, the printed mean
_DAYS = pd.date_range("2007-12-04", "2009-05-31")
_WINTER = _DAYS.month.isin([6, 7, 8, 9])
_RELEASES = pd.to_datetime(OCCASIONS.date.repeat(OCCASIONS.tagged)).to_numpy()
_SEASONS = [("2008-01-01", "2008-06-30"), ("2008-09-01", "2009-05-31")]


def share_inside() -> float:
    """Table 1's detections, over the tagged sharks expected to be alive on its dates."""
    since = MONTHS - MONTHS[:, None]
    alive = OCCASIONS.tagged.to_numpy() @ np.where(since > 0, PHI**since, 0)
    return float(OCCASIONS.detected.sum() / alive.sum())


def detections(rng: np.random.Generator) -> pd.DataFrame:
    """A row for each shark and day in the bay. Sharks come and go at random, and all leave for the winter."""
    count, share = len(_RELEASES), share_inside()
    leaves, returns = 1 / VISIT, share / (1 - share) / VISIT
    lifetime = rng.exponential(-30.4375 / np.log(PHI), count)
    inside, heard = np.zeros(count, bool), []
    for day, winter in zip(_DAYS.to_numpy(), _WINTER, strict=True):
        age = (day - _RELEASES) / np.timedelta64(1, "D")
        moves = rng.random(count) < np.where(inside, leaves, returns)
        inside = np.where(moves, ~inside, inside)
        inside[age == 0] = True  # it is tagged in the bay
        if winter:
            inside[:] = False
        heard.append(inside & (age >= 0) & (age <= lifetime))
    days, sharks = np.nonzero(heard)
    return pd.DataFrame({"time": _DAYS[days] + pd.Timedelta(hours=12), "tag": sharks + 1, "receiver": "bay"})


@quietly()
def tracks(heard: pd.DataFrame) -> Tracks:
    tags = pd.DataFrame({"tag": np.arange(len(_RELEASES)) + 1, "release": _RELEASES})
    return jm.read_detections(heard).tracks(tags[tags.tag.isin(heard.tag)])


def summary(heard: pd.DataFrame) -> dict[str, float]:
    """As in the paper, a shark has one index before the winter and one after."""
    seasons = [heard[heard.time.dt.normalize().between(*ends)] for ends in _SEASONS]
    indices = pd.concat([tracks(season).residency() for season in seasons]).residency
    return {"mean": indices.mean(), "lowest": indices.min(), "highest": indices.max()}
