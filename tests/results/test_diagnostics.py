import arviz as az
import numpy as np
import pytest
import xarray as xr

from jagsmods.results.diagnostics import diagnose
from jagsmods.results.quantities import Quantities


def check(values, sampled=("x",)):
    quantities = Quantities()
    quantities.add("x", values)
    return diagnose(quantities, sampled)


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(size=(4, 1000))


def test_statistics_equal_arviz(noise):
    values = noise.cumsum(axis=1)
    tree = xr.DataTree.from_dict({"posterior": xr.Dataset({"x": (("chain", "draw"), values)})})
    theirs = az.summary(tree, round_to="none")
    for name in ("r_hat", "ess_bulk", "ess_tail"):
        assert check(values).table.loc["x", name] == pytest.approx(theirs.loc["x", name])


def test_independent_draws_converge_and_a_shifted_chain_does_not(noise):
    assert check(noise).converged
    noise[0] += 1
    assert "chains disagree" in str(check(noise))


def test_tiny_values_are_checked_like_any_others(noise):
    assert check(1e-20 * noise.cumsum(axis=1)).table.ess_bulk["x"] < 100


def test_each_kind_of_motionless_or_missing_node(noise):
    def status(values, sampled=("x",)):
        diagnostics = check(values, sampled)
        return diagnostics.table.status["x"], diagnostics.converged

    assert status(np.full((4, 100), 0.3), sampled=()) == ("constant", True)
    assert status(np.full((4, 100), 0.3)) == ("stuck", False)
    assert status(np.full((4, 100), np.nan)) == ("undefined", True)
    assert status(np.where(noise > 3, np.inf, noise)) == ("not finite", False)
    assert status(np.arange(4.0)[:, None] + np.zeros(100)) == ("stuck", False)
    assert status(noise[:, :3]) == ("unconverged", False)
    noise[2] = 0.5
    assert status(noise) == ("stuck", False)
