"""A paper's main claims, each judged by the rows that bear on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from .rows import Row


@dataclass(frozen=True)
class Claim:
    text: str
    quantities: Sequence[str]
    """The rows that bear on it, by how their names begin."""

    def rows_in(self, rows: Sequence[Row]) -> list[Row]:
        for beginning in self.quantities:
            if not any(row.quantity.startswith(beginning) for row in rows):
                raise ValueError(f"No row begins with {beginning!r}, for the claim {self.text!r}.")
        return [row for row in rows if row.quantity.startswith(tuple(self.quantities))]


def outcome(rows: Sequence[Row]) -> tuple[str, str]:
    """Whether a claim reproduces, and on what that rests. Stand-ins replicate nothing."""
    computed = [row for row in rows if row.basis not in ("stand-in", "unavailable")]
    evidence = "; ".join(tally(rows))
    if any(row.agrees is False for row in computed):
        return "Does not reproduce", evidence
    if len(computed) < len(rows):
        return "Cannot be checked", evidence
    if any(row.agrees is None for row in computed):
        return "Needs --full", evidence
    return "Reproduces", evidence


def tally(rows: Sequence[Row]) -> list[str]:
    """How the comparisons came out, with arithmetic and stand-ins counted apart from the models' results."""
    judged = [row for row in rows if row.agrees is not None]
    kinds = {
        "results of models agree": [
            row for row in judged if row.basis != "stand-in" and not row.is_arithmetic
        ],
        "results of arithmetic agree": [row for row in judged if row.is_arithmetic],
        "stand-in checks are consistent": [row for row in judged if row.basis == "stand-in"],
    }
    counts = []
    for words, found in kinds.items():
        if found:
            counts.append(f"{sum(bool(row.agrees) for row in found)} of {len(found)} {words}")
    if undecided := sum(not row.decided for row in rows):
        counts.append(f"{undecided} left to --full")
    if missing := sum(row.basis == "unavailable" for row in rows):
        counts.append(f"{missing} cannot be computed")
    return counts
