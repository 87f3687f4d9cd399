"""The loss of conventional tags, at a steady rate: known, uncertain, or estimated from recaught fish."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.bugs.traced import Value
from jagsmods.data.checks import probability_or_beta
from jagsmods.data.files import TableFile
from jagsmods.data.reading import TableSource, read_table
from jagsmods.errors import DataError
from jagsmods.models import uncertain
from jagsmods.models.capture.tallies import Tallies

type SheddingSource = float | tuple[float, float] | TableSource

_COLUMNS = ("time", "tags", "recaught", "shed")


@dataclass(frozen=True, eq=False)
class Shedding:
    argument: Any
    """As a saved fit holds it."""
    rate: uncertain.Stated
    """Per unit of time."""
    checks: pd.DataFrame | None = None
    """Recaught fish whose lost tags could be seen."""

    @classmethod
    def read(cls, source: SheddingSource) -> "Shedding":
        if isinstance(source, str | os.PathLike | pd.DataFrame | TableFile):
            checks = _read_checks(source)
            return cls(checks, (1.0, 1.0), checks)
        rate = probability_or_beta("shedding", source)
        if rate == 1:
            raise DataError(
                "shedding is 1, so no tag would be seen again. Give the share lost per time unit."
            )
        return cls(source, rate)

    def __bool__(self) -> bool:
        return self.rate != 0

    @property
    def is_estimated(self) -> bool:
        return isinstance(self.rate, tuple)

    def start(self) -> dict[str, np.ndarray]:
        if not self.is_estimated:
            return {}
        if self.checks is None:
            return {"shedding": np.array([uncertain.mean_of(self.rate)])}
        exposure = (self.checks.time * self.checks.tags * self.checks.recaught).sum()
        hazard = (self.checks.shed.sum() + 0.5) / exposure
        return {"shedding": np.array([min(-np.expm1(-hazard), 0.9)])}

    def data(self) -> dict[str, Any]:
        if self.checks is None:
            return {}
        return {"n_checks": len(self.checks)} | {f"check_{name}": self.checks[name] for name in _COLUMNS}

    def describe(self, unit: str) -> str:
        if self.checks is not None:
            shed, recaught = self.checks.shed.sum(), self.checks.recaught.sum()
            return f"tag shedding per {unit}, estimated: {shed} of {recaught} recaught fish had lost a tag"
        if self.is_estimated:
            mean, sd = self.argument
            return f"tag shedding {mean:g} (SD {sd:g}) per {unit}"
        return f"tag shedding {self.rate:g} per {unit}"

    @property
    def is_mean_and_sd(self) -> bool:
        return self.is_estimated and self.checks is None

    def log_likelihood(self, value: Value) -> Value:
        assert isinstance(self.rate, tuple)
        return uncertain.log_likelihood(self.rate, value)


def _read_checks(source: TableSource) -> pd.DataFrame:
    table = read_table(source, name="shedding", required=_COLUMNS)
    time, tags = table.numbers("time", low=0), table.numbers("tags", low=1, high=2, whole=True)
    recaught, shed = table.counts("recaught"), table.counts("shed")
    table.refuse(time == 0, lambda _: "time is 0. Give the time from tagging to recapture.")
    table.refuse(
        shed > recaught,
        lambda i: (
            f"shed is {shed[i]}, but recaught is {recaught[i]}. Count those that shed among the recaught."
        ),
    )
    if not recaught.any():
        raise DataError(f"{table.name} has no recaught fish. Give shedding as a number, or its (mean, SD).")
    checks = pd.DataFrame({"time": time, "tags": tags, "recaught": recaught, "shed": shed})
    return checks[recaught > 0].reset_index(drop=True)


def known_by_tag_alone(tallies: Tallies) -> np.ndarray:
    """By row and occasion: whether its animals have had no transmitter, up to and including then."""
    return ~(tallies.codes[1:] == 1).any(axis=0).cumsum(axis=1).astype(bool)


def retentions(tallies: Tallies) -> dict[str, np.ndarray]:
    """For the default templates: the tags known to have lasted each interval, and the classes that rely on them."""
    tag_alone, t = known_by_tag_alone(tallies), np.arange(tallies.codes.shape[2])
    seen_later = (t >= tallies.first[:, None]) & (t < tallies.last[:, None])
    kept = tallies.freq @ (seen_later & tag_alone)[:, :-1]
    return {"tags_kept": kept, "tags_at_risk": kept, "tag_alone": tag_alone[tallies.classes[0], -1]}


def put_back(tallies: Tallies) -> np.ndarray:
    """By stratum and occasion, the share of the catch that goes back known only by a tag.

    The rest were removed or given a transmitter. Later captures of those are no part of this catch.
    """
    tag_alone, t = known_by_tag_alone(tallies), np.arange(tallies.codes.shape[2])
    caught = (tallies.codes[0] == 1) & (tallies.first_captures | ~tallies.marked[1:].any(axis=0))
    removed = tallies.lost[:, None] & (t == tallies.last[:, None])
    return 1 - tallies.total(caught & (removed | ~tag_alone)) / np.maximum(tallies.total(caught), 1)
