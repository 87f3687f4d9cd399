"""NUTS gives JAGS's posterior, and everything else that a fit offers."""

import os
import signal
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jagsmods as jm
from jagsmods.engine.jags.chains import JagsChains
from jagsmods.engine.nuts import advice
from jagsmods.engine.nuts.chains import NutsChains
from jagsmods.errors import SlowRunWarning

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

KEPT = Path(__file__).parents[1] / "kept"
NUTS = {"sampler": "nuts", "seed": 1, "chains": 2, "jobs": 1}
BRIEFLY = NUTS | {"draws": 40, "adapt": 50, "burn_in": 50}
COIN = "model { p ~ dbeta(2, 2)\n y ~ dbin(p, 10) }"
HIDDEN = "model { p ~ dbeta(2, 2)\n alive ~ dbern(p)\n y ~ dnorm(alive, 1) }"
NA = np.nan

# The data are few, so that a wrong Jacobian or normalising constant shows.
SUPPORTS = {
    "bounds": (
        """a ~ dunif(-1, 3)  b ~ dgamma(2, 1)  c ~ dpar(3, 2)  d ~ dlnorm(0, 4)
        y[1] ~ dnorm(a, b)  y[2] ~ dnorm(c, d)""",
        {"y": [2.5, 3]},
        ["a", "b", "c", "d"],
    ),
    "bounds that are nodes": (
        "top ~ dunif(1, 5)  a ~ dunif(0, top)  b ~ dunif(a, top + 1)  y ~ dnorm(b, 1)",
        {"y": 2},
        ["top", "a", "b"],
    ),
    "truncation": (
        """m ~ dnorm(0, 1) T(, 1)  a ~ dnorm(m, 1) T(0, )  b ~ dlogis(2, 1) T(a, a + 2)
        tau ~ dgamma(2, 1) T(0.5, 4)  y ~ dnorm(b, tau) T(1, )""",
        {"y": 1.5},
        ["m", "a", "b", "tau"],
    ),
    "simplex": (
        "k ~ dunif(1, 4)  for (i in 1:3) { w[i] <- k * i }  p[1:3] ~ ddirch(w)  y[1:3] ~ dmulti(p, 6)",
        {"y": [4, 0, 2]},
        ["k", "p"],
    ),
    "precision matrix": (
        """P[1:2, 1:2] ~ dwish(R, 4)  m[1:2] ~ dmnorm(zero, R)
        for (i in 1:3) { y[i, 1:2] ~ dmnorm(m, P) }""",
        {"R": [[1, 0.3], [0.3, 2]], "zero": [0, 0], "y": [[1, 2], [0, -1], [0.5, 1]]},
        ["P", "m"],
    ),
    "censoring": (
        """rate ~ dgamma(2, 2)
        for (i in 1:4) { t[i] ~ dexp(rate)  bin[i] ~ dinterval(t[i], cuts) }""",
        {"t": [1.2, NA, NA, NA], "bin": [1, 0, 1, 2], "cuts": [0.5, 2]},
        ["rate", "t"],
    ),
    "missing data": (
        """m ~ dnorm(0, 1)  x[1] ~ dnorm(m, 1)
        for (i in 2:4) { x[i] ~ dnorm(x[i - 1], 1) }
        for (i in 1:4) { y[i] ~ dpois(exp(x[i] / 2)) }""",
        {"x": [1, NA, 0.5, NA], "y": [2, 4, NA, NA]},
        ["m", "x", "y"],
    ),
    "discrete leaves": (
        "p ~ dbeta(1, 1)  y ~ dbin(p, 10)  new ~ dbin(p, 20)  size ~ dnorm(new, 1)",
        {"y": 3},
        ["p", "new", "size"],
    ),
}


