"""The surveys' LOO and checks follow the BUGS text, with each site's own level integrated out or drawn afresh."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
BRIEF = {"chains": 1, "draws": 3, "adapt": 50, "burn_in": 50, "seed": 1, "jobs": 1}
TRIALS = pd.DataFrame({"before": [0, 300, 3, 25], "removed": [0, 900, 12, 60], "after": [0, 260, 40, 11]})
GAMMA = "dgamma(site_shape, site_shape / exp(log_index[1]))"


def edited(tmp_path, old, new, trials=TRIALS):
    code = jm.IndexRemoval(trials, template="plain").code
    assert old in code
    (path := tmp_path / "mine.bug.j2").write_text(code.replace(old, new))
    return jm.IndexRemoval(trials, template=path)


def by_quadrature(fit, level):
    """Each trial's log-likelihood at the last draw. ``level`` gives the sites' distribution from its mean and CV."""
    at = {name: values[0, -1].item() for name, values in fit._nodes.items() if values[0, -1].size == 1}
    scale = np.array([1, np.exp(at["log_removal"]), 1 - at["u"]])
    size = np.array([at["count_cv"], at["removal_cv"], at["count_cv"]]) ** -2.0
    sites, x = level(np.exp(at["log_index"]), at["site_cv"]), np.linspace(-150, 12, 40_000)
    chances = size / (size + scale * np.exp(x)[:, None])
    prior = sites.pdf(np.exp(x)) * np.exp(x)
    joint = [stats.nbinom.pmf(row, size, chances).prod(axis=1) * prior for row in TRIALS.to_numpy()]
    return np.log(integrate.simpson(joint, x=x))


@pytest.mark.parametrize("template", ["default", "plain"])
@pytest.mark.parametrize("site_cv", ["dunif(0.1, 0.2)", "dunif(2.5, 3)"])
def test_a_sites_own_level_is_integrated_out(template, site_cv):
    fit = jm.IndexRemoval(TRIALS, template=template, priors={"site_cv": site_cv}).fit(**BRIEF)
    exact = by_quadrature(fit, lambda mean, cv: stats.gamma(cv**-2, scale=mean * cv**2))
    assert fit.log_likelihood()[0, -1].to_numpy() == approx(exact, abs=1e-3)


def test_an_edit_to_the_sites_distribution_is_followed(tmp_path):
    model = edited(tmp_path, GAMMA, "dlnorm(log_index[1], site_shape)")
    fit = model.fit(**BRIEF)
    exact = by_quadrature(fit, lambda median, sd: stats.lognorm(sd, scale=median))
    assert fit.log_likelihood()[0, -1].to_numpy() == approx(exact, abs=1e-3)
    mean = np.exp(fit._nodes["log_index"] + fit._nodes["site_cv"] ** 2 / 2).ravel()
    assert [draw["first counts"].expected[0] for draw in fit.posterior_predictive(3)._draws] == approx(mean)
    with pytest.raises(jm.ModelError, match=r"estimate\(\) cannot follow the edits"):
        model.estimate()


def test_the_check_finds_an_edit_that_makes_all_sites_alike(tmp_path):
    trials = jm.IndexRemoval._example()["trials"]
    model = edited(tmp_path, "count_size <- 1 / count_cv[1]^2", "count_size <- 1000", trials)
    wrong = edited(tmp_path, "site_shape <- 1 / site_cv[1]^2", "site_shape <- 1000", trials)
    (path := tmp_path / "both.bug.j2").write_text(wrong.code.replace("1 / count_cv[1]^2", "1000"))
    for one, is_wrong in ((model, False), (jm.IndexRemoval(trials, template=path), True)):
        table = one.fit(**BRIEF | {"draws": 100}).posterior_predictive(100, seed=1).table
        assert (table.p_value["first counts"] < 0.02) == is_wrong


def test_loo_is_conditional_where_sites_share_their_levels(tmp_path):
    fit = edited(tmp_path, "index[i] * (1 - u[1])", "mean(index) * (1 - u[1])").fit(**BRIEF | {"draws": 100})
    with pytest.warns(jm.AnalysisWarning, match="conditional on the latent index"):
        fit.criteria()


def test_the_plain_survey_has_the_default_ones_likelihood():
    data = jm.ReefSurvey._example()
    counts = pd.concat(data["counts"].assign(species=name) for name in "abc")
    data |= {"counts": counts, "calibration": {"a": data["calibration"], "b": (0.3, 0.05), "c": TRIALS}}
    plain, default = (jm.ReefSurvey(**data, template=name) for name in ("plain", "default"))
    fit = plain.fit(**BRIEF)
    assert fit.log_likelihood().to_numpy() == approx(default._checks(fit).pointwise().values, abs=1e-6)
    assert list(fit.summary().index) == list(default.fit(**BRIEF).summary().index)


@pytest.mark.parametrize(("model", "node"), [(jm.IndexRemoval, "index"), (jm.ReefSurvey, "density")])
def test_optimize_names_the_random_effect(model, node):
    with pytest.raises(jm.ModelError, match=rf"integrate over {node}.*fit\(\).*estimate\(\)"):
        model(**model._example()).optimize()
