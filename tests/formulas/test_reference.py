"""C(x, ref=...) changes the coefficients and nothing else."""

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.formulas.formula import design

TABLE = pd.DataFrame(
    {
        "site": ["weir", "lake", "it's, (up)"] * 4,
        "block": [-1.0, 2.0, 2.5, 7.0] * 3,
        "x": np.arange(12.0) ** 2,
    }
)


def built(formula):
    return design(formula, TABLE, str)


@pytest.mark.parametrize(
    ("factor", "terms"),
    [
        ("C(site, ref='lake')", ["site=weir", "site=it's, (up)"]),
        ('C( site , ref = "Lake" )', ["site=weir", "site=it's, (up)"]),
        ('C(site, ref="it\'s, (up)")', ["site=weir", "site=lake"]),
        ("C(block, ref=2)", ["block=-1", "block=2.5", "block=7"]),
        ("C(block, ref='7')", ["block=-1", "block=2", "block=2.5"]),
        ("C(block, ref=-1)", ["block=2", "block=2.5", "block=7"]),
        ("C(x > 9, ref=True)", ["x > 9=False"]),
    ],
)
def test_the_reference_has_no_coefficient(factor, terms):
    assert list(built(f"~ {factor}").terms) == ["Intercept", *terms]


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ("C(site, ref='sea')", "site has no level 'sea'.*weir, lake"),
        ("C(block, ref=3)", "block has no level 3.*-1, 2, 2.5, 7"),
        ("C(site, ref=lake)", "in quotes"),
        ("C(site, ref=print(1))", "in quotes"),
        ("C(site, 'lake')", "choose the reference level"),
    ],
)
def test_a_level_that_is_not_there_is_refused(factor, message):
    with pytest.raises(jm.DataError, match=message):
        built(f"~ {factor}")


def test_the_default_prior_of_the_rates_is_the_same():
    def covariance(formula):
        found = built(formula)
        prior = found.exchangeable
        to_rates = found.matrix @ np.linalg.inv(np.eye(len(found.terms)) - prior.leans)
        return to_rates * prior.variances @ to_rates.T

    np.testing.assert_allclose(
        covariance("~ x * C(site, ref='lake')"), covariance("~ x * C(site)"), atol=1e-6
    )


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize(("name", "level"), [("site", "age"), ("block", 5), ("wind", 2), ("time", 3)])
def test_only_the_coefficients_change(name, level):
    """A level with a variable's name, a number with many values, a changing covariate, and a built-in one."""
    rng = np.random.default_rng(1)
    fish = jm.CJS.simulate(phi=0.7, p=0.7, releases=200, occasions=4, seed=1).data["histories"].to_frame()
    size = len(fish := pd.DataFrame({"ch": fish.ch.repeat(fish.freq).to_numpy()}))
    fish = fish.assign(site=np.resize(["weir", "age"], size), block=rng.integers(12, size=size))
    fish = fish.assign(
        big=rng.integers(2, size=size), **{f"wind{t}": rng.integers(3, size=size) for t in "123"}
    )
    usual, chosen = (
        jm.CJS(fish, phi=f"~ big + C({name}{reference})", p=0.7).optimize(starts=1).summary().estimate
        for reference in ("", f", ref={level!r}")
    )
    rates = [table[~table.index.str.contains("_coef")] for table in (usual, chosen)]
    pd.testing.assert_series_equal(*rates, atol=1e-4)
    (first,) = chosen.index.difference(usual.index)
    assert chosen[first] == pytest.approx(-usual[f"phi_coef[{name}={level}]"], abs=1e-3)


def test_a_prediction_need_not_name_the_reference():
    fish = jm.CJS.simulate(phi=0.7, p=0.7, releases=100, occasions=4, seed=1).data["histories"].to_frame()
    fish = fish.assign(block=np.resize([1, 2, 3], len(fish)), big=np.resize([0, 1], len(fish)))
    usual, chosen = (
        jm.CJS(fish, phi=f"~ big + {factor}").optimize(starts=2).predict("phi", {"block": [1, 2], "big": 1})
        for factor in ("C(block)", "C(block, ref=3)")
    )
    pd.testing.assert_frame_equal(chosen, usual, atol=1e-4)
