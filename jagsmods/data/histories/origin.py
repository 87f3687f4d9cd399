"""What histories were made from. Only a model knows what their codes mean, and it may need to look back."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Log:
    """A table with a row per capture."""

    name: str
    codes: frozenset[str]
    """Those in its column of codes. Empty if it has no such column."""
    has_row: np.ndarray
    """By history and occasion."""


@dataclass(frozen=True)
class Origin:
    """The same animals on all the occasions that were read, before any ``subset()``."""

    codes: np.ndarray
    lost: np.ndarray
    occasions: tuple[int | str, ...]
    log: Log | None = None

    def rows(self, keep: np.ndarray) -> "Origin":
        log = self.log and replace(self.log, has_row=self.log.has_row[keep])
        return Origin(self.codes[keep], self.lost[keep], self.occasions, log)

    def among(self, occasions: tuple[int | str, ...]) -> np.ndarray:
        """Whether each of its occasions is one of these."""
        return np.array([occasion in occasions for occasion in self.occasions])
