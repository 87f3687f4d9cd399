"""ReefSurvey on simulated surveys with the effort of Table 1 and the means of Table 2."""

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.models.simulation import Simulation
from jagsmods.report.page import Block, Text

from ..paper import Part, Settings, quietly
from ..rows import Row, among, unavailable
from . import paper_values as paper
from . import surveys
from .paper_values import BY_LONGLINE, YEARS
from .printed import POISSON_BY_STRATA

FULL_COUNT, SHORT_COUNT = 2000, 200
_SHARE, _PER_CELL, _PER_CELL_SE = np.array(list(paper.STRATA.values()), dtype=float).T


def _allocated(count: int) -> np.ndarray:
    """So many cells, in proportion to the strata's areas."""
    return np.diff(np.round(count * _SHARE.cumsum()), prepend=0).astype(int)


def _counts(mean: float, variance: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Negative binomial, or Poisson where the variance asked for is less than that."""
    if variance <= mean:
        return rng.poisson(mean, size)
    return rng.negative_binomial(mean**2 / (variance - mean), mean / variance, size)


def _mapped(rng: np.random.Generator) -> pd.DataFrame:
    """The spread of reefs among cells is that which gives the printed SEs by eq. 2."""
    mapped, cells = _allocated(paper.MAPPED), _allocated(paper.CELLS)
    variances = _PER_CELL_SE**2 * mapped / (1 - mapped / cells)
    reefs = [_counts(*stratum, rng) for stratum in zip(_PER_CELL, variances, mapped, strict=True)]
    strata = np.repeat(list(paper.STRATA), mapped)
    return pd.DataFrame({"stratum": strata, "cell": range(paper.MAPPED), "reefs": np.concatenate(reefs)})


def _stations(
    reefs: np.ndarray, cells: int, stations: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each station's cell, and its weight in the zone's mean. Stations are spread as evenly as the reefs allow."""
    stratum = np.repeat(range(len(_SHARE)), _allocated(paper.MAPPED))
    by_stratum = []
    for h, count in enumerate(_allocated(cells)):
        with_reefs = np.flatnonzero((stratum == h) & (reefs > 0))
        by_stratum.append(rng.choice(with_reefs, count, replace=False))
    chosen = np.concatenate(by_stratum)
    shuffled = rng.permutation(chosen)
    # Each round puts one more station in every cell that has a reef left.
    rounds = [shuffled[reefs[shuffled] > taken] for taken in range(reefs.max())]
    at = np.concatenate(rounds)[:stations]
    reef_share = _SHARE * _PER_CELL / (_SHARE @ _PER_CELL)
    fished_reefs = np.bincount(stratum[chosen], reefs[chosen])
    weight_of_a_reef = (reef_share / fished_reefs)[stratum[at]]
    stations_in_cell = np.bincount(at)[at]
    return at, weight_of_a_reef * reefs[at] / stations_in_cell


def simulate(seed: np.random.Generator) -> Simulation:
    """One table holds all four series. Given as a number, Method 3's calibration divides just as q does."""
    cells, counts = _mapped(seed), []
    reefs = cells.reefs.to_numpy()
    for i, year in enumerate(YEARS):
        camera, longline = (_stations(reefs, *gear[i], seed) for gear in (paper.CAMERA, paper.LONGLINE))
        for series, means in paper.MEANS.items():
            at, weights = longline if series == BY_LONGLINE else camera
            mean = float(means[i]) * paper.calibration(series)[0]
            if series in paper.CALIBRATIONS:
                variance = mean + mean**2
            else:
                variance = float(paper.ERRORS[series][i]) ** 2 / (weights @ weights)
            found = _counts(mean, variance, len(at), seed)
            counts += [(series, year, cell, count) for cell, count in zip(at, found, strict=True)]
    data = {
        "cells": cells,
        "counts": pd.DataFrame(counts, columns=["species", "year", "cell", "count"]),
        "strata": pd.DataFrame({"stratum": list(paper.STRATA), "cells": _allocated(paper.CELLS)}),
        "calibration": {series: paper.calibration(series) for series in paper.MEANS},
    }
    return Simulation(data, pd.Series(dtype=float))


def as_published(model: jm.ReefSurvey, _seed: int) -> pd.DataFrame:
    return model.estimate("published").summary()


def many(settings: Settings) -> pd.DataFrame:
    """A row per stand-in, with each label's estimate and sd."""
    study = jm.Study(
        jm.ReefSurvey,
        simulate=simulate,
        replicates=FULL_COUNT if settings.full else SHORT_COUNT,
        method=as_published,
        quantities=["reefs", "stratum_reefs", "per_reef", "total"],
        seed=next(settings.seeds("powers stand-ins")),
    )
    found = settings.run("Powers stand-ins", study).estimates().query("status == 'ok'")
    return found.pivot(index="replicate", columns="quantity", values=["estimate", "sd"])


def rows_of(found: pd.DataFrame) -> list[Row]:
    rows = [
        among("Reefs", "7213", found["estimate", "reefs"]),
        among("SE of the reefs", "84.9", found["sd", "reefs"], why=POISSON_BY_STRATA),
    ]
    for (stratum, (_, mean, se)), cells in zip(paper.STRATA.items(), _allocated(paper.CELLS), strict=True):
        label = f"stratum_reefs[{stratum}]"
        rows.append(among(f"Reefs per cell: {stratum}", mean, found["estimate", label] / cells))
        rows.append(among(f"SE of reefs per cell: {stratum}", se, found["sd", label] / cells))
    for (series, year), (total, se) in paper.TOTALS.items():
        label = f"total[{series}, {year}]"
        rows.append(among(f"Total: {series}, {year}", total, found["estimate", label]))
        rows.append(among(f"SE of the total: {series}, {year}", se, found["sd", label]))
    for series in paper.CALIBRATIONS:
        for year, se in zip(YEARS, paper.ERRORS[series], strict=True):
            rows.append(
                among(f"SE per reef: {series}, {year}", se, found["sd", f"per_reef[{series}, {year}]"])
            )
    return rows


def part(settings: Settings) -> Part:
    found, rng = many(settings), np.random.default_rng(next(settings.seeds("powers survey")))
    with quietly():
        result = jm.ReefSurvey(**simulate(rng).data, base_year=YEARS[0]).estimate()
    text = (
        f"The counts are not printed. Each of {len(found):,} stand-ins has Table 1's cells and stations, and "
        "is drawn about the printed reefs per cell and Table 2's means, alike in all strata. Lionfish and "
        "triggerfish vary enough to give Table 2's SEs. Red snapper counts are taken to have a CV of 1 beyond "
        "Poisson, so their SEs here test the paper's sum over strata. The rows are from "
        '`estimate("published")`. `--data` takes a folder of the real tables.'
    )
    blocks: list[Block] = [
        Text(text),
        *surveys.blocks(dict.fromkeys(paper.MEANS, result), "one more stand-in"),
    ]
    missing = [
        unavailable(
            "Table 2 from the counts",
            "139",
            "The counts are not printed. Its means, and the SEs of Method 1, are inputs to the stand-ins.",
        ),
        unavailable("The calibrations and their SEs", "0.119", "The 34 trials are not printed."),
    ]
    return Part("ReefSurvey on stand-ins", blocks, rows_of(found) + missing)
