"""ClosedCaptures, against MARK, Schnute (1983), enumeration and quadrature."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import betaln, expit, gammaln, logit

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings(
    "ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning"
)
QUIETLY = {"chains": 1, "seed": 1, "jobs": 1, "progress": False}
DERIVED = "{# Write your own here, in BUGS. They join the summary. #}"


@pytest.fixture
def rabbits(reference):
    return jm.read_histories(reference / "models/closed/rabbits.inp")


def limits(best, label="N"):
    return best.summary().loc[label, ["lower", "upper"]].tolist()


def on_logit(row):
    return logit(row.estimate), row.sd / (row.estimate * (1 - row.estimate))


def assert_log_never_caught(best, caught, estimate, se):
    row = best.summary().loc["N"]
    assert np.log(row.estimate - caught) == pytest.approx(estimate, abs=1e-4)
    assert row.sd / (row.estimate - caught) == pytest.approx(se, rel=0.01)


def test_rabbits_alike(rabbits, as_printed):
    best = jm.ClosedCaptures(rabbits).optimize()
    as_printed(best, {"N": "96.25877", "p": ".081955"}, minus2loglik="375.59414", k=2)
    assert limits(best) == pytest.approx([86.6033, 114.7067], abs=1e-3)


def test_rabbits_with_behaviour(rabbits, as_printed):
    best = jm.ClosedCaptures(rabbits, "~ recapture").optimize()
    as_printed(best, minus2loglik="375.53219", k=3)
    for label, (estimate, se) in {"unmarked": (-2.352694, 0.27162), "marked": (-2.429084, 0.12840)}.items():
        found = on_logit(best.summary().loc[f"p[{label}]"])
        assert found == (pytest.approx(estimate, abs=1e-4), pytest.approx(se, rel=0.01))
    assert_log_never_caught(best, 76, 2.884345, 0.60453)


def test_rabbits_in_two_classes(rabbits, as_printed):
    best = jm.ClosedCaptures(rabbits, "~ mixture", classes=2).optimize()
    rows = {"N": "135.4771", "pi[2]": ".1548", "p[2]": ".1795", "p[1]": ".0360"}
    as_printed(best, rows, minus2loglik="361.6155", k=4)
    assert limits(best) == pytest.approx([95.586, 256.61], abs=5e-3)


def test_rabbits_with_trends(rabbits, as_printed):
    best = jm.ClosedCaptures(rabbits, "~ Time * recapture").optimize()
    as_printed(best, minus2loglik="354.0074", aicc="364.0515", k=5)
    for state, line in {"unmarked": (0.081381, -2.37123), "marked": (-0.130762, -1.111461)}.items():
        chances = best.summary().estimate[[f"p[{state}, 2]", f"p[{state}, 18]"]]
        assert np.polyfit([1, 17], logit(chances), 1) == pytest.approx(line, abs=1e-4)
    assert_log_never_caught(best, 76, 0.88476, 1.5783)


def test_deer_mice(reference, as_printed):
    mice = jm.read_histories(reference / "models/closed/deer_mice.inp")
    best = jm.ClosedCaptures(mice).optimize(count_boundary=True)
    rows = {"p": (".526316", ".033067"), "N": "38.0000"}
    as_printed(best, rows, minus2loglik="109.50685", aicc="113.56018", k=2, n=228)
    assert best.flags["N"] == "boundary"

    printed = [".394737", ".526316", ".421053", ".500000", ".657895", ".657895"]
    rows = {f"p[{t}]": p for t, p in enumerate(printed, 1)} | {"N": "38.0000"}
    as_printed(
        jm.ClosedCaptures(mice, "~ time").optimize(), rows, minus2loglik="99.674959", aicc="112.05505", k=6
    )

    best = jm.ClosedCaptures(mice, "~ recapture").optimize()
    rows = {
        "p[unmarked]": (".342412", ".072743"),
        "p[marked]": (".611940", ".042097"),
        "N": ("40.82955", "3.08545"),
    }
    as_printed(best, rows, minus2loglik="97.987475", aicc="104.09462", k=3)
    assert limits(best) == pytest.approx([38.4992, 54.0385], abs=1e-3)


def test_bears_by_hugginss_likelihood(reference, as_printed):
    model = jm.ClosedCaptures(
        reference / "models/closed/bears.csv", "~ time + recapture + sex", conditional=True
    )
    rows = {
        "p_coef[Intercept]": ("-.74040", ".46470"),
        "p_coef[recapture=marked]": ("1.42399", ".94091"),
        "p_coef[sex]": ("-.45165", ".34459"),
        "N_total": ("48.8716", "12.921"),
    }
    as_printed(model.optimize(), rows, minus2loglik="314.97106", aicc="331.59443", k=8, n=240)


SCHNUTE = {  # sample 5's second N is 84.6 in the paper, and 84.7 by an independent likelihood
    "N": "90.6 114.6 71.1 123.4 75.5 57.0 96.4 46.6 46.0 88.9 55.0 80.3 58.9 43.2 44.8 68.0",
    "p": ".44 .46 .61 .70 .60 .80 .55 .54 .73 .64 .39 .57 .61 .50 .58 .74",
    "N apart": "123.6 114.2 78.3 123.8 84.7 57.0 96.3 45.7 47.9 97.0 48.7 81.6 61.2 41.0 45.5 71.6",
    "first p": ".36 .46 .61 .71 .59 .77 .55 .52 .77 .65 .33 .58 .62 .44 .59 .77",
    "later p": ".19 .46 .34 .67 .32 .93 .56 .61 .39 .35 .66 .51 .46 .72 .52 .37",
}


def test_schnutes_removals(reference, as_printed):
    table = pd.read_csv(reference / "models/closed/brook_trout_removals.csv", index_col="sample")
    sites = {f"s{sample}": list(row) for sample, row in table.loc[:, "first":"fourth"].iterrows()}

    def rows(label, name):
        return {label.format(site): value for site, value in zip(sites, SCHNUTE[name].split(), strict=True)}

    best = jm.ClosedCaptures.from_removals(sites, "~ group").optimize()
    as_printed(best, rows("N[{}]", "N") | rows("p[{}]", "p"))
    best = jm.ClosedCaptures.from_removals(sites, "~ group * I(Time > 0)").optimize()
    as_printed(best, rows("N[{}]", "N apart") | rows("p[{}, 1]", "first p") | rows("p[{}, 2]", "later p"))


def by_enumeration(history, lost, shares, p):
    """The chance of a history. ``p`` is by whether marked, and class."""
    total = 0
    for k, chance in shares.items():
        for t, code in enumerate(history[: history.rindex("1") + 1] if lost else history):
            now = p["marked" if "1" in history[:t] else "unmarked", k]
            chance *= {"1": now, "0": 1 - now, ".": 1}[code]
        total += chance
    return total


@pytest.mark.parametrize("classes", [1, 3])
def test_each_history_has_the_chance_found_by_enumeration_and_all_sum_to_one(classes):
    """With an unfished occasion, and losses."""
    whole = [f"{a}.{b}{c}{d}" for a, b, c, d in product("01", repeat=4)][1:]
    table = pd.DataFrame({"ch": [*whole, "1.100", "0.1.."], "freq": [1] * len(whole) + [-2, -1]})
    formula = "~ recapture + mixture" if classes > 1 else "~ recapture"
    fit = jm.ClosedCaptures(table, formula, classes).fit(draws=4, adapt=5, burn_in=0, **QUIETLY)
    draw = fit.idata["posterior"].isel(chain=0, draw=0)
    p, shares = draw["p"].to_series().to_dict(), draw["pi"].to_series().to_dict() if classes > 1 else {1: 1}
    p = p if classes > 1 else {(state, 1): chance for state, chance in p.items()}
    ever = 1 - by_enumeration("0.000", False, shares, p)
    expected = [by_enumeration(row.ch, row.freq < 0, shares, p) / ever for row in table.itertuples()]
    found = np.exp(fit.log_likelihood()[0, 0].to_numpy())
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert found[: len(whole)].sum() == pytest.approx(1)


def test_with_p_known_hugginss_n_is_that_of_a_binomial():
    row = jm.ClosedCaptures.from_removals([40, 35], p=0.5, conditional=True).optimize().summary().loc["N"]
    assert (row.estimate, row.sd) == pytest.approx((100, np.sqrt(100 * 0.25 / 0.75)))


def test_hugginss_n_with_a_covariate_sums_each_fishs_inverse_chance():
    rng = np.random.default_rng(1)
    length = rng.normal(400, 50, 60)
    y = rng.random((60, 3)) < expit((length[:, None] - 420) / 60)
    table = pd.DataFrame({"ch": ["".join(map(str, row)) for row in y * 1], "length": length})[y.any(axis=1)]
    best = jm.ClosedCaptures(table, "~ length", conditional=True).optimize()
    found, scale = best.summary().estimate, re.search(r"\(length - (\S+)\) / (\S+)\.", " ".join(best.notes))
    standardised = (table.length - float(scale[1])) / float(scale[2])
    p = expit(found["p_coef[Intercept]"] + found["p_coef[length]"] * standardised)
    assert found["N"] == pytest.approx(np.sum(1 / (1 - (1 - p) ** 3)), rel=1e-5)
    with pytest.raises(jm.DataError, match=r"length differs between individuals.*conditional=True"):
        jm.ClosedCaptures(table, "~ length")


def test_the_posterior_of_a_removal_is_that_of_a_prior_of_one_over_n():
    sizes = np.arange(66, 200_000)
    missed = 26 + 2 * 15 + 3 * (sizes - 66)
    log_density = gammaln(sizes) - gammaln(sizes - 65) + betaln(67, missed + 1)
    below = np.exp(log_density - log_density.max()).cumsum()
    fit = jm.ClosedCaptures.from_removals([25, 26, 15]).fit(draws=8000, **QUIETLY)
    draws, ess = fit.idata["posterior"]["N"].to_numpy(), fit.summary().ess_bulk["N"]
    for size in (90, 150, 500):
        share = below[size - 66] / below[-1]
        assert np.mean(draws <= size) == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / ess))
    assert any("hardly limit N" in note for note in fit.notes)


def test_catches_that_do_not_fall_give_no_n():
    assert jm.ClosedCaptures.from_removals([10, 14, 19]).optimize().flags["N"] == "confounded"


def test_a_last_p_of_its_own_is_confounded_with_n():
    assert jm.ClosedCaptures.from_removals([40, 22, 9], "~ time").optimize().flags["N"] == "confounded"


def test_chapman():
    """By hand: 51 * 41 / 11 - 1, and three fish that died on the first occasion."""
    model = jm.ClosedCaptures(
        pd.DataFrame({"ch": ["10", "11", "01", "10"], "freq": [40, 10, 30, -3]}), "~ time"
    )
    row = model.chapman().loc["N"]
    assert (row.estimate, row.sd**2) == pytest.approx((51 * 41 / 11 + 2, 51 * 41 * 40 * 30 / (121 * 12)))
    assert any("Chapman's estimate of N is 192.1" in note for note in model.optimize().notes)
    with pytest.raises(jm.DataError, match="marked animals put back"):
        jm.ClosedCaptures.from_removals([25, 10]).chapman()


def test_by_gives_groups_their_own_n_so_that_models_can_be_compared():
    table = pd.DataFrame({"ch": ["11", "10", "01"] * 2, "freq": [9, 8, 7, 3, 9, 9], "sex": [*"fffmmm"]})
    by_sex = jm.ClosedCaptures(table, "~ sex").optimize()
    both = {"sex": by_sex, "alike": jm.ClosedCaptures(table, by="sex").optimize()}
    assert {"N[f]", "N[m]", "N_total"} <= set(jm.average(both).index)
    for other in (jm.ClosedCaptures(table), jm.ClosedCaptures(table, "~ sex", conditional=True)):
        with pytest.raises(jm.DataError, match="different data or likelihoods"):
            jm.compare({"sex": by_sex, "other": other.optimize()})


@pytest.mark.parametrize("monitor", [[], ["p_level"]])
def test_classes_are_in_one_order_in_every_draw(monitor):
    """The fish are all alike, so the sampler often swaps the classes."""
    data = jm.ClosedCaptures.simulate(N=30, p=0.4, occasions=3, seed=1).data
    fit = jm.ClosedCaptures(**data, p="~ Time + mixture", classes=2, monitor=monitor).fit(
        draws=300, **QUIETLY
    )
    assert (fit.idata["posterior"]["p_coef"].sel(p_term="mixture=2") > 0).all()
    assert (fit.idata["posterior"]["p"].diff("mixture") > 0).all()


def test_a_quantity_derived_from_n_is_not_left_out_unsaid(tmp_path):
    (path := tmp_path / "mine.bug.j2").write_text(
        '{% extends "closed_captures/plain.bug.j2" %}{% block derived %} density <- N[1] / 10 {% endblock %}'
    )
    full, conditional = (
        jm.ClosedCaptures.from_removals([40, 22, 9], conditional=choice, template=path).optimize()
        for choice in (False, True)
    )
    assert full.summary().estimate["density"] == pytest.approx(full.summary().estimate["N"] / 10)
    assert any("density is left out" in caution for caution in conditional.cautions)


def test_the_check_finds_fish_that_differ():
    data = jm.ClosedCaptures.simulate(N=400, p=[0.1, 0.6], pi=[0.6, 0.4], occasions=6, seed=1).data
    check = jm.ClosedCaptures(**data).fit(draws=200, **QUIETLY).posterior_predictive(100, seed=1)
    assert check.table.p_value["recaptures by earlier captures"] < 0.02


@pytest.mark.parametrize(
    ("last", "arguments", "message"),
    [
        ("000", {}, "row 3.*never caught"),
        ("021", {}, "row 3.*the code is '2'"),
        ("1.1", {}, "row 3.*occasion 2: it has a dot"),
        ("111", {"p": 1}, "row 2.*impossible with p=1"),
        ("111", {"p": 0}, "row 1.*impossible with p=0"),
        ("111", {"classes": 2}, "needs both"),
        ("111", {"p": "~ mixture"}, "needs both"),
        ("111", {"by": "sex"}, "no column"),
    ],
)
def test_what_does_not_fit_is_refused(last, arguments, message):
    with pytest.raises(jm.DataError, match=message):
        jm.ClosedCaptures(pd.DataFrame({"ch": ["111", "011", last]}), **arguments)


@pytest.mark.parametrize(
    ("catches", "message"),
    [
        ([25], "one occasion"),
        ([25, -1], "Pass 2"),
        ({"a": [3, 1], "b": [0, 0]}, "'b'.*no fish"),
        (25, "list"),
    ],
)
def test_removals_that_do_not_fit_are_refused(catches, message):
    with pytest.raises(jm.DataError, match=message):
        jm.ClosedCaptures.from_removals(catches)


def test_a_total_is_not_averaged_into_each_groups_n():
    table = jm.ClosedCaptures.simulate(N=200, p=0.3, seed=1).data["histories"].to_frame()
    table["sex"] = np.resize(["male", "female"], len(table))

    def average(**groups):
        models = {p: jm.ClosedCaptures(table, p, conditional=True, **groups) for p in ("~ 1", "~ sex")}
        return jm.average({p: model.optimize() for p, model in models.items()}).estimate

    with pytest.raises(jm.DataError, match="N for different groups"):
        average()
    assert average(by="sex")["N[male]"] == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize(
    ("shipped", "edit", "arguments", "caution"),
    [
        ("caught + never_caught)", "caught + never_caught) / 0.5", {"conditional": True}, "edit of N"),
        (DERIVED, "density <- N_expected[1] / 2", {"conditional": True}, "SE of density"),
        (DERIVED, "shy <- N[1] * pi[1]", {"p": "~ mixture", "classes": 2}, "shy may be"),
        (DERIVED, "density <- N[1] / 2", {"p": "~ mixture", "classes": 2}, None),
    ],
)
def test_an_edit_that_the_summary_does_not_follow_is_named(cli, tmp_path, shipped, edit, arguments, caution):
    cli("init", "closed-captures", tmp_path)
    template = tmp_path / "model.bug.j2"
    template.write_text(template.read_text().replace(shipped, edit))
    histories = jm.ClosedCaptures.simulate(N=300, p=[0.15, 0.6], pi=[0.7, 0.3], seed=1).data["histories"]
    cautions = jm.ClosedCaptures(histories, template=template, **arguments).optimize().cautions
    assert [caution in text for text in cautions] == ([True] if caution else [])
