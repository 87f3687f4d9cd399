from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import jagsmods as jm

EXITS, ENTRIES, LOSSES, INSIDE = [3, 1, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 1, 0, 0], [5, 2, 2, 1, 1]
GRID = (np.arange(300) + 0.5) / 300


def loss_sequences(psi, b):
    """Every possible sequence of losses outside, and its probability together with the entries."""
    for lost in product(range(4), repeat=5):
        outside = np.cumsum([0, *(np.subtract(EXITS, ENTRIES) - lost)])[:5]
        if np.all(outside - lost >= ENTRIES):
            joint = 1
            for t in range(5):
                joint = (
                    joint
                    * stats.binom.pmf(lost[t], outside[t], psi)
                    * stats.binom.pmf(ENTRIES[t], outside[t] - lost[t], b)
                )
            yield lost, joint


def enumerate_losses(psi, weight):
    """Posterior means of psi, b (on a flat prior) and the losses outside."""
    b, psi = GRID[None, :], psi[:, None]
    total, means = 0, np.zeros(7)
    for lost, chance in loss_sequences(psi, b):
        joint = weight[:, None] * chance
        total += joint.sum()
        means += [(joint * psi).sum(), (joint * b).sum(), *(joint.sum() * np.array(lost))]
    return means / total


@pytest.mark.parametrize("template", ["default", "plain", "latent"])
def test_the_posterior_matches_enumeration(tiny_telemetry, near, template):
    prior_times_inside = stats.beta.pdf(GRID, 0.5 + sum(LOSSES), 0.5 + sum(INSIDE) - sum(LOSSES))
    psi, b, *lost = enumerate_losses(GRID, prior_times_inside)
    monitor = ["lost_outside"] if template == "latent" else []
    fit = tiny_telemetry(template=template, monitor=monitor).fit(draws=10_000, seed=1)
    near(fit, "psi", psi)
    near(fit, "entry_rate", b)
    for day in range(2, 6) if monitor else ():
        near(fit, f"lost_outside[{day}]", lost[day - 1])
    a = (1 + 5) / (2 + 10)  # 5 exits in 10 chances, on a flat prior
    near(fit, "exit_rate", a)
    near(fit, "X_prime[2]", 400 * 0.6 * (1 - a))
    near(fit, "N_petersen[2, trap]", 400 * 0.6 * (1 - a) * 100 / 7)
    near(fit, "N_closed[2, trap]", 400 * 0.6 * 100 / 7)
    near(fit, "N[2, trap]", 400 * 0.6 * (1 - a) * 100 / 6.5)  # E[1 / Beta(7.5, 93.5)] = 100 / 6.5


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")  # gamma is left without data
def test_the_published_posterior_matches_enumeration(tiny_telemetry, near):
    _, b, *lost = enumerate_losses(np.array([1 / 11]), np.ones(1))
    flat = {"entry_coef": "dlogis(0, 1)"}
    fit = tiny_telemetry(template="published", priors=flat, monitor=["lost_outside"]).fit(draws=5000, seed=1)
    assert fit.summary().loc["psi", "estimate"] == pytest.approx(1 / 11)
    near(fit, "entry_rate", b)
    near(fit, "lost_outside[3]", lost[2])


def test_an_effective_sample_size_widens_n_as_a_smaller_sample_would(tiny_telemetry, near):
    events = pd.DataFrame(
        {
            "day": 2,
            "gear": ["video", "trap"],
            "caught": [2000, 100],
            "marked": [90, 7],
            "effective": [100, None],
        }
    )
    fit = tiny_telemetry(recaptures=events, area=0.5).fit(draws=4000, seed=1)
    near(fit, "marked_share[2, video]", 5 / 101)
    assert fit.summary().loc["marked_share[2, video]", "sd"] == pytest.approx(stats.beta.std(5, 96), rel=0.05)
    near(fit, "marked_share[2, trap]", 7.5 / 101)
    np.testing.assert_allclose(fit.idata.posterior["density"], fit.idata.posterior["N"] * 2)


