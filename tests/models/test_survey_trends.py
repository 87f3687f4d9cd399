"""Ratios and trends between years."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
STRATA = pd.DataFrame({"stratum": ["a", "b"], "cells": [100, 50]})
CELLS = pd.DataFrame({"stratum": list("aaabb"), "cell": list("vwxyz"), "reefs": [4, 6, 8, 2, 3]})
YEARS = {2012: [3, 5, 6, 7, 1, 2, 4], 2013: [6, 9, 9, 8, 20, 25, 30], 2017: [12, 15, 19, 17, 1, 0, 2]}
COUNTS = pd.concat(
    pd.DataFrame({"year": year, "cell": list("vvwwyyz"), "count": counts}) for year, counts in YEARS.items()
).reset_index(drop=True)
RUN = {"chains": 1, "seed": 1, "jobs": 1, "progress": False}


def test_a_base_year_changes_nothing_else():
    off, on = (jm.ReefSurvey(CELLS, COUNTS, STRATA, (0.1, 0.02), base_year=year) for year in (None, 2013))
    assert on.code == off.code
    added = ["ratio[2012]", "ratio[2017]", "trend"]
    assert on.estimate().summary().drop(added).equals(off.estimate().summary())


def test_the_errors_are_those_of_a_numerical_delta_method_without_q():
    raw = jm.ReefSurvey(CELLS, COUNTS, STRATA).estimate().summary("stratum_reefs", "stratum_per_reef")

    def changes(values):
        totals = values[:6].reshape(3, 2) @ values[6:]
        return np.append(totals[1:] / totals[0], np.exp(np.polyfit(list(YEARS), np.log(totals), 1)[0]))

    at = raw.estimate.to_numpy()
    slopes = np.array([(changes(at + step) - changes(at - step)) / 2e-4 for step in 1e-4 * np.eye(8)])
    for calibration in (None, (0.119, 0.1)):
        table = jm.ReefSurvey(CELLS, COUNTS, STRATA, calibration, base_year=2012).estimate()
        table = table.summary("ratio", "trend")
        assert table.estimate.tolist() == approx(changes(at))
        assert (table.sd**2).tolist() == approx(raw.sd.to_numpy() ** 2 @ slopes**2, rel=1e-4)


def test_a_fit_finds_the_change_though_q_is_poorly_known(tmp_path):
    design = {"reefs": [12, 9], "per_reef": [12, 8], "mapped": 30, "fished": 12, "by_year": [1, 2, 4]}
    study = jm.ReefSurvey.simulate(strata=STRATA, **design, seed=1)
    model = jm.ReefSurvey(**study.data, calibration=(0.119, 0.056))
    model.fit(draws=400, **RUN).save(tmp_path / "fit.nc")
    fit = jm.load(tmp_path / "fit.nc")
    formulas, sampled = (result.summary("ratio", "trend") for result in (fit.model.estimate(), fit))
    for table in (formulas, sampled):
        assert ((table.estimate - study.truth[table.index]).abs() < 4 * table.sd).all()
        assert (table.sd < 0.3 * table.estimate).all()  # q alone has a CV of 0.47


def test_species_with_gaps_and_zeros():
    snapper = COUNTS.query("year != 2013 or cell < 'y'").assign(species="snapper")
    lionfish = COUNTS.assign(species="lionfish", count=COUNTS["count"] * (COUNTS.year != 2017))
    model = jm.ReefSurvey(CELLS, pd.concat([snapper, lionfish]), STRATA, base_year=2012)
    with pytest.warns(jm.AnalysisWarning, match="Every count of lionfish in 2017 is 0"):
        formulas = model.estimate().summary()
    assert formulas.estimate["ratio[lionfish, 2017]"] == 0
    assert formulas.upper[["ratio[lionfish, 2017]", "trend[lionfish]"]].isna().all()
    for table in (formulas, model.fit(draws=21, **RUN).summary()):
        assert np.isnan(table.estimate["ratio[snapper, 2013]"])
        assert table.estimate["trend[snapper]"] ** 5 == approx(table.estimate["ratio[snapper, 2017]"])


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (COUNTS[:7].drop(columns="year"), "needs a column year"),
        (COUNTS.replace({"year": {2013: "2013b"}}), "of whole numbers"),
        (COUNTS[7:], "has counts in 2013, 2017"),
        (COUNTS[:7], "and in another"),
    ],
)
def test_a_base_year_needs_years_to_compare(counts, message):
    with pytest.raises(jm.DataError, match=message):
        jm.ReefSurvey(CELLS, counts, STRATA, base_year=2012)
