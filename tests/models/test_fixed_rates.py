"""Every rate of every model of histories can be fixed, and all that follows a fit still works."""

import numpy as np
import pytest
from pytest import approx

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
TRUTHS = {
    jm.CJS: {"phi": 0.8, "p": 0.6},
    jm.POPAN: {"N": 300, "phi": 0.8, "p": 0.4, "pent": 0.05},
    jm.JointPOPAN: {"N": 300, "phi": 0.8, "p": 0.4, "pent": 0.05, "p_telemetry": 0.6},
    jm.MisclassifiedSurvival: {"psi": 0.12, "p_live": 0.8, "p_dead": 0.4, "delta": 0.85},
    jm.Occupancy: {"psi": 0.6, "p": 0.5},
}
SIZES = {jm.JointPOPAN: {"transmitters": 5}, jm.MisclassifiedSurvival: {"occasions": 6}}
RUN = {"chains": 2, "draws": 150, "adapt": 100, "burn_in": 50, "seed": 1, "jobs": 1}


def assert_near_the_mode(fit, best, names):
    """With weak priors and this much data, the median is within an SE of the maximum."""
    for name in names:
        assert abs(fit.summary().estimate[name] - best.summary().estimate[name]) < best.summary().sd[name]


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in TRUTHS for name in TRUTHS[kind]])
def test_one_rate_fixed(kind, name):
    truth = TRUTHS[kind]
    model = kind(**kind.simulate(**truth, **SIZES.get(kind, {}), seed=1).data, **{name: truth[name]})
    fit, best = model.fit(**RUN), model.optimize()
    assert fit.summary().estimate[name] == approx(truth[name])
    assert not fit.summary().index.str.contains("_level").any()
    assert_near_the_mode(fit, best, truth.keys() - {name})
    if kind in (jm.POPAN, jm.JointPOPAN):  # their criteria are given capture, unlike MARK's likelihood
        assert np.isfinite(fit.criteria().loo)
    else:
        assert fit.criteria().loo == approx(best.aicc, abs=3)
    assert 0 < fit.posterior_predictive(50, seed=1).p_value <= 1
    assert 0 <= model.prior_predictive(5, seed=1).p_value <= 1


@pytest.mark.parametrize(
    ("kind", "fixed", "sizes", "free"),
    [
        (jm.MisclassifiedSurvival, {"p_dead": 0}, {"releases": 40, "occasions": 6}, "p_live"),
        (jm.MisclassifiedSurvival, {"p_dead": 1}, {"releases": 40, "occasions": 6}, "p_live"),
        (jm.MisclassifiedSurvival, {"psi": 0}, {"releases": 40, "occasions": 6}, "p_live"),
        (jm.POPAN, {"p": 1}, {"N": 40}, "phi"),
        (jm.POPAN, {"p": 1, "pent": 0}, {"N": 40}, "phi"),
    ],
)
def test_latent_states_start_where_a_rate_of_0_or_1_allows(kind, fixed, sizes, free):
    data = kind.simulate(**TRUTHS[kind] | fixed | sizes, seed=1).data
    fit = kind(**data, **fixed, template="latent").fit(**RUN)
    assert_near_the_mode(fit, kind(**data, **fixed).optimize(), [free])
