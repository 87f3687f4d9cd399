"""TelemetryAbundance's shedding and pool_events, against every fate that three tagged fish can have."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

RELEASED = Path(__file__).parents[1] / "kept" / "0.1.0" / "templates" / "telemetry_abundance"
EVENTS = pd.DataFrame(
    {"day": [4, 2, 4], "gear": ["trap", "trap", "video"], "caught": [30, 50, 200], "marked": [0, 7, 20]}
)
EFFECTIVE = EVENTS.assign(effective=[None, None, 40])
TINY = {"tagged": 3, "exit": 0.4, "entry": 0.3, "mortality": 18.25, "release_survival": 0.8}


def fates(shedding):
    """Every (X' on day 2, X' on day 4) and its chance. A fish is inside, outside, or dead or untagged."""
    kept = np.exp(-18.25 / 365) * (1 - shedding)
    day = np.array([[0.6 * kept, 0.4 * kept, 1 - kept], [0.3 * kept, 0.7 * kept, 1 - kept], [0, 0, 1]])
    second = np.array([0.8 * kept, 0, 1 - 0.8 * kept]) @ day
    one_fish = second[:, None] * (day @ day)
    paths = np.array(list(product(product(range(3), repeat=2), repeat=3)))
    return (paths == 0).sum(axis=1), one_fish[paths[..., 0], paths[..., 1]].prod(axis=1)


def moments(weights, rates):
    """The mean and SD of a weighted mean of X' on days 2 and 4, over equally likely rates of tag loss."""
    counts, chance = fates(0)[0], np.mean([fates(rate)[1] for rate in rates], axis=0)
    values = counts @ weights / np.sum(weights)
    return chance @ values, (chance @ values**2 - (chance @ values) ** 2) ** 0.5


UNCERTAIN = stats.beta.ppf((np.arange(200) + 0.5) / 200, 3.5, 31.5)  # a mean of 0.1 and an SD of 0.05


@pytest.mark.parametrize("template", ["default", "latent", "published"])
def test_with_the_options_off_the_text_is_the_released_one(tiny_telemetry, template):
    off = tiny_telemetry(template=template, shedding=0, pool_events=False)
    released = tiny_telemetry(template=RELEASED / f"{template}.bug.j2")
    assert off.code.partition("# Likelihood")[2] == released.code.partition("# Likelihood")[2]
    assert "shedding" not in off.code
    assert "pooled" not in off.code


@pytest.mark.parametrize(
    ("template", "events", "shedding"),
    [("default", EVENTS, (0.1, 0.05)), ("plain", EFFECTIVE, 0.1), ("published", EVENTS, 0.1)],
)
def test_the_posterior_matches_enumeration(tiny_telemetry, near, template, events, shedding):
    caught, marked = ([50, 230], 27) if events is EVENTS else ([50, 70], 11)
    rates = [0.1] if shedding == 0.1 else UNCERTAIN
    model = tiny_telemetry(**TINY, template=template, recaptures=events, shedding=shedding, pool_events=True)
    fit = model.fit(chains=2, draws=5000, seed=1, jobs=1)
    near(fit, "X_prime[4]", moments([0, 1], rates)[0])
    near(fit, "pooled_share", (marked + 0.5) / (sum(caught) + 1))
    near(fit, "N", moments(caught, rates)[0] * sum(caught) / (marked - 0.5))  # the mean of 1 / a beta


@pytest.mark.parametrize(("shedding", "rates"), [(0.1, [0.1]), ((0.1, 0.05), UNCERTAIN)])
def test_the_optimum_is_schnabels_with_the_error_of_enumeration(tiny_telemetry, shedding, rates):
    model = tiny_telemetry(**TINY, recaptures=EFFECTIVE, shedding=shedding, pool_events=True, area=0.5)
    table = model.optimize().summary()
    assert table.estimate["N"] == pytest.approx(moments([50, 70], [0.1])[0] * 120 / 11, rel=1e-5)
    assert table.estimate["density"] == pytest.approx(2 * table.estimate["N"])
    cv = table.sd / table.estimate
    mean, sd = moments([50, 70], rates)
    assert cv["N"] ** 2 == pytest.approx((sd / mean) ** 2 + (1 - 11 / 120) / 11, rel=0.02)
    mean, sd = moments([0, 1], rates)
    assert cv["X_prime[4]"] == pytest.approx(sd / mean, rel=0.02)


