import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
STRATA = pd.DataFrame({"stratum": ["a", "b"], "cells": [100, 50]})
CELLS = pd.DataFrame({"stratum": list("aaabb"), "cell": list("vwxyz"), "reefs": [4, 6, 8, 2, 3]})
COUNTS = pd.DataFrame({"cell": list("vvwwyyz"), "count": [3, 5, 9, 7, 1, 2, 4]})
NETWORK = {
    "strata": STRATA.assign(cells=[374, 247]),
    "reefs": [12, 9],
    "per_reef": [120, 80],
    "mapped": 60,
    "fished": 25,
}


def test_the_answers_of_rs_survey_package(reference):
    table = (
        jm.ReefSurvey(*(reference / f"survey/{name}.csv" for name in ("cells", "counts", "strata")))
        .estimate()
        .summary()
    )
    theirs = {
        "shallow": (3820.1429, 375.26317, 9.4982517, 1.6314051),
        "mid": (2168.1111, 184.19815, 9.1582278, 2.2061624),
        "deep": (444.5, 61.981852, 5.6706349, 0.8236786),
    }
    for name, values in theirs.items():
        ours = table.loc[[f"stratum_reefs[{name}]", f"stratum_per_reef[2016, {name}]"], ["estimate", "sd"]]
        assert ours.to_numpy().ravel() == approx(values, rel=1e-6)
    ours = table.loc[["reefs", "total[2016]"], ["estimate", "sd"]].to_numpy().ravel()
    assert ours == approx([6432.75, 422.603, 58661.33, 8774.09], rel=1e-6)
    assert table.estimate["per_reef[2016]"] == approx(58661.33 / 6432.75)


def test_trials_follow_the_appendix_term_by_term():
    trials = jm.IndexRemoval.simulate(q=0.3, abundance=100, exploitation=0.4, seed=1).data["trials"]
    (c1, r, c2), v = trials.mean(), trials.cov().to_numpy() / len(trials)
    d = c1 - c2
    a12 = (v[0, 0] + v[2, 2] + d**2 / r**2 * v[1, 1] - 2 * v[0, 2] - 2 * d / r * (v[0, 1] - v[2, 1])) / r**2
    u1 = c2 / (4 * c1**3) * v[0, 0] + v[2, 2] / (4 * c1 * c2) - v[0, 2] / (2 * c1**2)
    slopes = np.array([-r * c2 / d**2, c1 / d, r * c1 / d**2])
    table = jm.IndexRemoval(trials, effort_ratio=0.5).estimate().summary()
    assert table.estimate.tolist() == approx([d / r, r * c1 / d, 1 - (c2 / c1) ** 0.5])
    assert (table.sd**2).tolist() == approx([a12, slopes @ v @ slopes, u1])


def test_a_shared_calibration_counts_once_and_has_fiellers_limits():
    big = jm.ReefSurvey.simulate(**NETWORK, seed=1).data
    raw = jm.ReefSurvey(**big).estimate().summary()
    model = jm.ReefSurvey(**big, calibration=(0.119, 0.03))
    row, parts = model.estimate().summary().loc["total"], model.estimate("published").summary("stratum_total")
    assert row.sd / row.estimate == approx(
        np.hypot(raw.sd["total"] / raw.estimate["total"], 0.03 / 0.119), rel=1e-3
    )
    for limit in (row.lower, row.upper):
        z = (raw.estimate["total"] - limit * 0.119) / np.hypot(raw.sd["total"], limit * 0.03)
        assert abs(z) == approx(1.96, abs=0.01)
    assert model.estimate("published").summary().sd["total"] == approx(np.hypot(*parts.sd))


def test_the_published_variance_is_eq_a6_as_printed():
    # Stratum a: N = 100, A = 600, and the mean is 6.4. Stratum b: N = 50, A = 125, the mean is 3, and one
    # cell has two counts.
    a = 100**2 / 2 * (1 - 2 / 100) * (4**2 * 2.4**2 + 6**2 * 1.6**2) + 100 / 2 * (4**2 / 2 + 6**2 * 2 / 3)
    b = 50**2 / 2 * (1 - 2 / 50) * (2**2 * 1.5**2 + 3**2 * 1**2)
    table = jm.ReefSurvey(CELLS, COUNTS, STRATA).estimate("published").summary("stratum_per_reef")
    assert (table.sd**2).tolist() == approx([a / 600**2, b / 125**2])


