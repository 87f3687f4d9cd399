"""What the models' simulators share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories.container import Histories
from jagsmods.errors import DataError
from jagsmods.results.quantities import count_classes

type Rate = float | Sequence[float] | np.ndarray
type Seed = int | np.random.Generator | None


@dataclass(frozen=True)
class Simulation:
    """One simulated study."""

    data: dict[str, Any]
    """Keyword arguments for the model: ``Model(**simulation.data, ...)``."""
    truth: pd.Series
    """The true values, under the labels of ``summary()``."""


@dataclass(frozen=True)
class IndexedSimulation(Simulation):
    """One whose truth has labels that another formula would write for something else."""

    indexed_by: dict[str, str]
    """By variable, what its labels count."""
    classes: int = 0
    """Those of a mixture, if it is one."""

    def truth_for(self, rows: pd.DataFrame) -> pd.Series:
        """Without the labels that mean something else in a result's rows: S[2] may be of an age or an interval."""
        other_classes = count_classes(rows["at"]) != self.classes
        unlike = []
        for label, variable, at in zip(rows.index, rows["variable"], rows["at"], strict=True):
            counted = self.indexed_by.get(variable)
            if counted is None or not at:
                continue
            if counted not in at or (counted == "mixture" and other_classes):
                unlike.append(label)
        return self.truth.drop(unlike, errors="ignore")


class Truth:
    """The true values of a study's rates, each with what its labels count."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.indexed_by: dict[str, str] = {}

    def add(self, name: str, value: Rate, by: str, start: int = 1) -> None:
        """One number; or one for each interval, occasion or whatever else ``by`` names, from ``start``."""
        self.values |= labelled(name, value, start)
        if np.ndim(value):
            self.indexed_by[name] = by

    def beside(self, data: Mapping[str, Any], classes: int = 0) -> IndexedSimulation:
        return IndexedSimulation(dict(data), pd.Series(self.values), self.indexed_by, classes)


def each(name: str, value: Rate, size: int, high: float = 1) -> np.ndarray:
    """One number, or ``size`` of them, as ``size`` numbers from 0 to ``high``."""
    if np.ndim(value) and np.shape(value) != (size,):
        raise DataError(f"{name} has {np.size(value)} values. Give one, or {size}.")
    return np.array([number(name, v, 0, high) for v in np.broadcast_to(value, size).tolist()])


def spans_of(intervals: Rate, count: int) -> np.ndarray:
    """The length of each of ``count`` intervals."""
    return each("intervals", intervals, count, np.inf)


def intervals_argument(spans: np.ndarray) -> dict[str, list[float]]:
    """For a model whose histories cannot carry their intervals. It takes each as 1 unless told."""
    return {"intervals": spans.tolist()} if np.any(spans != 1) else {}


def labelled(name: str, value: Rate, start: int = 1) -> dict[str, float]:
    if np.ndim(value) == 0:
        return {name: np.asarray(value).item()}
    return {f"{name}[{t}]": v for t, v in enumerate(np.asarray(value).tolist(), start)}


def releases_by_occasion(name: str, releases: int | Sequence[int], occasions: int) -> np.ndarray:
    """Each animal's occasion of release, from the number on every occasion but the last, or on the first few."""
    given = np.full(occasions - 1, releases) if np.ndim(releases) == 0 else np.asarray(releases)
    if len(given) > occasions:
        raise DataError(f"{name} has {len(given)} values, for {occasions} occasions. Raise occasions.")
    return np.repeat(np.arange(len(given)), [whole_number(name, count, 0) for count in given.tolist()])


def as_histories(codes: np.ndarray, intervals: np.ndarray | None = None) -> Histories:
    if not len(codes):
        raise DataError("The simulated study caught no animal. Raise the numbers or the capture probability.")
    count, size = codes.shape
    return Histories(
        codes=codes.astype(int).astype("U1"),
        freq=np.ones(count, int),
        lost=np.zeros(count, bool),
        covariates=pd.DataFrame(index=range(count)),
        occasions=tuple(range(1, size + 1)),
        intervals=np.ones(size - 1) if intervals is None else intervals,
        time_unit=None,
        dates=None,
        ids=None,
        places=np.array([f"simulated histories, row {i + 1}" for i in range(count)], object),
    )


def still_alive(first: np.ndarray, survival: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    t = np.arange(len(survival) + 1)
    dies = (rng.random((len(first), len(t))) >= np.append(1, survival)) & (t > first[:, None])
    return (t >= first[:, None]) & (np.cumsum(dies, axis=1) == 0)
