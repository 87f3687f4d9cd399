"""The report's table of estimates: each variable under its meaning, with dates, and equal values in one row."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.report.page import Block, Bullets, Listing, Table, Text
from jagsmods.results.numbers import short
from jagsmods.results.reporting.answer import EQUAL, NUMBERS, capitalised, flags_of
from jagsmods.results.reporting.checks import Findings
from jagsmods.results.words import Span, Words, series_of

_HEADINGS = {
    "estimate": "Estimate",
    "sd": "SD",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "r_hat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
}
_REMARKS = {"boundary": "on a boundary", "confounded": "confounded: do not use"}
_LONG = 24  # rows: a longer variable is folded away below the table


def estimates(result: Any, findings: Findings) -> Iterator[Block]:
    words = result._words
    rows = result._rows.assign(flag=flags_of(result, findings))
    variables = dict(list(rows.groupby("variable", sort=False)))

    parts: list[pd.DataFrame] = []
    headings: dict[int, tuple[str, str]] = {}
    long: list[Block] = []
    for name in dict.fromkeys([*words.main(variables), *variables]):
        cells = _cells(variables[name], words)
        title, meaning = _heading(variables[name], words)
        if len(cells) > _LONG:
            listed = _without_blank_columns(cells).to_string(index=False)
            if title:
                long.append(Text(f"{title}. {meaning}"))
            long.append(Listing(f"{name}: {len(variables[name]):,} values", listed))
            continue
        if words.quantities:
            rows_above = sum(len(part) for part in parts)
            headings[rows_above] = (title or name, meaning or "A node of the BUGS text.")
        parts.append(cells)

    if parts:
        cells = pd.concat(parts, ignore_index=True)
        marked = np.flatnonzero(cells.Remark != "").tolist()
        yield Table(_without_blank_columns(cells), _caption(rows), [*_HEADINGS.values()], marked, headings)
    yield from long
    notes = list(result._effects_in_words().values())[:_LONG]
    yield Bullets("Notes", notes + [note for note in result.notes if note not in result.cautions])


def _caption(rows: pd.DataFrame) -> str:
    if "r_hat" in rows:
        return (
            "Posterior medians, with equal-tailed intervals. A run has converged where R-hat is at most 1.01, "
            "and the effective number of draws (ESS) at least 400, in the bulk and in the tails."
        )
    if "mean" in rows:
        return "Medians of the draws, with equal-tailed intervals."
    return "SD is the standard error."


def _heading(rows: pd.DataFrame, words: Words) -> tuple[str, str]:
    """One variable's name with its unit, and its meaning with what its labels' brackets hold."""
    variable, dims = rows.variable.iloc[0], list(rows["at"].iloc[0])
    term = words.term(variable)
    if term is None:
        return "", ""
    title = capitalised(term.name) + (f" ({term.unit})" if term.unit else "")
    if not dims or any("_dim_" in dim or dim.endswith(("_term", "_unit")) for dim in dims):
        return title, term.meaning
    return title, f"{term.meaning} In brackets: {', '.join(dims).replace('_', ' ')}."


def _cells(rows: pd.DataFrame, words: Words) -> pd.DataFrame:
    """One variable's rows, as text."""
    spans, runs = words.spans(rows), _runs(rows)
    labels, dates = [], []
    for run in runs:
        first, last = rows.index[run[0]], rows.index[run[-1]]
        labels.append(first if len(run) == 1 else f"{first} to {last}, each")
        if len(run) > 1 and first in spans and last in spans:
            dates.append(str(Span(spans[first].date, spans[last].end_date or spans[last].date)))
        else:
            dates.append(str(spans.get(first, "")))
    shown = rows.iloc[[run[0] for run in runs]]
    cells = {"Quantity": labels, "Dates": dates}
    for name, heading in _HEADINGS.items():
        if name in shown:
            cells[heading] = [_number(name, value) for value in shown[name]]
    return pd.DataFrame(cells | {"Remark": [_REMARKS.get(flag, "") for flag in shown.flag]})


def _runs(rows: pd.DataFrame) -> list[list[int]]:
    """The positions of neighbours along the last dimension that have the same estimate, SD and limits."""
    numbers, flags = rows[NUMBERS].to_numpy(float), rows.flag.to_numpy()
    series = [series_of("", at) for at in rows["at"]]
    equal = np.isclose(numbers[1:], numbers[:-1], rtol=EQUAL, atol=0).all(axis=1)
    runs = [[0]]
    for i in range(1, len(rows)):
        if equal[i - 1] and series[i] == series[i - 1] and flags[i] == flags[i - 1]:
            runs[-1].append(i)
        else:
            runs.append([i])
    return runs


def _number(column: str, value: float) -> str:
    if column == "r_hat" and np.isfinite(value):
        return f"{value:.3f}"
    return short(np.round(value) if column.startswith("ess_") else value)


def _without_blank_columns(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.drop(columns=[name for name in ("Dates", "Remark") if (cells[name] == "").all()])
