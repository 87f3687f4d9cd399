"""One published number beside ours, and the rules that say whether the two agree.

A published value is given as the text that the paper prints, so that its last digit fixes its rounding.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

type Basis = Literal["printed", "public", "simulation", "stand-in", "original", "unavailable"]

BASES: dict[Basis, str] = {
    "printed": "Computed from figures that the paper prints.",
    "public": "Computed from real public data.",
    "simulation": "The paper's own simulation design, run again.",
    "stand-in": "Fitted to simulated data that honour what the paper prints: a consistency check only.",
    "original": "Computed from the file supplied as the authors' data.",
    "unavailable": "Cannot be computed; the row says what is missing.",
}


@dataclass(frozen=True)
class Row:
    """A comparison. `rule` says how it was judged; `why` explains it if it disagrees."""

    quantity: str
    published: str
    ours: float | None
    basis: Basis
    agrees: bool | None
    rule: str
    why: str = ""

    @property
    def unexplained(self) -> bool:
        return self.agrees is False and not self.why


def decimals(published: str) -> int:
    """How many decimal places a printed number has; negative for one written like 2e3."""
    return -int(Decimal(published).as_tuple().exponent)


def rounding(published: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** -decimals(published)


def within(
    quantity: str, published: str, ours: float, basis: Basis, tolerance: float, reason: str, *, why: str = ""
) -> Row:
    """Agrees within a tolerance, whose `reason` must not depend on the difference found."""
    agrees = abs(ours - float(published)) <= tolerance * (1 + 1e-9)
    return Row(quantity, published, float(ours), basis, bool(agrees), f"±{tolerance:.3g}: {reason}", why)


def rounded(quantity: str, published: str, ours: float, basis: Basis, *, why: str = "") -> Row:
    """Agrees if ours rounds to the printed number."""
    return within(quantity, published, ours, basis, rounding(published), "rounding", why=why)


def below(quantity: str, published: str, ours: float, basis: Basis, *, why: str = "") -> Row:
    """Agrees if ours is within a printed upper bound."""
    return Row(
        quantity,
        published,
        float(ours),
        basis,
        bool(ours <= float(published) + rounding(published)),
        "at most this",
        why,
    )


def among(quantity: str, published: str, stand_ins: ArrayLike, *, why: str = "") -> Row:
    """Agrees if the printed number lies in the central 95% of many stand-ins. Ours is their median."""
    values, printed, slack = np.asarray(stand_ins, dtype=float), float(published), rounding(published)
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
    below, above = np.sum(values < printed - slack), np.sum(values > printed + slack)
    places = max(decimals(published), 0)
    rule = (
        f"95% of {values.size} stand-ins: {lower:.{places}f} to {upper:.{places}f}; {below} below the paper, "
        f"{above} above"
    )
    agrees = lower - slack <= printed <= upper + slack
    return Row(quantity, published, float(median), "stand-in", bool(agrees), rule, why)


def unavailable(quantity: str, published: str, missing: str) -> Row:
    """A printed number that cannot be computed, and what is missing."""
    return Row(quantity, published, None, "unavailable", None, missing)
