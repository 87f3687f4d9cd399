"""The paper's results beside those of many stand-ins, or of the authors' histories."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..rows import Known, Row, among, between, needs_full, unavailable, within
from . import paper_values as paper

_FEWEST_FOR_A_RANGE = 40  # of fewer stand-ins, none is expected in a tail of 2.5%
_FEWEST_FOR_A_MEAN = 5
_LONGEST = "years 2 and 3"
_NEAR_A_LIMIT = {
    f"Level of φ, acoustic, {_LONGEST}",
    f"Level of φ, combined, {_LONGEST}",
    "Longline p, year 2",
}

_FEW_RECAPTURES = (
    "Table 1 does not say when the sharks recaught in year 3 were marked. In most stand-ins very few "
    "were marked in that year, and the printed CVs imply more."
)
_AUTUMN = (
    "Detections fall from 8 to 1 in year 2, which a constant p takes for death. How far φ falls depends on "
    "which sharks were heard late, and that is not printed."
)
_ONE_SURVIVAL = (
    "The stand-ins' recaptures are all drawn at the combined φ of 0.9332, so their estimates centre there, "
    "and not on this analysis's own."
)
_KNOWN = {
    "φ, longline, 3 years": Known(_ONE_SURVIVAL, 0.92, 0.95),
    "CV of φ (%), longline, 3 years": Known(_ONE_SURVIVAL, 3.1, 3.6),
    "CV of φ (%), longline, year 3": Known(_FEW_RECAPTURES, 55, 150),
    "N, longline, year 3": Known(_FEW_RECAPTURES, 600, 3000),
    "CV of N (%), longline, year 3": Known(_FEW_RECAPTURES, 80, 180),
    "φ, combined, year 2": Known(_AUTUMN, 0.67, 0.72),
    "CV of φ (%), combined, year 2": Known(_AUTUMN, 9.5, 11.5),
}


@dataclass(frozen=True)
class Found:
    """The estimates of each study, under the labels of `fits`."""

    table: pd.DataFrame
    original: bool

    def estimates(self, *label: str) -> pd.Series:
        return self._rows(*label).estimate.dropna()

    def cvs(self, *label: str) -> pd.Series:
        """In percent. An estimate on a boundary has none."""
        rows = self._rows(*label).query("sd > 0")
        return 100 * rows.sd / rows.estimate

    def _rows(self, *label: str) -> pd.DataFrame:
        return self.table[self.table.quantity == "/".join(label)].set_index("replicate")

    def mean_between(
        self, quantity: str, published: str, values: pd.Series, limits: tuple[float, float], rule: str
    ) -> Row:
        values = values.dropna()
        if values.empty:
            return unavailable(quantity, published, "No fit gives an estimate.")
        if self.original:
            return between(quantity, published, values.item(), "original", limits, rule)
        rule = f"{rule}; the mean of {len(values)} stand-ins"
        error = float(np.nan_to_num(values.sem()))
        row = between(quantity, published, values.mean(), "stand-in", limits, rule, error=error)
        if len(values) < _FEWEST_FOR_A_MEAN:
            return replace(row, decided=False)
        return needs_full(row) if quantity in _NEAR_A_LIMIT else row

    def against(self, quantity: str, published: str, values: pd.Series, tolerance: float) -> Row:
        """`tolerance` is for the authors' histories."""
        if len(values) < (1 if self.original else 2):
            return unavailable(quantity, published, "Too few fits give an estimate.")
        if self.original:
            reason = "the intervals and the draws of φ that the paper used are not printed"
            return within(quantity, published, values.item(), "original", tolerance, reason)
        return among_enough(quantity, published, values)


def among_enough(quantity: str, published: str, values: pd.Series) -> Row:
    row = among(quantity, published, values, why=_KNOWN.get(quantity))
    return row if len(values) >= _FEWEST_FOR_A_RANGE else replace(row, decided=False)


