"""Only like is ranked or averaged with like."""

import re

import numpy as np
import pytest
from pytest import approx

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
HISTORIES = jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data["histories"]
RUN = {"chains": 2, "draws": 200, "seed": 1}


def test_an_edited_likelihood_and_the_shipped_one_share_one_deviance(tmp_path):
    shipped = jm.CJS(HISTORIES, monitor=["deviance"])
    (tmp_path / "same.bug").write_text(re.sub(r"\bchi\b", "never", shipped.code))
    edited = jm.CJS(HISTORIES, template=tmp_path / "same.bug", monitor=["deviance"]).fit(**RUN)
    assert jm.compare({"shipped": shipped.fit(**RUN), "edited": edited}).delta.max() < 2
    assert jm.compare({"shipped": jm.CJS(HISTORIES).fit(**RUN), "edited": edited}).loo.std() < 1


def test_units_with_discrete_states_keep_their_own_log_likelihood():
    code = """model { for (i in 1:30) { z[i] ~ dbern(0.5)
        y[i] ~ dbin(0.2 * z[i], 3)
        log_lik[i] <- logdensity.bin(y[i], 0.2 * z[i], 3) } }"""
    fit = jm.BugsModel(code, {"y": np.zeros(30)}, monitor=["z", "log_lik"]).fit(**RUN)
    assert fit.log_likelihood().to_numpy() == approx(3 * np.log(0.8) * fit.idata["posterior"]["z"].to_numpy())


def test_the_order_of_a_models_data_is_no_difference():
    code = "model { mu ~ dnorm(0, 1)\n y ~ dnorm(mu, 1)\n w ~ dnorm(mu, 1) }"
    orders = {"a": {"y": 1, "w": 2}, "b": {"w": 2, "y": 1}}
    fits = {
        name: jm.BugsModel(code, data, monitor=["mu", "deviance"]).fit(**RUN) for name, data in orders.items()
    }
    assert jm.compare(fits).delta.tolist() == approx([0, 0])


def test_rates_per_month_and_per_year_are_not_averaged():
    spans = {"month": 1, "year": 1 / 12}
    results = {
        unit: jm.CJS(jm.read_histories(HISTORIES.to_frame(), intervals=span, time_unit=unit)).optimize()
        for unit, span in spans.items()
    }
    with pytest.raises(jm.DataError, match="same time_unit"):
        jm.average(results)


def test_an_average_has_no_more_sites_occupied_than_there_are():
    data = jm.Occupancy.simulate(psi=0.85, p=0.25, sites=40, seed=3).data
    assert (
        jm.average({p: jm.Occupancy(**data, p=p).optimize() for p in ("~ 1", "~ visit")}).upper.occupied == 40
    )
