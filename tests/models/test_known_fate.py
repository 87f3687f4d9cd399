"""KnownFate, against MARK, R's glm, the binomial and SciPy's Kaplan-Meier curve."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
BRIEFLY = {"chains": 1, "adapt": 5, "burn_in": 0, "seed": 1, "jobs": 1, "progress": False}


def check_line(best, values, intercept, slope):
    """Coefficients, each (estimate, SE), in the covariate's own units. Here they are per SD from its mean."""
    table = best.summary("S_coef")
    (at_mean, per_sd), se = table.estimate, table.sd.iloc[1]
    assert per_sd / values.std() == pytest.approx(slope[0], abs=1e-4)
    assert se / values.std() == pytest.approx(slope[1], rel=0.01)
    assert at_mean - per_sd * values.mean() / values.std() == pytest.approx(intercept[0], abs=1e-4)
    at_zero = best.predict("S", {values.name: [0]}).iloc[0]
    assert at_zero.sd / (at_zero.estimate * (1 - at_zero.estimate)) == pytest.approx(intercept[1], rel=0.01)


def test_fawns(reference, as_printed):
    path = reference / "models/known_fate/fawns.csv"
    best, length = jm.KnownFate(path).optimize(), pd.read_csv(path).length
    as_printed(best, {"S": (".412281", ".046103")}, minus2loglik="154.51056", aicc="156.54627", n=114)
    rows = {"S[female]": (".508772", ".066216"), "S[male]": (".315790", ".061568")}
    as_printed(jm.KnownFate(path, "~ sex").optimize(), rows, minus2loglik="150.09789", aicc="154.20599")
    best = jm.KnownFate(path, "~ length").optimize()
    as_printed(best, minus2loglik="149.97103", aicc="154.07913")
    check_line(best, length, (-10.23404, 4.7976), (0.079987, 0.038745))

    best = jm.KnownFate(path, "~ sex * length").optimize()
    as_printed(best, minus2loglik="140.16579", aicc="148.53276")
    male, female_more, slope, slope_more = best.summary("S_coef").estimate / [
        1,
        1,
        length.std(),
        length.std(),
    ]
    female = male + female_more - (slope + slope_more) * length.mean()
    found = [female, slope_more * length.mean() - female_more, slope + slope_more, -slope_more]
    assert found == pytest.approx([-22.7241, 17.5796, 0.185888, -0.150754], abs=1e-4)


def test_black_ducks(reference, as_printed):
    path = reference / "models/known_fate/blackduck.csv"
    best = jm.KnownFate(path).optimize()
    as_printed(best, minus2loglik="134.14395", n=284)
    S, se = best.summary().loc["S", ["estimate", "sd"]]
    assert np.log(S / (1 - S)) == pytest.approx(2.693125, abs=1e-4)
    assert se / (S * (1 - S)) == pytest.approx(0.243547, rel=0.01)
    best = jm.KnownFate(path, "~ weight").optimize()
    as_printed(best, minus2loglik="132.83935")
    check_line(best, pd.read_csv(path).weight.repeat(8), (-0.714278, 3.0251), (2.963688, 2.6490))


def test_staggered_entry(reference, as_printed):
    printed = [".423333", ".509602", ".573029", ".596715", ".610366"]
    best = jm.KnownFate(reference / "models/known_fate/staggered.inp", "~ time").optimize()
    as_printed(best, {f"S[{t}]": S for t, S in enumerate(printed, 1)}, minus2loglik="16944.221")
    model, curve = best.summary("S_cumulative"), best.summary("S_kaplan_meier")
    np.testing.assert_allclose(curve.estimate, np.cumprod(np.array(printed, float)), atol=1e-6)
    np.testing.assert_allclose(model, curve, rtol=1e-4)  # the delta method is Greenwood's formula


def test_each_history_has_its_binomial_chance_and_all_sum_to_one():
    table = pd.DataFrame({"ch": ["110000", "101100", "101011", "101010", "001011", "10..10", "101.00"]})
    with pytest.warns(jm.ConvergenceWarning):
        fit = jm.KnownFate(table, "~ time", intervals=[0.5, 2, 1]).fit(draws=4, **BRIEFLY)
    draw = fit.idata["posterior"].isel(chain=0, draw=0)
    a, b, c = draw["S"].to_numpy() ** [0.5, 2, 1]
    found = np.exp(fit.log_likelihood()[0, 0].to_numpy())
    np.testing.assert_allclose(found, [1 - a, a * (1 - b), a * b * (1 - c), a * b * c, b * (1 - c), a * c, a])
    assert found[:4].sum() == pytest.approx(1)
    np.testing.assert_allclose(draw["S_cumulative"], [a, a * b, a * b * c])


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_each_groups_kaplan_meier_curve_is_scipys_by_either_method():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"entry": 1, "exit": rng.integers(2, 8, 80), "sex": ["m", "f"] * 40})
    table["fate"] = rng.choice(["dead", "censored"], 80)
    model = jm.KnownFate(table, "~ sex")
    best, fit = model.optimize().summary(), model.fit(draws=101, **BRIEFLY).summary()
    for sex, rows in table.groupby("sex"):
        curve = stats.ecdf(stats.CensoredData.right_censored(rows.exit, rows.fate != "dead")).sf
        labels = [f"S_kaplan_meier[{sex}, {int(time) - 1}]" for time in curve.quantiles]
        np.testing.assert_allclose(best.estimate[labels], curve.probabilities)
        np.testing.assert_allclose(fit.estimate[labels], curve.probabilities)
        margin = curve.confidence_interval().high.probabilities[2] - curve.probabilities[2]
        assert 1.959964 * best.sd[labels[2]] == pytest.approx(margin)
        assert best.estimate[f"S_cumulative[{sex}, 6]"] == pytest.approx(best.estimate[f"S[{sex}]"] ** 6)


