"""Rates at covariate values, against a logistic regression written out here, and against the draws."""

import pickle
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import jagsmods as jm

COLUMNS = ["estimate", "sd", "lower", "upper"]
NEW = pd.DataFrame({"length": [320, 450, 580], "sex": ["f", "m", "m"], "wild": [0, 1, 0]})
FLOWS = pd.DataFrame({"flow": [3.0, 9, 4, 7, 5]})


def quick(model, draws=150):
    with pytest.warns(jm.AnalysisWarning):  # too short to converge
        return model.fit(chains=1, draws=draws, adapt=100, burn_in=50, seed=1, jobs=1, progress=False)


def unconverged(fit, *arguments, **options):
    with pytest.warns(jm.ConvergenceWarning):
        return fit.predict(*arguments, **options)


@cache
def fates():
    """One interval of known fates is a logistic regression."""
    rng, size = np.random.default_rng(1), 300
    fish = pd.DataFrame(
        {
            "length": rng.integers(30, 61, size) * 10,
            "sex": rng.choice(["f", "m"], size),
            "wild": rng.integers(0, 2, size),
        }
    )
    lived = rng.random(size) < expit((fish.length - 450) / 90 + (fish.sex == "m") - 0.5 * fish.wild)
    return fish.assign(ch=np.where(lived, "10", "11"))


@cache
def recaptures():
    rng, size = np.random.default_rng(2), 150
    length, sex = rng.integers(10, 21, size) * 30, rng.choice(["f", "m"], size)
    lives = rng.random((size, 4)) < expit(1 + (length - 450) / 100)[:, None]
    seen = lives.cumprod(axis=1) * (rng.random((size, 4)) < 0.7)
    return pd.DataFrame({"ch": ["1" + "".join(map(str, row)) for row in seen], "length": length, "sex": sex})


def regression(columns):
    """Newton's method on raw covariates, and the limits at NEW as R's predict.glm would give them."""
    x, new = (np.column_stack([np.ones(len(d)), *columns(d)]).astype(float) for d in (fates(), NEW))
    y, beta = (fates().ch == "10").to_numpy(), np.zeros(x.shape[1])
    for _ in range(25):
        chance = expit(x @ beta)
        information = x.T * (chance * (1 - chance)) @ x
        beta += np.linalg.solve(information, x.T @ (y - chance))
    linear, se = new @ beta, np.sqrt(np.diag(new @ np.linalg.solve(information, new.T)))
    estimate = expit(linear)
    lower, upper = expit(linear - 1.959964 * se), expit(linear + 1.959964 * se)
    return np.column_stack([estimate, se * estimate * (1 - estimate), lower, upper])


FORMULAS = {
    "~ log(length) * sex + wild": lambda d: [
        np.log(d.length),
        d.sex == "m",
        np.log(d.length) * (d.sex == "m"),
        d.wild,
    ],
    "~ length + I(length**2) + C(sex, ref='m') + wild:length": lambda d: [
        d.length / 100,
        (d.length / 100) ** 2,
        d.sex == "m",
        d.wild * d.length / 100,
    ],
    "~ I(length > 400) + sex:wild": lambda d: [
        d.length > 400,
        d.wild * (d.sex == "m"),
        d.wild * (d.sex == "f"),
    ],
}


@cache
def optimum(formula, time_unit=None):
    return jm.KnownFate(fates(), S=formula, time_unit=time_unit).optimize()


@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("formula", FORMULAS)
def test_limits_are_those_of_a_logistic_regression(formula):
    np.testing.assert_allclose(optimum(formula).predict("S", NEW), regression(FORMULAS[formula]), rtol=2e-4)


def test_what_is_not_given_is_shown_in_the_index():
    result = optimum("~ log(length) * sex + wild")
    table = result.predict("S", {"Sex": "M"})
    mean = approx(fates().length.mean())
    assert table.index.names == ["sex", "wild", "length"]
    assert table.index.tolist() == [("m", 0, mean), ("m", 1, mean)]
    np.testing.assert_allclose(table, result.summary().loc[["S[m, 0]", "S[m, 1]"]], rtol=1e-6)


