"""Standard errors and limits by the delta method, and which quantities the data do not hold."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from jagsmods.results.quantities import Quantities, cells
from jagsmods.results.result import COLUMNS

STEP = 1e-5
Z = float(ndtri(0.975))
_EDGE = 1e-4
_BEYOND_REACH = 1e6
"""Times the number seen: N has run off, and rounding in its factorials passes for a maximum."""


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
    ceiling = np.array([quantities.ceilings.get(label, np.inf) for label in labels])
    link = np.where((link == "range") & np.isinf(floor) & np.isinf(ceiling), "identity", link)
    no_probability = np.abs(estimate - 0.5) > 0.5 + _EDGE  # an edit has put the node on another scale
    link = np.where((link == "logit") & no_probability, "identity", link)
    share = np.isin(link, ["logit", "share"])
    room = estimate  # the distance to the nearer end of its range
    room = np.where(share, np.minimum(estimate, 1 - estimate), room)
    room = np.where(link == "range", np.minimum(estimate - floor, ceiling - estimate), room)
    room = np.where(link == "count", estimate - floor, room)
    scale = np.where(link == "identity", np.maximum(np.abs(estimate), 1), np.maximum(np.abs(room), 1e-300))
    drift = np.nan_to_num(slopes[:, len(spread) :] / scale[:, None])  # on the link's scale
    loose = np.linalg.norm(drift, axis=1) > 1e-3
    has_flat = drift.shape[1] > 0
    fixed = ~slopes.any(axis=1) & (room == 0)
    edge = np.select(
        [link == "count", link == "range"], [0.01, _EDGE * np.maximum(np.abs(estimate), 1)], _EDGE
    )
    edge = edge * [quantities.scales.get(name, 1.0) for name in names]
    at_edge = (link != "identity") & (room < edge) & ~fixed
    boundary = at_edge & (loose | (share & (room < 1e-7) & has_flat))
    boundary |= (link == "count") & (room < 1e-7) & has_flat
    boundary |= (link == "range") & (room <= 1e-7 * np.abs(estimate)) & has_flat & ~fixed
    runs_away = np.any((link == "count") & (estimate > _BEYOND_REACH * np.maximum(floor, 1)))
    confounded = (loose | (runs_away & np.isin(link, ["count", "log"]))) & ~boundary
    lower, upper = limits(estimate, sd, link, floor, ceiling)
    found = np.array([estimate, sd, lower, upper])
    found[1:, boundary] = np.nan  # only the estimate stands
    found[:, confounded] = np.nan
    working = {
        "flag": np.select([boundary, confounded], ["boundary", "confounded"], ""),
        "variable": names,
        "at": at,
        "link": link,
        "floor": floor,
        "ceiling": ceiling,
        "includes": [quantities.includes.get(label) for label in labels],
    }
    frame = keep_possible(pd.DataFrame(dict(zip(COLUMNS, found, strict=True)) | working, list(labels)))
    real = drift[confounded & (link != "identity")]
    directions = int(np.linalg.matrix_rank(real, tol=1e-3)) if real.size else 0
    return frame, directions


def changing(quantities: Quantities) -> list[str]:
    """The labels of the quantities that differ among the ``neighbours`` at which they were computed."""
    labels = []
    for cell in cells(quantities.arrays):
        estimate = cell.values[0, 0]
        up, down = np.split(cell.values[0, 1:], 2)
        scale = abs(estimate) if cell.variable in quantities.links else max(abs(estimate), 1)
        if np.linalg.norm(up - down) / (2 * STEP) > 1e-5 * scale:
            labels.append(cell.label)
    return labels


def keep_possible(table: pd.DataFrame) -> pd.DataFrame:
    """Hold each row within its ``floor`` and ``ceiling``, and no lower than the row that it ``includes``."""
    floor = np.where(table["link"].to_numpy() == "identity", -np.inf, table["floor"].to_numpy())
    places = {label: place for place, label in enumerate(table.index)}
    part = np.array([places.get(label, -1) for label in table["includes"]], int)
    for column in ("estimate", "lower", "upper"):
        found = table[column].to_numpy()
        values = found.clip(floor, table["ceiling"].to_numpy())
        values = np.where((part >= 0) & (values < values[part]), values[part], values)
        if not np.array_equal(values, found, equal_nan=True):
            table[column] = values
    return table


def limits(
    estimate: np.ndarray, sd: np.ndarray, link: np.ndarray, floor: np.ndarray, ceiling: np.ndarray
) -> np.ndarray:
    """95% limits, symmetric on the link's scale.

    A count's excess over its floor is log-normal, as in MARK. A share, which may be all but zero, has Wilson's.
    A range with two ends has the logit of the share of it, and one with one end the log of the distance.
    """
    z = np.array([[-Z], [Z]])
    with np.errstate(all="ignore"):
        excess = estimate - floor
        size = estimate * (1 - estimate) / sd**2  # the binomial sample that would be as precise
        short, width = ceiling - estimate, ceiling - floor
        both = floor + width * expit(logit(excess / width) + z * sd * width / (excess * short))
        one = np.where(
            np.isinf(ceiling),
            floor + excess * np.exp(z * sd / excess),
            ceiling - short * np.exp(-z * sd / short),
        )
        options = {
            "range": np.where(np.isinf(width), one, both),
            "share": (size * estimate + Z**2 / 2 + z * np.sqrt((size * sd) ** 2 + Z**2 / 4)) / (size + Z**2),
            "logit": expit(logit(estimate) + z * sd / (estimate * (1 - estimate))),
            "log": estimate * np.exp(z * sd / estimate),
            "count": floor + excess * np.exp(z * np.sqrt(np.log1p((sd / excess) ** 2))),
        }
    applies = [(link == name) & (sd > 0) for name in options]
    return np.select(applies, list(options.values()), default=estimate + z * sd)