def test_uncertain_shedding_is_the_whole_error_when_tags_are_many(tiny_telemetry):
    model = tiny_telemetry(**TINY | {"tagged": 10**8}, shedding=(0.1, 0.05))
    row, kept = model.optimize().summary().loc["X_prime[4]"], (1 - UNCERTAIN) ** 4
    assert row.sd / row.estimate == pytest.approx(kept.std() / kept.mean(), rel=0.01)


def test_a_projection_and_a_simulation_take_both_options():
    rates = {"exit": {"Intercept": special.logit(0.4)}, "entry": {"Intercept": special.logit(0.3)}}
    design = TINY | rates | {"pool_events": True}
    days = pd.DataFrame({"day": range(1, 5)})
    result = jm.TelemetryAbundance.project(days, EVENTS, **design, shedding=(0.1, 0.05), seed=1)
    row = result.summary().loc["N"]
    expected = moments([50, 230], UNCERTAIN)[0] * 280 / 26.5
    assert row["mean"] == pytest.approx(expected, abs=4 * row.sd / 20_000**0.5)
    assert "N, events pooled" in result.plot("abundance").axes[1].get_legend_handles_labels()[1]

    many = design | {"tagged": 300_000, "abundance": 10**6}
    study = jm.TelemetryAbundance.simulate(**many, days=4, shedding=0.1, seed=1)
    mean, sd = moments([0, 1], [0.1])
    assert study.truth["X_prime[4]"] == pytest.approx(1e5 * mean, abs=4 * sd * 1e5**0.5)
    assert (study.data["shedding"], study.data["pool_events"], study.truth["N"]) == (0.1, True, 10**6)


@pytest.mark.parametrize("events", [EVENTS, EFFECTIVE])
def test_pooled_events_are_one_unit_of_jagss_deviance_after_saving(tiny_telemetry, tmp_path, events):
    model = tiny_telemetry(recaptures=events, pool_events=True, shedding=(0.01, 0.005), monitor=["deviance"])
    model.fit(chains=1, draws=4, adapt=20, burn_in=20, seed=1, jobs=1).save(tmp_path / "fit.nc")
    fit = jm.load(tmp_path / "fit.nc")
    assert fit.log_likelihood().sizes["unit"] == 5 + 1
    ours = -2 * fit.log_likelihood().sum("unit").to_numpy()
    assert np.ptp(fit._nodes["deviance"].ravel() - ours.ravel()) < 1e-8 < np.ptp(ours)


def test_a_pooled_likelihood_is_not_compared_with_one_by_event(tiny_telemetry):
    optima = {
        str(pool): tiny_telemetry(recaptures=EVENTS, pool_events=pool).optimize() for pool in (True, False)
    }
    with pytest.raises(jm.DataError, match="data"):
        jm.compare(optima)


@pytest.mark.parametrize("option", [{"shedding": 0.01}, {"pool_events": True}])
def test_a_template_without_an_option_refuses_it(tiny_telemetry, option):
    with pytest.raises(jm.DataError, match=f"default.bug.j2 does not support {next(iter(option))}"):
        tiny_telemetry(template=RELEASED / "default.bug.j2", **option)


@pytest.mark.parametrize("bad", [{"shedding": 16}, {"shedding": (0.01, 0.5)}, {"pool_events": "no"}])
def test_bad_options_are_refused(tiny_telemetry, bad):
    with pytest.raises(jm.DataError, match=next(iter(bad))):
        tiny_telemetry(**bad)


def test_a_whole_studys_shedding_given_as_a_days_is_questioned(tiny_telemetry):
    cautions = tiny_telemetry(recaptures=EVENTS, shedding=0.16).optimize().cautions
    assert any("daily probability" in caution for caution in cautions)
