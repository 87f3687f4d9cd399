"""The plain templates of Occupancy and MisclassifiedSurvival: the tuned ones' equals, and open to edits."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit

import jagsmods as jm
from jagsmods.engine.checks import deviance

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
RUN = {"chains": 1, "draws": 200, "adapt": 100, "burn_in": 50, "seed": 1, "jobs": 1}
CARP = {"psi": 0.163, "p_live": 0.78, "p_dead": 0.35, "delta": 0.8}
SITES = pd.DataFrame(
    {
        "ch": ["101", "000", "0.0", ".1.", "111", "...", "000", "101", "01."],
        "freq": [3, 5, 2, 1, 4, 1, 2, 1, 2],
        "reef": list("aaaabbbab"),
    }
)
FISH = pd.DataFrame(
    {
        "ch": ["12120", "01.22", "11000", "00112", "12120", "11200", "1...."],
        "freq": [2, 1, 3, 2, 1, -2, 1],
        "lake": list("aabbaba"),
    }
)


def edited(model, folder, *changes):
    code = model.code
    for old, new in changes:
        assert old in code
        code = code.replace(old, new)
    (path := folder / "mine.bug").write_text(code)
    return path


def sites(**options):
    return jm.Occupancy(SITES, **{"psi": "~ reef", "p": "~ visit"} | options)


def fish(**options):
    histories = jm.read_histories(FISH, intervals=[1, 0.5, 2, 1])
    return jm.MisclassifiedSurvival(histories, **{"psi": "~ lake", "shedding": (0.05, 0.02)} | options)


@pytest.mark.parametrize(
    ("build", "fixed"), [(sites, {}), (sites, {"p": 0.4}), (fish, {}), (fish, {"p_dead": 0.3, "shedding": 0})]
)
def test_jags_gives_default_and_plain_the_graphs_likelihood(build, fixed):
    for template in ("default", "plain"):
        model = build(**fixed, template=template, monitor=["deviance"])
        nodes = model.fit(**RUN | {"draws": 10})._nodes
        by_jags = nodes["deviance"][..., 0]
        apart = by_jags - deviance(model._likelihood, nodes)
        assert np.ptp(by_jags) > 0.1
        assert apart == approx(0 if template == "plain" else apart[0, 0], abs=1e-8)


def test_each_sites_likelihood_is_mackenzies():
    fit = sites(psi="~ 1", p="~ 1", template="plain").fit(**RUN)
    psi, p = (fit.idata["posterior"][name].to_numpy().reshape(-1, 1) for name in ("psi", "p"))
    ones, zeros = (SITES.ch.str.count(code).to_numpy() for code in "10")
    expected = np.log(psi * p**ones * (1 - p) ** zeros + (1 - psi) * (ones == 0))
    found = fit.model._checks(fit).pointwise()
    assert found.values[0][:, found.column] == approx(expected)


def test_false_detections_written_into_the_plain_template(tmp_path):
    rng = np.random.default_rng(1)
    y = 1 * (rng.random((600, 6)) < np.where(rng.random((600, 1)) < 0.5, 0.7, 0.1))
    frame, count = pd.DataFrame(y).add_prefix("y"), y.sum(axis=1)
    plain = jm.Occupancy(frame, template="plain")
    path = edited(plain, tmp_path, ("if_absent[h, t] <- 0", "if_absent[h, t] <- 0.1 * visited[h, t]"))

    def minus2loglik(theta):
        psi, p = expit(theta)
        absent = (1 - psi) * 0.1**count * 0.9 ** (6 - count)
        return -2 * np.log(psi * p**count * (1 - p) ** (6 - count) + absent).sum()

    model, expected = jm.Occupancy(frame, template=path), minimize(minus2loglik, [0, 1])
    best, fit = model.optimize(), model.fit(**RUN)
    assert best.minus2loglik == approx(expected.fun)
    assert best.summary().estimate[["psi", "p"]].tolist() == approx(expit(expected.x), abs=1e-4)
    assert fit.criteria().loo == approx(expected.fun + 4, abs=2)
    assert fit.posterior_predictive(200, seed=1).p_value > 0.01
    assert jm.Occupancy(frame).fit(**RUN).posterior_predictive(200, seed=1).p_value < 0.01
    for result in (best, fit):
        assert not {"p_any", "psi_conditional", "occupied"} & set(result.summary().index)
        assert "cannot follow this edit" in " ".join(result.cautions)


@pytest.mark.parametrize("template", ["default", "plain", "latent"])
def test_derived_quantities_follow_an_edit_to_the_rates(template, tmp_path):
    path = edited(sites(p=0.8, template=template), tmp_path, ("p[s, t] <- 0.8", "p[s, t] <- 0.8 / 2"))
    found, expected = sites(p=0.8, template=path).optimize().summary(), sites(p=0.4).optimize().summary()
    assert found.estimate["occupied"] == approx(expected.estimate["occupied"])
    assert found.estimate.filter(like="p_any").to_numpy() == approx(1 - 0.6**3)


def test_occupied_is_withheld_where_other_data_tell_the_states(tmp_path):
    sonar = "echo ~ dbern(0.1 + 0.8 * z[4])\n# Likelihood"
    path = edited(sites(template="latent"), tmp_path, ("# Likelihood", sonar))
    assert "occupied" not in sites(template=path, data={"echo": 1}).fit(**RUN).summary().index


def test_a_history_that_a_fixed_rate_rules_out_is_named():
    with pytest.raises(jm.DataError, match=r"row 2.*impossible with p=1"):
        jm.Occupancy(pd.DataFrame({"ch": ["111", "011", "000"]}), p=1)


def test_shedding_written_into_the_plain_tables(tmp_path):
    histories = jm.MisclassifiedSurvival.simulate(**CARP, occasions=6, shedding=0.1, seed=1).data["histories"]
    plain = jm.MisclassifiedSurvival(histories, template="plain")
    path = edited(plain, tmp_path, ("pow(1 - shedding,", "pow(0.9,"))
    mine = jm.MisclassifiedSurvival(histories, template=path)
    given = jm.MisclassifiedSurvival(histories, template="plain", shedding=0.1)
    best, expected = mine.optimize(), given.optimize()
    assert best.summary("psi").estimate.item() == approx(expected.summary("psi").estimate.item())
    assert mine.alive(best).to_numpy() == approx(given.alive(expected).to_numpy(), abs=1e-6)
    fit = mine.fit(**RUN)
    assert fit.criteria().loo == approx(expected.aicc, abs=3)
    check = fit.posterior_predictive(100, seed=1)
    assert list(check.table.index) == ["pairs of signals", "all"]
    assert check.p_value > 0.01


def test_the_check_finds_false_signals_that_come_in_runs():
    frame = pd.DataFrame({"ch": ["111111", "122211", "112221", "111000", "122222"], "freq": 30})
    assert jm.MisclassifiedSurvival(frame).fit(**RUN).posterior_predictive(200, seed=1).p_value < 0.01


@pytest.mark.parametrize(
    ("template", "change", "message"),
    [
        ("default", ("leave[k] <- 1 - ", "leave[k] <- 1.1 - "), "cannot follow this edit"),
        ("plain", ("c(1, 0, 0)", "c(0.9, 0, 0.1)"), "cannot follow this edit"),
        ("plain", ("<- 1 - p_live[s, t]", "<- 0.3"), "each row of signal to sum to 1"),
    ],
)
def test_alive_refuses_an_edit_that_it_cannot_follow(template, change, message, tmp_path):
    model = fish(template=edited(fish(template=template), tmp_path, change))
    with pytest.raises(jm.ModelError, match=message):
        model.alive(model.optimize(starts=1))


def test_the_published_live_row_is_scaled_as_dcat_scales_it():
    chs = ["121", "120", "102"]
    model = jm.MisclassifiedSurvival(pd.DataFrame({"ch": chs}), *CARP.values(), template="published")
    fit = model.fit(**RUN)
    found = model._checks(fit).pointwise()
    p_false = fit.idata["posterior"]["p_false"].to_numpy().ravel()
    row = {"1": 0.78 * 0.8, "2": p_false * 0.2, "0": 0.22}
    signal = [{code: row[code] / sum(row.values()) for code in row}, {"1": 0, "2": 0.35, "0": 0.65}]
    move = [[0.837, 0.163], [0, 1]]
    for ch, column in zip(chs, found.column, strict=True):
        paths = [
            move[0][a] * signal[a][ch[1]] * move[a][b] * signal[b][ch[2]] for a, b in product((0, 1), (0, 1))
        ]
        assert found.values[0][:, column] == approx(np.log(sum(paths)))
