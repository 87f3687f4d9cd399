"""An optimised result, saved and loaded."""

import dataclasses
import shutil

import h5netcdf
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jagsmods as jm
from jagsmods.cli import app
from jagsmods.engine.search import GraphSearch

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

COIN = "model {\n  y ~ dbin(theta, 20)\n  theta ~ dbeta(1, 1)\n}"


def again(result, folder):
    result.save(folder / "best.nc")
    return jm.load(folder / "best.nc")


@pytest.fixture(scope="module")
def fish():
    study = jm.CJS.simulate(phi=0.7, p=0.6, releases=60, occasions=4, seed=1)
    frame = study.data["histories"].to_frame()
    ch = frame.ch.repeat(frame.freq).to_numpy()
    return pd.DataFrame({"ch": ch, "site": np.resize(["weir", "forêt"], len(ch))})


@pytest.fixture(scope="module")
def best(fish):
    return jm.CJS(fish, phi="~ time + C(site, ref='forêt')", p="~ time").optimize(starts=2, c_hat=1.5)


@pytest.fixture(scope="module")
def saved(best, tmp_path_factory):
    best.save(path := tmp_path_factory.mktemp("saved") / "best.nc")
    return path


def test_every_field_is_saved(best, saved):
    loaded = jm.load(saved)
    pd.testing.assert_frame_equal(loaded._estimates, best._estimates, check_exact=True)
    for field in dataclasses.fields(best):
        if field.name not in ("model", "_estimates", "_versions"):
            np.testing.assert_equal(getattr(loaded, field.name), getattr(best, field.name), field.name)
    assert loaded.versions == best.versions


def test_a_loaded_one_is_used_with_no_new_search(best, saved, fish, tmp_path, monkeypatch):
    other = jm.CJS(fish).optimize(starts=2, c_hat=1.5)
    monkeypatch.delattr(GraphSearch, "solve")
    loaded = again(jm.load(saved), tmp_path)
    for action in (jm.compare, jm.average):
        pd.testing.assert_frame_equal(action({"a": loaded, "b": other}), action({"a": best, "b": other}))
    pd.testing.assert_frame_equal(loaded.predict("phi"), best.predict("phi"))
    loaded.report(tmp_path / "report.html")
    assert "phi_coef[site=weir]" in (tmp_path / "report.html").read_text("utf-8")


def test_an_edited_template_need_not_be_there(tmp_path):
    data = jm.MisclassifiedSurvival.simulate(psi=0.1, p_live=0.8, p_dead=0.4, delta=0.9, seed=1).data
    text = jm.MisclassifiedSurvival(**data, template="plain").code
    (template := tmp_path / "own.bug").write_text(text.replace("dbeta(1, 1)", "dbeta(2, 2)"))
    model = jm.MisclassifiedSurvival(**data, template=template)
    found = model.optimize(starts=1)
    template.unlink()
    loaded = again(found, tmp_path)
    assert "dbeta(2, 2)" in loaded.model.code
    for one in (model, loaded.model):
        pd.testing.assert_frame_equal(one.alive(loaded), model.alive(found))


def test_what_is_saved_is_the_data_that_were_optimised(tmp_path):
    data = {"y": np.array([5.0])}
    found = jm.BugsModel(COIN, data).optimize(starts=1)
    data["y"][0] = 10
    assert again(found, tmp_path).model.optimize(starts=1).summary().estimate["theta"] == pytest.approx(
        0.25, 1e-4
    )


def test_fixed_rates_and_a_failure_to_converge_are_kept(fish, tmp_path):
    fixed = dataclasses.replace(jm.CJS(fish, phi=0.7, p=0.6).optimize(), converged=False)
    with pytest.warns(jm.ConvergenceWarning, match="NOT CONVERGED"):
        loaded = again(fixed, tmp_path)
    assert repr(loaded) == repr(fixed)
    assert loaded.n_parameters == 0


def test_a_damaged_file_is_refused(best, saved, tmp_path):
    whole = saved.read_bytes()
    estimate = np.float64(best.summary().estimate["p[2]"])
    changed = whole.replace(estimate.tobytes(), (estimate / 2).tobytes())
    for content in (b"", whole[: len(whole) // 2], changed, whole.replace(b'"c_hat": 1.5', b'"c_hat": 2.5')):
        (tmp_path / "best.nc").write_bytes(content)
        with pytest.raises(jm.DataError, match=r"best\.nc is damaged"):
            jm.load(tmp_path / "best.nc")


def test_a_newer_file_is_refused(saved, tmp_path):
    with h5netcdf.File(shutil.copy(saved, tmp_path / "best.nc"), "a") as file:
        file.attrs["jagsmods_optimum_format"] = 2
    with pytest.raises(jm.DataError, match=r"version 2.*Upgrade jagsmods"):
        jm.load(tmp_path / "best.nc")


def test_the_command_saves_it(fish, tmp_path):
    fish.to_csv(tmp_path / "fish.csv", index=False)
    settings = 'model = "cjs"\nmethod = "optimize"\n[arguments]\nhistories = "fish.csv"\n'
    (tmp_path / "analysis.toml").write_text(settings)
    ran = CliRunner().invoke(app, ["fit", str(tmp_path / "analysis.toml"), "--out", str(tmp_path / "out")])
    assert ran.exit_code == 0, ran.exception
    written = pd.read_csv(tmp_path / "out/summary.csv").estimate
    assert jm.load(tmp_path / "out/optimum.nc").summary().estimate.tolist() == pytest.approx(written.tolist())
