"""A user's model is checked against its data, and JAGS's complaints come with their remedy."""

import numpy as np
import pytest
from typer.testing import CliRunner

import jagsmods as jm
from jagsmods.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

RUN = {"chains": 2, "seed": 1, "jobs": 1, "progress": False}
COIN = "model {{\n p ~ dunif(0, 1)\n for (i in {}) {{ y[i] ~ dbern(p) }} }}"
TOSSES = {"a": 6, "b": 6, "y": [1] * 6 + [0] * 6}
LENGTHS = """model {
  for (i in 1:n) { len[i] ~ dnorm(mu, tau) }
  mu ~ dnorm(0, 1.0E-6)
  sigma ~ dunif(0, 200)
  tau <- pow(sigma, -2)
}"""
FISH = {"n": 4, "len": [310, 355, 402, 288]}
CJS = """model { phi ~ dunif(0, 1)\n p ~ dunif(0, 1)
  for (i in 1:4) { z[i, f[i]] <- 1
    for (t in (f[i] + 1):4) { z[i, t] ~ dbern(phi * z[i, t - 1])
      seen[i, t] <- p * z[i, t]\n y[i, t] ~ dbern(seen[i, t]) } } }"""
N_MIXTURE = "model { N ~ dpois(3)\n for (i in 1:2) { y[i] ~ dbin(0.5, N) } }"
HISTORIES = {"y": [[1, 0, 0, 1], [1, 1, 0, 0], [0, 1, 0, 1], [0, 0, 0, 1]], "f": [1, 1, 2, 4]}
ALIVE = np.where(np.arange(1, 5) > np.c_[HISTORIES["f"]], 1, np.nan)


def said(*arguments):
    with pytest.warns(jm.AnalysisWarning) as caught:
        jm.BugsModel(*arguments)
    return "\n".join(str(one.message) for one in caught)


def test_a_winbugs_range_runs_as_in_jags_and_every_result_says_so(near, tmp_path):
    model = jm.BugsModel(COIN.format("1 : a + b"), TOSSES)
    fit, best = model.fit(**RUN), model.optimize()
    near(fit, "p", 1 / 8)  # JAGS takes y[7:12], which are six failures
    fit.save(tmp_path / "fit.nc")
    for result in (fit, best, jm.load(tmp_path / "fit.nc").extend(10, jobs=1)):
        assert "Line 3 of model.code: WinBUGS reads 1 : a + b as 1:(a + b)" in result.cautions[0]
        assert "No loop reaches y[1:6]" in result.cautions[1]
    best.report(tmp_path / "report.html")
    assert "No loop reaches y[1:6]" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("code", "data", "expected"),
    [
        (COIN.format("1:a"), TOSSES, "No loop reaches y[7:12], so the model leaves out 6"),
        (COIN.format("1:0"), TOSSES, "No loop reaches y[1:12]"),
        (COIN.format("a - 5:12"), TOSSES, "reads a - 5:12 as (a - 5):12"),
        (COIN.format("1:length(y) * 1"), TOSSES, "as 1:(length(y) * 1)"),
        ("model { m ~ dnorm(sum(y[2:a - 1]), 1) }", TOSSES, "as 2:(a - 1)"),
        (CJS.replace("):4)", "):3)"), HISTORIES, "No loop reaches y[, 4]"),
        (CJS.replace("1:4", "1:2"), HISTORIES, "No loop reaches y[3:4, ]"),
        (LENGTHS, {"n": 4}, "no observed node"),
        (LENGTHS, {"n": 2, "len": [None, None]}, "give data for len"),
        (LENGTHS, FISH | {"sigma": 1}, "sigma is in the data, but line 4"),
        (CJS, HISTORIES, "The latent z, on line 4"),
        (N_MIXTURE, {"y": [9, 8]}, "The latent N"),
    ],
)
def test_mistakes_are_named_before_jags_starts(code, data, expected):
    assert expected in said(code, data)


