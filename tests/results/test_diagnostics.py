import arviz as az
import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from jagsmods.results.diagnostics import diagnose
from jagsmods.results.draws import summarise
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


@pytest.mark.parametrize(("chains", "draws"), [(1, 50), (2, 4), (2, 5), (3, 7), (2, 12), (4, 101), (2, 900)])
def test_every_cell_of_an_array_has_arvizs_numbers(chains, draws):
    """Chains that are sticky, antithetic, skewed, tied, apart or of unequal spread, in more than one block."""
    rng = np.random.default_rng(2)
    memory = np.linspace(-0.95, 1, 12)
    base = rng.normal(size=(chains, draws, len(memory)))
    for t in range(1, draws):
        base[:, t] += memory * base[:, t - 1]
    chain = np.arange(chains)[:, None, None]
    kinds = [base, np.exp(base / 9), base.round(), 1.0 * (base > 0), base + chain, base * (1 + 3 * chain)]
    values = np.concatenate(kinds, axis=2)
    values = values[..., np.ptp(values, axis=1).any(axis=0)]
    quantities = Quantities()
    quantities.add_node("x", values)
    ours = diagnose(quantities).table.join(summarise(quantities.dataset()))
    with np.errstate(all="ignore"):
        axes = {"chain_axis": 0, "draw_axis": 1}
        theirs = {
            "r_hat": array_stats.rhat(values, **axes),
            "ess_bulk": array_stats.ess(values, method="bulk", **axes),
            "ess_tail": array_stats.ess(values, method="tail", prob=0.89, **axes),
            "estimate": np.median(values, axis=(0, 1)),
            "lower": np.quantile(values, 0.025, axis=(0, 1)),
            "upper": np.quantile(values, 0.975, axis=(0, 1)),
            "sd": values.std(axis=(0, 1), ddof=1),
        }
    for name, expected in theirs.items():
        np.testing.assert_allclose(ours[name], expected, rtol=1e-8, atol=1e-12, err_msg=name)
