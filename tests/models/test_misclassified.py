from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit
from scipy.special import logsumexp

import jagsmods as jm
from jagsmods.engine.checks import deviance
from jagsmods.models.life_history import chen_watanabe, von_bertalanffy

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
CARP = {"psi": 0.163, "p_live": 0.78, "p_dead": 0.35, "delta": 0.8}
RATE = st.floats(0.05, 0.95)
HISTORY = st.tuples(st.integers(0, 2), st.text("120.", min_size=4, max_size=4)).map(
    lambda x: ("0" * x[0] + "1" + x[1])[:5]
)


def paths(ch, spans, psi, p_live, p_dead, delta, shedding):
    """Every path through tagged, shed and dead, with its joint probability."""
    first = ch.index("1")
    live = {"1": p_live * delta, "2": p_live * (1 - delta), "0": 1 - p_live, ".": 1}
    dead = {"1": 0, "2": p_dead, "0": 1 - p_dead, ".": 1}
    for rest in product(range(3), repeat=len(ch) - first - 1):
        path, chance = (0, *rest), 1
        for t, (a, b) in enumerate(zip(path, rest, strict=False), first):
            s, k = (1 - psi) ** spans[t], (1 - shedding) ** spans[t]
            move = [[s * k, s * (1 - k), 1 - s], [0, s, 1 - s], [0, 0, 1]][a][b]
            chance = chance * move * (dead if b else live)[ch[t + 1]]
        yield np.array([np.nan] * first + [state < 2 for state in path]), chance


@settings(max_examples=25)
@given(st.lists(HISTORY, max_size=5), st.tuples(RATE, RATE, RATE, RATE, st.floats(0, 0.5)))
def test_likelihood_and_alive_probabilities_match_enumeration(chs, rates):
    chs, spans = ["12120", *chs], [1, 0.5, 2, 1]
    histories = jm.read_histories(pd.DataFrame({"ch": chs, "freq": 2}), intervals=spans)
    model = jm.MisclassifiedSurvival(histories, *rates[:4], shedding=rates[4])
    best, loglik = model.optimize(starts=1), 0
    for ch, found in zip(chs, model.alive(best).to_numpy(), strict=True):
        alive, chance = map(np.array, zip(*paths(ch, spans, *rates), strict=True))
        loglik += 2 * np.log(chance.sum())
        assert found == approx(chance @ alive / chance.sum(), nan_ok=True, abs=1e-9)
    assert best.minus2loglik == approx(-2 * loglik)


@pytest.mark.parametrize("occasions", [8, 120])
def test_the_tails_and_the_forward_pass_agree(occasions):
    study = jm.MisclassifiedSurvival.simulate(**CARP, releases=[10, 5, 5], occasions=occasions, seed=1)
    frame = study.data["histories"].to_frame().assign(tag=["a", "b"] * 10).rename(columns={"tag": "kind"})
    model = jm.MisclassifiedSurvival(frame, p_dead="~ kind", shedding=0.02, monitor=["deviance"])
    nodes = model.fit(draws=5, adapt=5, burn_in=0, chains=1, seed=1)._nodes
    assert nodes["deviance"][..., 0] == approx(2 + deviance(model._likelihood, nodes))


def test_a_tail_too_long_for_plain_probabilities():
    model = jm.MisclassifiedSurvival(pd.DataFrame({"ch": ["1" + "2" * 499]}), 0.2, 0.1, 0.05, 0.9)
    k = np.arange(500)
    terms = k * np.log(0.8 * 0.1 * 0.1) + np.log(np.where(k < 499, 0.2, 1)) + (499 - k) * np.log(0.05)
    assert model.optimize().minus2loglik == approx(-2 * logsumexp(terms))
    in_jags = jm.MisclassifiedSurvival(model._histories, 0.2, 0.1, 0.05, 0.9, monitor=["deviance"])
    found = in_jags.fit(draws=5, adapt=0, burn_in=0, chains=1, seed=1).summary().estimate["deviance"]
    assert found == approx(2 - 2 * logsumexp(terms))


@pytest.mark.parametrize("template", ["default", "plain", "latent", "published"])
def test_the_posterior_matches_enumeration(template, near):
    chs, grid = ["1212", "1220", "11.1", "0120", "1002", "1121"], (np.arange(100) + 0.5) / 100
    psi, delta = np.meshgrid(grid, grid)
    weight = np.prod([sum(c for _, c in paths(ch, [1, 1, 1], psi, 0.7, 0.4, delta, 0)) for ch in chs], axis=0)
    priors = {"p_false": "dunif(0.6999, 0.7001)"} if template == "published" else {}
    model = jm.MisclassifiedSurvival(
        pd.DataFrame({"ch": chs}), p_live=0.7, p_dead=0.4, template=template, priors=priors
    )
    fit = model.fit(draws=2500, seed=1)
    near(fit, "survival", np.average(1 - psi, weights=weight))
    near(fit, "annual_survival", np.average((1 - psi) ** 12, weights=weight))
    near(fit, "delta", np.average(delta, weights=weight))
    if template == "published":
        near(
            fit,
            "survival_eq5",
            np.average(1 - psi * 0.7 * (2 * delta - 1) - 0.7 * (1 - delta), weights=weight),
        )
        assert "deviance" in fit.summary().index


