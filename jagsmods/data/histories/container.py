"""Encounter histories, with their occasions and covariates."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.histories.origin import Origin
from jagsmods.errors import DataError, warn

MAX_OCCASIONS = 2000
DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_UNKNOWN = -99


@dataclass(frozen=True, repr=False, eq=False)
class Histories:
    """What happened to each animal, or at each site, on each occasion. Made by ``read_histories``."""

    codes: np.ndarray
    """One character per row and occasion; "." where there was no search."""
    freq: np.ndarray
    """How many animals each row stands for."""
    lost: np.ndarray
    """Whether they were not released after their last capture."""
    covariates: pd.DataFrame
    occasions: tuple[int | str, ...]
    intervals: np.ndarray
    """The time from each occasion to the next, in ``time_unit``."""
    time_unit: str | None
    dates: tuple[str, ...] | None
    ids: np.ndarray | None
    places: np.ndarray
    """Where each row stands in its file."""
    _reading: dict[str, str] = field(default_factory=dict)
    """What was taken from which column, and what was left out."""
    _faults: dict[str, str] = field(default_factory=dict)
    """For each column that cannot be a covariate, the error to give if a formula uses it."""
    _cautions: dict[str, str] = field(default_factory=dict)
    """The same for warnings."""
    _series: dict[str, list[str]] = field(default_factory=dict)
    """The covariates that a long table gave by occasion, and the column that each has for each occasion."""
    _origin: Origin | None = None
    """Set for a capture log and for a subset. It is not saved: a model saves the histories as it took them."""

    def __len__(self) -> int:
        return int(self.freq.sum())

    def __repr__(self) -> str:
        reading = [f"{what}: {how}" for what, how in self._reading.items()]
        lines = [line for line in self._describe() if line not in reading] + reading
        return "\n".join(["Histories", *(f"  {line}" for line in lines)])

    def to_frame(self) -> pd.DataFrame:
        """A ``ch`` table. As in MARK, a negative ``freq`` marks losses on capture."""
        ids = {} if self.ids is None else {"id": self.ids}
        frame = {
            **ids,
            "ch": ["".join(row) for row in self.codes],
            "freq": np.where(self.lost, -self.freq, self.freq),
        }
        covariates = self.covariates.rename(columns={name: f"{name}_covariate" for name in frame})
        return pd.DataFrame(frame).join(covariates)

    def _by_visit(self) -> pd.DataFrame:
        """A row per animal and occasion, which unlike a ``ch`` table keeps the dates."""
        animals = self.to_frame().drop(columns=["ch", "freq"])
        visits = pd.DataFrame({"occasion": self.occasions, "date": self.dates})
        return animals.merge(visits, how="cross").assign(code=self.codes.ravel())

    def pooled(self) -> "Histories":
        """The same histories with no groups or covariates."""
        return replace(self, covariates=self.covariates[[]], _faults={}, _cautions={}, _series={})

    def subset(self, occasions: Iterable[int | str], *, sites: bool = False) -> "Histories":
        """Keep these occasions, under their own numbers. Intervals add up across the others.

        Animals with no capture left are dropped, with a warning that counts them. Rows are all kept
        if they are ``sites``, as they are taken to be when some never had a detection.
        """
        wanted = list(occasions)
        if not wanted or any(occasion not in self.occasions for occasion in wanted):
            raise DataError(f"The occasions {wanted} are not all there. Choose from {list(self.occasions)}.")
        at = np.unique([self.occasions.index(occasion) for occasion in wanted])
        seen = self._seen
        kept = replace(
            self,
            codes=self.codes[:, at],
            lost=self.lost & np.isin(last_true(seen), at),
            occasions=tuple(self.occasions[t] for t in at),
            intervals=np.diff(np.cumsum([0, *self.intervals])[at]),
            dates=self.dates and tuple(self.dates[t] for t in at),
            _origin=self._origin or Origin(self.codes, self.lost, self.occasions),
        )
        emptied = seen.any(axis=1) & ~seen[:, at].any(axis=1)
        if sites or not seen.any(axis=1).all():
            return kept
        if emptied.any():
            warn(
                f"{self.freq[emptied].sum():,} animals were not caught on these occasions, and are left out. "
                "If the rows are sites, give sites=True."
            )
        between = self.lost & ~kept.lost & ~emptied & (last_true(seen) < at[-1])
        warn_of_losses_between(self.freq[between].sum())
        return kept._rows(~emptied)

    def m_array(self) -> pd.DataFrame:
        """For each occasion's releases, how many were next caught on each later occasion, and never."""
        counts = next_captures(self._seen, self.lost, self.freq)[:-1, 1:]
        frame = pd.DataFrame(
            counts, pd.Index(self.occasions[:-1], name="release"), [*self.occasions[1:], "never"]
        )
        frame.insert(0, "released", counts.sum(axis=1))
        return frame

    def summary(self) -> pd.DataFrame:
        """For each occasion: animals caught, new, recaptured, lost on capture and released."""
        seen, size = self._seen, len(self.occasions)
        caught = self.freq @ seen
        new = np.bincount(seen.argmax(axis=1), self.freq * seen.any(axis=1), size).astype(int)
        lost = np.bincount(last_true(seen), self.freq * self.lost, size).astype(int)
        counts = {
            "caught": caught,
            "new": new,
            "recaptured": caught - new,
            "lost": lost,
            "released": caught - lost,
        }
        when: dict[str, Any] = {"date": pd.to_datetime(list(self.dates))} if self.dates else {}
        when["interval"] = [*self.intervals, np.nan]
        return pd.DataFrame(when | counts, pd.Index(self.occasions, name="occasion"))

    @property
    def _seen(self) -> np.ndarray:
        return ~np.isin(self.codes, ["0", "."])

    @property
    def _interval_names(self) -> tuple[int | str, ...]:
        return self.occasions[:-1]

    @property
    def _mean_interval(self) -> float:
        mean = float(self.intervals.mean())
        return 1.0 if np.isclose(mean, 1, rtol=1e-9) else mean

    @property
    def _animals(self) -> np.ndarray:
        """Each animal's row, for templates that take them one by one."""
        return np.repeat(np.arange(len(self.freq)), self.freq)

    def _place(self, animal: int, t: int) -> str:
        return f"{self.places[self._animals[animal]]}, occasion {self.occasions[t]}"

    def _rows(self, keep: np.ndarray) -> "Histories":
        return replace(
            self,
            codes=self.codes[keep],
            freq=self.freq[keep],
            lost=self.lost[keep],
            covariates=self.covariates[keep].reset_index(drop=True),
            ids=None if self.ids is None else self.ids[keep],
            places=self.places[keep],
            _origin=self._origin and self._origin.rows(keep),
        )

    def _recode(self, meanings: Mapping[str, int], help_text: str) -> np.ndarray:
        """The codes as numbers, refusing any that the model does not know."""
        numbers = np.full(self.codes.shape, _UNKNOWN)
        for code, meaning in meanings.items():
            numbers[self.codes == code] = meaning
        if len(unknown := np.argwhere(numbers == _UNKNOWN)):
            i, t = unknown[0]
            raise DataError(
                f"{self.places[i]}, occasion {self.occasions[t]}: the code is '{self.codes[i, t]}'. "
                f"{help_text}"
            )
        return numbers

    @property
    def _years(self) -> list[int] | None:
        """Each occasion's year, where the names or the dates give each its own."""
        named = [name for name in self.occasions if isinstance(name, int) and name >= 1900]
        years = named or [int(date[:4]) for date in self.dates or ()]
        return years if len(set(years)) == len(self.occasions) else None

    def _fingerprint(self) -> str:
        """The same for the same histories, in any order and however they are pooled or grouped."""
        counts = self.to_frame().assign(lost=self.lost, freq=self.freq).groupby(["ch", "lost"]).freq.sum()
        return hashlib.sha256(counts.to_csv().encode()).hexdigest()[:16]

    def _describe(self, what: str = "animals") -> list[str]:
        lines = [f"{len(self):,} {what} on {len(self.occasions)} occasions"]
        if self.lost.any():
            lines[0] += f"; {self.freq[self.lost].sum():,} lost on capture"
        if self.time_unit or np.any(self.intervals != 1):
            unit = f" ({self.time_unit}s)" if self.time_unit else ""
            spans = [f"{interval:.3g}" for interval in self.intervals]
            lines.append(f"intervals{unit}: {_first_few(spans, ' ')}")
        if self.dates:
            dated = [f"{occasion}: {date}" for occasion, date in zip(self.occasions, self.dates, strict=True)]
            lines.append(f"occasions: {_first_few(dated, ', ')}")
        elif any(isinstance(name, str) for name in self.occasions):
            names = [str(name) for name in self.occasions]
            lines.append(f"occasions: {_first_few(names, ', ')}")
        if len(self.covariates.columns):
            names = [f"{name} (by occasion)" if name in self._series else name for name in self._variables]
            lines.append(f"covariates: {', '.join(names)}")
        if "left out" in self._reading:
            lines.append(f"left out: {self._reading['left out']}")
        return lines

    @property
    def _variables(self) -> list[str]:
        """The covariates, with one name for each that a long table gave by occasion."""
        whole = {column: name for name, columns in self._series.items() for column in columns}
        return list(dict.fromkeys(whole.get(column, column) for column in self.covariates.columns))


