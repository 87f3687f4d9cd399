from pathlib import Path

import jagsmods.templates
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import approx_fprime

import jagsmods as jm
from jagsmods.engine.replicates import prior_draws
from jagsmods.models.recovery import mode
from jagsmods.models.recovery import model as recovery_model
from jagsmods.models.recovery.posterior import Posterior

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
FAMILIES = [{"overdispersion": 2.5}, {}, {"likelihood": "poisson"}, {"likelihood": "multinomial"}]
EFFORT = pd.DataFrame(
    [
        (t, (t - 1) % 2 + 1, r, e * (1 + t % 3), 0.8)
        for t in range(1, 7)
        for r, e in (("north", 1), ("south", 2))
    ],
    columns=["time", "season", "region", "effort", "detection"],
)
RELEASES = pd.DataFrame(
    {"time": [1, 2, 2, 4], "region": ["north", "north", "south", "south"], "released": 600}
)
MOVES = pd.DataFrame(
    {
        "season": 1,
        "from_region": ["north"] * 2 + ["south"] * 2,
        "to_region": ["north", "south"] * 2,
        "p": [0.7, 0.3, 0.1, 0.9],
    }
)
TRUTH = {
    "effort": EFFORT,
    "M": 0.2,
    "q": 0.04,
    "movement": MOVES,
    "tag_mortality": {"north": 0.1, "south": 0.3},
}


def small(**options):
    data = jm.DeadRecovery.simulate(releases=RELEASES, **TRUTH, seed=1).data
    return jm.DeadRecovery(**data | {"movement_prior": MOVES} | options)


def edited(folder, template, *changes, **options):
    text = (Path(jagsmods.templates.__path__[0]) / f"dead_recovery/{template}.bug.j2").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "mine.bug.j2").write_text(text)
    return small(template=folder / "mine.bug.j2", **options)


def assert_same_mode(found, wanted):
    table = wanted.summary()[["estimate", "sd"]]
    assert found.summary().loc[table.index, table.columns].to_numpy() == approx(table.to_numpy(), rel=1e-3)
    assert found.minus2loglik == approx(wanted.minus2loglik, abs=1e-3)
    assert (found.converged, found.n_parameters) == (True, wanted.n_parameters)


def test_the_menhaden_mode(reference):
    tables = [
        reference / f"menhaden/{name}.csv" for name in ("releases", "recoveries", "effort", "movement_prior")
    ]
    model = jm.DeadRecovery(
        *tables[:3],
        movement_prior=tables[3],
        overdispersion=2.5,
        tag_mortality={1: 0.1, 2: 0.2, 3: 0.25, 4: 0.4},
    )
    with pytest.warns(jm.AnalysisWarning, match="376 recoveries are left out"):
        best = model.optimize()
    found = best.summary().estimate
    assert (best.converged, len(best.summary("q")), model.left_out.recovered.sum()) == (True, 34, 376)
    assert found[["M", "movement[6, 3, 2]", "movement[10, 4, 3]"]].tolist() == approx(
        [0.08928, 0.3124, 0.9123], rel=2e-4
    )
    assert found["M_annual"] == approx(1.07, abs=0.005)
    assert found["movement_half_year[10, 4, 3]"] == approx(0.9123, abs=1e-4)


def test_brownie_by_mark(reference):
    best = jm.DeadRecovery.from_mark(reference / "recovery/two_year_ldld.inp").optimize()
    assert best.summary().estimate[["S", "f"]].tolist() == approx([0.349460, 0.194450], abs=1e-6)
    assert best.minus2loglik == approx(19524.043, abs=1e-3)


def test_wood_ducks_by_jags(reference):
    table = jm.DeadRecovery.from_matrix(reference / "recovery/woodduck.csv").fit(draws=5000, seed=1).summary()
    assert table.loc["S", ["estimate", "lower", "upper"]].tolist() == approx(
        [0.66, 0.62, 0.71], abs=0.005 + 0.003
    )
    assert table.estimate["f"] == approx(0.06, abs=0.005)