def test_no_marked_fish_gives_a_lower_bound_and_no_petersen_estimate(tiny_telemetry, near):
    events = pd.DataFrame({"day": [1], "gear": "trap", "caught": [173], "marked": [0]})
    with pytest.warns(jm.AnalysisWarning, match="only a lower bound"):
        fit = tiny_telemetry(recaptures=events, release_survival=1).fit(draws=5000, seed=1)
    table = fit.summary()
    near(fit, "marked_share[1, trap]", 0.5 / 174)
    assert table.lower["N[1, trap]"] == pytest.approx(400 / table.upper["marked_share[1, trap]"], rel=1e-3)
    assert table.loc["N_petersen[1, trap]"].isna().all()
    assert fit.diagnostics.converged


def test_uncertain_release_survival_and_mortality(tiny_telemetry, near):
    fit = tiny_telemetry(release_survival=(0.6, 0.1), mortality=36.5).fit(draws=3000, seed=1)
    assert fit.summary().loc["release_survival", "sd"] == pytest.approx(0.1, rel=0.03)
    near(fit, "N_closed[2, trap]", 400 * 0.6 * np.exp(-0.2) * 100 / 7)


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_covariate_effects_are_recovered_and_judged():
    wov = pd.DataFrame({"day": np.arange(1, 31), "wov": np.random.default_rng(1).gamma(2, 0.04, 30)})
    truth = {"exit": {"Intercept": -2.5, "wov": 0.8}, "entry": {"Intercept": -1.5, "wov": -0.6}}
    study = jm.TelemetryAbundance.simulate(covariates=wov, telemetered=150, seed=1, **truth)
    fit = jm.TelemetryAbundance(**study.data, exit="~ wov", entry="~ wov").fit(chains=2, draws=300, seed=1)
    table = fit.summary("exit_coef", "entry_coef", "psi")
    assert ((table.estimate - study.truth[table.index]).abs() < 4 * table.sd).all()
    assert fit.effects().excludes_zero.to_dict() == {"exit_coef[wov]": True, "entry_coef[wov]": True}
    assert any(f"{wov.wov.mean():.6g}" in note for note in fit.notes)


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("template", ["default", "published"])
@pytest.mark.parametrize(
    ("formula", "label"),
    [
        ("~ weather", "exit_coef[weather=calm]"),
        ("~ I(day > 2)", "exit_coef[day > 2]"),
        ("~ (1 | day)", "exit_sd"),
    ],
)
def test_blocks_and_random_effects(tiny_telemetry, template, formula, label):
    table = tiny_telemetry(exit=formula, entry=0.3, template=template).fit(draws=50, seed=1).summary()
    assert {label, "exit_rate[5]", "entry_rate"} <= set(table.index)


def test_projection_matches_the_exact_binomial():
    """With known rates each fish is inside on day t with a probability that the Markov chain gives."""
    events = pd.DataFrame({"day": [9], "gear": "trap", "caught": [203], "marked": [7]})
    rates = {"exit": {"Intercept": np.log(0.2 / 0.8)}, "entry": {"Intercept": np.log(0.1 / 0.9)}}
    days = pd.DataFrame({"day": range(1, 10)})
    table = jm.TelemetryAbundance.project(
        days, events, tagged=112, release_survival=0.6, seed=1, **rates
    ).summary()
    exact = stats.binom(112, 0.6 * np.linalg.matrix_power([[0.8, 0.2], [0.1, 0.9]], 8)[0, 0])
    assert table.loc["X_prime[9]", "mean"] == pytest.approx(exact.mean(), abs=4 * exact.std() / 20_000**0.5)
    assert table.loc["X_prime[9]", "sd"] == pytest.approx(exact.std(), rel=0.02)


STATED = {"Intercept": -2.0, "wov": 0.8, "scales": {"wov": (0.1, 0.05)}}


def project(days, exit):
    events = pd.DataFrame({"day": [2], "gear": "trap", "caught": [203], "marked": [7]})
    table = pd.DataFrame(days).assign(day=lambda rows: rows.index + 1)
    return jm.TelemetryAbundance.project(
        table, events, tagged=112, release_survival=0.6, exit=exit, entry={"Intercept": -2}, seed=1
    )