def _first_few(words: list[str], separator: str, most: int = 30) -> str:
    return separator.join(words if len(words) <= most else [*words[:most], "..."])


def warn_of_losses_between(count: int) -> None:
    if count:
        warn(f"{count:,} losses on capture fell between these occasions, and now count as deaths.")


def last_true(flags: np.ndarray) -> np.ndarray:
    return flags.shape[-1] - 1 - flags[..., ::-1].argmax(axis=-1)


def next_seen(seen: np.ndarray) -> np.ndarray:
    """For each row and occasion, the next occasion with a capture; one past the last if there is none."""
    size = seen.shape[1]
    own = np.where(seen, np.arange(size), size)
    at = np.pad(own[:, 1:], ((0, 0), (0, 1)), constant_values=size)
    return np.minimum.accumulate(at[:, ::-1], axis=1)[:, ::-1]


def next_captures(seen: np.ndarray, lost: np.ndarray, freq: np.ndarray) -> np.ndarray:
    """Counts by occasion of release and of next capture, with a last column for never."""
    size, following = seen.shape[1], next_seen(seen)
    rows, released = np.nonzero(seen & ~(lost[:, None] & (following == size)))
    counts = np.zeros((size, size + 1), int)
    np.add.at(counts, (released, following[rows, released]), freq[rows])
    return counts
