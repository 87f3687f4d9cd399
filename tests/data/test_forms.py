"""Every way of saving a table, for every kind of input, gives the clean file's result."""

import csv
import io
import re

import openpyxl
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.data import recoveries, survey, telemetry
from jagsmods.data.detections.tags import read_tags
from jagsmods.data.recovery_matrices import read_matrix
from jagsmods.formulas.occasions import read_occasion_covariates

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

EFFORT = "time,season,region,effort\n1,1,Forêt,1200.5\n1,1,bay,0.25\n2,2,Forêt,3\n2,2,bay,4"
RELEASES, STRATA = "time,region,released\n1,Forêt,12000\n1,bay,50", "stratum,cells\nForêt,3740\nbay,20"
CELLS = "stratum,cell,reefs\nForêt,g1,1200\nForêt,g2,3\nbay,g3,4\nbay,g4,4"
COUNTS = "year,cell,count\n2016,g1,1500\n2016,g2,3.5\n2016,g3,0\n2016,g4,1"


def clean(text):
    return pd.read_csv(io.StringIO(text))


def fishery():
    return recoveries.read_fishery(clean(EFFORT))


def cohorts(source):
    return recoveries.read_cohorts(recoveries.release_table(source), fishery())


def histories(source):
    found = jm.read_histories(source)
    return found.to_frame(), found.dates


KINDS = {
    "telemetry": (
        "day,exits,entries,losses,wov,sea\n1,1200,0,0,0.25,forêt\n2,3,1,1,,calm",
        lambda s: telemetry.read_movements(s, 5000).frame,
    ),
    "recaptures": (
        "day,gear,caught,marked,effective\n2,vidéo,2725,122,50.5\n2,trap,203,7,",
        lambda s: telemetry.read_recaptures(s, 5).frame,
    ),
    "ch": ("ch,freq,site,mass\n0101,1200,forêt,1.5\n1100,1,bay,", histories),
    "wide": ("id,y1,y2,y3,mass\né,0,1,1,1200.5\nb,1,0,0,", histories),
    "captures": ("id,date,mass\né,2017-09-15,1.5\nb,2017-09-15,\né,2017-10-02,1.5", histories),
    "occasions": (
        "flow,sea\n1200.5,forêt\n,calm",
        lambda s: read_occasion_covariates(s, jm.read_histories(pd.DataFrame({"ch": ["11"]}))),
    ),
    "effort": (EFFORT, lambda s: recoveries.read_fishery(s).to_frame()),
    "releases": (RELEASES, lambda s: cohorts(s).to_frame(fishery())),
    "recoveries": (
        "release_time,release_region,time,region,recovered\n1,Forêt,2,bay,1100\n1,bay,1,bay,2",
        lambda s: recoveries.read_recovered(
            recoveries.recovery_table(s), fishery(), cohorts(clean(RELEASES))
        ).tolist(),
    ),
    "movement": (
        "season,from_region,to_region,p\n1,Forêt,bay,0.25\n1,Forêt,Forêt,0.75",
        lambda s: recoveries.read_movement(s, fishery(), "m").tolist(),
    ),
    "matrix": ("year,released,1,2\n1,1603,127,44\n2,1595,,62", read_matrix),
    "cells": (CELLS, lambda s: survey.read_survey(s, clean(COUNTS), clean(STRATA)).cells),
    "counts": (COUNTS, lambda s: survey.read_survey(clean(CELLS), s, clean(STRATA)).counts),
    "strata": (STRATA, lambda s: survey.read_survey(clean(CELLS), clean(COUNTS), s).cells),
    "trials": ("before,removed,after\n1200,5,3.5\n4,2,1\n6,1,5", survey.read_trials),
    "tags": (
        "tag,release,fate_date\né1,2017-09-15,2017-10-02\nb2,2017-09-16,",
        lambda s: read_tags(s, "UTC", None, ()).drop(columns="place"),
    ),
    "detections": (
        "time,tag,receiver\n2017-09-15 14:03:00,é1,r1\n2017-10-02 01:00:00,b2,r1",
        lambda s: jm.read_detections(s).to_frame(),
    ),
}


def save(rows, separator=",", end="\n", encoding="utf-8", top=""):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator=end).writerows(rows)
    return (top + buffer.getvalue()).encode(encoding)


def cells(rows, change):
    """Years and histories are not numbers to be punctuated."""
    return [
        rows[0],
        *(
            [c if name in ("year", "ch") else change(c) for name, c in zip(rows[0], row, strict=True)]
            for row in rows[1:]
        ),
    ]


def numbers(rows, group, mark):
    return cells(
        rows, lambda c: f"{float(c):,g}".translate({44: group, 46: mark}) if re.fullmatch(r"[\d.]+", c) else c
    )


def dates(rows, form):
    return cells(rows, lambda c: pd.Timestamp(c[:10]).strftime(form) + c[10:] if c.startswith("2017-") else c)


def workbook(rows):
    typed = cells(
        rows,
        lambda c: pd.Timestamp(c) if c.startswith("2017-") else float(c) if re.fullmatch(r"[\d.]+", c) else c,
    )
    book = openpyxl.Workbook()
    for row in [["Trip 4"], [], *typed]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    **{
        encoding: lambda rows, e=encoding: save(rows, encoding=e)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    **{repr(mark): lambda rows, m=mark: save(rows, m) for mark in ";\t"},
    **{repr(end): lambda rows, e=end: save(rows, end=e) for end in ("\r\n", "\r")},
    "decimal comma": lambda rows: save(numbers(rows, "", ","), ";"),
    "thousands comma": lambda rows: save(numbers(rows, ",", ".")),
    "thousands point": lambda rows: save(numbers(rows, ".", ","), ";"),
    "thousands space": lambda rows: save(numbers(rows, "\u00a0", ","), ";"),
    "capitals and spaces": lambda rows: save(
        [[f" {c.upper().replace('_', ' ' * (row is rows[0]) or '_')} " for c in row] for row in rows]
    ),
    "titles": lambda rows: save(rows, top="North reef, trip 4\nTyped on board\n\n"),
    "empty rows": lambda rows: save([*rows[:2], [], [""] * len(rows[0]), *rows[2:], []]),
    **{
        word: lambda rows, w=word: save(cells(rows, lambda c: c or w))
        for word in ("NA", "n/a", "NaN", "-", "#N/A", "NULL", ".")
    },
    **{
        form: lambda rows, f=form: save(dates(rows, f))
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%Y/%m/%d")
    },
    "xlsx": workbook,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_form(kind, tmp_path):
    text, read = KINDS[kind]
    rows, path = [line.split(",") for line in text.split("\n")], tmp_path / "table.csv"

    def result(data):
        path.write_bytes(data)
        with pd.option_context("display.max_columns", None, "display.width", 500):
            return str(read(path)).casefold().split()

    expected = result(save(rows))
    for name, form in FORMS.items():
        if (kind, name) == ("releases", "thousands point"):  # 12.000 alone is a whole number either way
            with pytest.raises(jm.DataError, match=r"12 or 12000.*decimal="):
                result(form(rows))
        else:
            assert result(form(rows)) == expected, name