@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning")
@pytest.mark.parametrize(
    "arguments",
    [
        (COIN.format("1:(a + b)"), TOSSES),
        (COIN.format("1:3") + "# not 1:n + 1", {"y": [1, 0, 1, None]}),
        (CJS, HISTORIES, {"z": ALIVE}),
        ("model { r ~ dnorm(0, 1)\n for (t in 3:4) { y[t] ~ dnorm(r * y[t - 2], 1) } }", {"y": [1, 2, 3, 4]}),
        (
            "model { b ~ dnorm(0, 1)\n for (i in 1:2) { x[i] ~ dnorm(0, 1)\n y[i] ~ dnorm(b * x[i] + w[g[i]], 1) } }",
            {"x": [1, 2], "y": [1, 2], "g": [1, 1], "w": [1, 2, 3, 4]},
        ),
        ("model { k ~ dcat(c(1, 1))\n y ~ dnorm(m[k], 1) }", {"y": 1, "m": [0, 1]}),
        ("data { y <- 2 * x }\nmodel { m ~ dnorm(0, 1)\n y ~ dnorm(m, 1) }", {"x": 1}),
        (COIN.format("1:100000000000"), {"y": [1]}),
        (COIN.format("1:qpois(0.5, 2)"), {"y": [1, 0]}),
        ("model { m ~ dnorm(0, 1)\n y ~ dnorm(" + "abs(" * 150 + "m" + ")" * 150 + ", 1) }", {"y": 1}),
    ],
)
def test_ordinary_models_and_those_that_cannot_be_followed_raise_no_alarm(arguments):
    jm.BugsModel(*arguments)


def test_the_command_says_that_nothing_is_observed(tmp_path):
    (tmp_path / "model.bug").write_text(LENGTHS)
    (tmp_path / "sizes.txt").write_text("list(n = 8)")
    words = f"run {tmp_path}/model.bug --data {tmp_path}/sizes.txt --out {tmp_path}/out --chains 2 --jobs 1"
    done = CliRunner().invoke(app, [*words.split(), "--seed", "1", "--monitor", "mu"])
    assert "no observed node" in done.stdout
    assert "no observed node" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_failure_from_latent_states_points_at_inits():
    with pytest.raises(jm.ModelError, match="initial values of the latent z"):
        jm.BugsModel(CJS, HISTORIES, {"z": 0 * ALIVE}).fit(**RUN)
    with pytest.raises(jm.ModelError, match="Give N in inits"):
        jm.BugsModel(N_MIXTURE, {"y": [9, 8]}).fit(**RUN)
    with pytest.raises(jm.ModelError, match="Put NA there"):
        jm.BugsModel(CJS, HISTORIES, {"z": np.ones((4, 4))}).fit(**RUN)


def test_an_initial_value_for_a_computed_node():
    message = said(LENGTHS, FISH, {"tau": 1})
    assert "line 5 of model.code computes tau" in message
    assert "give one for sigma" in message
    assert "spelling" not in message


def test_glm_is_suggested_when_a_regression_mixes_badly():
    code = """model { a ~ dnorm(0, 1.0E-8)\n b ~ dnorm(0, 1.0E-6)
      for (t in 1:30) { y[t] ~ dnorm(a + b * year[t], 4) } }"""
    year = np.arange(1990, 2020.0)
    data = {"year": year, "y": 0.1 * (year - 2005) + np.random.default_rng(1).normal(0, 0.5, 30)}
    assert "--modules glm" in jm.BugsModel(code, data).fit(draws=1000, **RUN).cautions[0]
    for mended in (
        jm.BugsModel(code, data, modules=["glm"]),
        jm.BugsModel(code, data | {"year": year - 2005}),
    ):
        fit = mended.fit(**RUN)
        assert fit.diagnostics.converged
        assert "glm" not in " ".join(fit.notes)


def test_derived_single_numbers_are_kept_by_default():
    code = """model { psi ~ dunif(0, 1)
      for (i in 1:3) { z[i] ~ dbern(psi)\n y[i] ~ dbin(0.5 * z[i], 4) }
      N <- sum(z)\n share <- N / size\n size <- length(y)\n absent <- 1 - z }"""
    fit = jm.BugsModel(code, {"y": [2, 0, 0]}, {"z": [1, 1, 1]}).fit(**RUN)
    assert list(fit.summary().index) == ["psi", "z[1]", "z[2]", "z[3]", "N", "share"]
    assert np.array_equal(fit.idata.posterior["N"], fit.idata.posterior["z"].sum("z_dim_0"))


def test_a_derived_number_that_only_jags_can_compute_does_not_stop_optimize():
    code = COIN.format("1:12").replace(
        "p ~", "odds <- p / (1 - p)\n probit <- qnorm(p, 0, 1)\n most <- step(p - 0.4)\n p ~"
    )
    model = jm.BugsModel(code, {"y": TOSSES["y"]})
    assert model.optimize().summary().estimate.to_dict() == pytest.approx({"p": 0.5, "odds": 1}, abs=1e-4)
    assert list(model.fit(draws=10, sampler="nuts", **RUN).summary().index) == ["p", "odds", "most"]
    assert list(model.fit(draws=10, **RUN).summary().index) == ["p", "odds", "probit", "most"]
