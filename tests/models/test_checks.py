import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jagsmods as jm
from jagsmods.cli.config import models

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
BUILT_IN = {name: model for name, model in models().items() if model is not jm.BugsModel}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_check_works_for_every_model(name):
    model = BUILT_IN[name](**BUILT_IN[name]._example())
    fit = model.fit(chains=2, draws=200, adapt=100, burn_in=100, seed=1)
    check = fit.posterior_predictive(200, seed=1)
    assert 0.005 < check.p_value < 0.995  # the model made the data
    for kind in check._draws[0]:
        made = np.array(
            [
                (
                    d[kind].replicated
                    - (d[kind].expected if d[kind].expected_again is None else d[kind].expected_again)
                ).ravel()
                for d in check._draws
            ]
        )
        assert np.all(np.abs(made.mean(axis=0)) < 5 * (made.std(axis=0) + 0.3) / 200**0.5), kind
    assert model.prior_predictive(50, seed=1).plot().axes
    assert fit.prior_overlap().overlap.min() < 0.35
    found = fit.criteria()
    assert found["waic"] == approx(found["loo"], abs=3)
    assert 0.5 < found["p_loo"] < 15


@pytest.mark.parametrize(
    "name",
    [
        "cjs",
        "popan",
        "joint-popan",
        "known-fate",
        "live-dead",
        "misclassified-survival",
        "multistate",
        "closed-captures",
        "robust-design",
        "occupancy",
        "telemetry-abundance",
        "dead-recovery",
    ],
)
def test_pointwise_terms_add_up_to_jagss_deviance(name):
    plain = (
        {"template": "plain"} if name == "dead-recovery" else {}
    )  # the default's deviance has its priors too
    fit = BUILT_IN[name](**BUILT_IN[name]._example(), monitor=["deviance"], **plain).fit(
        chains=1, draws=10, adapt=10, burn_in=10, seed=1
    )
    terms = fit.log_likelihood()
    gap = fit._nodes["deviance"].ravel() + 2 * (terms * terms.weight).sum("unit").to_numpy().ravel()
    assert np.ptp(gap) < 1e-6


def test_loo_is_the_same_pooled_or_not_and_equals_arviz():
    import arviz as az

    animals = jm.CJS.simulate(phi=0.7, p=0.5, releases=15, occasions=4, seed=1).data["histories"].to_frame()
    pooled, listed = (
        jm.CJS(table).fit(seed=1) for table in (animals.groupby("ch", as_index=False).freq.sum(), animals)
    )
    assert pooled.criteria().to_dict() == approx(listed.criteria().to_dict())
    tree = listed.idata.copy()
    tree["log_likelihood"] = listed.log_likelihood().drop_vars("weight").to_dataset(name="y")
    theirs = az.loo(tree, reff=1)
    assert pooled.criteria()[["loo", "loo_se", "p_loo"]].tolist() == approx(
        [-2 * theirs.elpd, 2 * theirs.se, theirs.p]
    )


def test_the_checks_find_a_wrong_model_and_a_parameter_without_data():
    data = jm.CJS.simulate(phi=[0.9, 0.3, 0.9, 0.3], p=0.7, releases=200, occasions=5, seed=1).data
    fits = {"constant": jm.CJS(**data).fit(seed=1), "time": jm.CJS(**data, phi="~ time").fit(seed=1)}
    assert fits["constant"].posterior_predictive(seed=1).p_value < 0.01
    for criterion in ("loo", "waic", "dic"):
        assert jm.compare(fits, criterion=criterion).weight["time"] > 0.99
    table = jm.compare(fits)
    assert table.delta["constant"] > 4 * table.delta_se["constant"] > 0
    frame = pd.concat(
        [data["histories"].to_frame().assign(sex="f"), pd.DataFrame({"ch": ["00001"], "freq": 1, "sex": "m"})]
    )
    with pytest.warns(jm.AnalysisWarning, match=r"say little about phi\[m\]:"):
        overlap = jm.CJS(frame, phi="~ sex").fit(seed=1).prior_overlap().overlap
    assert overlap["phi[m]"] > 0.9


def test_added_data_are_used(tmp_path, near):
    data, extends = jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data, '{% extends "cjs/default.bug.j2" %}'
    (path := tmp_path / "mine.bug.j2").write_text(
        extends
        + "{% block derived %} kept ~ dbeta(1, 1)\n tags ~ dbin(kept, 10)\n true_phi <- phi[1, 1] / kept {% endblock %}"
    )
    fit = jm.CJS(**data, template=path, data={"tags": 9}, monitor=["true_phi"]).fit(seed=1)
    near(fit, "kept", 10 / 12)
    assert 0 < fit.posterior_predictive(seed=1).p_value < 1
    with pytest.raises(jm.DataError, match="already defines"):
        print(jm.CJS(**data, template=path, data={"tags": 9, "survived": 1}))


def test_the_published_telemetry_priors_can_be_drawn_from():
    model = jm.TelemetryAbundance(**jm.TelemetryAbundance._example(), template="published")
    assert 0 <= model.prior_predictive(20, seed=1).p_value <= 1
