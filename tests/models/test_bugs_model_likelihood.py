"""What a user's own model gets from its BUGS text."""

import arviz
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import jagsmods as jm

RUN = {"chains": 2, "seed": 1, "jobs": 1, "progress": False}
LINE = "for (i in 1:length(x)) { y[i] ~ dnorm(a + b * x[i], 1 / s^2) }"
VAGUE = "a ~ dnorm(0, 1e-6)\n b ~ dnorm(0, 1e-6)\n tau ~ dgamma(0.001, 0.001)\n s <- 1 / sqrt(tau)"
WIDE = "a ~ dunif(-1e9, 1e9)\n b ~ dunif(-1e9, 1e9)\n s ~ dunif(0, 1e6)"
COUNTS = "model { rate ~ dgamma(1, 0.1)\n for (i in 1:n) { y[i] ~ dpois(rate) } }"
ZEROS = "for (i in 1:3) { zero[i] ~ dpois(100 + (w[i] - rate)^2 / 2) }"


def model(*statements, monitor=None, **data):
    return jm.BugsModel("model {" + "\n".join(statements) + "}", data, monitor=monitor)


@pytest.mark.parametrize("priors", [VAGUE, WIDE], ids=["vague", "wide"])
@pytest.mark.parametrize(("first", "step", "unit"), [(1980, 1, 1), (1e5, 2e4, 1e-4), (0, 1e-6, 100)])
def test_a_regression_in_any_units_is_least_squares(priors, first, step, unit):
    x = first + step * np.arange(40)
    y = unit * np.random.default_rng(1).normal(np.arange(40) / 8)
    line = stats.linregress(x, y)
    found = model(priors, LINE, x=x, y=y, monitor=["a", "b"]).optimize()
    table, spread = found.summary(), np.std(y - line.intercept - line.slope * x)
    assert table.estimate.tolist() == approx([line.intercept, line.slope], rel=1e-3, abs=0)
    assert (table.sd / (38 / 40) ** 0.5).tolist() == approx(
        [line.intercept_stderr, line.stderr], rel=1e-4, abs=0
    )
    assert found.minus2loglik == approx(40 * np.log(2 * np.pi * np.e * spread**2))
    assert (found.converged, found.n_parameters) == (True, 3)


def test_growth_from_vague_priors():
    def length(age, largest, k, t0):
        return largest * (1 - np.exp(-k * (age - t0)))

    rng = np.random.default_rng(1)
    age = rng.integers(1, 15, 80)
    y = rng.normal(length(age, 800, 0.25, -0.5), 30)
    priors = (
        "L ~ dnorm(0, 1e-6) T(0, )\n k ~ dnorm(0, 0.001)\n t0 ~ dnorm(0, 0.001)\n tau ~ dgamma(0.001, 0.001)"
    )
    growth = "for (i in 1:80) { y[i] ~ dnorm(L * (1 - exp(-k * (age[i] - t0))), tau) }"
    found = model(priors, growth, age=age, y=y).optimize().summary().estimate
    assert found[:3].tolist() == approx(optimize.curve_fit(length, age, y, [800, 0.2, 0])[0], rel=1e-4)


def test_bounds_ridges_and_predictions_are_said():
    shares = "p[1:3] ~ ddirch(c(1, 1, 1))\n y[1:3] ~ dmulti(p, 10)"
    product = "a ~ dunif(0, 1)\n b ~ dunif(0, 1)\n ab <- a * b\n k ~ dbin(ab, 100)\n new ~ dbin(ab, 100)"
    with pytest.warns(jm.AnalysisWarning):
        found = model(shares, product, y=[3, 7, 0], k=30, monitor=["p", "a", "ab", "new"]).optimize()
    assert found.flags == {"p[3]": "boundary", "a": "confounded"}
    assert found.summary().sd[["p[1]", "ab"]].tolist() == approx([0.021**0.5, 0.0021**0.5], rel=1e-4)
    assert any("no estimate of new" in note for note in found.notes)


