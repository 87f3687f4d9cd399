"""One published number beside ours, and the rules that say whether the two agree.

A published value is given as the text that the paper prints, so that its last digit fixes its rounding. A row has a
verdict only if a longer run would keep it: ours must be `SURE` Monte Carlo errors inside the rule's limits, or outside.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

type Basis = Literal["printed", "public", "simulation", "stand-in", "original", "unavailable"]

BASES: dict[Basis, str] = {
    "printed": "Computed from figures that the paper prints.",
    "public": "Computed from real public data.",
    "simulation": "The paper's own simulation design, run again.",
    "stand-in": "Fitted to simulated data that honour what the paper prints: a consistency check only.",
    "original": "Computed from the file supplied as the authors' data.",
    "unavailable": "Cannot be computed; the row says what is missing.",
}
SURE = 3
_SLACK = 1e-9  # so that a number on a limit is inside it, on any processor


@dataclass(frozen=True)
class Known:
    """Why ours differs from the paper, and the range in which ours must then lie."""

    reason: str
    low: float
    high: float

    def __post_init__(self) -> None:
        if not -np.inf < self.low <= self.high < np.inf:
            raise ValueError(f"An explanation needs a finite range, or it excuses anything: {self.reason}")

    def __str__(self) -> str:
        return f"{self.reason} That puts ours between {self.low:.4g} and {self.high:.4g}."


@dataclass(frozen=True)
class Row:
    """A comparison. `rule` says how it was judged, or what is missing."""

    quantity: str
    published: str
    ours: float | None
    basis: Basis
    rule: str
    inside: bool | None = None
    """Whether ours meets the rule, Monte Carlo error apart."""
    decided: bool = True
    error: float = 0.0
    """The Monte Carlo SE of ours."""
    why: Known | None = None
    ran_model: bool | None = None
    """Unless it is stated, only `printed` rows are taken as arithmetic."""

    @property
    def agrees(self) -> bool | None:
        return self.inside if self.decided else None

    @property
    def is_arithmetic(self) -> bool:
        return self.basis == "printed" if self.ran_model is None else not self.ran_model

    @property
    def unexplained(self) -> bool:
        """Whether it disagrees, and not as its explanation predicts."""
        if self.agrees is not False:
            return False
        if self.why is None or self.ours is None:
            return True
        margin = np.nan_to_num(SURE * self.error) + _SLACK * abs(self.ours)
        return not self.why.low - margin <= self.ours <= self.why.high + margin


def decimals(published: str) -> int:
    """How many decimal places a printed number has; negative for one written like 2e3."""
    return -int(Decimal(published).as_tuple().exponent)


def rounding(published: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** -decimals(published)


def between(
    quantity: str,
    published: str,
    ours: float,
    basis: Basis,
    limits: tuple[float, float],
    rule: str,
    *,
    error: float = 0.0,
    why: Known | None = None,
) -> Row:
    """Agrees if ours is within the limits, which must depend neither on ours nor on the length of this run."""
    room = min(ours - limits[0], limits[1] - ours) + _SLACK * abs(ours)
    too_near = abs(room) < SURE * error
    return Row(quantity, published, float(ours), basis, rule, bool(room >= 0), not too_near, error, why)


def within(
    quantity: str,
    published: str,
    ours: float,
    basis: Basis,
    tolerance: float,
    reason: str,
    *,
    error: float = 0.0,
    why: Known | None = None,
) -> Row:
    """Agrees within a tolerance, such as the rounding and the Monte Carlo error of the paper's own run."""
    limits = (float(published) - tolerance, float(published) + tolerance)
    rule = f"±{tolerance:.3g}: {reason}"
    return between(quantity, published, ours, basis, limits, rule, error=error, why=why)


def rounded(
    quantity: str, published: str, ours: float, basis: Basis, *, error: float = 0.0, why: Known | None = None
) -> Row:
    """Agrees if ours rounds to the printed number."""
    return within(quantity, published, ours, basis, rounding(published), "rounding", error=error, why=why)


def below(
    quantity: str, published: str, ours: float, basis: Basis, *, error: float = 0.0, why: Known | None = None
) -> Row:
    """Agrees if ours is within a printed upper bound."""
    limits = (-np.inf, float(published) + rounding(published))
    return between(quantity, published, ours, basis, limits, "at most this", error=error, why=why)


def percent_below(
    quantity: str, published: str, count: int, total: int, basis: Basis, *, why: Known | None = None
) -> Row:
    """For a claim such as "under 2% fail". Exact binomial limits say whether `total` trials can tell."""
    share, bound = count / total, float(published) / 100
    confidence = 1 - 2 * stats.norm.sf(SURE)
    lower, upper = stats.binomtest(count, total).proportion_ci(confidence)
    error = 100 * (share * (1 - share) / total) ** 0.5
    rule = f"under this: {count} of {total}"
    too_near = lower < bound < upper
    return Row(quantity, published, 100 * share, basis, rule, share < bound, not too_near, error, why)


def among(quantity: str, published: str, stand_ins: ArrayLike, *, why: Known | None = None) -> Row:
    """Agrees if the printed number lies in the central 95% of many stand-ins. Ours is their median."""
    values = np.asarray(stand_ins, dtype=float)
    printed, slack = float(published), rounding(published)
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
    fewer, more = np.sum(values < printed - slack), np.sum(values > printed + slack)
    places = max(decimals(published), 0)
    rule = (
        f"95% of {values.size} stand-ins: {lower:.{places}f} to {upper:.{places}f}; {fewer} below the paper, "
        f"{more} above"
    )
    limit = lower if printed < median else upper
    room = abs(limit - median) - abs(printed - median) + slack
    too_near = abs(room) < SURE * _quantile_error(0.025, abs(limit - median) / 1.96, values.size)
    error = _quantile_error(0.5, (upper - lower) / 3.92, values.size)
    return Row(
        quantity, published, float(median), "stand-in", rule, bool(room >= 0), not too_near, error, why
    )


def _quantile_error(share: float, sd: float, count: int) -> float:
    """The SE of a sample's quantile, where the values near it are spread as a normal's are."""
    density = stats.norm.pdf(stats.norm.ppf(share)) / sd if sd else np.inf
    return float(np.sqrt(share * (1 - share) / count) / density)


def unavailable(quantity: str, published: str, missing: str) -> Row:
    """A printed number that cannot be computed, and what is missing."""
    return Row(quantity, published, None, "unavailable", missing)


def from_model(row: Row) -> Row:
    """Mark a `printed` row as the result of a model, and not of arithmetic."""
    return replace(row, ran_model=True)


def from_arithmetic(row: Row) -> Row:
    """Mark a `public` row that no model had a part in."""
    return replace(row, ran_model=False)


def needs_full(row: Row) -> Row:
    """For a row so near its limit that a short run's verdict would come and go. It can still fail."""
    return row if row.unexplained else replace(row, decided=False)
