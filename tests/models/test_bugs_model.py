import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import jagsmods as jm

COINS = """var p[2];
data { total <- sum(n) }
model {
  for (g in 1:2) { p[g] ~ dbeta(1, 1)
    for (i in 1:size[g]) { y[g, i] ~ dbin(p[g], total) } }
}"""
DATA = {"y": [[3, 5, 4], [9]], "n": [4, 6], "size": [3, 1]}
NORMAL = (
    "model "
    "{ mu ~ dnorm(0, 0.01)\n for (i in 1:length(y)) { y[i] ~ dnorm(mu, 1)\n"
    " log_lik[i] <- logdensity.norm(y[i], mu, 1) } }"
)


def test_var_and_data_blocks_and_ragged_arrays(near, tmp_path):
    model = jm.BugsModel(COINS, DATA, [{"p": [0.1, 0.9]}, {"p": [0.9, 0.1]}])
    assert model.code == COINS
    fit = model.fit(chains=2, seed=1)
    near(fit, "p[1]", 13 / 32)
    near(fit, "p[2]", 10 / 12)
    fit.save(tmp_path / "fit.nc")
    longer = jm.load(tmp_path / "fit.nc").extend(500)
    assert longer.idata.posterior["p"][:, :1000].equals(fit.idata.posterior["p"])
    assert longer.idata.posterior.equals(fit.extend(500, jobs=1).idata.posterior)
    assert longer.diagnostics.draws == 1500


def test_an_extended_chain_goes_on_from_where_it_ended():
    walk = "model { a ~ dunif(0, 1000)\n b ~ dnorm(a, 100)\n y ~ dnorm(b, 1e-9) }"
    starts = [{"a": x, "b": x} for x in (100, 900)]
    with pytest.warns(jm.ConvergenceWarning):
        fit = (
            jm.BugsModel(walk, {"y": 0}, starts, ["a"])
            .fit(chains=2, draws=4000, adapt=0, burn_in=0, seed=1)
            .extend(5)
        )
    assert np.abs(np.diff(fit.idata.posterior["a"][:, 3999:4001])).max() < 1


@pytest.mark.parametrize(
    ("module", "prior", "mean"), [("mix", "dbetabin(2, 6, 8)", 2), ("glm", "dscaled.gamma(1, 3)", None)]
)
def test_modules(module, prior, mean, near):
    text = f"model {{ x ~ {prior} }}"
    with pytest.raises(jm.ModelError, match="Unknown distribution"):
        jm.BugsModel(text).fit(seed=1)
    fit = jm.BugsModel(text, modules=[module]).fit(seed=1)
    assert fit.summary().lower["x"] >= 0
    if mean:
        near(fit, "x", mean)


def test_jinja_unused_data_and_bad_inits(near):
    text = "model { x ~ {{ prior('x', 'dnorm(%d, 1)' % centre) }} }"
    near(jm.BugsModel(text, variables={"centre": 5}).fit(seed=1), "x", 5)
    with pytest.warns(jm.AnalysisWarning, match="does not use Y"):
        jm.BugsModel(COINS, DATA | {"Y": 1})
    with pytest.raises(jm.ModelError, match="p"):
        jm.BugsModel(COINS, DATA, {"p": [2, 0.5]}).fit(seed=1)


def test_loo_waic_and_dic_match_the_exact_normal_answers():
    y = np.random.default_rng(1).normal(size=30)
    fit = jm.BugsModel(NORMAL, {"y": y}, monitor=["mu", "log_lik"]).fit(seed=1)
    exact = -2 * stats.norm.logpdf(y, (y.sum() - y) / 29.01, np.sqrt(1 + 1 / 29.01)).sum()
    found = fit.criteria()
    assert found[["loo", "waic"]].tolist() == approx([exact, exact], abs=0.2)
    assert found["dic"] == approx(-2 * stats.norm.logpdf(y, y.mean()).sum() + 2, abs=0.3)


def test_coda_files_come_back(tmp_path):
    fit = jm.CJS(pd.DataFrame({"ch": ["110", "101", "100"], "sex": ["old male", "f", "f"]}), "~ sex").fit(
        seed=1
    )
    fit.to_coda(tmp_path)
    back = jm.read_coda(tmp_path)
    assert list(back.summary().index) == ["phi[old_male]", "phi[f]", "p"]
    assert back.summary().to_numpy() == approx(fit.summary().to_numpy())
    back.report(tmp_path / "report.html")


