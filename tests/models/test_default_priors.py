"""The default priors depend neither on the order of a factor's levels nor on the unit of time."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import jagsmods as jm
from jagsmods.engine import replicates
from jagsmods.formulas.formula import design

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
RUN = {"chains": 1, "seed": 1, "jobs": 1, "progress": False}
RELEASED_TEMPLATES = Path(__file__).parents[1] / "kept" / "0.1.0" / "templates"
DAYS = {"day": 1, "month": 365.25 / 12, "year": 365.25}


def implied_covariance(formula, table):
    """Of the rows' logits, under the default prior."""
    built = design(formula, table, str)
    to_coefficients = np.linalg.inv(np.eye(len(built.terms)) - built.exchangeable.leans)
    own = np.where(np.array(built.terms) == "Intercept", np.pi**2 / 3, 4 * built.exchangeable.variances)
    root = built.matrix @ to_coefficients * np.sqrt(own)
    return root @ root.T


@pytest.mark.parametrize(
    "formula",
    [
        "a + b",
        "a * b + x",
        "a * x",
        "a:x",
        "0 + a + b",
        "a + a:b",
        "a + of_a + b",
        "of_a + a",
        "switch * x + a",
    ],
)
def test_the_prior_is_the_same_in_any_order(formula):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.choice(list("pqr"), 60), "b": rng.choice(list("stuv"), 60)})
    table = table.assign(x=rng.normal(size=60), switch=rng.integers(2, size=60))
    table = table[(table.a != "p") | (table.b != "s")].reset_index(drop=True)  # an empty cell
    table["of_a"] = table.a.map({"p": 2.0, "q": 3.0, "r": 7.0})
    expected = implied_covariance(formula, table)
    for _ in range(5):
        order = rng.permutation(len(table))
        shuffled = table.iloc[order].assign(switch=lambda rows: 1 - rows.switch)
        assert implied_covariance(formula, shuffled) == pytest.approx(expected[order][:, order], abs=1e-6)


def fish(seed=1):
    frame = jm.CJS.simulate(phi=0.7, p=0.6, occasions=5, releases=20, seed=seed).data["histories"].to_frame()
    return frame.assign(site=np.resize(["x", "y", "z"], len(frame)))


def prior_draws(model, count):
    return replicates.prior_draws(model._likelihood, model._program.monitors, count, np.random.default_rng(1))


def test_every_level_has_one_prior_and_every_difference_an_sd_of_2():
    model = jm.CJS(fish(), phi="~ site + Time")
    intercept, y, z, _ = prior_draws(model, 20_000)["phi_coef"][0].T
    assert np.std([y, z, y - z], axis=1) == pytest.approx(2, rel=0.03)
    level_sd = np.sqrt(np.pi**2 / 3 + 2 * (1 - 1 / 3))
    assert np.std([intercept, intercept + y, intercept + z], axis=1) == pytest.approx(level_sd, rel=0.03)


def test_a_given_prior_is_on_the_coefficient_that_it_names():
    priors = {"phi_coef[Intercept]": "dnorm(1, 4)", "phi_coef[site=z]": "dnorm(-1, 16)"}
    draws = prior_draws(jm.CJS(fish(), phi="~ site + Time", priors=priors), 5000)["phi_coef"][0][:, [0, 2]]
    assert draws.mean(axis=0) == pytest.approx([1, -1], abs=0.03)
    assert draws.std(axis=0) == pytest.approx([0.5, 0.25], rel=0.05)


def dated(frame, unit, days=365):
    dates = pd.Timestamp("2010-06-01") + pd.to_timedelta(days * np.array([0, 1, 3, 4, 5]), "D")
    return jm.read_histories(frame, dates=dates, time_unit=unit)


def build(name, unit, formula, days):
    if name == "MisclassifiedSurvival":
        study = jm.MisclassifiedSurvival.simulate(
            psi=0.1, p_live=0.8, p_dead=0.4, delta=0.85, releases=[80], occasions=5, seed=1
        )
        return jm.MisclassifiedSurvival(dated(study.data["histories"].to_frame(), unit, days), psi=formula)
    return getattr(jm, name)(dated(fish().drop(columns="site"), unit, days), phi=formula)


@pytest.mark.parametrize("days", [7, 365])
@pytest.mark.parametrize("formula", ["~ 1", "~ Time"])
@pytest.mark.parametrize("name", ["CJS", "POPAN", "MisclassifiedSurvival"])
def test_survival_over_an_interval_is_the_same_in_any_unit(name, formula, days):
    node = "survival" if name == "MisclassifiedSurvival" else "phi"
    fitted, optimised = [], []
    for unit in ("day", "year"):
        model, power = build(name, unit, formula, days), days / DAYS[unit]
        draws = model.fit(draws=1500, **RUN).idata["posterior"][node] ** power
        fitted.append(draws.mean(["chain", "draw"]).to_numpy())
        optimised.append(model.optimize().summary(node).estimate.to_numpy() ** power)
    assert fitted[0] == pytest.approx(fitted[1], abs=0.02)
    assert optimised[0] == pytest.approx(optimised[1], abs=1e-4)


@pytest.mark.parametrize("priors", [{}, {"phi[1]": "dbeta(1, 1)"}])
@pytest.mark.parametrize("unit", DAYS)
def test_the_prior_is_flat_over_the_mean_interval_and_a_given_one_is_per_unit(unit, priors):
    model = jm.CJS(dated(fish(), unit), phi="~ time", priors=priors)
    phi = model._phi.array(prior_draws(model, 4000))[0, :, 0]
    quartiles = [0.25, 0.5, 0.75]
    assert np.quantile(phi[:, 1] ** (365 * 1.25 / DAYS[unit]), quartiles) == pytest.approx(
        quartiles, abs=0.03
    )
    assert "flat over the mean interval" in repr(model)
    if priors:
        assert np.quantile(phi[:, 0], quartiles) == pytest.approx(quartiles, abs=0.03)


def test_a_regression_with_a_given_prior_keeps_its_link_per_unit():
    model = jm.CJS(dated(fish(), "month"), phi="~ site + Time", priors={"phi_coef": "dnorm(1.5, 1e6)"})
    table = model.fit(draws=200, **RUN).summary().estimate
    assert logit(table["phi[y, 2]"]) - logit(table["phi[x, 2]"]) == pytest.approx(1.5, abs=0.01)
    assert "are per month" in repr(model)


@pytest.mark.parametrize("with_macros", [False, True])
def test_python_reads_a_released_template_as_jags_does(with_macros, tmp_path):
    if with_macros:
        shutil.copytree(RELEASED_TEMPLATES, tmp_path, dirs_exist_ok=True)
    copy = shutil.copy(RELEASED_TEMPLATES / "cjs" / "default.bug.j2", tmp_path / "mine.bug.j2")
    model = jm.CJS(dated(fish(), "month"), phi="~ site + Time", template=copy, monitor=["phi"])
    nodes = model.fit(draws=5, **RUN)._nodes
    assert model._phi.array({"phi_coef": nodes["phi_coef"]}) == pytest.approx(nodes["phi"])
    assert model.optimize().converged


def test_a_prior_per_unnamed_unit_far_from_an_interval_is_cautioned():
    histories = jm.read_histories(fish(), intervals=12)
    assert "favours low survival" in " ".join(jm.CJS(histories, phi="~ Time").fit(draws=10, **RUN).cautions)
    assert not jm.CJS(histories).fit(draws=10, **RUN).cautions
