"""The carp paper's own estimator, and its arithmetic."""

import numpy as np
import pytest
from jagsmods.replication.stich2015 import estimator, printed


def test_the_weighted_draws_are_the_posterior_of_table_2():
    """For a live fish's 6 live signals, 2 false ones and 3 misses, beside a sum over the paper's priors."""
    p_live, p_false, delta = np.meshgrid(*[(np.arange(80) + 0.5) / 80] * 3)
    row = np.array([p_live * delta, p_false * (1 - delta), 1 - p_live])
    live, false, missed = row / row.sum(axis=0)
    likelihood = live**6 * false**2 * missed**3
    eq_5 = 1 - 0.2 * (row[0] - row[1]) - ((1 - p_false * delta) - (1 - p_false))
    expected = [np.average(one, weights=likelihood) for one in (p_live, p_false, delta, eq_5)]

    rng, size = np.random.default_rng(1), 10_000
    draws = {"p_live": rng.beta(9, 4, size), "delta": rng.beta(7, 3, size)}
    values, weights = estimator.weighted(draws | dict.fromkeys(["psi", "p_dead"], np.full(size, 0.2)))
    found = [
        np.average(values[name], weights=weights) for name in ("p_live", "p_false", "delta", "survival_eq5")
    ]
    assert found == pytest.approx(expected, abs=0.007)  # about four Monte Carlo SEs


def test_annual_survival_is_the_mean_of_a_power_and_not_the_power_of_a_mean():
    rows = {row.quantity: row for row in printed.arithmetic().rows}
    assert rows["Uncorrected annual survival from Table 3, mean"].agrees
    assert rows["Corrected annual survival from Table 3, mean"].agrees
    assert not any(row.unexplained for row in rows.values())
