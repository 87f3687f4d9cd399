"""ReefSurvey on a folder of the authors' data, laid out as the model's own tables."""

from pathlib import Path
from typing import Any

import pandas as pd

import jagsmods as jm
from jagsmods.data.survey import read_survey
from jagsmods.errors import DataError
from jagsmods.report.page import Block, Text
from jagsmods.results.result import Result

from ..paper import Part, quietly
from ..rows import Known, Row, rounded
from . import paper_values as paper
from . import surveys
from .paper_values import BY_CAMERA, BY_LONGLINE, YEARS
from .printed import POISSON_BY_STRATA

# For each table of counts, the word in a species' name that marks each series.
_SERIES = {
    "counts.csv": {"lionfish": paper.LIONFISH, "triggerfish": paper.TRIGGERFISH, "snapper": BY_CAMERA},
    "removals.csv": {"snapper": BY_LONGLINE},
}
_LAYOUT = (
    "For this paper, give --data a folder with strata.csv, cells.csv and counts.csv, as ReefSurvey takes "
    "them; and, if you have them, the longline's removals.csv and the trials' calibration.csv."
)


def part(folder: Path) -> Part:
    for name in ("strata.csv", "cells.csv", "counts.csv"):
        if not (folder / name).is_file():
            raise DataError(f"There is no {folder / name}. {_LAYOUT}")
    trials = folder / "calibration.csv"
    models = {}
    for name in _SERIES:
        if (folder / name).is_file():
            for series, tables in _tables(folder / name).items():
                models[series] = jm.ReefSurvey(**tables, **_calibration(series, trials), base_year=YEARS[0])
    with quietly():
        published = {series: model.estimate("published") for series, model in models.items()}
        default: dict[str, Result] = {series: model.estimate() for series, model in models.items()}
    rows = _reef_rows(next(iter(published.values())).summary(), tables["strata"])
    for series, result in published.items():
        rows += _fish_rows(series, result.summary(), from_trials=trials.is_file())
    text = f'The tables are those of {folder.name}, and the rows are from `estimate("published")`.'
    if not trials.is_file():
        text += " There is no calibration.csv, so the printed calibrations are used."
    if absent := [series for series in paper.MEANS if series not in models]:
        text += f" There are no counts for: {', '.join(absent)}."
    cautions = dict.fromkeys(caution for result in default.values() for caution in result.cautions)
    blocks: list[Block] = [Text(text), *(Text(caution, alert=True) for caution in cautions)]
    return Part("ReefSurvey on the authors' data", blocks + surveys.blocks(default, "these data"), rows)


def _tables(file: Path) -> dict[str, dict[str, pd.DataFrame]]:
    """Each series' cells, counts and strata, with its species renamed for the series."""
    survey = read_survey(file.with_name("cells.csv"), file, file.with_name("strata.csv"))
    words = _SERIES[file.name]
    if survey.by != ["species", "year"]:
        raise DataError(f"{file} needs the columns species and year. Add them.")
    if sorted(survey.strata.stratum) != sorted(paper.STRATA):
        raise DataError(
            f"{file.with_name('strata.csv')} must have the strata shallow, mid and deep. Rename them."
        )
    found = {}
    for species, counts in survey.counts.groupby("species"):
        named = [series for word, series in words.items() if word in species.lower()]
        if len(named) != 1 or named[0] in found:
            raise DataError(
                f"{survey.table.where(counts.index[0])}: {species} is not one of the paper's species. Keep "
                f"one name with each of: {', '.join(words)}."
            )
        sampled = counts.groupby("year").stratum.nunique().to_dict()
        if sampled != dict.fromkeys(YEARS, len(paper.STRATA)):
            raise DataError(
                f"{file} must have counts of {species} in every stratum in each of 2012 to 2017, and in no "
                "other year. For other surveys, use ReefSurvey itself."
            )
        found[named[0]] = {
            "cells": survey.cells.drop(columns="h"),
            "counts": counts.drop(columns=["h", "i"]).assign(species=named[0]),
            "strata": survey.strata,
        }
    return found


def _calibration(series: str, trials: Path) -> dict[str, Any]:
    if series not in paper.CALIBRATIONS:
        return {}
    method = 3 if series == BY_LONGLINE else 2
    if not trials.is_file():
        return {"calibration": paper.calibration(series), "method": method}
    return {"calibration": trials, "method": method, "effort_ratio": 0.5 if method == 3 else None}


def _pair(name: str, printed: tuple[str, str], ours: pd.Series, why_se: Known | None = None) -> list[Row]:
    return [
        rounded(name, printed[0], ours.estimate, "original"),
        rounded(f"{name}: its SE", printed[1], ours.sd, "original", why=why_se),
    ]


def _reef_rows(table: pd.DataFrame, strata: pd.DataFrame) -> list[Row]:
    rows = _pair("Reefs", ("7213", "84.9"), table.loc["reefs"], POISSON_BY_STRATA)
    for stratum, cells in zip(strata.stratum, strata.cells, strict=True):
        ours = table.loc[f"stratum_reefs[{stratum}]"] / cells
        rows += _pair(f"Reefs per cell: {stratum}", paper.STRATA[stratum][1:], ours)
    return rows


def _fish_rows(series: str, table: pd.DataFrame, *, from_trials: bool) -> list[Row]:
    rows = []
    for year, mean, se in zip(YEARS, paper.MEANS[series], paper.ERRORS[series], strict=True):
        rows += _pair(
            f"Fish per reef: {series}, {year}", (mean, se), table.loc[f"per_reef[{series}, {year}]"]
        )
        if total := paper.TOTALS.get((series, year)):
            rows += _pair(f"Total: {series}, {year}", total, table.loc[f"total[{series}, {year}]"])
    if from_trials and series in paper.CALIBRATIONS:
        ours = table.loc["q" if series == BY_CAMERA else "exploitation"]
        rows += _pair(f"Calibration: {series}", paper.CALIBRATIONS[series], ours)
    return rows