@pytest.mark.parametrize("wov", [[0.2, 0.1], [0.2, 0.1, 0.9, 0.4], [0.002, 0.001], [0.3, 0.3], [0, 1]])
def test_a_projection_keeps_the_stated_scale_whatever_the_days(wov):
    result = project({"wov": wov}, STATED)
    rates = special.expit(-2 + 0.8 * (np.array(wov) - 0.1) / 0.05)
    assert result.summary("exit_rate").estimate.tolist() == pytest.approx(rates)
    exact = stats.binom(112, 0.6 * (1 - rates[0]))
    assert result.summary()["mean"]["X_prime[2]"] == pytest.approx(
        exact.mean(), abs=4 * exact.std() / 20_000**0.5
    )
    assert "no scale" not in " ".join(result.cautions)


def test_stated_scales_serve_factors_switches_and_products():
    days = {"wov": [0.2, 0.1, 0.05], "weather": ["calm", "storm", "calm"]}
    slopes = {"weather=calm": -1, "wov:weather=calm": 0.5, "day >= 3": 0.25}
    rates = project(days, STATED | slopes).summary("exit_rate").estimate
    assert special.logit(rates).tolist() == pytest.approx([-2 + 1.6 - 1 + 1, -2, -2 - 0.8 - 1 - 0.5 + 0.25])


def test_a_projection_with_no_stated_scale_warns_that_it_takes_the_tables():
    with pytest.warns(jm.AnalysisWarning, match="exit gives no scale for wov"):
        result = project({"wov": [0.1, 0.2, 0.3]}, {"Intercept": -2, "wov": 1})
    assert result.summary("exit_rate").estimate.tolist() == pytest.approx(special.expit([-3, -2, -1]))
    assert "no scale" in result.cautions[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scales": {}}, "no scale for wov"),
        ({"scales": {"wov": (0.1, 0)}}, "SD of wov"),
        ({"scales": {"wov": 0.1}}, r"Give its \(mean, SD\)"),
        ({"scales": {"waves": (0.1, 1)}}, "scale for waves"),
        ({"weather=clam": 1}, "no coefficient for weather=calm"),
        ({"weather": 1}, "not a column of numbers"),
        ({"wind": 1}, "no variable 'wind'"),
        ({"tide": 1}, "day 2.*tide is missing"),
    ],
)
def test_stated_scales_that_do_not_fit_are_refused(change, message):
    with pytest.raises(jm.DataError, match=message):
        project({"wov": [0.2, 0.1], "weather": ["calm", "storm"], "tide": [1, None]}, STATED | change)


def test_a_simulation_on_a_stated_scale_gives_no_true_coefficient_for_a_fit_to_miss():
    waves = pd.DataFrame({"day": [1, 2], "wov": [0.2, 0.1]})
    truth = jm.TelemetryAbundance.simulate(
        exit=STATED, entry={"Intercept": -2}, covariates=waves, seed=1
    ).truth
    assert truth["exit_rate[1]"] == pytest.approx(special.expit(-0.4))
    assert "exit_coef[wov]" not in truth


@pytest.mark.parametrize(
    "bad",
    [
        {"release_survival": 60},
        {"release_survival": (0.6, 0.6)},
        {"tagged": 0},
        {"area": 0},
        {"exit": 2},
        {"exit": 0},
        {"entry": 0},
        {"entry": 1},
    ],
)
def test_bad_arguments_are_refused(tiny_telemetry, bad):
    with pytest.raises(jm.DataError, match=next(iter(bad))):
        tiny_telemetry(**bad)


def test_the_optimum_of_the_likelihood_and_its_error_of_n(tiny_telemetry):
    table = tiny_telemetry().optimize().summary()
    assert table.estimate["exit_rate"] == pytest.approx(0.5)  # 5 exits in 10 chances
    assert table.estimate["N[2, trap]"] == pytest.approx(400 * 0.6 * 0.5 / 0.07)
    squared_cv = 0.025 / 0.5**2 + 0.7 / 120 + 0.93 / 7  # of 1 - a, of a binomial X', and of k
    assert table.sd["N[2, trap]"] == pytest.approx(120 / 0.07 * squared_cv**0.5, rel=1e-4)
    psi, b = np.meshgrid(GRID, GRID, indexing="ij")
    surface = stats.binom.pmf(1, 11, psi) * sum(joint for _, joint in loss_sequences(psi, b))
    peak = np.unravel_index(surface.argmax(), surface.shape)
    assert table.estimate[["psi", "entry_rate"]].tolist() == pytest.approx([psi[peak], b[peak]], abs=1 / 300)


