"""What the data cannot estimate is said, and what they can is kept within what is possible."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jagsmods as jm
from jagsmods.models.capture import catch

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
BY_TIME = {"phi": "~ time", "p": "~ time", "pent": "~ time"}


def captures(**truth):
    return jm.POPAN.simulate(**truth).data["histories"].to_frame()


def confounded(result):
    return {label for label, flag in result.flags.items() if flag == "confounded"}


@pytest.mark.parametrize("seed", range(6))
def test_with_certain_capture_survival_is_a_proportion_and_n_is_the_catch(seed):
    frame = captures(N=40, phi=0.8, p=1, pent=0.05, seed=seed)
    seen = np.array([list(ch) for ch in frame.ch.repeat(frame.get("freq", 1))]) == "1"
    best = jm.POPAN(frame, p=1).optimize()
    found = best.summary()
    assert best.converged
    assert (found.estimate["N"], best.flags["N"]) == (approx(len(seen), abs=1e-3), "boundary")
    survived, at_risk = seen[:, 1:][seen[:, :-1]].mean(), seen[:, :-1].sum()
    assert found.estimate["phi"] == approx(survived, abs=1e-5)
    assert found.sd["phi"] == approx(np.sqrt(survived * (1 - survived) / at_risk), rel=1e-3)


@pytest.mark.parametrize("unfished", [2, 3, 4])
def test_entry_before_and_after_an_unfished_occasion_cannot_be_told_apart(unfished):
    frame = captures(N=3000, phi=0.7, p=0.4, pent=[0.05, 0.3, 0.05, 0.05, 0.05], occasions=6, seed=unfished)
    frame["ch"] = frame.ch.str[: unfished - 1] + "." + frame.ch.str[unfished:]
    model = jm.POPAN(frame[frame.ch.str.contains("1")], pent="~ time")
    lost = confounded(model.optimize())
    assert {"N", f"N_occasion[{unfished}]", f"births[{unfished - 1}]", f"births[{unfished}]"} <= lost
    assert not {"phi", "p", "N_occasion[1]", "N_occasion[6]"} & lost
    assert any("cannot estimate N" in text for text in model.fit(chains=1, draws=20, seed=1).cautions)


@pytest.mark.parametrize("seed", range(8))
def test_the_first_and_last_abundance_are_confounded_wherever_the_ridge_ends(seed):
    """Jolly (1965): abundance can be estimated on the inner occasions alone. Sparse data reach boundaries."""
    frame = captures(N=900, phi=0.7, p=0.15, pent=0.15, occasions=5, seed=seed)
    lost = confounded(jm.POPAN(frame, **BY_TIME).optimize(starts=2))
    assert {"N", "N_occasion[1]", "N_occasion[5]", "p[1]", "p[5]", "phi[4]"} <= lost


def test_the_inner_abundances_are_not_confounded():
    frame = captures(N=3000, phi=0.8, p=0.5, pent=0.15, occasions=5, seed=1)
    lost = confounded(jm.POPAN(frame, **BY_TIME).optimize())
    assert not {"N_occasion[2]", "N_occasion[3]", "N_occasion[4]", "phi[1]", "phi[3]", "p[2]", "p[4]"} & lost


def test_survival_on_either_side_of_an_unsearched_occasion_is_confounded():
    frame = jm.CJS.simulate(phi=0.97, p=0.5, releases=30, occasions=5, seed=1).data["histories"].to_frame()
    frame["ch"] = frame.ch.str[:2] + "." + frame.ch.str[3:]
    best = jm.CJS(frame[frame.ch.str.contains("1")], phi="~ time").optimize()
    assert confounded(best) == {"phi[2]", "phi[3]"}


@pytest.mark.parametrize("seed", range(5))
def test_no_count_is_below_the_fish_that_were_caught(seed):
    frame = captures(N=95, phi=0.98, p=0.75, pent=0.02, occasions=5, seed=seed)
    seen = np.array([list(ch) for ch in frame.ch.repeat(frame.get("freq", 1))]) == "1"
    results = {"constant": jm.POPAN(frame).optimize(), "by time": jm.POPAN(frame, p="~ time").optimize()}
    sampled = jm.POPAN(frame).fit(chains=1, draws=200, seed=1)
    for table in (results["constant"].summary(), jm.average(results), sampled.summary()):
        least = table[["estimate", "lower"]].min(axis=1)
        assert least["N_gross"] >= least["N"] >= len(seen)
        assert np.all(least.filter(like="N_occasion") >= seen.sum(axis=0))


@pytest.mark.parametrize("names", [("M", "F"), (1, 2)])
def test_each_group_has_its_own_n_unless_n_is_given(names):
    sizes = dict(zip(names, (4000, 500), strict=True))
    parts = [captures(N=N, phi=0.8, p=0.15, pent=0.08, seed=N).assign(sex=sex) for sex, N in sizes.items()]
    found = jm.POPAN(pd.concat(parts), phi="~ sex").optimize().summary()
    for sex, N in sizes.items():
        assert abs(found.estimate[f"N[{sex}]"] - N) < 4 * found.sd[f"N[{sex}]"]
    shared = jm.POPAN(pd.concat(parts), phi="~ sex", N="~ 1").optimize()
    assert any("same number of animals never caught" in text for text in shared.cautions)


def test_groups_of_two_factors_each_have_their_own_n():
    kinds = [("M", "north", 900), ("M", "south", 300), ("F", "north", 1500)]
    parts = [captures(N=N, phi=0.8, p=0.4, seed=N).assign(sex=sex, bay=bay) for sex, bay, N in kinds]
    found = jm.POPAN(pd.concat(parts), phi="~ sex", p="~ bay", pent=0).optimize().summary()
    for sex, bay, N in kinds:
        assert abs(found.estimate[f"N[{sex}, {bay}]"] - N) < 4 * found.sd[f"N[{sex}, {bay}]"]


def test_compare_warns_just_where_counting_boundary_parameters_changes_the_winner():
    changed = []
    for seed in range(15):
        data = jm.CJS.simulate(phi=0.9, p=0.25, releases=20, occasions=8, seed=seed).data
        models = {"constant": jm.CJS(**data), "by time": jm.CJS(**data, phi="~ time")}
        usual = {name: model.optimize(starts=1) for name, model in models.items()}
        counted = {name: model.optimize(starts=1, count_boundary=True) for name, model in models.items()}
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            winner = jm.compare(usual).index[0]
        changed.append(winner != min(counted, key=lambda name: counted[name].aicc))
        assert any("count_boundary=True" in str(one.message) for one in said) == changed[-1]
    assert any(changed)


def test_a_rate_that_rounds_to_one_is_on_a_boundary_and_a_fixed_one_is_not():
    ch = (
        "101110100 101110000 011110100 011001000 010100000 011110000 011010000 011100010 011100000 001110000 "
        "000101000 000110000 000100001 000111000 000010000 000010000 000010000 000001000"
    )
    dates = pd.Timestamp("2011-01-01") + pd.to_timedelta(np.cumsum([0, 29, 28, 10, 8, 19, 31, 38, 16]), "D")
    histories = jm.read_histories(pd.DataFrame({"ch": ch.split()}), dates=list(dates))
    free, fixed = (jm.CJS(histories, phi, "~ time").optimize() for phi in ("~ 1", 1))
    assert free.minus2loglik == pytest.approx(fixed.minus2loglik, abs=1e-4)
    assert free.flags["phi"] == "boundary"
    assert np.isnan(free.summary().sd["phi"])
    assert "phi" not in fixed.flags


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_an_n_that_runs_off_gains_no_likelihood_from_rounding():
    """With one recapture, a search reaches an N of 1e17. No probability is over 1."""
    ch = [
        "00000001",
        "00000010",
        "00000100",
        "00001000",
        "00010000",
        "00010100",
        "00100000",
        "01000000",
        "10000000",
    ]
    dates = pd.Timestamp("2008-10-11") + pd.to_timedelta([0, 12, 38, 61, 91, 100, 112, 125], "D")
    table = pd.DataFrame({"ch": ch, "freq": [2, 3, 2, 19, 3, 1, 8, 3, 13]})
    model = jm.POPAN(jm.read_histories(table, dates=list(dates)), "~ time", "~ time", constrain_ends=True)
    assert model.optimize().minus2loglik > 0


@pytest.mark.parametrize("never", [0.5, 1e4, 9e8, 2e9, 1e17])
def test_the_likelihood_of_a_catch_keeps_its_digits(never):
    caught, ever = 54, 54 / (never + 54)
    by_factors = np.log(never + np.arange(1, 55)).sum() + caught * np.log(ever) + never * np.log1p(-ever)
    found = catch.log_likelihood(np.array([caught]), np.array([ever]), np.array([never]))
    assert found == approx(by_factors, abs=1e-4)
