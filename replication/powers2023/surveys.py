"""What is shown of a ReefSurvey, whether of stand-ins or of the authors' tables."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.report.page import Block, Picture, Table
from jagsmods.results.result import Result

from ..paper import interval
from . import paper_values as paper
from .paper_values import YEARS


def blocks(results: Mapping[str, Result], whose: str) -> list[Block]:
    """From each series' default estimates, whose species are named as the series are."""
    lines = [
        (series, *(interval(result, label) for label in _changes(series)))
        for series, result in results.items()
    ]
    table = pd.DataFrame(lines, columns=["Series", "2017 over 2012", "Yearly factor"])
    return [
        Picture(_plot(results), f"Counterparts of Figs. 4 to 6, by stratum, from {whose}. Bands are one SE."),
        Table(
            table, f"Trends in {whose}, with 95% limits. The calibration cancels.", list(table.columns[1:])
        ),
    ]


def _changes(series: str) -> tuple[str, str]:
    return f"ratio[{series}, {YEARS[-1]}]", f"trend[{series}]"


def _plot(results: Mapping[str, Result]) -> Figure:
    canvas, axes = style.figure(2, 2, width=10, height=5.6)
    for ax in axes[len(results) :]:
        ax.set_visible(False)
    for ax, (series, result) in zip(axes, results.items(), strict=False):
        table = result.summary()
        total = table.loc[[f"total[{series}, {year}]" for year in YEARS]]
        estimate, se = total.estimate.to_numpy(), total.sd.to_numpy()
        style.band(ax, list(YEARS), estimate, estimate - se, estimate + se, label="All")
        for stratum, colour in zip(paper.STRATA, style.COLOURS[1:], strict=False):
            labels = [f"stratum_total[{series}, {year}, {stratum}]" for year in YEARS]
            ax.plot(YEARS, table.estimate[labels], "--", color=colour, label=stratum)
        ax.set(title=series, ylabel="Fish", ylim=(0, None))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    axes[0].legend(frameon=False)
    return canvas