BRIEF = {"chains": 1, "draws": 4, "adapt": 20, "burn_in": 20, "seed": 1, "jobs": 1}
VIDEO = pd.DataFrame({"day": [2], "gear": "video", "caught": [2000], "marked": [90], "effective": [100]})


def edit(tmp_path, model, old, new):
    assert old in model.code
    (path := tmp_path / "mine.bug.j2").write_text(model.code.replace(old, new))
    return path


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("template", ["default", "plain"])
@pytest.mark.parametrize("changes", [{"entry": "~ wov"}, {"exit": 0.4, "entry": 0.3, "recaptures": VIDEO}])
def test_jagss_deviance_is_the_plain_likelihoods(tiny_telemetry, template, changes):
    fit = tiny_telemetry(template=template, monitor=["deviance"], **changes).fit(**BRIEF)
    ours = -2 * fit.log_likelihood().sum("unit").to_numpy()
    assert np.ptp(ours) > 0.01
    assert np.ptp(fit._nodes["deviance"].ravel() - ours.ravel()) < 1e-8


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
def test_an_edit_to_the_plain_likelihood_is_followed(tiny_telemetry, tmp_path):
    """Transmitters outside are never lost, so the entries are plain binomials."""
    path = edit(tmp_path, tiny_telemetry(template="plain"), "1 - psi, y - 1", "1, y - 1")
    model, outside = tiny_telemetry(template=path), np.array([0, 3, 3, 3, 3])
    table = model.optimize().summary()
    assert table.estimate[["psi", "entry_rate"]].tolist() == pytest.approx([1 / 11, 3 / 12], rel=1e-5)
    fit = model.fit(**BRIEF)
    psi, a, b = (fit._nodes[name][0] for name in ("psi", "exit_rate", "entry_rate"))
    days = (
        stats.binom.logpmf(ENTRIES, outside, b)
        + stats.binom.logpmf(EXITS, np.subtract(INSIDE, LOSSES), a)
        + stats.binom.logpmf(LOSSES, INSIDE, psi)
    )
    coefficients = days - fit.log_likelihood()[0, :, :5].to_numpy()
    assert np.ptp(coefficients, axis=0) == pytest.approx(0, abs=1e-9)
    checked = [draw["entries"] for draw in fit.posterior_predictive(4, seed=1)._draws]
    assert checked[0].observed.tolist() == ENTRIES
    assert np.array([one.expected for one in checked]) == pytest.approx(outside * b)


def test_losses_inside_that_an_edit_leaves_out_are_not_counted(tiny_telemetry, tmp_path):
    path = edit(tmp_path, tiny_telemetry(template="latent"), "losses[t] ~ dbin(psi, X[t])", "")
    with pytest.raises(jm.ModelError, match="cannot sum over lost_outside"):
        tiny_telemetry(template=path).optimize()


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("template", ["default", "plain"])
def test_a_study_too_large_to_sum_has_a_conditional_loo(template):
    rates = {"exit": {"Intercept": -1}, "entry": {"Intercept": -2}}
    data = jm.TelemetryAbundance.simulate(**rates, days=6, telemetered=900, seed=1).data
    model = jm.TelemetryAbundance(**data, template=template)
    fit = model.fit(**BRIEF | {"draws": 100})
    with pytest.warns(jm.AnalysisWarning, match="conditional on the latent lost_outside"):
        fit.criteria()
    assert not fit.summary().index.str.startswith("lost_outside").any()
    assert list(fit.posterior_predictive(20, seed=1).table.index) == ["exits", "entries", "losses", "all"]
    with pytest.raises(jm.DataError, match="sums out lost_outside"):
        model.optimize()
