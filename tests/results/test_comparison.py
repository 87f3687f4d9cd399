"""Only like is ranked or averaged with like."""

import re

import numpy as np
import pandas as pd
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


def test_mixtures_of_two_and_three_classes_are_averaged_in_n_alone():
    data = jm.ClosedCaptures.simulate(N=200, p=[0.2, 0.7], pi=[0.5, 0.5], occasions=7, seed=1).data
    results = {str(k): jm.ClosedCaptures(**data, p="~ mixture", classes=k).optimize() for k in (2, 3)}
    weights = jm.compare(results).weight
    assert weights.min() > 0.01
    with pytest.warns(jm.AnalysisWarning, match="leaves out p and pi.*2 and 3 classes"):
        averaged = jm.average(results)
    assert averaged.index.tolist() == ["N"]
    expected = sum(weights[k] * results[k].summary().estimate["N"] for k in results)
    assert averaged.estimate["N"] == approx(expected)
    with pytest.raises(jm.DataError, match="2 and 3 classes"):
        averaged.predict("p")

    results["3"] = jm.ClosedCaptures(**data, p="~ mixture + Time", classes=2).optimize()
    assert {"pi[2]", "p[2, 7]"} <= set(jm.average(results).index)


def test_an_occasion_is_averaged_with_its_own_period_alone():
    p = [0.3, 0.4, 0.5]
    data = jm.RobustDesign.simulate(N=100, S=0.8, p=p, primaries=[2] * len(p), seed=1).data
    results = {
        by: jm.RobustDesign(**data, p=f"~ {by}", emigration="none").optimize() for by in ("period", "time")
    }
    weights = jm.compare(results).weight
    assert weights.min() > 0.001
    by_period, by_time = (result.summary("p").estimate.to_numpy() for result in results.values())
    expected = weights["period"] * by_period.repeat(2) + weights["time"] * by_time

    averaged = jm.average(results)
    table = averaged.filter(like="p[", axis=0)
    assert table.index.tolist() == [f"p[{t // 2 + 1}, {t + 1}]" for t in range(2 * len(p))]
    assert table.estimate.to_numpy() == approx(expected)
    assert averaged.predict("p").estimate.to_numpy() == approx(expected)
    assert averaged.predict("p", {"period": 2}).estimate.to_numpy() == approx(expected[2:4])
    assert averaged.predict("p", {"time": 3}).estimate.to_numpy() == approx(expected[2:3])


def test_an_average_cautions_where_only_some_models_are_on_a_boundary():
    fish = pd.DataFrame({"ch": ["11", "11", "10"], "freq": [6, 5, 1], "sex": ["f", "m", "m"]})
    results = {phi: jm.CJS(fish, phi, p=1).optimize() for phi in ("~ 1", "~ sex")}
    with pytest.warns(jm.AnalysisWarning, match=r"have phi\[f\] on a boundary"):
        averaged = jm.average(results)
    with pytest.warns(jm.AnalysisWarning, match="SE is too small"):
        averaged.predict("phi")