@pytest.mark.parametrize("kind", SUPPORTS)
def test_each_kind_of_support_agrees_with_jags(kind, same_posterior):
    text, data, monitor = SUPPORTS[kind]
    model = jm.BugsModel(f"model {{ {text} }}", data, monitor=monitor)
    nuts = model.fit(**NUTS, draws=1000)
    assert nuts.summary().ess_bulk.min() > 200
    same_posterior(nuts, model.fit(chains=2, draws=5000, thin=3, seed=1, jobs=1))


@pytest.fixture(scope="module")
def coin():
    return jm.BugsModel(COIN, {"y": 3}).fit(**NUTS)


def test_a_run_goes_on_until_it_has_the_exact_posterior(coin, near):
    exact, row = stats.beta(5, 9), coin.summary().loc["p"]
    assert coin.diagnostics.converged
    near(coin, "p", exact.mean())
    error = np.sqrt(0.025 * 0.975 / row.ess_tail)
    np.testing.assert_allclose(exact.cdf([row.lower, row.upper]), [0.025, 0.975], atol=4 * error)


def test_loo_and_predictive_checks_have_their_exact_values(coin):
    left_out = -2 * stats.betabinom(10, 2, 2).logpmf(3)  # the only observation, from the prior alone
    assert coin.criteria()["loo"] == pytest.approx(left_out, abs=0.6)
    assert 0.2 < coin.posterior_predictive(seed=1).p_value < 0.9


def test_draws_are_the_same_at_any_jobs():
    text, data, monitor = SUPPORTS["discrete leaves"]
    model = jm.BugsModel(f"model {{ {text} }}", data, monitor=monitor)
    one, two = (model.fit(**BRIEFLY | {"chains": 3, "jobs": jobs}).idata.posterior for jobs in (1, 2))
    assert one.identical(two)
    assert len(np.unique(one["p"][:, -1])) == 3


def test_a_saved_fit_is_extended_by_nuts(coin, tmp_path, monkeypatch, near):
    coin.save(tmp_path / "fit.nc")
    monkeypatch.setattr(JagsChains, "start", None)
    longer = jm.load(tmp_path / "fit.nc").extend(200, jobs=1)
    before, after = coin.idata.posterior["p"].to_numpy(), longer.idata.posterior["p"].to_numpy()
    np.testing.assert_array_equal(after[:, :-200], before)
    assert not np.isin(after[:, -200:], before[:, :-1]).any()
    near(longer, "p", 5 / 14)


def test_an_extension_is_tuned_for_as_long_as_the_first_run(monkeypatch):
    lengths = []

    def warm_up(self, adapt, burn_in, real=NutsChains.warm_up):
        lengths.append(adapt + burn_in)
        real(self, adapt, burn_in)

    monkeypatch.setattr(NutsChains, "warm_up", warm_up)
    jm.BugsModel(COIN, {"y": 3}).fit(**BRIEFLY | {"adapt": 0}).extend(10, jobs=1)
    assert lengths[0] == lengths[-1] == 50


def test_a_fit_of_format_2_opens_whole():
    fit = jm.load(KEPT / "fit-2.nc")
    pd.testing.assert_frame_equal(
        fit.summary(), pd.read_csv(KEPT / "fit-2.csv", index_col=0), check_names=False
    )
    assert (fit.settings["sampler"], fit.diagnostics.divergences) == ("nuts", 0)
    assert fit.extend(5, jobs=1).diagnostics.draws == 55


def test_ctrl_c_keeps_the_draws_so_far(monkeypatch):
    def draw_then_interrupt(self, draws, thin, real=NutsChains.draw):
        if draws > 1:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        real(self, draws, thin)

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach the main thread only")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(NutsChains, "draw", draw_then_interrupt)
            fit = jm.BugsModel(COIN, {"y": 3}).fit(**NUTS, draws=100_000, thin=20)
    finally:
        signal.signal(signal.SIGINT, before)
    assert 0 < fit.diagnostics.draws < 100_000
    assert "interrupted" in str(fit.diagnostics)
    assert fit.extend(10, jobs=1).diagnostics.draws == fit.diagnostics.draws + 10