def test_rows_by_number_or_date_are_the_same_as_pairs():
    days = np.array(["2021-03-01", "2021-03-08", "2021-03-22", "2021-03-29"])
    ldld = pd.DataFrame({"ch": ["110000", "101011", "001000", "001010", "101010"]})
    rows = pd.DataFrame({"entry": [1, 1, 2, 2, 1], "exit": [2, 4, 3, 4, 4]})
    rows["fate"] = ["Dead", "died", "censored", "alive", "alive"]
    dated = rows.assign(entry=days[rows.entry - 1], exit=days[rows.exit - 1])
    between = dated.assign(exit=["2021-03-03", "2021-03-23", "2021-03-28", *dated.exit[3:]])
    between.loc[2, "entry"] = "2021-03-02"
    with pytest.warns(jm.AnalysisWarning, match="row 3.*only whole intervals"):
        models = [jm.KnownFate(between, dates=days, time_unit="week")]
    models += [jm.KnownFate(rows, intervals=[1, 2, 1]), jm.KnownFate(dated, time_unit="week")]
    expected = jm.KnownFate(ldld, dates=days, time_unit="week").optimize().summary()
    for model in models:
        pd.testing.assert_frame_equal(model.optimize().summary(), expected, rtol=1e-5)


def test_a_covariate_may_change_and_be_unknown_after_death():
    table = pd.DataFrame(
        {"ch": ["1100", "1010", "1011", "1010"], "reach1": [*"abba"], "reach2": [None, *"abb"]}
    )
    best = jm.KnownFate(table, "~ reach").optimize()
    assert best.summary("S").estimate.to_dict() == pytest.approx({"S[a]": 2 / 3, "S[b]": 3 / 4}, abs=1e-5)
    assert any("no S_cumulative" in note for note in best.notes)


def test_an_interval_with_no_animal_has_no_estimate_of_its_own():
    best = jm.KnownFate(pd.DataFrame({"ch": ["110000", "100010", "000011"]}), "~ time").optimize()
    assert best.flags == dict.fromkeys(["S[2]", "S_cumulative[2]", "S_cumulative[3]"], "confounded")


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"ch": ["1010", "1001"]}, {}, "row 2, occasion 2.*not at risk.*LiveDead"),
        ({"ch": ["1010", "1000"], "freq": [1, -1]}, {}, "row 2.*loss on capture has no meaning"),
        ({"ch": ["1010", "1011"]}, {"S": 1}, "row 2.*impossible with S=1"),
        ({"entry": [1], "exit": [2]}, {}, "no column fate"),
        ({"entry": [1], "exit": [2], "fate": [1]}, {}, "row 1: fate is '1'"),
        ({"entry": [3], "exit": [2], "fate": ["dead"]}, {}, "row 1.*before its entry"),
        ({"entry": [2], "exit": [2], "fate": ["dead"]}, {}, "row 1.*dead on entry"),
        ({"entry": [1], "exit": [4], "fate": ["dead"]}, {"intervals": [1, 1]}, "row 1.*end at occasion 3"),
        ({"entry": [1, 2], "exit": 4, "fate": "dead", "id": "A"}, {}, "row 2.*also in row 1"),
        ({"entry": ["2020-01-01"], "exit": ["2020-02-01"], "fate": ["dead"]}, {"intervals": 2}, "Leave out"),
    ],
)
def test_what_does_not_fit_is_refused(columns, arguments, message):
    with pytest.raises(jm.DataError, match=message):
        jm.KnownFate(pd.DataFrame(columns), **arguments)


def test_occasions_count_from_1_though_no_fish_entered_then():
    fish = pd.DataFrame({"entry": 2, "exit": [3, 4, 4], "fate": ["dead", "dead", "alive"], "freq": [2, 4, 4]})
    by_interval = pd.DataFrame({"season": ["open", "open", "closed"]})
    found = jm.KnownFate(fish, "~ season", occasion_covariates=by_interval).optimize().summary().estimate
    assert found[["S[2]", "S[3]"]].tolist() == pytest.approx([8 / 10, 4 / 8], abs=1e-5)