@pytest.mark.parametrize(
    ("rate", "values", "message"),
    [
        ("phi", None, "no rate 'phi'.*Choose from: S"),
        ("S", {"lenght": 400}, "no variable 'lenght'.*length"),
        ("S", {"sex": "x"}, "no sex 'x'.*Choose from"),
        ("S", {"wild": 0.5}, "no wild '0.5'"),
        ("S", {"length": [400, np.nan]}, "finite"),
        ("S", {"length": -1}, r"log\(length\) is not finite"),
        ("S", {"length": [1, 2, 3], "sex": ["f", "m"]}, "3 of length, 2 of sex"),
        ("S", [350], "a DataFrame, or a dict"),
    ],
)
def test_bad_values_are_refused(rate, values, message):
    with pytest.raises(jm.DataError, match=message):
        optimum("~ log(length) * sex + wild").predict(rate, values)


def test_extrapolation_and_an_unused_variable_are_said():
    with pytest.warns(jm.AnalysisWarning, match="length = 900 is outside the data's range, 300 to 600"):
        optimum("~ length").predict("S", {"length": [600, 900]})
    with pytest.warns(jm.AnalysisWarning, match="does not use sex"):
        optimum("~ length").predict("S", {"sex": "f"})


def test_levels_that_no_animal_had_together_have_no_estimate():
    fish = fates().query("sex == 'f' or wild == 0")
    for formula in ("~ sex * wild", "~ sex * wild + length"):
        result = jm.KnownFate(fish, S=formula).optimize()
        assert len(result.predict("S")) == 3
        with pytest.warns(jm.AnalysisWarning, match="cannot estimate S at"):
            table = result.predict("S", {"sex": ["f", "m"], "wild": 1})
        assert table.estimate.isna().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
def test_confounded_rates_and_boundaries_are_as_in_the_summary():
    for histories in (recaptures(), recaptures().head(12)):
        result = jm.CJS(histories, phi="~ time", p="~ time").optimize()
        assert result.flags
        for rate in ("phi", "p"):
            np.testing.assert_allclose(result.predict(rate), result.summary(rate), rtol=1e-5, atol=1e-9)


def test_survival_per_year():
    monthly = optimum("~ 1", "month")
    share, size = (fates().ch == "10").mean(), len(fates())
    yearly = monthly.predict("S", per="year").loc["S"]
    assert yearly.estimate == approx(share**12, rel=1e-5)
    assert yearly.sd == approx(12 * share**11 * np.sqrt(share * (1 - share) / size), rel=1e-4)
    in_years = jm.KnownFate(fates(), intervals=[1 / 12], time_unit="year").optimize()
    np.testing.assert_allclose(yearly, in_years.summary().loc["S"], rtol=1e-4)
    with pytest.raises(jm.DataError, match="no unit of time"):
        optimum("~ length").predict("S", per="year")
    with pytest.raises(jm.DataError, match="Choose from: day, week, month, year"):
        monthly.predict("S", per="decade")