def agree(theirs, ours, labels):
    a = theirs.summary().loc[list(labels)]
    b = ours.summary().loc[list(labels.values())].set_axis(list(labels))
    assert ((a["mean"] - b["mean"]).abs() < 4 * np.sqrt(a.sd**2 / a.ess_bulk + b.sd**2 / b.ess_bulk)).all()


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.skipif(
    not (shutil.which("jags") and shutil.which("Rscript")), reason="JAGS and rjags are not installed"
)
@pytest.mark.parametrize(
    ("model", "labels"),
    [
        (jm.CJS, {"phi_level": "phi"}),
        (jm.POPAN, {"N": "N"}),
        (jm.JointPOPAN, {"N": "N"}),
        (jm.TelemetryAbundance, {"psi": "psi"}),
        (jm.MisclassifiedSurvival, {"psi_level": "psi"}),
        (jm.DeadRecovery, {"M": "M"}),
        (jm.Occupancy, {"psi_level": "psi"}),
        (jm.IndexRemoval, {"q": "q"}),
        (jm.ReefSurvey, {"factor": "q"}),
    ],
)
def test_a_bundle_runs_in_plain_jags_and_in_r(model, labels, tmp_path):
    model = model(**model._example())
    model.export(tmp_path, chains=2, draws=600)
    ours = model.fit(chains=2, draws=600, seed=1)
    subprocess.run(["jags", "run.jags"], cwd=tmp_path, check=True, capture_output=True, timeout=120)
    agree(jm.read_coda(tmp_path), ours, labels)
    if isinstance(model, jm.ReefSurvey | jm.IndexRemoval | jm.DeadRecovery):
        return  # R reads the same files, and these are slow
    script = f'source("run.R"); cat("\\n", unlist(draws[, "{next(iter(labels))}"]))'
    said = subprocess.run(
        ["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True, text=True, timeout=120
    )
    row = ours.summary().loc[next(iter(labels.values()))]
    assert np.array(said.stdout.splitlines()[-1].split(), float).mean() == approx(
        row["mean"], abs=4 * row.sd * (2 / row.ess_bulk) ** 0.5
    )


def test_exported_initial_values_name_only_the_stochastic_nodes(tmp_path):
    jm.BugsModel("model { a ~ dnorm(0, 1)\n b <- a }").export(tmp_path, chains=1)
    lines = (tmp_path / "inits1.R").read_text().splitlines()
    assert [line.split()[0] for line in lines] == ['"a"', '".RNG.name"', '".RNG.seed"']


def test_a_random_data_block_gives_all_chains_one_seeded_data_set():
    text = """var y[n];
    data { for (i in 1:n) { y[i] ~ dnorm(0, 0.01) } }
    model { mu ~ dnorm(0, 1e-8)\n for (i in 1:n) { y[i] ~ dnorm(mu, 1e4) } }"""
    model = jm.BugsModel(text, {"n": 3}, monitor=["mu", "y", "deviance"])
    first, again, other = (model.fit(chains=2, seed=seed) for seed in (1, 1, 2))
    table = first.extend(200).summary()
    assert table.sd.filter(like="y").tolist() == [0, 0, 0]
    assert table.estimate["mu"] == approx(table.estimate.filter(like="y").mean(), abs=0.002)
    assert first.summary().equals(again.summary())
    with pytest.raises(jm.DataError, match="different data"):
        jm.compare({"one": first, "other": other})


def test_fits_to_different_data_made_in_a_data_block_are_not_ranked():
    text = "data { y <- 2 * x }\nmodel { mu ~ dnorm(0, 1)\n y ~ dnorm(mu, 1) }"
    fits = {x: jm.BugsModel(text, {"x": x}, monitor=["deviance"]).fit(seed=1) for x in (1, 2)}
    with pytest.raises(jm.DataError, match="different data"):
        jm.compare(fits)


def test_partly_fixed_nodes_odd_names_and_single_cells_are_kept(tmp_path):
    text = "model { draw ~ dnorm(0, 1)\n for (i in 1:3) { b[i] ~ dnorm(0, 1)\n y[i] ~ dnorm(b[i], 1) } }"
    data = {"b": [0, None, None], "y": [1, 2, None]}
    assert list(jm.BugsModel(text, data).fit(seed=1).summary().index) == ["draw_", "b[1]", "b[2]", "b[3]"]
    jm.BugsModel(text, data, monitor=["b[2:3]", "y[3]"]).fit(seed=1).save(tmp_path / "fit.nc")
    assert list(jm.load(tmp_path / "fit.nc").extend(100).summary().index) == ["b[2]", "b[3]", "y[3]"]
    with pytest.raises(jm.DataError, match="of size 3, lacks"):
        jm.BugsModel(text, data, monitor=["b[4]"]).fit(seed=1)


def test_an_export_leaves_a_users_own_files(tmp_path):
    (tmp_path / "model.bug").write_text(NORMAL)
    with pytest.raises(jm.DataError, match="would replace"):
        jm.BugsModel(tmp_path / "model.bug", {"y": [1, 2]}).export(tmp_path)


def test_an_empty_row_among_the_data_is_named(tmp_path):
    (tmp_path / "y.csv").write_text('y\n1\n""\n3\n')
    with pytest.warns(jm.AnalysisWarning, match="row 3: it is empty"):
        jm.BugsModel(NORMAL, tmp_path / "y.csv")
