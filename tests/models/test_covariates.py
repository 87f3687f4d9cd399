"""Each covariate reaches the occasion that it is for."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import jagsmods as jm
from jagsmods.formulas.occasions import read_occasion_covariates

DATES = ["2015-06-01", "2016-06-01", "2017-06-01"]


def test_numbered_columns_go_with_covariates_of_the_same_number():
    rng = np.random.default_rng(1)
    wind = rng.normal(size=(800, 4))
    seen = (rng.random((800, 1)) < 0.6) & (rng.random((800, 4)) < expit(-1.5 * wind))
    sites = pd.DataFrame({f"y{t + 1}": 1 * seen[:, t] for t in (1, 2, 3)})
    sites = sites.assign(**{f"wind{t + 1}": wind[:, t] for t in range(4)})
    row = jm.Occupancy(sites, p="~ wind").optimize().summary().loc["p_coef[wind]"]
    assert row.estimate == approx(-1.5, abs=4 * row.sd)


@pytest.mark.parametrize(
    ("column", "headers", "names"),
    [
        ("gear", ["camera", "line", "trap"], ["camera", "line", "trap"]),
        ("visit", ["y1", "y2", "y3"], [1, 2, 3]),
        ("year", ["y2011", "y2012", "y2013"], [2011, 2012, 2013]),
    ],
)
def test_rows_of_occasion_covariates_are_matched_by_name(column, headers, names):
    codes = jm.Occupancy.simulate(psi=0.6, p=[0.8, 0.5, 0.2], sites=800, seed=1).data["histories"].codes
    histories = jm.read_histories(pd.DataFrame(codes, columns=headers), occasions=headers)
    hours = pd.DataFrame({column: names, "hours": [3, 2, 1]})[::-1]
    p = jm.Occupancy(histories, p="~ hours", occasion_covariates=hours).optimize().summary("p")
    assert p.estimate.tolist() == approx([0.8, 0.5, 0.2], abs=4 * p.sd.max())


@pytest.mark.parametrize(("column", "formula"), [("time", "~ time"), ("age", "~ I(Age == 0)")])
def test_a_column_that_hides_a_built_in_variable_is_named(column, formula):
    frame = pd.DataFrame({"ch": ["110", "101", "011"], column: [0, 2, 3]})
    with pytest.warns(jm.AnalysisWarning, match=f"{column} is the histories' own column"):
        jm.CJS(frame, phi=formula)


def test_popan_refuses_a_blank_group():
    with pytest.raises(jm.DataError, match=r"row 2.*group is missing"):
        jm.POPAN(pd.DataFrame({"ch": ["110", "101", "011"], "group": ["a", None, "b"]}))


def wide(headers, **options):
    return jm.read_histories(
        pd.DataFrame([[1, 1, 0], [1, 0, 1], [0, 1, 1]], columns=headers), occasions=headers, **options
    )


@pytest.mark.parametrize(
    ("headers", "options", "naming"),
    [
        (["Baited Trap", "Drop Camera", "Line"], {}, {"gear": ["Line", "Drop Camera", "Baited Trap"]}),
        (["net25", "net50", "net75"], {}, {"gear": ["net75", "net50", "net25"]}),
        (["y1", "y2", "y3"], {}, {"visit": ["y3", "y2", "y1"]}),
        (["y15", "y16", "y17"], {}, {"year": [17, 16, 15]}),
        (["y1", "y2", "y3"], {"dates": DATES}, {"year": [2017, 2016, 2015]}),
        (["y1", "y2", "y3"], {"dates": DATES}, {"date": DATES[::-1]}),
    ],
)
def test_each_way_of_naming_an_occasion(headers, options, naming):
    found = read_occasion_covariates(pd.DataFrame(naming | {"effort": [3, 2, 1]}), wide(headers, **options))
    assert found.effort.tolist() == [1, 2, 3]


@pytest.mark.parametrize("headers", [["y0", "y1", "y2"], ["y2", "y3", "y4"], ["d1", "d8", "d15"]])
def test_counting_from_1_against_other_numbers(headers):
    histories = wide(headers, intervals=1)
    if headers[0] != "d1":
        with pytest.raises(jm.DataError, match="counts the occasions from 1"):
            read_occasion_covariates(pd.DataFrame({"occasion": [1, 2, 3], "effort": [3, 2, 1]}), histories)
    frame = pd.DataFrame(histories.codes, columns=headers).assign(mass1=5.5, mass2=6.5, mass3=[7, 8, 9])
    with pytest.raises(jm.DataError, match="Number them alike"):
        jm.CJS(jm.read_histories(frame, intervals=1), phi="~ mass")
    assert "3 telemetered" in repr(jm.JointPOPAN(histories, wide(["y1", "y2", "y3"])))


def test_sets_of_other_years_are_not_joined():
    with pytest.raises(jm.DataError, match="same occasions"):
        jm.JointPOPAN(wide(["y1", "y2", "y3"], dates=DATES), wide(["y2016", "y2017", "y2018"]))
