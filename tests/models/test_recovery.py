import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import approx_fprime

import jagsmods as jm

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
    model = small(**options)
    posterior, theta = model._posterior, model._start(np.random.default_rng(1))
    assert posterior(theta)[1] == approx(approx_fprime(theta, lambda x: posterior(x)[0], 1e-7), abs=1e-3)
    assert posterior.hessian(theta) == approx(
        approx_fprime(theta, lambda x: posterior(x)[1], 1e-7), rel=1e-3, abs=1e-3
    )


@pytest.mark.parametrize("options", FAMILIES)
def test_the_likelihoods_of_jags_numpy_and_scipy_agree(options):
    model = small(**options, monitor=["log_lik"])
    nodes = {
        name: values[0, -1]
        for name, values in model.fit(chains=1, draws=2, adapt=2, burn_in=0, seed=1)._nodes.items()
    }
    counts, mu, k = model._posterior.counts, model._expected(nodes), model._k(nodes)
    y, n = counts.observed, counts.released
    exact = {
        "negative binomial": stats.nbinom.logpmf(y, k, k / (k + mu)).sum(),
        "poisson": stats.poisson.logpmf(y, mu).sum(),
        "multinomial": y @ np.log(mu / n[counts.cohort]) + counts.never @ np.log(1 - counts.totals(mu) / n),
    }[counts.family]
    assert (nodes["log_lik"].item(), model._loglik(nodes)) == (approx(exact), approx(exact))


@pytest.mark.parametrize("options", [FAMILIES[1], FAMILIES[3]])
def test_the_matrix_and_cellwise_posteriors_agree(options):
    fast, plain = (
        small(**options, template=name).fit(chains=2, draws=2500, seed=1).summary()
        for name in ("default", "cellwise")
    )
    labels = ["M", "q[1, south]", "movement[1, north, south]", "movement[1, south, north]"]
    error = np.sqrt(sum(table.sd**2 / table.ess_bulk for table in (fast, plain)))[labels]
    assert ((fast["mean"] - plain["mean"])[labels].abs() < 4 * error).all()


@pytest.mark.parametrize(("template", "added"), [("default", 1), ("published", 0)])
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


def test_expected_recoveries_match_fish_followed_one_by_one():
    rng, size = np.random.default_rng(1), 200_000
    model = small(releases=RELEASES.assign(released=size))
    rates = {"M": np.array([0.2]), "q": np.full(4, 0.04), "movement": model._posterior.prior}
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
    seen, expected = found.ravel()[model._posterior.cells], model._expected(rates)
    assert seen.sum() == found.sum()
    assert np.all(np.abs(seen - expected) < 4 * np.sqrt(expected))


def test_truth_is_recovered_and_survives_saving(tmp_path):
    study = jm.DeadRecovery.simulate(releases=RELEASES.assign(released=50_000), **TRUTH, seed=1)
    model = jm.DeadRecovery(**study.data, movement_prior=MOVES, likelihood="poisson")
    table = model.optimize().summary()
    assert ((table.estimate - study.truth[table.index]).abs() < 4 * table.sd).all()
    model.fit(draws=20, seed=1).save(tmp_path / "fit.nc")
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