def table_rows(
    found: Found, name: str, symbol: str, printed: dict[tuple[str, str], tuple[str, str]]
) -> list[Row]:
    """Table 2 or 3. From the authors' histories, an estimate may be out by a fifth of its SE, and a CV by a fifth."""
    rows = []
    for (duration, source), (value, cv) in printed.items():
        label, where = (duration, source, name), f"{source}, {duration}"
        se = float(value) * float(cv) / 100
        rows.append(found.against(f"{symbol}, {where}", value, found.estimates(*label), se / 5))
        rows.append(found.against(f"CV of {symbol} (%), {where}", cv, found.cvs(*label), float(cv) / 5))
    return rows


def survival_rows(found: Found) -> list[Row]:
    """Table 2, and whether the three sources give like survival over the longest time that they share."""
    rows = table_rows(found, "phi", "φ", paper.SURVIVAL)
    for source in ("longline", "acoustic", "combined"):
        value, cv = paper.SURVIVAL[_LONGEST, source]
        reach = 1.96 * float(value) * float(cv) / 100
        limits = (float(value) - reach, float(value) + reach)
        ours = found.estimates(_LONGEST, source, "phi")
        rule = f"±{reach:.3f}: the printed 95% interval"
        rows.append(found.mean_between(f"Level of φ, {source}, {_LONGEST}", value, ours, limits, rule))
    return [*rows, _gain(found, "phi", "φ", paper.SURVIVAL)]


def abundance_rows(found: Found) -> list[Row]:
    return [*table_rows(found, "N", "N", paper.ABUNDANCE), _gain(found, "N", "N", paper.ABUNDANCE)]


def _gain(found: Found, name: str, symbol: str, printed: dict[tuple[str, str], tuple[str, str]]) -> Row:
    theirs = float(printed[_LONGEST, "combined"][1]) / float(printed[_LONGEST, "longline"][1])
    ours = found.cvs(_LONGEST, "combined", name) / found.cvs(_LONGEST, "longline", name)
    quantity = f"Ratio of the CVs of {symbol}, combined to longline, {_LONGEST}"
    return found.mean_between(quantity, f"{theirs:.2f}", ours, (-np.inf, 1), "under 1")


def capture_rows(found: Found) -> list[Row]:
    rows = []
    for duration in paper.DURATIONS:
        source = "combined" if duration in paper.WITH_TELEMETRY else "longline"
        longline = found.estimates(duration, source, "p")
        popan = found.estimates(duration, "longline", "p_mean")
        claims = [
            ("Longline p", "0.03", longline, (-np.inf, 0.035), "at most this, to its rounding"),
            ("POPAN's mean p", "0.1", popan, (-np.inf, 0.1), "under this"),
        ]
        if duration in paper.WITH_TELEMETRY:
            acoustic = found.estimates(duration, source, "p_telemetry")
            claims.append(("Acoustic p", "0.30", acoustic, (0.3, np.inf), "over this"))
            claims.append(
                ("Longline p over acoustic p", "0.1", longline / acoustic, (-np.inf, 0.1), "under this")
            )
        for name, published, values, limits, rule in claims:
            rows.append(found.mean_between(f"{name}, {duration}", published, values, limits, rule))
    return rows


def criteria(found: Found, duration: str, analysis: str) -> pd.DataFrame:
    """AICc, by study and candidate."""
    prefix = f"{duration}/{analysis}/"
    rows = found.table[found.table.quantity.str.startswith(prefix)]
    table = rows.pivot_table(index="replicate", columns="quantity", values="estimate")
    return table.rename(columns=lambda label: label.removeprefix(prefix))


def selection_rows(found: Found) -> list[Row]:
    rows = []
    for (duration, analysis), chosen in paper.CHOSEN.items():
        aicc = criteria(found, duration, analysis)
        lead = aicc[chosen] - aicc.drop(columns=chosen).min(axis=1)
        quantity = f"AICc of {chosen} less the best other's, {analysis}, {duration}"
        rows.append(
            found.mean_between(quantity, "0.0", lead, (-np.inf, 0), "under this, so that it ranks first")
        )
    return rows
