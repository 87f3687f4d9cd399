"""DeadRecovery with shed tags, unreported tags and high-reward tags."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, optimize

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
TEMPLATES = ["default", "plain", "published", "cellwise"]
EFFORT = pd.DataFrame({"time": [1, 2, 3], "effort": [1, 2, 1.5], "detection": 0.9})
COLUMNS = ["release_time", "time", "recovered"]
ORDINARY = {
    "releases": pd.DataFrame({"time": [1, 2], "released": [900, 800]}),
    "recoveries": pd.DataFrame([(1, 1, 52), (1, 2, 61), (1, 3, 20), (2, 2, 85), (2, 3, 33)], columns=COLUMNS),
}
REWARD = {
    "reward_releases": pd.DataFrame({"time": [1], "released": [200]}),
    "reward_recoveries": pd.DataFrame([(1, 1, 27), (1, 2, 30), (1, 3, 9)], columns=COLUMNS),
}


def tiny(**options):
    usual = {"effort": EFFORT, "tag_mortality": 0.1, "likelihood": "multinomial", "catchability_sd": None}
    return jm.DeadRecovery(**ORDINARY | usual | options)


def enumerated(natural, q, reporting, shedding):
    """The log-likelihood, from a Markov chain over each fish's states: tagged, caught, dead and shed."""
    total = 0.0
    for start, size, counts, reported in [
        (0, 900, [52, 61, 20], reporting),
        (1, 800, [85, 33], reporting),
        (0, 200, [27, 30, 9], 1),
    ]:
        tagged, chances = 0.9, []
        for effort in EFFORT.effort[start:]:
            rates = np.zeros((4, 4))
            rates[0, 1:] = q * effort, natural, -np.log(1 - shedding)
            rates[0, 0] = -rates.sum()
            tagged, caught, *_ = tagged * linalg.expm(rates)[0]
            chances.append(caught * 0.9 * reported)
        total += np.log([*chances, 1 - sum(chances)]) @ [*counts, size - sum(counts)]
    return total


@pytest.mark.parametrize("template", TEMPLATES)
def test_the_maximum_is_that_of_every_fate_enumerated(template):
    wanted = optimize.minimize(
        lambda x: -enumerated(*np.exp(x), 0.1), np.log([0.3, 0.2, 0.4]), method="Nelder-Mead", tol=1e-7
    )
    best = tiny(**REWARD, shedding=0.1, template=template).optimize()
    assert best.summary().estimate[["M", "q", "reporting"]].tolist() == approx(np.exp(wanted.x), rel=1e-4)
    assert (best.minus2loglik, best.n_parameters) == (approx(2 * wanted.fun), 3)


def test_jags_has_the_enumerated_likelihood_and_saving_keeps_the_tags(tmp_path):
    model = tiny(**REWARD, shedding=(0.1, 0.02), monitor=["log_lik"])
    fit = model.fit(chains=1, draws=4, adapt=2, burn_in=0, seed=1)
    draws = np.hstack([fit._nodes[name][0] for name in ("M", "q", "reporting", "shedding")])
    wanted = [enumerated(*draw) for draw in draws]
    assert fit._nodes["log_lik"].ravel() == approx(wanted)
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    terms = loaded.log_likelihood()
    assert (terms * terms.weight).sum("unit").to_numpy().ravel() == approx(wanted)
    assert loaded.model.expected(loaded).groupby("reward").recovered.sum().tolist() == [251, 66]


@pytest.mark.parametrize("template", TEMPLATES)
def test_with_the_options_off_the_text_has_no_trace_of_them(template):
    code = tiny(template=template, shedding=0).code
    assert "shed" not in code
    assert "report" not in code


def test_known_rates_are_those_of_the_model_without_them():
    """Shedding adds to the deaths, and reporting scales detection."""
    without = tiny(effort=EFFORT.assign(detection=0.45)).optimize()
    found = tiny(shedding=0.1, reporting=0.5).optimize()
    shifted = without.summary().estimate[["M", "q"]] + [np.log(0.9), 0]
    assert found.summary().estimate[["M", "q"]].tolist() == approx(shifted.tolist(), rel=1e-4)
    assert found.minus2loglik == approx(without.minus2loglik)


def test_brownies_rates_are_those_of_the_fish():
    without = tiny(effort=None).optimize().summary().estimate
    found = tiny(effort=None, shedding=0.1, reporting=0.5).optimize().summary().estimate
    assert found[["S", "f"]].tolist() == approx([without["S"] / 0.9, without["f"]], rel=1e-4)


def test_a_wide_prior_keeps_its_mean_and_widens_m():
    """The data cannot tell shedding from M, so the two variances add."""
    known = tiny(shedding=0.04).optimize().summary()
    found = tiny(shedding=(0.04, 0.05)).optimize().summary()
    assert found.estimate[["M", "shedding"]].tolist() == approx([known.estimate["M"], 0.04], rel=1e-3)
    assert found.sd["shedding"] == approx(0.05, rel=0.05)
    assert found.sd["M"] == approx(np.hypot(known.sd["M"], found.sd["shedding"] / 0.96), rel=1e-2)


@pytest.mark.parametrize(
    ("seasons", "log_likelihood", "aicc", "count", "estimates", "errors"),
    [
        (
            [1960, 1961, 1962],
            -1077.837,
            2163.69,
            4,
            [0.55449, 0.69651, 0.43144, 0.15750],
            [0.07505, 0.09083, 0.07488, 0.08199],
        ),
        (1, -1082.333, 2168.67, 2, [0.58168] * 3 + [0.22562], [0.05634] * 3 + [0.06684]),
    ],
)
def test_hoenigs_returns_by_fishmethods(reference, seasons, log_likelihood, aicc, count, estimates, errors):
    cells = pd.read_csv(reference / "models/mortality/hoenig_returns.csv")
    releases = cells.groupby("release_year").released.first().rename_axis("time").reset_index()
    names = {"release_year": "release_time", "return_year": "time", "harvested": "recovered"}
    years = [1960, 1961, 1962]
    best = jm.DeadRecovery(
        releases,
        cells.rename(columns=names),
        pd.DataFrame({"time": years, "year": years, "season": seasons, "effort": 1}),
        reporting=0.18,
        likelihood="multinomial",
        catchability_sd=None,
    ).optimize()
    table = pd.concat([best.summary("F_annual"), best.summary("M")])
    assert table.estimate.tolist() == approx(estimates, abs=1e-4)
    assert table.sd.tolist() == approx(errors, rel=0.01)
    assert -best.minus2loglik / 2 == approx(log_likelihood, abs=0.001)
    assert (best.aicc, best.n_parameters, best.sample_size) == (approx(aicc, abs=0.005), count, 2881)
    assert "by maximum likelihood" in str(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shedding": 1}, "no tag could be recovered"),
        ({"reporting": 0}, "no tag could be recovered"),
        ({"reporting": 18}, "reporting"),
        ({"reward_releases": REWARD["reward_releases"]}, "need both"),
        (REWARD | {"reward_recoveries": ORDINARY["recoveries"]}, "reward_recoveries, row 4"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jm.DataError, match=message):
        tiny(**options)


@pytest.mark.parametrize("name", ["default", "cellwise"])
@pytest.mark.parametrize("options", [{"shedding": 0.1}, REWARD])
def test_a_template_with_no_place_for_an_option_is_refused(name, options):
    copy = Path(__file__).parents[1] / f"kept/0.1.0/templates/dead_recovery/{name}.bug.j2"
    with pytest.raises(jm.DataError, match="would have no effect"):
        tiny(template=copy, **options)