def test_marks_other_files(reference):
    model = jm.DeadRecovery.from_mark(reference / "recovery/brownadt.inp")
    assert "6,835 fish in 9 cohorts" in str(model)  # the sum of the file's last row
    for name in ("ld1", "blckduck", "killdeer"):
        with pytest.raises(jm.DataError, match="need other models"):
            jm.DeadRecovery.from_mark(reference / f"inp/{name}.inp")


@pytest.mark.parametrize("options", FAMILIES)
def test_derivatives_match_finite_differences(options):
    posterior = small(**options)._posterior
    theta = np.random.default_rng(1).normal(posterior.start(), 0.5)
    assert posterior(theta)[1] == approx(approx_fprime(theta, lambda x: posterior(x)[0], 1e-7), abs=1e-3)
    assert posterior.hessian(theta) == approx(
        approx_fprime(theta, lambda x: posterior(x)[1], 1e-7), rel=1e-3, abs=1e-3
    )


@pytest.mark.parametrize("options", FAMILIES)
def test_the_likelihoods_of_jags_the_plain_template_and_scipy_agree(options):
    model = small(**options, monitor=["log_lik", "expected"])
    fit = model.fit(chains=1, draws=4, adapt=2, burn_in=0, seed=1)
    nodes, counts = {name: values[0] for name, values in fit._nodes.items()}, model._posterior.counts
    y, n, mu, k = counts.observed, counts.released, nodes["expected"], nodes.get("k", 2.5)
    never = 1 - np.array([counts.totals(row) for row in mu]) / n
    exact = {
        "negative binomial": stats.nbinom.logpmf(y, k, k / (k + mu)).sum(axis=1),
        "poisson": stats.poisson.logpmf(y, mu).sum(axis=1),
        "multinomial": np.log(mu / n[counts.cohort]) @ y + np.log(never) @ counts.never,
    }[counts.family]
    terms = small(**options).fit(chains=1, draws=4, adapt=2, burn_in=0, seed=1).log_likelihood()
    assert nodes["log_lik"].ravel() == approx(exact)
    assert (terms * terms.weight).sum("unit").to_numpy().ravel() == approx(exact)


@pytest.mark.parametrize("options", FAMILIES)
@pytest.mark.parametrize("template", ["default", "published", "cellwise"])
def test_each_tuned_likelihood_is_the_plain_one(template, options):
    """The last cohort is released after the fishing has ended, so it has no cells."""
    effort = EFFORT.assign(effort=EFFORT.effort * (EFFORT.time < 4))
    assert small(**options, effort=effort, template=template)._likelihood._agrees()


@pytest.mark.parametrize(
    ("template", "options"), list(zip(["default", "published", "cellwise", "plain"], FAMILIES, strict=True))
)
def test_the_text_has_the_mode_that_numpy_finds(template, options):
    by_text, by_numpy = small(**options, template=template, monitor=["M"]), small(**options)
    assert (type(by_text._search()), type(by_numpy._search())) == (mode.TextSearch, mode.FastSearch)
    assert_same_mode(by_text.optimize(), by_numpy.optimize())


def test_numpy_that_departs_from_the_text_is_not_used(monkeypatch):
    right, penalty = small().optimize(), Posterior._penalty
    monkeypatch.setattr(recovery_model, "_MATCHED", {})
    monkeypatch.setattr(Posterior, "_penalty", lambda *given: tuple(2 * part for part in penalty(*given)))
    assert_same_mode(small().optimize(), right)


def test_the_mode_follows_priors():
    best = small(priors={"log_M": "dnorm(-1, 1e6)"}).optimize().summary()
    assert best.loc["M", ["estimate", "sd"]].tolist() == approx([np.exp(-1), np.exp(-1) / 1000], rel=1e-3)


