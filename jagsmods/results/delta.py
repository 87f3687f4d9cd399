"""Standard errors and limits by the delta method, and which quantities the data do not hold."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from jagsmods.results.quantities import Quantities, cells
from jagsmods.results.result import COLUMNS

STEP = 1e-5
Z = float(ndtri(0.975))
_EDGE = 1e-4


def neighbours(theta: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The parameters, then a small step up each column of ``directions``, then a step down each."""
    return theta + STEP * np.vstack([np.zeros(len(theta)), directions.T, -directions.T])


def table(quantities: Quantities, spread: np.ndarray) -> tuple[pd.DataFrame, int]:
    """Summarise quantities computed at ``neighbours``, and count the confounded directions.

    ``spread`` is the SE along each of the first directions; those after them are flat.
    """
    names, labels, at, draws = zip(*cells(quantities.arrays), strict=True)
    values = np.concatenate(draws)
    estimate = values[:, 0]
    up, down = np.split(values[:, 1:], 2, axis=1)
    slopes = (up - down) / (2 * STEP)
    sd = np.linalg.norm(slopes[:, : len(spread)] * spread, axis=1)
    sd = np.hypot(sd, np.sqrt([quantities.extra_variance.get(label, 0.0) for label in labels]))
    link = np.array([quantities.links.get(name, "identity") for name in names])
    floor = np.array([quantities.floors.get(label, 0.0) for label in labels])
    share = np.isin(link, ["logit", "share"])
    room = np.where(share, np.minimum(estimate, 1 - estimate), estimate - floor)
    scale = np.where(link == "identity", np.maximum(np.abs(estimate), 1), np.maximum(np.abs(room), 1e-300))
    drift = np.nan_to_num(slopes[:, len(spread) :] / scale[:, None])  # on the link's scale
    loose = np.linalg.norm(drift, axis=1) > 1e-3
    fixed = ~slopes.any(axis=1) & (room == 0)
    at_edge = (link != "identity") & (room < np.where(link == "count", 0.01, _EDGE)) & ~fixed
    boundary = at_edge & (loose | (share & (room < 1e-7) & (drift.shape[1] > 0)))
    confounded = loose & ~boundary
    lower, upper = limits(estimate, sd, link, floor)
    ceiling = [quantities.ceilings.get(label, np.inf) for label in labels]
    found = np.array([estimate, sd, lower, np.minimum(upper, ceiling)])
    found[1:, boundary], found[:, confounded] = np.nan, np.nan
    flag = np.select([boundary, confounded], ["boundary", "confounded"], "")
    working = {"flag": flag, "variable": names, "at": at, "link": link, "floor": floor, "ceiling": ceiling}
    frame = pd.DataFrame(dict(zip(COLUMNS, found, strict=True)) | working, list(labels))
    real = drift[confounded & (link != "identity")]
    return frame, int(np.linalg.matrix_rank(real, tol=1e-3)) if real.size else 0


def limits(estimate: np.ndarray, sd: np.ndarray, link: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """95% limits, symmetric on the link's scale.

    A count's excess over its floor is log-normal, as in MARK. A share, which may be all but zero, has Wilson's.
    """
    z = np.array([[-Z], [Z]])
    with np.errstate(all="ignore"):
        excess = estimate - floor
        size = estimate * (1 - estimate) / sd**2  # the binomial sample that would be as precise
        options = {
            "share": (size * estimate + Z**2 / 2 + z * np.sqrt((size * sd) ** 2 + Z**2 / 4)) / (size + Z**2),
            "logit": expit(logit(estimate) + z * sd / (estimate * (1 - estimate))),
            "log": estimate * np.exp(z * sd / estimate),
            "count": floor + excess * np.exp(z * np.sqrt(np.log1p((sd / excess) ** 2))),
        }
    return np.select(
        [(link == name) & (sd > 0) for name in options], list(options.values()), estimate + z * sd
    )
