"""Labels and plots for a user's own model."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import jagsmods as jm
from jagsmods.cli import app

RUN = {"chains": 2, "seed": 1, "jobs": 1, "progress": False}
COUNTS = """model { for (j in 1:3) { rate[j] ~ dgamma(1, 0.1)
  for (i in 1:2) { y[i, j] ~ dpois(rate[j])\n b[i, j] <- i * rate[j] } } }"""
DATA = {"y": [[4, 19, 9], [6, 21, 11]]}
LABELS = {
    "coords": {"river": ["Tay", "Dee", "Spey"], "year": np.array([2021, 2020])},
    "dims": {"rate": ["river"], "b": ["year", "river"], "y": ["year", "river"]},
}
RATES = ["rate[Tay]", "rate[Dee]", "rate[Spey]"]


@pytest.fixture(scope="module")
def fit():
    return jm.BugsModel(COUNTS, DATA, monitor=["rate", "b"], **LABELS).fit(draws=2000, **RUN)


def test_labels_hold_through_optimize_save_load_and_extend(fit, near, tmp_path):
    near(fit, "rate[Dee]", 41 / 2.1)
    near(fit, "b[2020, Spey]", 2 * 21 / 2.1)
    assert fit.idata.observed_data["y"].sel(year=2020, river="Dee") == 21
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    longer, best = loaded.extend(10, jobs=1), loaded.model.optimize()
    assert longer.idata.posterior["b"].dims == ("chain", "draw", "year", "river")
    assert list(longer.summary().index) == list(best.summary().index) == list(fit.summary().index)
    assert best.summary().estimate[RATES].tolist() == approx([5, 20, 10], abs=1e-3)
    assert [label.get_text() for label in best.plot(nodes="rate").axes[0].get_yticklabels()] == RATES


@pytest.mark.filterwarnings("ignore:The data say little")
def test_the_checks_work_with_labels(fit):
    assert list(fit.prior_overlap().index) == RATES
    assert 0 < fit.posterior_predictive(100, seed=1).p_value < 1
    assert fit.to_arviz(seed=1).posterior["rate"].river.values.tolist() == LABELS["coords"]["river"]


def test_parts_dates_and_unlabelled_axes():
    days = pd.date_range("2020-05-01", periods=2)
    model = jm.BugsModel(COUNTS, DATA, monitor=["b[2,2:3]"], coords={"day": days}, dims={"b": ["day", None]})
    assert list(model.fit(**RUN).summary().index) == ["b[2020-05-02, 2]", "b[2020-05-02, 3]"]


def test_labels_from_an_analysis_file(tmp_path):
    (tmp_path / "model.bug").write_text(COUNTS)
    (tmp_path / "analysis.toml").write_text(
        f"""model = "bugs-model"\nmethod = "optimize"\n[arguments]\nmodel = "model.bug"
        data = {{ y = {DATA["y"]} }}
        coords = {{ river = ["Tay", "Dee", "Spey"] }}\ndims = {{ rate = ["river"] }}"""
    )
    CliRunner().invoke(app, ["fit", str(tmp_path / "analysis.toml"), "--out", str(tmp_path / "out")])
    assert pd.read_csv(tmp_path / "out" / "summary.csv").quantity.tolist() == RATES


@pytest.mark.parametrize(
    ("coords", "dims", "message"),
    [
        ({"river": ["Tay", "Dee"]}, {"rate": ["river"]}, "2 labels for river, but rate has 3"),
        ({"rate_dim_0": ["Tay"]}, None, "1 labels for rate_dim_0"),
        ({"river": ["Tay", "Tay", "Dee"]}, {"rate": ["river"]}, "'Tay' more than once"),
        ({"river": "Tay"}, {"rate": ["river"]}, "Give a list"),
        (None, {"Rate": ["river"]}, "dims names Rate"),
        (None, {"rate": ["river", "year"]}, "2 dimensions, but it has 1"),
        (None, {"b": ["state", "state"]}, "state twice"),
        (["Tay"], None, "not a dict"),
    ],
)
def test_labels_that_cannot_fit_are_refused_before_sampling(coords, dims, message):
    with pytest.raises(jm.DataError, match=message):
        jm.BugsModel(COUNTS, DATA, coords=coords, dims=dims)


def test_a_misfit_that_only_the_draws_show_loses_no_draws():
    code = COUNTS.replace("model {", "model { twice <- 2 * rate\n")
    model = jm.BugsModel(code, DATA, monitor=["twice"], coords={"river": ["Tay"]}, dims={"twice": ["river"]})
    with pytest.warns(jm.AnalysisWarning, match="twice is shown with numbers"):
        assert list(model.fit(**RUN).summary().index) == ["twice[1]", "twice[2]", "twice[3]"]


def test_a_cell_is_found_in_either_spelling():
    best = jm.BugsModel(COUNTS, DATA, monitor=["b"]).optimize()
    for spelling in ("b[2,3]", "b[2, 3]"):
        assert best.summary(spelling).estimate.to_dict() == approx({"b[2, 3]": 20}, abs=1e-3)
    with pytest.raises(jm.DataError, match=r"Choose from: b\[1, 1\]"):
        best.summary("b[3,3]")


def test_plots_of_chosen_nodes(fit):
    (panel,) = fit.plot("density", nodes="rate[Dee]").axes
    for curve in panel.lines:
        exact = stats.gamma.pdf(curve.get_xdata(), 41, scale=1 / 2.1)
        assert curve.get_ydata() == approx(exact, abs=0.2 * exact.max())
    assert len(panel.lines) == 2

    bars = fit.plot("intervals", nodes=["rate"]).axes[0].collections[0].get_segments()
    exact = stats.gamma.ppf([0.025, 0.975], np.c_[[11, 41, 21]], scale=1 / 2.1)
    assert np.array(bars)[..., 0] == approx(exact, rel=0.1)

    traces = fit.plot("trace", nodes=["b[2020,Tay]", "rate"]).axes
    assert [ax.get_title("left").partition(":")[0] for ax in traces] == ["b[2020, Tay]", *RATES]
    with pytest.raises(jm.DataError, match="give nodes='rate'"):
        fit.plot("rate")
    with pytest.raises(jm.DataError, match="no plot 'estimates' of chosen nodes"):
        fit.plot("estimates", nodes="rate")


def test_a_study_finds_the_truth_of_labelled_cells():
    design = {"model": COUNTS, "truth": {"rate": [5, 20, 10]}}
    study = jm.Study(jm.BugsModel, design, arguments=LABELS, method="optimize", replicates=2)
    table = study.run(jobs=1, progress=False).summary().reset_index()
    assert dict(zip(table.quantity, table.truth, strict=True)) == dict(zip(RATES, [5, 20, 10], strict=True))