@pytest.mark.parametrize(
    "effect",
    [
        "z[j] ~ dnorm(0, 1 / s^2)\n e[j] <- z[j]",
        "z[j] ~ dnorm(0, 1)\n e[j] <- s * z[j]",
        "z[j] ~ dt(0, 4, 3)\n w[j] <- z[j] - mean(z)\n e[j] <- w[j] * s",
        "z[j] ~ dbern(0.5)\n e[j] <- s * z[j]",
    ],
)
def test_a_latent_node_is_named(effect):
    text = f"s ~ dunif(0, 5)\n for (j in 1:3) {{ {effect}\n y[j] ~ dnorm(e[j], 1) }}"
    with pytest.raises(jm.ModelError, match="over z"):
        model(text, y=[1, 2, 4]).optimize()


def test_only_likelihoods_of_the_same_data_are_ranked():
    y = [3, 5, 4, 9]
    whole = jm.BugsModel(COUNTS, {"y": y, "n": 4}, monitor="deviance").optimize()
    assert whole.minus2loglik == approx(-2 * stats.poisson.logpmf(y, 5.25).sum())
    for text, n in [(COUNTS, 3), (COUNTS.replace("dpois(rate)", "dnorm(rate, 1)"), 4)]:
        with pytest.raises(jm.DataError, match="different data"):
            jm.compare({"whole": whole, "other": jm.BugsModel(text, {"y": y, "n": n}).optimize()})
    tricks = {w: model("rate ~ dnorm(0, 1)", ZEROS, zero=[0, 0, 0], w=[1, 2, w]).optimize() for w in (3, 4)}
    with pytest.raises(jm.DataError, match="different data in w"):
        jm.compare(tricks)


def test_checks_of_a_loaded_and_extended_fit_match_the_conjugate_answers(tmp_path):
    y = np.random.default_rng(1).poisson(5, 30)
    text = COUNTS.replace("for", "twice <- 2 * rate\n for")
    jm.BugsModel(text, {"y": [*y, None], "n": 31}, monitor="twice").fit(**RUN).save(tmp_path / "fit.nc")
    fit = jm.load(tmp_path / "fit.nc").extend(1500, jobs=1)
    exact = stats.nbinom.logpmf(y, 1 + y.sum() - y, 29.1 / 30.1).sum()
    assert fit.criteria()["loo"] == approx(-2 * exact, abs=0.3)
    tree = fit.to_arviz(seed=1)
    assert arviz.loo(tree).elpd == approx(exact, abs=0.15)
    rate = tree.posterior["twice"].to_numpy()[..., None] / 2
    assert tree.log_likelihood["y"].to_numpy() == approx(stats.poisson.logpmf(y, rate))
    made = tree.posterior_predictive["y"].to_numpy()
    assert made.mean() == approx((1 + y.sum()) / 30.1, abs=0.05)
    assert np.corrcoef(made.mean(axis=2).ravel(), rate.ravel())[0, 1] == approx(0.5**0.5, abs=0.06)
    arviz.plot_ppc_rootogram(tree, backend="none")


def test_arviz_counts_every_animal_of_a_pooled_history():
    histories = pd.DataFrame(
        {"ch": ["111", "110", "101", "100", "011", "010", "001"], "freq": [9, 12, 5, 30, 11, 20, 7]}
    )
    fit = jm.CJS(histories).fit(**RUN)
    theirs, ours = arviz.loo(fit.to_arviz(seed=1)), fit.criteria()
    assert [-2 * theirs.elpd, 2 * theirs.se] == approx([ours["loo"], ours["loo_se"]], rel=0.01)


def test_what_a_check_leaves_out_is_said(tmp_path):
    data = {"zero": [0, 0, 0], "w": [1, 2, 3]}
    with pytest.raises(jm.ModelError, match="trick has no replicates"):
        model("rate ~ dgamma(1, 1)", ZEROS, **data).prior_predictive()
    fit = model("rate ~ dgamma(1, 1)\n y ~ dpois(rate)", ZEROS, y=2, **data).fit(**RUN)
    with pytest.warns(jm.AnalysisWarning, match="leaves out zero"):
        assert list(fit.posterior_predictive(20).table.index) == ["y", "all"]
    fit.report(tmp_path / "report.html")
    assert "leaves out zero" in (tmp_path / "report.html").read_text("utf-8")


