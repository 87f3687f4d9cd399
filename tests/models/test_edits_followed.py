"""Edits and priors that leave a model's usual scales. The answers come from the unedited model, rescaled."""

import numpy as np
import pytest
from pytest import approx

import jagsmods as jm

pytestmark = [
    pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning"),
    pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning"),
]
RUN = {"chains": 2, "draws": 100, "adapt": 100, "burn_in": 100, "seed": 1, "jobs": 1, "progress": False}
FLAT, SURVIVAL = "phi_level[1] ~ dbeta(1, 1)", "pow(phi[s, t], interval[t])"
ALIVE = "unseen[r, t - 1] * survival[row_stratum[r], t - 1]"


@pytest.fixture
def edited(tmp_path):
    def build(model, data, changes):
        code = model(**data, template="plain").code
        for old, new in changes.items():
            assert old in code
            code = code.replace(old, new)
        (path := tmp_path / "mine.bug").write_text(code)
        return model(**data, template=path)

    return build


def test_survival_rewritten_as_a_hazard_may_exceed_1(edited):
    data = jm.CJS.simulate(phi=0.3, p=0.7, seed=1).data
    usual = jm.CJS(**data).optimize().summary().loc["phi"]
    hazard = {FLAT: "phi_level[1] ~ dgamma(1, 0.1)", SURVIVAL: "exp(-phi[s, t] * interval[t])"}
    found = edited(jm.CJS, data, hazard).optimize().summary().loc["phi"]
    assert found.estimate == approx(-np.log(usual.estimate), rel=1e-4)
    assert found.sd == approx(usual.sd / usual.estimate, rel=1e-2)
    assert 1 < found.lower < found.estimate < found.upper


def test_a_cap_that_binds_only_at_the_maximum_is_followed(edited):
    data = jm.CJS.simulate(phi=0.99, p=0.5, seed=1).data
    capped = edited(jm.CJS, data, {ALIVE: "unseen[r, t - 1] * min(0.9, survival[row_stratum[r], t - 1])"})
    expected = jm.CJS(**data, phi=0.9).optimize().summary().estimate["p"]
    assert capped.optimize().summary().estimate["p"] == approx(expected, abs=1e-3)


def test_a_factor_whose_prior_is_centred_on_no_effect_is_followed(edited):
    data = jm.CJS.simulate(phi=0.67, p=0.5, seed=1).data
    expected = jm.CJS(**data).optimize().summary().estimate["phi"] / 0.7
    factor = {"# Priors": "k ~ dunif(0.8, 1.2)", ALIVE: f"k * {ALIVE}"}
    found = edited(jm.CJS, data | {"phi": 0.7}, factor).optimize().summary()
    assert found.estimate["k"] == approx(expected, abs=1e-3)


@pytest.mark.parametrize("prior", ["dunif(0.9, 1)", "dbeta(1, 1) T(0.9, )"])
def test_jags_starts_under_a_prior_that_rules_out_the_usual_initial_values(prior):
    data = jm.CJS.simulate(phi=0.95, p=0.5, seed=1).data
    found = jm.CJS(**data, priors={"phi": prior}).fit(**RUN).summary().loc["phi"]
    assert 0.9 <= found.lower < found.upper <= 1


@pytest.mark.parametrize("prior", ["dgamma(2, 20)", "dnorm(0.1, 100)"])
def test_a_fixed_rate_is_not_blamed_for_another_rates_prior(prior):
    data = jm.JointPOPAN._example()
    found = jm.JointPOPAN(**data, priors={"p": prior}).optimize().summary()
    assert found.estimate["N"] == approx(jm.JointPOPAN(**data).optimize().summary().estimate["N"])


@pytest.mark.parametrize(
    ("model", "old", "new", "said"),
    [
        (jm.MisclassifiedSurvival, "pow(1 - psi[s, t - 1], interval[t - 1])", "exp(-psi[s, t - 1])", "psi"),
        (jm.TelemetryAbundance, "dbin(exit_rate[t]", "dbin(1 - exp(-exit_rate[t])", "exit_rate"),
    ],
)
def test_derived_quantities_are_doubted_when_their_rate_is_used_anew(edited, model, old, new, said):
    with pytest.warns(jm.AnalysisWarning, match=f"uses {said} in a new way"):
        edited(model, model._example(), {old: new}).optimize()


def test_a_text_for_the_shared_n_that_was_once_the_default_runs_without_n(tmp_path):
    table = jm.POPAN._example()["histories"].to_frame()
    table["sex"] = np.resize(["f", "m"], len(table))
    shared = jm.POPAN(table, phi="~ sex", N="~ 1")
    (path := tmp_path / "old.bug").write_text(shared.code)
    found = jm.POPAN(table, phi="~ sex", template=path).optimize().summary().estimate
    assert found["N_total"] == approx(shared.optimize().summary().estimate["N_total"], rel=1e-4)
