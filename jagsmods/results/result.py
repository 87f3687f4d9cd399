"""What every kind of result offers: a summary, its effects, notes and plots."""

import html
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jagsmods.data.writing import write_file
from jagsmods.errors import DataError
from jagsmods.results.choosing import plot_chosen, rows_named
from jagsmods.results.numbers import short
from jagsmods.results.spelling import in_either_spelling
from jagsmods.results.words import Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ["estimate", "sd", "lower", "upper"]
NOT_CONVERGED = "NOT CONVERGED"
_WORKING = ["variable", "at", "flag", "link", "floor", "ceiling", "includes"]

type Plots = Mapping[str, Callable[[Any], "Figure"]]
"""Figures by name, the main one first. Each is drawn from a result."""


class Result(ABC):
    notes: Sequence[str]
    """What to know when reading the numbers."""
    cautions: Sequence[str]
    """Those notes that are reasons to distrust a number."""
    _call = ""
    _plots_of_nodes: tuple[str, ...] = ("intervals",)
    """The figures that can show any of its quantities."""
    _nodes: dict[str, np.ndarray]
    """The template's own nodes, where a model gave the result."""

    @property
    @abstractmethod
    def _rows(self) -> pd.DataFrame:
        """Every row of the summary, with its ``variable`` and its coordinates ``at``."""

    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def _plots(self) -> Plots: ...

    @property
    def _trusted(self) -> bool:
        return True

    def summary(self, *names: str) -> pd.DataFrame:
        """One row per quantity: ``estimate``, ``sd`` and the 95% limits ``lower`` and ``upper``.

        ``summary("N", "psi")`` keeps those quantities alone, and ``summary("b[1,2]")`` one cell.
        """
        shown = [i for i, name in enumerate(self._rows.columns.tolist()) if name not in _WORKING]
        table = self._rows.take(shown, axis=1)
        if names:
            table = table[np.any([rows_named(self._rows, name) for name in names], axis=0)].copy()
        table.columns = table.columns.rename(None if self._trusted else NOT_CONVERGED)
        return in_either_spelling(table)

    def effects(self) -> pd.DataFrame:
        """The formulas' coefficients other than intercepts, and whether each interval excludes zero."""
        table = self.summary()
        table = table.loc[table.index.str.match(r"\w+_coef\[(?!Intercept\]$)"), COLUMNS]
        excludes = ((table.lower > 0) | (table.upper < 0)).astype("boolean")
        return table.assign(excludes_zero=excludes.mask(table.lower.isna()))

    def plot(self, kind: str | None = None, *, nodes: str | Sequence[str] | None = None) -> "Figure":
        """A Matplotlib figure: the model's main one, or another by name.

        ``nodes`` chooses the quantities, or single cells, for "intervals" and a fit's "density" and "trace".
        """
        plots = self._plots() if nodes is None else {}
        kinds = list(dict.fromkeys([*plots, *self._plots_of_nodes]))
        kind = kinds[0] if kind is None else kind
        if kind not in kinds:
            of_nodes = "" if nodes is None else " of chosen nodes"
            hint = f" For that quantity, give nodes={kind!r}." if kind in set(self._rows.variable) else ""
            raise DataError(f"There is no plot {kind!r}{of_nodes}. Choose from: {', '.join(kinds)}.{hint}")
        figure = plots[kind](self) if kind in plots else plot_chosen(self, kind, nodes)
        if not self._trusted:
            gap = " " if figure.get_figwidth() > 5 else "\n"
            warning = f"{NOT_CONVERGED}:{gap}do not use these estimates"
            figure.suptitle(warning, color="firebrick", weight="bold")
        return figure

    def _frame(self, variable: str) -> pd.DataFrame:
        """One variable's rows, with a column for each of its dimensions. Empty if there is none."""
        rows = self._rows[self._rows.variable == variable]
        return pd.DataFrame(list(rows["at"]), rows.index).join(rows[COLUMNS])

    @property
    def _words(self) -> Words:
        model = getattr(self, "model", None)
        return Words() if model is None else model._words()

    def _draws_of(self, variable: str) -> tuple[np.ndarray | None, np.ndarray | None]:
        """A single number's draws from its posterior and from its prior, each if there are any."""
        return None, None

    def report(self, path: str | os.PathLike[str], title: str | None = None) -> None:
        """Write one self-contained HTML page: the answer, data, assumptions, estimates, figures and checks."""
        from jagsmods.results.reporting import report_page

        write_file(report_page(self, title), path)

    def _brief(self) -> tuple[pd.DataFrame, list[str]]:
        """The summary without its long variables, and the lines that go below it."""
        variables = self._rows.variable
        sizes = variables.value_counts(sort=False)
        long = list(sizes.index[sizes > 20])
        table = self.summary().loc[~variables.isin(long), COLUMNS]
        lines = [f"summary() also has {', '.join(long)}."] if long else []
        lines += [line for label, line in self._effects_in_words().items() if label in table.index]
        return table, [*lines, *self.notes]

    def _effects_in_words(self) -> dict[str, str]:
        """By label, a sentence for each coefficient that has an interval."""
        return {
            label: f"The interval of {label} {'excludes' if excludes else 'includes'} zero."
            for label, excludes in self.effects().excludes_zero.dropna().items()
        }

    def __repr__(self) -> str:
        table, lines = self._brief()
        parts = [
            self._heading(),
            table.to_string(float_format=short, na_rep="") if len(table) else "",
            "\n".join(lines),
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        table, lines = self._brief()
        top = "<br>".join(map(html.escape, self._heading().splitlines()))
        bottom = "<br>".join(map(html.escape, lines))
        return f"<p><b>{top}</b></p>{table.to_html(float_format=short, na_rep='')}<p>{bottom}</p>"
