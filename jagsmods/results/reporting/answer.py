"""The sentences with which a report opens. Whatever weakens a number is said beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.values import text_of
from jagsmods.results.diagnostics import some
from jagsmods.results.numbers import short
from jagsmods.results.reporting.checks import Findings
from jagsmods.results.words import Term, Words, series_of

_MOST_LISTED = 2  # of more values, the lowest and highest are given
NUMBERS = ["estimate", "sd", "lower", "upper"]
EQUAL = 1e-7  # the relative difference below which two values count as one
_TIMES = ("occasion", "interval", "period", "day", "year")
_PLACES = {
    "occasion": "on occasion {}",
    "interval": "in interval {}",
    "period": "in period {}",
    "day": "on day {}",
    "year": "in year {}",
    "age": "at age {}",
    "species": "for {}",
}


def answer(result: Any, findings: Findings) -> str:
    rows, words = result._rows, result._words
    flags = flags_of(result, findings)
    sentences = []
    for variable in _main_variables(words, rows):
        term = words.term(variable) or Term(f"`{variable}`", "")
        own = rows[rows.variable == variable]
        sentences += _Variable(words, term, own.assign(flag=flags[own.index]), findings).sentences()
    sentences += words.provisos
    if not result._trusted:
        sentences.insert(0, "There is no answer yet: these numbers are from a run that has not converged.")
    if findings.misfit:
        sentences.append("The model may not suit the data: see the checks.")
    if result.cautions:
        sentences.append(f"Read the caution{'s' if len(result.cautions) > 1 else ''} below first.")
    return " ".join(sentences)


def flags_of(result: Any, findings: Findings) -> pd.Series:
    """By label, "confounded", "boundary" or nothing."""
    rows = result._rows
    flags = rows.flag if "flag" in rows else pd.Series("", rows.index)
    return flags.mask(rows.index.isin(findings.confounded), "confounded")


def _main_variables(words: Words, rows: pd.DataFrame) -> list[str]:
    """Where the model names none that the result has, the first two with the fewest values."""
    sizes = rows.variable.value_counts(sort=False)
    shortest = sizes.drop("deviance", errors="ignore").sort_values(kind="stable").index[:2]
    return words.main(sizes.index) or list(shortest)


@dataclass(frozen=True)
class _Variable:
    words: Words
    term: Term
    rows: pd.DataFrame
    findings: Findings

    def sentences(self) -> list[str]:
        rows = self.rows
        if self.term.differing:
            origin, destination = self.term.differing
            rows = rows[[at.get(origin) != at.get(destination) for at in rows["at"]]]
        if rows.empty:
            return []
        unknown = (rows.flag == "confounded") | rows.estimate.isna()
        if unknown.all():
            return [f"The data cannot estimate {self.term.name}."]
        known = rows[~unknown]
        if self.term.cumulative:
            curves = pd.Series([series_of("", at) for at in known["at"]], known.index)
            known = known[~curves.duplicated(keep="last")]
        elif not unknown.any():
            known = _without_idle_dimension(known)

        sentences = [f"{capitalised(self.term.name)} is {self._values(known)}."]
        if unknown.any():
            labels = [f"`{label}`" for label in rows.index[unknown]]
            sentences.append(f"The data cannot estimate {some(labels)}.")
        return sentences

    def _values(self, rows: pd.DataFrame) -> str:
        if len(rows) <= _MOST_LISTED:
            values = [
                f"{self._value(label)} {self._place(label, at)}".strip() for label, at in rows["at"].items()
            ]
            return ", and ".join(values)
        ends = []
        for word, label in (("lowest", rows.estimate.idxmin()), ("highest", rows.estimate.idxmax())):
            place = self._place(label, rows["at"][label])
            if np.isclose(rows.estimate, rows.estimate[label], rtol=EQUAL, atol=0).sum() > 1:
                place += " among others"
            ends.append(f"{word} {place}, at {self._value(label)}")
        return ", and ".join(ends)

    def _value(self, label: str) -> str:
        row = self.rows.loc[label]
        estimate, lower, upper = _rounded(row.estimate, row.lower, row.upper)
        if row.flag == "boundary":
            remarks = ["on a boundary of its range, so with no interval"]
        elif np.isnan([row.lower, row.upper]).any():
            remarks = ["with no interval"]
        elif row.lower == row.upper:
            remarks = ["fixed by the settings or the data" if row.sd == 0 else "as are both 95% limits"]
        elif np.isinf(row.upper):
            remarks = [f"95% interval from {lower}, with no upper limit"]
        else:
            remarks = [f"95% interval {lower} to {upper}"]
        if label in self.words.doubts:
            remarks.append(self.words.doubts[label])
        elif label in self.findings.weak:
            remarks.append("it leans on its prior")
        parts = [estimate, self.term.unit, f"({'; '.join(remarks)})"]
        return " ".join(filter(None, parts))

    def _place(self, label: str, at: dict[str, Any]) -> str:
        """Where and when the value holds, as in "for sex male on 2020-03-01"."""
        calendar = self.words.calendar_of(self.rows.variable[label])
        if any("_dim_" in dim for dim in at):  # the axes have no names
            return f"for `{label}`"
        phrases = []
        for dim, value in at.items():
            if span := calendar.get(dim, {}).get(value):
                if self.term.cumulative:
                    span = self.words.spans(self.rows)[label]
                phrases.append(f"from {span}" if span.end_date else f"on {span}")
            elif pattern := self.term.places.get(dim) or _PLACES.get(dim):
                is_fraction = isinstance(value, float) and not value.is_integer()
                phrases.append(pattern.format(short(value) if is_fraction else text_of(value)))
            else:
                phrases.append(f"for {dim} {text_of(value)}")
        return " ".join(phrases)


def _without_idle_dimension(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each series, if all are the same throughout a last dimension of time."""
    dims = list(rows["at"].iloc[0])
    if not dims or dims[-1] not in _TIMES:
        return rows
    series = pd.Series([series_of("", at) for at in rows["at"]], rows.index)
    first = rows[NUMBERS].groupby(series).transform("first")
    if series.value_counts().min() < 2 or not np.allclose(rows[NUMBERS], first, rtol=EQUAL, atol=0):
        return rows
    kept = rows[~series.duplicated()]
    return kept.assign(at=[{dim: at[dim] for dim in dims[:-1]} for at in kept["at"]])


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _rounded(estimate: float, lower: float, upper: float) -> list[str]:
    """To the decimal place that shows the estimate's distance from each limit, and from zero."""
    numbers = [estimate, lower, upper]
    gaps = [gap for gap in (estimate - lower, upper - estimate) if 0 < gap < np.inf]
    from_zero = abs(estimate) if estimate != 0 else np.inf
    least = min([*gaps, from_zero])
    if not gaps or least < 1e-5 or abs(estimate) >= 1e12:
        return [short(number) for number in numbers]
    decimals = 0 if least >= 2 else 1 - int(np.floor(np.log10(least)))
    if least >= 1000:
        numbers = [np.round(number, 2 - int(np.log10(least))) for number in numbers]
    return [f"{number:,.{decimals}f}" for number in numbers]