@pytest.mark.parametrize(
    ("after", "message"), [([11, 9, 14], "did not fall"), ([11, 3, 13], "cannot be told from zero")]
)
def test_a_weak_calibration_gives_no_negative_or_tight_abundance(after, message):
    trials = pd.DataFrame({"before": [10, 10, 12], "removed": [5, 8, 6], "after": after})
    for model, label in (
        (jm.IndexRemoval(trials), "abundance"),
        (jm.ReefSurvey(CELLS, COUNTS, STRATA, trials), "total"),
    ):
        with pytest.warns(jm.AnalysisWarning, match=message):
            result = model.estimate()
        row = result.summary().loc[label]
        assert not (row < 0).any()
        assert row.upper == np.inf
        assert result.plot().axes


def test_species_years_and_gaps():
    counts = pd.concat(
        [COUNTS.assign(species=s, year=y) for s in ("lionfish", "snapper") for y in (2016, 2017)]
    )
    model = jm.ReefSurvey(CELLS, counts[:-3], STRATA, {"Snapper": 0.5, "lionfish": None})
    with pytest.warns(jm.AnalysisWarning, match="b has no counts for snapper 2017"):
        table = model.estimate().summary()
    by_hand = 600 * (4 * 4 + 6 * 8) / 10 + 125 * (2 * 1.5 + 3 * 4) / 5
    assert table.estimate.filter(regex="^total").tolist() == approx(
        [by_hand, by_hand, 2 * by_hand, np.nan], nan_ok=True
    )
    sampled = model.fit(draws=20, seed=1).summary()
    assert set(table.dropna(subset="estimate").index) <= set(sampled.index)
    assert np.isnan(sampled.estimate["total[snapper, 2017]"])


