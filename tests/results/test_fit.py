import h5py
import pandas as pd
import pytest
import xarray as xr

import jagsmods as jm

TELEMETRY = pd.DataFrame(
    {"day": [1, 2, 3], "exits": [4, 2, 1], "entries": [0, 1, 2], "losses": 0, "wov": [3, 1, 2]}
)
RECAPTURES = pd.DataFrame({"day": [2, 3], "gear": ["trap", "$vidéo$"], "caught": 50, "marked": [5, 6]})


@pytest.fixture(scope="module")
def model():
    return jm.TelemetryAbundance(
        TELEMETRY, RECAPTURES, telemetered=20, tagged=200, release_survival=0.6, exit="~ wov"
    )


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(seed=1)


def test_the_summary_is_the_median_and_equal_tailed_interval(fit):
    table = fit.summary()
    draws = fit.idata.posterior["N"].sel(recapture_day=2, gear="trap").to_numpy().ravel()
    assert list(table.columns) == [
        "estimate",
        "sd",
        "lower",
        "upper",
        "mean",
        "r_hat",
        "ess_bulk",
        "ess_tail",
    ]
    assert (draws < table.loc["N[2, trap]", "lower"]).mean() == pytest.approx(0.025, abs=0.001)
    assert (draws < table.loc["N[2, trap]", "estimate"]).mean() == pytest.approx(0.5, abs=0.001)
    assert list(fit.summary("N").index) == ["N[2, trap]", "N[3, $vidéo$]"]


def test_a_saved_fit_opens_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert (str(loaded), loaded.code, loaded.settings) == (str(fit), fit.code, fit.settings)
    assert loaded.versions["pyjags"] >= "2.4"
    assert loaded.idata["observed_data"]["exits"].to_numpy().tolist() == [4, 2, 1]
    for kind in (None, "movements", "response", "rates", "trace"):
        figure = loaded.plot(kind)
        figure.savefig(tmp_path / "figure.png", dpi=20)
        assert figure.axes[0].has_data()


def test_an_unseeded_fit_records_the_seed_that_repeats_it(model):
    first = model.fit(draws=2000)
    assert model.fit(**first.settings, jobs=1).idata.posterior.equals(first.idata.posterior)


def test_an_unconverged_fit_is_marked_wherever_it_is_shown(model, tmp_path):
    with pytest.warns(jm.ConvergenceWarning):
        model.fit(draws=20, seed=1).save(tmp_path / "fit.nc")
    with pytest.warns(jm.ConvergenceWarning):
        fit = jm.load(tmp_path / "fit.nc")
    for shown in (fit, fit.summary(), fit.effects(), fit.diagnostics, fit.plot().get_suptitle()):
        assert "NOT CONVERGED" in str(shown)


def test_a_failed_save_leaves_the_old_file(fit, tmp_path, monkeypatch):
    def fill_the_disk(*_, **__):
        raise OSError("No space left on device")

    (tmp_path / "fit.nc").write_text("old")
    monkeypatch.setattr(xr.Dataset, "dump_to_store", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        fit.save(tmp_path / "fit.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_other_files_and_later_formats_are_refused(fit, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["jagsmods_format"] = 99
    with pytest.raises(jm.DataError, match="Upgrade"):
        jm.load(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(jm.DataError, match="damaged"):
        jm.load(path)


def test_a_confounded_effect_has_no_verdict():
    frame = jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data["histories"].to_frame()
    frame = frame.assign(sex=["m", "f"] * (len(frame) // 2) + ["m"] * (len(frame) % 2))
    effects = jm.CJS(frame, phi="~ time + sex", p="~ time").optimize(starts=2).effects()
    assert effects.lower.isna().any()
    assert effects.excludes_zero.isna().equals(effects.lower.isna())


def test_the_report_repeats_the_options_of_optimize(tmp_path):
    model = jm.CJS(**jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data, priors={"phi": "dbeta(9, 1)"})
    model.optimize(c_hat=2.5).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "c_hat=2.5" in page
    assert "priors= has no effect" in page


def test_a_label_with_a_comma_survives_coda_files_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    frame = pd.DataFrame({"ch": ["110", "101"], "freq": 9, "group": ["Bay, north", "Reef"]})
    fit = jm.CJS(frame, phi="~ group").fit(chains=1, draws=20, seed=1)
    fit.to_coda("~/coda")
    fit.save("~/fit.nc")
    for again in (jm.read_coda("~/coda"), jm.load("~/fit.nc")):
        assert again.summary("phi").estimate.tolist() == pytest.approx(fit.summary("phi").estimate.tolist())


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
def test_a_matrix_cell_is_found_in_either_spelling():
    code = "model { for (i in 1:2) { for (j in 1:2) { b[i, j] ~ dnorm(10 * i + j, 1e6) } } }"
    table = jm.BugsModel(code).fit(chains=1, draws=10, seed=1).summary()
    assert list(table.index) == ["b[1, 1]", "b[1, 2]", "b[2, 1]", "b[2, 2]"]
    assert table.loc["b[1,2]"].estimate == table.loc["b[1, 2]", "estimate"] == pytest.approx(12, abs=0.01)
    assert table.loc[["b[2,1]", "b[1, 1]"], "estimate"].round().tolist() == [21, 11]
    assert type(table.round(2)) is pd.DataFrame