@pytest.mark.parametrize(
    ("template", "change"),
    [
        ("default", ("(1 - survival) * detection", "(1 - survival) * detection / 2")),
        ("plain", ("dpois(expected[j])", "dpois(expected[j] / 2)")),
    ],
)
def test_an_edit_that_halves_detection_carries_through(template, change, tmp_path):
    model = edited(tmp_path, template, change, likelihood="poisson")
    known = small(effort=EFFORT.assign(detection=0.4), likelihood="poisson")
    best, wanted = model.optimize(), known.optimize()
    assert_same_mode(best, wanted)
    pd.testing.assert_frame_equal(model.expected(best), known.expected(wanted), atol=1e-3)
    fit, other = (one.fit(chains=2, draws=1000, seed=1) for one in (model, known))
    assert fit.criteria()["loo"] == approx(other.criteria()["loo"], abs=2)
    checks = [one.posterior_predictive(400, seed=1).table.loc["recoveries"] for one in (fit, other)]
    assert checks[0].to_numpy() == approx(checks[1].to_numpy(), rel=0.1, abs=0.15)
    assert 0 <= model.prior_predictive(20, seed=1).p_value <= 1


def test_what_the_graph_cannot_do_is_said(tmp_path):
    with pytest.raises(jm.ModelError, match="cannot be drawn from"):
        edited(tmp_path, "default", ("1 + q_penalty", "1 + 2 * q_penalty")).prior_predictive(5)
    changes = ("1 / %s^2)", "tau / %s^2)"), ("M <- exp(log_M)", "M <- exp(log_M)\ntau ~ dgamma(1, 1)")
    with pytest.raises(jm.ModelError, match="cannot integrate over log_q"):
        edited(tmp_path, "plain", *changes).optimize()


@pytest.mark.parametrize(("template", "options"), [("cellwise", FAMILIES[1]), ("plain", FAMILIES[3])])
def test_the_matrix_and_plainer_posteriors_agree(template, options):
    fast, plain = (
        small(**options, template=name).fit(chains=2, draws=2500, seed=1).summary()
        for name in ("default", template)
    )
    labels = ["M", "q[1, south]", "movement[1, north, south]", "movement[1, south, north]"]
    error = np.sqrt(sum(table.sd**2 / table.ess_bulk for table in (fast, plain)))[labels]
    assert ((fast["mean"] - plain["mean"])[labels].abs() < 4 * error).all()


@pytest.mark.parametrize(("template", "added"), [("default", 1), ("plain", 1), ("published", 0)])
def test_each_template_has_the_dirichlet_prior_that_it_states(template, added, near):
    """Movement after the only step leaves no trace in the data."""
    one = {"time": [1], "region": "north"}
    recoveries = pd.DataFrame(one | {"release_time": 1, "release_region": "north", "recovered": 30})
    model = jm.DeadRecovery(
        pd.DataFrame(one | {"released": 300}),
        recoveries,
        EFFORT[:2],
        movement_prior=MOVES,
        likelihood="poisson",
        template=template,
        priors={"log_M": "dnorm(-2, 100)"},
    )
    near(model.fit(draws=2000, seed=1), "movement[south, north]", (1 + added) / (10 + 2 * added))
    drawn = prior_draws(model._prior_likelihood, ["movement"], 4000, np.random.default_rng(1))["movement"]
    assert drawn[..., 1, 0].mean() == approx((1 + added) / (10 + 2 * added), abs=0.007)  # four SEs


def test_expected_recoveries_match_fish_followed_one_by_one():
    rng, size = np.random.default_rng(1), 200_000
    model = small(releases=RELEASES.assign(released=size))
    rates = np.array([0.2]), np.full(4, 0.04), model._posterior.prior
    found = np.zeros((6, 4, 2))
    for cohort, (start, home) in enumerate([(0, 0), (1, 0), (1, 1), (3, 1)]):
        region = np.full(rng.binomial(size, [0.9, 0.7][home]), home)
        for t in range(start, 6):
            fishing = 0.04 * (1 + region) * (1 + (t + 1) % 3)
            caught_at, dies_at = rng.exponential(1 / fishing), rng.exponential(1 / 0.2, len(region))
            reported = (caught_at < np.minimum(dies_at, 1)) & (rng.random(len(region)) < 0.8)
            found[t, cohort] = np.bincount(region[reported], minlength=2)
            region = region[np.minimum(caught_at, dies_at) >= 1]
            if t % 2 == 0:
                region = (rng.random(len(region)) < np.array([0.3, 0.9])[region]).astype(int)
    seen, expected = found.ravel()[model._posterior.cells], model._posterior.expected(*rates)
    assert seen.sum() == found.sum()
    assert np.all(np.abs(seen - expected) < 4 * np.sqrt(expected))