def test_truth_is_recovered_where_the_naive_estimate_is_not(tmp_path):
    study = jm.MisclassifiedSurvival.simulate(**CARP, releases=[700, 0, 700], shedding=0.05, seed=1)
    known = jm.MisclassifiedSurvival(**study.data).optimize().summary()
    errors = ((known.estimate - study.truth) / known.sd).dropna()
    assert (errors.filter(like="naive") < -10).all()
    assert (errors.drop(errors.filter(like="naive").index).abs() < 4).all()
    model = jm.MisclassifiedSurvival(study.data["histories"], shedding=(0.05, 0.02))
    best = model.optimize().summary()
    assert best.sd["shedding"] == approx(0.02, rel=0.01)
    assert best.sd["survival"] == approx(
        np.hypot(known.sd["survival"], 0.02 * known.estimate["survival"] / 0.95), rel=0.01
    )
    model.fit(chains=1, draws=20, adapt=20, burn_in=0, seed=1).save(tmp_path / "fit.nc")
    assert jm.load(tmp_path / "fit.nc").plot("alive").axes


def test_resurrections_and_the_naive_estimate():
    frame = pd.DataFrame({"id": list("abc"), "ch": ["LDDL", "LLLD", "LLL0"]})
    model = jm.MisclassifiedSurvival(frame)
    assert model.resurrected().to_dict("index") == {
        "a": {"ch": "LDDL", "freq": 1, "false_signals": 2, "first_false": 2, "last_live": 4}
    }
    assert model.optimize().summary().estimate["survival_naive"] == approx(
        5 / 8, abs=1e-4
    )  # Beta(4 + 1, 2 + 1)


@pytest.mark.parametrize(
    ("ch", "options", "message"),
    [
        ("1X2", {}, r"animal b\), occasion 2: the code is 'X'"),
        ("021", {}, r"animal b\), occasion 2: it begins with a mort"),
        ("000", {}, "animal b.*no signal"),
        ("1.", {}, "animal b.*stops at occasion 2"),
        ("121", {"delta": 1}, "animal b.*impossible with delta=1"),
    ],
)
def test_refusals(ch, options, message):
    with pytest.raises(jm.DataError, match=message):
        jm.MisclassifiedSurvival(pd.DataFrame({"id": ["a", "b"], "ch": ["112", ch]}), **options)


def test_growth_fits_equal_scipys_and_give_the_true_survival():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 17, 243).astype(float)
    length = 1297 * (1 - np.exp(-0.135 * (age + 1.52))) + rng.normal(0, 25, 243)
    forward = curve_fit(
        lambda t, full, k, t0: full * (1 - np.exp(-k * (t - t0))), age, length, [1400, 0.1, 0]
    )[0]
    inverse = curve_fit(lambda x, full, k, t0: t0 - np.log(1 - x / full) / k, length, age, [1500, 0.1, 0])[0]
    assert von_bertalanffy(age, length) == approx(forward, rel=1e-3)
    assert von_bertalanffy(age, length, inverse=True) == approx(inverse, rel=1e-3)
    result = jm.life_history_survival(pd.DataFrame({"age": age, "length": length}), 500, draws=200, seed=1)
    row = result.summary().loc["M"]
    assert abs(row.estimate - 0.135 * 1297 / 500) < 4 * row.sd
    for wrong in (45, 1400):
        with pytest.raises(jm.DataError, match="Check its unit"):
            jm.life_history_survival({"L_inf": 1297, "K": 0.135, "t0": -1.52}, wrong)


def test_the_senescent_branch_in_its_usual_form():
    k, t0 = 0.135, -1.52
    onset = -np.log(abs(1 - np.exp(k * t0))) / k + t0
    left = np.exp(-k * (onset - t0))
    assert chen_watanabe(onset + 4, k, t0) == approx(k / (1 - left + k * left * 4 - 0.5 * k**2 * left * 16))


def test_shedding_in_comparisons_and_in_an_edit(tmp_path):
    histories = jm.MisclassifiedSurvival.simulate(**CARP, seed=1).data["histories"]
    known, uncertain = (
        jm.MisclassifiedSurvival(histories, shedding=s).optimize() for s in (0.05, (0.05, 0.005))
    )
    assert uncertain.minus2loglik == approx(known.minus2loglik)
    (path := tmp_path / "mine.bug").write_text(
        jm.MisclassifiedSurvival(histories).code.replace("shedding <- 0.0", "shedding <- 0.05")
    )
    edited, given = (
        jm.MisclassifiedSurvival(histories, **how).fit(draws=20, seed=1)
        for how in ({"template": path}, {"shedding": 0.05})
    )
    assert edited.summary("psi").equals(given.summary("psi"))
    assert edited.model.alive(edited).to_numpy() == approx(given.model.alive(given).to_numpy())


def test_signals_in_a_column_that_is_not_read_are_said():
    rows = pd.DataFrame(
        {"id": list("aaabb"), "occasion": [1, 2, 3, 1, 2], "signal": ["live", "live", "dead"] + ["live"] * 2}
    )
    assert "column named code" in " ".join(jm.MisclassifiedSurvival(rows).optimize().cautions)