def test_a_discrete_node_on_which_data_depend_is_refused_by_name():
    with pytest.raises(jm.ModelError, match="cannot sample alive, a discrete node on line 2"):
        jm.BugsModel(HIDDEN, {"y": 1}).fit(**BRIEFLY)


def test_a_truncation_with_no_derivative_is_refused_by_line():
    text = "model { rate ~ dgamma(2, 1)\n y ~ dgamma(2, rate) T(1, ) }"
    with pytest.raises((jm.DataError, jm.ModelError), match=r"Line 2 .* no derivative"):
        jm.BugsModel(text, {"y": 2}).fit(**BRIEFLY)


def test_divergences_count_against_convergence(tmp_path):
    wall = "model { top ~ dunif(0, 10)\n y ~ dunif(0, top) }"
    with pytest.warns(jm.ConvergenceWarning, match="NUTS diverged"):
        fit = jm.BugsModel(wall, {"y": 3}).fit(**BRIEFLY)
    fit.save(tmp_path / "fit.nc")
    assert jm.load(tmp_path / "fit.nc").diagnostics.divergences == fit.diagnostics.divergences > 0
    assert not fit.diagnostics.converged


def test_a_study_can_sample_by_nuts(monkeypatch):
    monkeypatch.setattr(JagsChains, "start", None)
    options = {"sampler": "nuts", "chains": 2}
    design = {"psi": 0.6, "p": 0.5, "sites": 400}
    study = jm.Study(jm.Occupancy, design=design, method="fit", options=options, replicates=2, seed=1)
    found = study.run(jobs=1).estimates().query("quantity == 'psi'")
    assert list(found.status) == ["ok", "ok"]
    assert ((found.estimate - 0.6).abs() < 4 * found.sd).all()


@pytest.mark.parametrize(("written", "flag"), [("nuts", []), ("jags", ["--sampler", "nuts"])])
def test_an_analysis_file_or_a_flag_chooses_the_sampler(cli, tmp_path, written, flag):
    (tmp_path / "sites.csv").write_text("ch,freq\n101,9\n000,12\n110,7\n")
    (tmp_path / "analysis.toml").write_text(
        'model = "Occupancy"\n[arguments]\nhistories = "sites.csv"\n'
        f'[fit]\nsampler = "{written}"\nchains = 1\ndraws = 20\nadapt = 20\nburn_in = 0\n'
    )
    status, _, errors = cli("fit", tmp_path / "analysis.toml", "--out", tmp_path / "out", *flag)
    assert not status, errors
    assert jm.load(tmp_path / "out" / "fit.nc").settings["sampler"] == "nuts"


@pytest.fixture
def slow_jags(monkeypatch):
    """JAGS makes no headway until the advice has been weighed."""
    weighed = threading.Event()

    def watch(*arguments, real=advice._watch):
        real(*arguments)
        weighed.set()

    def warm_up(self, *lengths, real=JagsChains.warm_up):
        assert weighed.wait(60)
        real(self, *lengths)

    monkeypatch.setattr(advice, "LONG_RUN", 0.5)
    monkeypatch.setattr(advice, "_watch", watch)
    monkeypatch.setattr(JagsChains, "warm_up", warm_up)


@pytest.mark.parametrize(("text", "advised"), [(COIN, 1), (HIDDEN, 0)])
def test_a_slow_jags_run_advises_nuts_where_it_can_run(slow_jags, text, advised):
    with warnings.catch_warnings(record=True, action="always") as caught:
        jm.BugsModel(text, {"y": 1}).fit(chains=1, draws=10, seed=1)
    said = [str(one.message) for one in caught if one.category is SlowRunWarning]
    assert len(said) == advised
    assert all("sampler='nuts'" in message for message in said)


def test_the_command_line_gives_the_advice(slow_jags, cli, tmp_path):
    (tmp_path / "coin.bug").write_text(COIN)
    _, _, errors = cli("run", tmp_path / "coin.bug", "--out", tmp_path / "out", "--chains", 1, "--draws", 10)
    assert "--sampler nuts" in errors