def test_truth_is_recovered_and_survives_saving(tmp_path):
    study = jm.DeadRecovery.simulate(releases=RELEASES.assign(released=50_000), **TRUTH, seed=1)
    model = jm.DeadRecovery(**study.data, movement_prior=MOVES, likelihood="poisson")
    table = model.optimize().summary()
    assert ((table.estimate - study.truth[table.index]).abs() < 4 * table.sd).all()
    model.fit(chains=1, draws=20, adapt=20, burn_in=0, seed=1).save(tmp_path / "fit.nc")
    for kind in ("movement", "recoveries", "residuals", "mortality"):
        assert jm.load(tmp_path / "fit.nc").plot(kind).axes


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2, "north", 1, "north", 1), "before its release"),
        ((1, "north", 2, "north", 600), "605 recoveries of the 600"),
        ((1, "north", 2, "east", 1), "east is not one of"),
        ((3, "north", 4, "north", 1), "of the 0 fish"),
        ((1, "north", 9, "north", 1), "outside the effort"),
    ],
)
def test_refusals(row, message):
    columns = ["release_time", "release_region", "time", "region", "recovered"]
    with pytest.raises(jm.DataError, match=f"recoveries, row 2: .*{message}"):
        small(recoveries=pd.DataFrame([(1, "north", 1, "north", 5), row], columns=columns))


def test_recoveries_without_effort_are_counted():
    whole = small()._arguments["recoveries"]
    model = small(effort=EFFORT.assign(effort=EFFORT.effort * (EFFORT.time != 3)))
    assert model.left_out.groupby("cause").recovered.sum().to_dict() == {
        "no effort": whole.recovered[whole.time == 3].sum()
    }


def test_the_diffusion_prior_has_the_form_of_the_papers(reference):
    """Its first row fixes the inner boundaries, in SDs; the middle regions' rows must then follow."""
    theirs = (
        pd.read_csv(reference / "menhaden/movement_prior.csv").query("season == 5").p.to_numpy().reshape(4, 4)
    )
    inner = stats.norm.isf(np.cumsum(theirs[0, ::-1])[:3][::-1])
    ours = jm.DeadRecovery.diffusion_prior([-inner[0], *inner, 7], 1 / 24, days=1).p.to_numpy().reshape(4, 4)
    assert ours[:3] == approx(theirs[:3], abs=2e-4)


def test_the_order_of_rows_changes_nothing_and_saving_keeps_it(tmp_path):
    names = {"season": {1: "wet", 2: "dry"}}
    effort, moves = EFFORT.replace(names), MOVES.replace(names)
    usual, shuffled = (
        small(effort=rows, movement_prior=moves).optimize().summary()
        for rows in (effort, effort.sort_values("season"))
    )
    assert shuffled.loc[usual.index].to_numpy() == approx(usual.to_numpy(), rel=1e-4)
    recoveries = small()._arguments["recoveries"].query("region == release_region")
    fit = jm.DeadRecovery(RELEASES[::-1], recoveries).fit(draws=20, seed=1)
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    assert loaded.model.expected(loaded).equals(fit.model.expected(fit))


def test_named_months_give_calendar_years_and_a_series_gives_tag_mortality():
    numbered, named = {"season": {1: 7, 2: 1}}, {"season": {1: "Jul", 2: "January"}}
    usual, by_name = (
        small(effort=EFFORT.replace(names), movement_prior=MOVES.replace(names), **more).optimize()
        for names, more in ((numbered, {}), (named, {"tag_mortality": pd.Series(TRUTH["tag_mortality"])}))
    )
    pd.testing.assert_frame_equal(by_name.summary("F_annual"), usual.summary("F_annual"))


def test_a_recovery_matrix_is_chosen_by_its_stated_group(tmp_path):
    path = tmp_path / "two.inp"
    path.write_text(
        "recovery matrix group=2;\n7 4;\n8;\n99 88;\nrecovery matrix group=1;\n17 14;\n18;\n500 500;\n"
    )
    assert "1,000" in repr(jm.DeadRecovery.from_mark(path, group=1))
