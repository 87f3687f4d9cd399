"""What follows from the printed numbers by arithmetic."""

import numpy as np
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.report.page import Picture, Text

from ..paper import Part
from ..rows import Known, Row, rounded, rounding, unavailable, within
from . import paper_values as paper
from .paper_values import CELLS, REEFS, YEARS

POISSON = Known(
    "748 cells times the printed SE of 0.368 a cell is 275. 84.9 is the square root of 7213, a Poisson SE.",
    CELLS * 0.3675,
    CELLS * 0.3685,
)
POISSON_BY_STRATA = Known(POISSON.reason, 265, 285)  # the strata's numbers of cells are not printed
_NOT_THOSE_YEARS = {
    paper.TRIGGERFISH: Known("2.1 is Table 2's highest year over its lowest: 2016 over 2013.", 1.69, 1.72),
    paper.BY_CAMERA: Known("No two years of Table 2 give 2.2; the most is 158 / 75.0, or 2.11.", 2.07, 2.10),
}


def reefs() -> Part:
    share, mean, se = np.array(list(paper.STRATA.values()), dtype=float).T
    overall_se = np.hypot.reduce(share * se)
    all_of_them = "the roundings of all, the strata's shares included"
    rows = [
        within("Reefs per cell, over the strata", "9.64", share @ mean, "printed", 0.075, all_of_them),
        within("SE of reefs per cell, over the strata", "0.368", overall_se, "printed", 0.004, all_of_them),
        within(
            "Reefs from 748 cells", "7213", CELLS * 9.64, "printed", CELLS * 0.005, "the rounding of 9.64"
        ),
        rounded("SE of the number of reefs", "84.9", CELLS * 0.368, "printed", why=POISSON),
    ]
    return Part("The number of reefs", [Text("The strata have 50, 33 and 17% of the cells.")], rows)


def totals() -> Part:
    rows = [row for series, year in paper.TOTALS for row in _total(series, year)]
    for series, published in paper.RISES.items():
        first, last = paper.MEANS[series][0], paper.MEANS[series][-1]
        rise = float(last) / float(first)
        tolerance = rounding(published) + rise * sum(rounding(one) / float(one) for one in (first, last))
        quantity, why = f"Rise from 2012 to 2017: {series}", _NOT_THOSE_YEARS.get(series)
        rows.append(within(quantity, published, rise, "printed", tolerance, "the roundings of all", why=why))
    rows.append(
        unavailable("Mean length of lionfish (mm)", "282", "No fish's length is printed, of any species.")
    )
    text = (
        "A total's SE is eq. A8 with an SE of 275 reefs. With the printed 84.9, each would be 2 to 3% below "
        "the paper's. The text has SEs of 52.5 and 14.3 where Table 2 has 52.6 and 14.2. The lionfish's 20-fold "
        "rise agrees only as a number of one figure."
    )
    caption = (
        "Counterparts of Figs. 4 to 6: Table 2 times 7,213 reefs, within one SE. Dashed lines are the least "
        "SE that the calibration allows."
    )
    return Part("Totals and rises from Table 2", [Text(text), Picture(_plot(), caption)], rows)


def _total(series: str, year: int) -> list[Row]:
    total, total_se = paper.TOTALS[series, year]
    mean, se = paper.MEANS[series][YEARS.index(year)], paper.ERRORS[series][YEARS.index(year)]

    def goodman(reefs_cv: float) -> float:
        return REEFS * np.sqrt(float(se) ** 2 * (1 - reefs_cv**2) + (float(mean) * reefs_cv) ** 2)

    # The paper sums strata, whose counts it does not print. The deep one has few reefs, so
    # the reefs' part of the CV lies between the whole zone's and the middle stratum's.
    ours, most = goodman(0.368 / 9.64), goodman(0.619 / 9.08)
    return [
        within(
            f"Total from Table 2: {series}, {year}",
            total,
            float(mean) * REEFS,
            "printed",
            REEFS * rounding(mean) + rounding(total),
            "the roundings of both",
        ),
        within(
            f"SE of the total from Table 2: {series}, {year}",
            total_se,
            ours,
            "printed",
            REEFS * rounding(se) + rounding(total_se) + most - ours,
            "rounding, and not knowing each stratum's counts",
        ),
    ]


def _plot() -> Figure:
    canvas, axes = style.figure(2, 2, width=10, height=5.6)
    for ax, series in zip(axes, paper.MEANS, strict=True):
        total, se = REEFS * np.array([paper.MEANS[series], paper.ERRORS[series]], dtype=float)
        style.band(ax, list(YEARS), total, total - se, total + se)
        if series in paper.CALIBRATIONS:
            factor, factor_se = paper.calibration(series)
            for limit in (1 - factor_se / factor, 1 + factor_se / factor):
                ax.plot(YEARS, total * limit, "--", color=style.COLOURS[1], linewidth=1)
        ax.set(title=series, ylabel="Fish", ylim=(0, None))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    return canvas
