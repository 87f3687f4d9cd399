"""What a paper's module is given, and what it hands back."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from jagsmods.errors import AnalysisWarning, DataError
from jagsmods.report.page import Block, Text
from jagsmods.results.diagnostics import some
from jagsmods.results.fit import Fit
from jagsmods.results.result import Result
from jagsmods.study.result import StudyResult
from jagsmods.study.study import Study

from .claims import Claim
from .rows import Row


@dataclass(frozen=True)
class Settings:
    """The user's choices: `full` asks for the full numbers of replicates, `data` is the authors' file or folder."""

    seed: int
    full: bool = False
    data: Path | None = None
    out: Path | None = None

    def run(self, name: str, study: Study) -> StudyResult:
        """Full runs are long, so they are kept under the output folder and resume if they are stopped."""
        folder = None
        if self.full and self.out:
            folder = self.out / "studies" / name.lower().replace(" ", "-")
        with quietly():
            return study.run(folder, progress=name)

    def refuse_data(self, reason: str) -> None:
        if self.data:
            raise DataError(f"{reason}. Leave out --data.")

    def seeds(self, purpose: str) -> Iterator[int]:
        """An endless stream of seeds, independent of the stream for any other purpose."""
        generator = np.random.default_rng([self.seed, *purpose.encode()])
        while True:
            yield int(generator.integers(1, 2**31))


@dataclass(frozen=True)
class Part:
    """A topic within a paper. The page shows its blocks, then its rows as one table."""

    title: str
    blocks: Sequence[Block]
    rows: Sequence[Row] = ()


@dataclass(frozen=True)
class Replication:
    """Everything found for one paper."""

    title: str
    citation: str
    parts: Sequence[Part]
    claims: Sequence[Claim]

    @property
    def rows(self) -> list[Row]:
        return [row for part in self.parts for row in part.rows]


@contextmanager
def quietly() -> Iterator[None]:
    """For fits whose cautions and convergence the page itself reports."""
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        yield


def convergence(fits: Sequence[Fit]) -> Text:
    failed = [fit for fit in fits if not fit.diagnostics.converged]
    if failed:
        table = pd.concat([fit.diagnostics.table for fit in failed]).query("status == 'unconverged'")
        return Text(
            f"{len(failed)} of {len(fits)} JAGS fits are NOT CONVERGED, and are shown as they stand: R-hat "
            f"reaches {table.r_hat.max():.3f} and ESS falls to "
            f"{table[['ess_bulk', 'ess_tail']].min(axis=None):.0f}, for {some(table.index.unique())}. The "
            "default run keeps them short.",
            alert=True,
        )
    return Text(f"JAGS converged in {len(fits)} of {len(fits)} fits (R-hat ≤ 1.01, ESS ≥ 400).")


def interval(result: Result, label: str) -> str:
    """An estimate with its 95% limits."""
    values = result.summary().loc[label, ["estimate", "lower", "upper"]]
    largest = values.abs().max()
    if largest >= 20:
        places = 0
    elif largest > 1:
        places = 2
    else:
        places = 3
    estimate, lower, upper = (f"{value:.{places}f}" for value in values)
    return f"{estimate} ({lower}, {upper})"