def test_instantaneous_rates_add_up_over_time():
    data = jm.TelemetryMortality.simulate(F=0.1, M=0.05, p=0.8, seed=1).data["histories"]
    result = jm.TelemetryMortality(jm.read_histories(data.to_frame(), time_unit="month")).optimize()
    F, M = result.summary().estimate[["F", "M"]]
    assert result.predict("F", per="year").estimate.item() == approx(12 * F)
    assert result.predict("S", per="year").estimate.item() == approx(np.exp(-12 * (F + M)))
    with pytest.raises(jm.DataError, match="not a rate of survival"):
        result.predict("p", per="year")


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
def test_a_fit_gives_its_draws_and_does_so_after_loading(tmp_path):
    histories = jm.read_histories(recaptures(), intervals=[2, 2, 3, 1], time_unit="month")
    fit = quick(jm.CJS(histories, phi="~ length + (1 | time)", p="~ flow", occasion_covariates=FLOWS))
    fit.save(tmp_path / "fit.nc")
    draws, lengths = fit.idata["posterior"], recaptures().length
    cells = np.repeat(lengths, 4)  # each fish counts in each interval
    intercept, slope = draws["phi_coef"].to_numpy()[0].T
    typical = intercept + slope * (350 - cells.mean()) / cells.std()
    second = typical + (draws["phi_sd"] * draws["phi_noise"][..., 1]).to_numpy()[0]
    for result in (fit, jm.load(tmp_path / "fit.nc")):
        for unit, linear in (({}, typical), ({"time": 2}, second)):
            table = unconverged(result, "phi", {"length": 350} | unit, per="year")
            yearly = expit(linear) ** (12 / 2)  # the link is over the mean interval
            expected = [np.median(yearly), yearly.std(ddof=1), *np.quantile(yearly, [0.025, 0.975])]
            assert table.to_numpy()[0] == approx(expected)
            assert table.index.tolist() == [(350, unit.get("time", "typical"))]
        by_interval = unconverged(result, "phi", {"interval": [1, 2, 3, 4]})
        np.testing.assert_allclose(by_interval, result.summary("phi")[COLUMNS])
        by_flow = unconverged(result, "p", FLOWS[1:])
        np.testing.assert_allclose(by_flow, result.summary("p")[COLUMNS])


def test_an_optimum_predicts_after_loading(tmp_path):
    result = optimum("~ log(length) * sex + wild")
    result.save(tmp_path / "optimum.nc")
    pd.testing.assert_frame_equal(
        jm.load(tmp_path / "optimum.nc").predict("S", NEW), result.predict("S", NEW)
    )


def test_an_average_weighs_the_models_predictions():
    results = {formula: optimum(formula) for formula in ("~ length + sex", "~ length + sex + wild")}
    weights = jm.compare(results).weight[list(results)].to_numpy()
    each = np.array([regression(lambda d, n=n: [d.length / 100, d.sex == "m", d.wild][:n]) for n in (2, 3)])
    mean = weights @ each[..., 0]
    sd = np.sqrt(weights @ (each[..., 1] ** 2 + (each[..., 0] - mean) ** 2))
    averaged = jm.average(results)
    assert weights.min() > 0.01
    np.testing.assert_allclose(averaged.predict("S", NEW)[["estimate", "sd"]].T, [mean, sd], rtol=2e-4)
    np.testing.assert_allclose(averaged.predict("S", {"sex": "m", "wild": 0}), averaged.loc[["S[m, 0.0]"]])
    assert type(averaged.round(2)) is type(pickle.loads(pickle.dumps(averaged))) is pd.DataFrame


def test_an_average_of_time_and_an_occasion_covariate_takes_each_occasions_own_value():
    models = {p: jm.CJS(recaptures(), p=p, occasion_covariates=FLOWS) for p in ("~ flow", "~ time")}
    averaged = jm.average({name: model.optimize() for name, model in models.items()})
    np.testing.assert_allclose(averaged.predict("p"), averaged.filter(like="p[", axis=0), rtol=1e-6)


def test_an_average_keeps_its_released_labels():
    """A summary writes this one as phi[0, 1]. Scripts written for 0.1.0 look an average up with the decimal."""
    fish = recaptures().assign(wild=(recaptures().sex == "f").astype(float))
    results = {phi: jm.CJS(fish, phi=phi).optimize() for phi in ("~ wild", "~ wild + Time")}
    assert "phi[0.0, 1]" in jm.average(results).index