@pytest.mark.parametrize("method", [{}, {"effort_ratio": 0.5}])
def test_both_ways_recover_the_truth(method, tmp_path):
    study = jm.ReefSurvey.simulate(**NETWORK, q=0.3, exploitation=0.5, **method, seed=1)
    model = jm.ReefSurvey(**study.data)
    formulas, fit = model.estimate().summary(), model.fit(chains=2, draws=600, seed=1)
    for table in (formulas, fit.summary().loc[formulas.index]):
        assert ((table.estimate - study.truth[table.index]).abs() < 4 * table.sd).all()
    assert fit.summary().sd["total"] == approx(formulas.sd["total"], rel=0.35)
    fit.save(tmp_path / "fit.nc")
    assert jm.load(tmp_path / "fit.nc").model.estimate().summary().equals(formulas)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cells": CELLS.replace({"stratum": {"b": "c"}})}, "cells, row 4: stratum c is not in strata"),
        ({"cells": CELLS[:4], "counts": COUNTS[:6]}, "cells, row 4: this is its stratum's only cell"),
        (
            {"counts": COUNTS.replace({"z": "y"})},
            "counts, row 7: this makes 3 reefs sampled in cell y, where 2",
        ),
        ({"counts": COUNTS.replace({"z": "k"})}, "counts, row 7: cell k is not in cells"),
        ({"counts": COUNTS.replace({9: -9})}, "counts, row 3: count is '-9'"),
        ({"method": 3}, "need one"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(jm.DataError, match=message):
        jm.ReefSurvey(**{"cells": CELLS, "counts": COUNTS, "strata": STRATA} | changes)


def test_salamanders_by_mark_and_presence(reference):
    best = jm.Occupancy(reference / "histories/salamander.inp").optimize()
    table = best.summary("psi", "p")
    assert table.estimate.tolist() == approx([0.594623, 0.258729], abs=1e-5)
    assert table.sd.tolist() == approx([0.122599, 0.057702], rel=1e-3)
    assert (best.minus2loglik, best.aicc) == approx((161.75859, 166.09192), abs=1e-4)
    best = jm.Occupancy(reference / "histories/salamander.inp", p="~ visit").optimize()
    assert best.summary("psi", "p").estimate.tolist() == approx(
        [0.5799, 0.1769, 0.1327, 0.3980, 0.3537, 0.2653], abs=1e-4
    )
    assert best.minus2loglik == approx(155.7144, abs=1e-4)


def test_the_red_snapper_sites():
    sites = pd.DataFrame({"camera": [1, 1, 0, 0], "longline": [1, 0, 1, 0], "freq": [230, 45, 4, 12]})
    table = jm.Occupancy(sites, p="~ gear").optimize().summary()
    digits = {"p[camera]": 3, "p[longline]": 3, "p_any": 4, "psi_conditional": 4, "occupied": 0}
    assert [round(table.estimate[name], n) for name, n in digits.items()] == [
        0.983,
        0.836,
        0.9972,
        0.0652,
        280,
    ]
    assert table.lower["occupied"] >= 279


@pytest.mark.parametrize("template", ["default", "latent"])
def test_the_occupancy_posterior_matches_enumeration(template, near):
    chs = ["110", "0.1", "000", "000", "0..", "101"]
    psi, p = np.meshgrid(*[(np.arange(200) + 0.5) / 200] * 2)
    present = [psi * np.prod([stats.bernoulli.pmf(int(c), p) for c in ch if c != "."], axis=0) for ch in chs]
    totals = [chance + (1 - psi) * ("1" not in ch) for ch, chance in zip(chs, present, strict=True)]
    fit = jm.Occupancy(pd.DataFrame({"ch": chs}), template=template).fit(draws=3000, seed=1)
    near(fit, "psi", np.average(psi, weights=np.prod(totals, axis=0)))
    near(
        fit,
        "occupied",
        np.average(np.sum(np.divide(present, totals), axis=0), weights=np.prod(totals, axis=0)),
    )
    assert fit.idata.posterior["occupied"].min() == 3


def test_covariates_of_sites_and_of_visits_are_recovered():
    rng = np.random.default_rng(1)
    depth, wind = rng.normal(size=800), rng.normal(size=(800, 3))
    found = (rng.logistic(size=800) < depth)[:, None] & (rng.logistic(size=(800, 3)) < 0.5 - wind)
    frame = pd.DataFrame(
        np.column_stack([found, wind, depth]), columns=["y1", "y2", "y3", "wind1", "wind2", "wind3", "depth"]
    )
    frame.loc[0, ["y2", "wind2"]] = np.nan
    table = jm.Occupancy(frame, "~ depth", "~ wind").optimize().summary()
    for label, truth in {
        "psi_coef[depth]": 1,
        "p_coef[wind]": -1,
        "psi": 0.5,
        "p_coef[Intercept]": 0.5,
    }.items():
        assert abs(table.estimate[label] - truth) < 4 * table.sd[label]


def test_the_sampled_total_weights_cells_by_their_reefs():
    cells = pd.DataFrame({"stratum": "a", "cell": range(40), "reefs": [3, 30] * 20})
    counts = pd.DataFrame(
        {"cell": np.repeat(range(40), 2), "count": np.random.default_rng(1).poisson([20, 20, 5, 5] * 20)}
    )
    row = jm.ReefSurvey(cells, counts, STRATA[:1]).fit(chains=2, draws=400, seed=1).summary().loc["per_reef"]
    assert row.lower < (3 * 20 + 30 * 5) / 33 < row.upper < 10


def test_counts_that_would_mislead_are_said():
    two = pd.concat([COUNTS[1:].assign(species="lionfish"), COUNTS.assign(species="snapper")])
    with pytest.warns(jm.AnalysisWarning, match="add a count of 0"):
        jm.ReefSurvey(CELLS, two, STRATA).estimate()
    with pytest.warns(jm.AnalysisWarning, match="whatever their common_name"):
        jm.ReefSurvey(CELLS, COUNTS.assign(common_name=list("abababa")), STRATA)
    with pytest.raises(jm.DataError, match="nothing for lionfish"):
        jm.ReefSurvey(CELLS, two, STRATA, {"snapper": 0.2})
    with pytest.raises(jm.DataError, match="effort_ratio applies to trials"):
        jm.ReefSurvey(CELLS, COUNTS, STRATA, (0.36, 0.05), method=3, effort_ratio=0.5)


def test_a_numeric_calibration_may_be_numpys_but_no_percentage():
    totals = [
        jm.ReefSurvey(CELLS, COUNTS, STRATA, given).estimate().summary().estimate["total"]
        for given in (None, np.float32(0.5), np.array([0.25, 0.01]))
    ]
    assert totals[1:] == approx([2 * totals[0], 4 * totals[0]])
    with pytest.raises(jm.DataError, match=r"share removed, is 36.*at most 1"):
        jm.ReefSurvey(CELLS, COUNTS, STRATA, 36, method=3)


@pytest.mark.parametrize("label", ["Total", "Grand Total", "All", "Total (34 sites)"])
def test_a_row_of_totals_is_no_trial(label, tmp_path):
    trials = jm.IndexRemoval.simulate(q=0.15, abundance=120, exploitation=0.35, seed=1).data["trials"]
    trials.loc[label] = trials.sum()
    trials.rename_axis("site").to_csv(tmp_path / "trials.csv")
    for source in (trials, tmp_path / "trials.csv"):
        with pytest.raises(jm.DataError, match="row of totals"):
            jm.IndexRemoval(source)


def test_a_column_spp_is_not_pooled_unsaid():
    with pytest.warns(jm.AnalysisWarning, match="whatever their spp"):
        jm.ReefSurvey(CELLS, COUNTS.assign(spp=list("abababa")), STRATA)


def test_method_3_with_a_calibration_of_each_kind(tmp_path):
    trials = jm.IndexRemoval.simulate(q=0.3, abundance=120, exploitation=0.4, seed=1).data["trials"]
    counts = pd.concat([COUNTS.assign(species=name) for name in ("a", "b")])
    half = jm.IndexRemoval(trials, effort_ratio=0.5)
    with pytest.raises(jm.DataError, match="effort_ratio differ"):
        jm.ReefSurvey(CELLS, counts, STRATA, {"a": half, "b": jm.IndexRemoval(trials)}, method=3)
    model = jm.ReefSurvey(CELLS, counts, STRATA, {"a": trials, "b": 1}, method=3, effort_ratio=0.5)
    share = 1 - (trials.after.sum() / trials.before.sum()) ** 0.5  # eq. 12
    assert model.estimate().summary("exploitation").estimate.tolist() == approx([share, 1])
    model = jm.ReefSurvey(CELLS, counts, STRATA, {"a": half, "b": (0.8, 0.25)}, method=3)
    model.fit(chains=1, draws=200, seed=1).save(tmp_path / "fit.nc")
    fit = jm.load(tmp_path / "fit.nc")
    assert fit.summary().upper["exploitation[b]"] < 1
    assert fit.model.code == model.code


def test_simulated_trials_carry_their_effort_ratio():
    study = jm.IndexRemoval.simulate(q=0.5, abundance=200, exploitation=0.36, effort_ratio=0.5, seed=1)
    row = jm.IndexRemoval(**study.data).estimate().summary().loc["exploitation"]
    assert study.truth.exploitation == approx(0.2)
    assert row.estimate == approx(0.2, abs=4 * row.sd)


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_a_loaded_survey_gives_each_species_its_own_trials(tmp_path):
    def trials(before, after):  # 100 fish are removed, so q is the fall in the index over 100
        return pd.DataFrame({"before": [before] * 12, "removed": 100, "after": after})

    calibration = {"snapper": trials(20, 10), "grunt": None, "porgy": (0.3, 0), "amberjack": trials(100, 50)}
    counts = pd.concat(COUNTS.assign(species=species) for species in calibration)
    run = {"chains": 1, "draws": 200, "seed": 1, "jobs": 1, "progress": False}
    fit = jm.ReefSurvey(CELLS, counts, STRATA, calibration).fit(**run)
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    assert loaded.criteria().loo == approx(fit.criteria().loo)
    for result in (loaded.model.fit(**run), loaded.extend(600, jobs=1, progress=False)):
        q = result.summary("q").estimate.to_dict()
        assert q == approx({"q[amberjack]": 0.5, "q[porgy]": 0.3, "q[snapper]": 0.1}, rel=0.25)


@pytest.mark.parametrize("calibration", [{}, {"calibration": (0.9, 0.2), "method": 3}])
def test_no_limit_is_below_the_reefs_mapped_or_the_fish_seen(calibration):
    cells = pd.DataFrame({"stratum": "a", "cell": list("xyz"), "reefs": [1, 2, 30]})
    counts = pd.DataFrame({"cell": list("xyzz"), "count": [90, 0, 1, 2]})
    table = jm.ReefSurvey(cells, counts, STRATA[:1], **calibration).estimate().summary()
    assert table.lower[["reefs", "stratum_reefs[a]"]].tolist() == [33, 33]
    assert table.lower[["total", "stratum_total[a]"]].tolist() == [93, 93]
    assert (table.upper.filter(like="exploitation") <= 1).all()


def test_the_limits_of_a_calibration_are_possible():
    def estimates(after):
        trials = pd.DataFrame({"before": [10, 10, 10], "removed": 50, "after": after})
        return jm.IndexRemoval(trials).estimate().summary("q", "exploitation")

    weak = estimates([0, 1, 14])  # half are removed, with an SE of 0.45
    assert weak.loc["exploitation", ["estimate", "lower", "upper"]].tolist() == approx([0.5, 0, 1])
    assert weak.lower["q"] == 0
    assert estimates([9, 12, 15]).estimate.isna().all()
    assert estimates([20, 21, 20])[["estimate", "lower", "upper"]].isna().all(axis=None)