def test_loo_given_a_non_centred_effect_is_conditional():
    effects = "for (i in 1:4) { z[i] ~ dnorm(0, 1)\n y[i] ~ dnorm(s * z[i], 1) }"
    fit = model("s ~ dunif(0, 1)", effects, y=[-1, 0, 1, 0], monitor="s").fit(**RUN)
    with pytest.warns(jm.AnalysisWarning, match="conditional on the latent z"):
        fit.log_likelihood()


def test_censored_values_are_latent():
    times = "for (i in 1:4) { over[i] ~ dinterval(t[i], 5)\n t[i] ~ dexp(rate) }"
    text = f"model {{ rate ~ dgamma(1, 1)\n {times} }}"
    fit = jm.BugsModel(text, {"t": [1, 2, None, 3], "over": [0, 0, 1, 0]}, {"t": [None, None, 6, None]}).fit(
        **RUN
    )
    with pytest.warns(jm.AnalysisWarning, match="conditional on the latent t"):
        fit.log_likelihood()
    with pytest.raises(jm.ModelError, match="t is censored"):
        fit.posterior_predictive()


def test_a_model_that_only_jags_can_follow_still_has_a_report(tmp_path):
    text = "model { a ~ dgamma(2, 1)\n for (i in 1:3) { y[i] ~ dnormmix(c(0, a), c(1, 1), c(1, 1)) } }"
    jm.BugsModel(text, {"y": [0, 2, 3]}, modules="mix").fit(**RUN).report(tmp_path / "report.html")
    assert "does not know the distribution dnormmix" in (tmp_path / "report.html").read_text("utf-8")


def test_simulated_data_have_the_stated_distribution():
    text = """model { psi ~ dbeta(1, 1)\n p ~ dbeta(1, 1)\n occupied <- sum(z)
      for (i in 1:n) { z[i] ~ dbern(psi)\n y[i] ~ dbin(z[i] * p, 4) } }"""
    made = jm.BugsModel.simulate(text, {"n": 3000}, truth={"psi": 0.6, "p": 0.3}, seed=1)
    y = made.data["data"]["y"].astype(int)
    expected = 0.6 * stats.binom.pmf(range(5), 4, 0.3) + [0.4, 0, 0, 0, 0]
    assert stats.chisquare(np.bincount(y, minlength=5), 3000 * expected).pvalue > 0.001
    z = made.truth.filter(like="z[").to_numpy()
    assert z[y > 0].all()
    assert (made.truth["occupied"], made.truth["p"]) == (z.sum(), 0.3)


def test_a_simulation_keeps_gaps_and_refuses_what_it_would_have_to_guess():
    data = {"y": [3, None, 4], "n": 3}
    y = jm.BugsModel.simulate(COUNTS, data, truth={"rate": 1000}, seed=1).data["data"]["y"]
    assert np.isnan(y[1])
    assert y[[0, 2]].min() > 800
    for truth, message in [
        ({}, "no value for rate"),
        ({"Rate": 1}, "has Rate"),
        ({"rate": -1}, "out of range"),
    ]:
        with pytest.raises(jm.DataError, match=message):
            jm.BugsModel.simulate(COUNTS, data, truth=truth)


def test_a_study_needs_no_simulator(tmp_path):
    (tmp_path / "counts.bug").write_text(COUNTS)
    design = {"model": tmp_path / "counts.bug", "data": {"n": 25}}
    study = jm.Study(jm.BugsModel, design, grid={"truth.rate": [4, 100]}, method="optimize", replicates=15)
    table = study.run(jobs=1, progress=False).summary()
    assert table.truth.tolist() == [4, 100]
    assert table.cv.tolist() == approx([0.1, 0.02], rel=0.1)  # 1 / sqrt(n rate)
    assert (table.bias.abs() < 4 * table.bias_mcse).all()