def edited(tmp_path, old, new):
    text = (files("jagsmods.templates") / "cjs/plain.bug.j2").read_text("utf-8")
    assert old in text
    (tmp_path / "mine.bug.j2").write_text(text.replace(old, new), "utf-8")
    return jm.CJS(recaptures(), phi="~ length", template=tmp_path / "mine.bug.j2").optimize()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("logit({{ m.linked(phi) }})", "cloglog({{ m.linked(phi) }})"),
        ('{{ m.cell(phi, "s, t") }}', 'min({{ m.cell(phi, "s, t") }}, 0.999)'),  # acts only beyond the data
    ],
)
def test_an_edited_link_is_followed_at_the_datas_values_and_refused_elsewhere(tmp_path, old, new):
    result = edited(tmp_path, old, new)
    np.testing.assert_allclose(result.predict("phi"), result.summary("phi"), rtol=1e-6)
    np.testing.assert_allclose(result.predict("p"), result.summary("p"), rtol=1e-6)
    assert result.predict("phi", {"length": [300, 600]}).estimate.is_monotonic_increasing
    with pytest.raises(jm.DataError, match="known only at the data's own values"):
        result.predict("phi", {"length": 333})


def test_an_edit_that_leaves_the_link_leaves_predict(tmp_path):
    result = edited(tmp_path, "phi_coef ~ dnorm(0, 0.25)", "phi_coef ~ dnorm(0, 0.01)")
    shipped = jm.CJS(recaptures(), phi="~ length").optimize()
    np.testing.assert_allclose(*(one.predict("phi", {"length": 333}) for one in (result, shipped)), rtol=1e-4)


def test_moves_at_a_new_value_are_a_multinomial_logit():
    moves = [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0, 0.3, 0.7]]
    histories = jm.Multistate.simulate(S=0.8, p=0.7, psi=moves, occasions=5, seed=1).data["histories"]
    model = jm.Multistate(histories, psi="~ 0 + to + flow", impossible=[(3, 1)], occasion_covariates=FLOWS)
    result = model.optimize()
    table = result.predict("psi", {"flow": 6}).estimate.unstack("to").to_numpy()
    logits = [
        np.log(result.summary().estimate[[f"psi[1, {to}, {t}]" for t in (1, 2)]].to_numpy())
        for to in (1, 2, 3)
    ]
    odds = np.exp([np.mean(one - logits[0]) for one in logits])  # a flow of 6 is halfway from 3 to 9
    assert table[0] == approx(odds / odds.sum())
    assert table.sum(axis=1) == approx(1)
    assert table[2, 0] == 0


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("pent", ["~ flow", "~ time", 0.1])
def test_entry_is_a_share_of_the_super_population(pent):
    histories = jm.POPAN.simulate(N=400, phi=0.8, p=0.5, pent=0.1, occasions=5, seed=1).data["histories"]
    result = jm.POPAN(histories, pent=pent, occasion_covariates=FLOWS).optimize()
    values = FLOWS[:4] if pent == "~ flow" else None
    np.testing.assert_allclose(result.predict("pent", values), result.summary("pent"), rtol=1e-5)


def test_the_plot_draws_what_predict_gives():
    result = optimum("~ length + sex")
    by_length, by_sex = result.plot("effects").axes
    assert (by_length.get_xlabel(), by_sex.get_xlabel()) == ("length", "sex")
    for line, label in zip(by_length.get_lines(), by_length.get_legend().get_texts(), strict=True):
        expected = result.predict("S", {"length": line.get_xdata(), "sex": label.get_text()})
        assert line.get_ydata() == approx(expected.estimate.to_numpy())
    with pytest.raises(jm.DataError, match="no plot 'effects'"):
        optimum("~ 1", "month").plot("effects")


def test_a_mortality_that_rounds_to_one_over_a_year_keeps_its_limits():
    tags = pd.DataFrame({"ch": ["11", "12"], "freq": [16, 4]})
    daily = jm.read_histories(tags, time_unit="day")
    best = jm.MisclassifiedSurvival(daily, p_live=1, p_dead=1, delta=1).optimize()
    limits = best.summary().loc["psi", ["lower", "upper"]].to_numpy(float)
    yearly = best.predict("psi", per="year").iloc[0]
    np.testing.assert_allclose([yearly.lower, yearly.upper], 1 - (1 - limits) ** 365.25, rtol=1e-12)
