import os
import signal
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest
from pytest import approx

import jagsmods as jm

SETTINGS = {
    "design": {"psi": {"uniform": [0.4, 0.8]}, "p": 0.5},
    "grid": {"sites": [40, 80]},
    "replicates": 12,
    "method": "optimize",
    "options": {"starts": 1},
}


def tables(result):
    return result.estimates().to_csv(), result.summary().to_csv(), result.replicates().to_csv()


@pytest.fixture(scope="module")
def serial():
    return jm.Study(jm.Occupancy, **SETTINGS).run(jobs=1)


def killing(marker, always=False):
    """A simulator whose worker is killed the first time that it makes 80 sites."""
    home = os.getpid()

    def simulate(**design):
        if design["sites"] == 80 and os.getpid() != home and (always or not marker.exists()):
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return jm.Occupancy.simulate(**design)

    return simulate


def test_local_processes_give_the_serial_tables_though_one_is_killed(serial, tmp_path):
    assert tables(jm.Study(jm.Occupancy, **SETTINGS).run(jobs=2)) == tables(serial)
    assert tables(
        jm.Study(jm.Occupancy, **SETTINGS, simulate=killing(tmp_path / "killed")).run(jobs=2)
    ) == tables(serial)
    assert (tmp_path / "killed").exists()


def test_a_replicate_that_always_kills_its_worker_is_recorded(tmp_path):
    study = jm.Study(
        jm.Occupancy, **SETTINGS | {"replicates": 1}, simulate=killing(tmp_path / "killed", always=True)
    )
    with pytest.warns(jm.AnalysisWarning, match="1 of 2 replicates failed"):
        assert study.run(jobs=2).replicates().status.tolist() == ["ok", "error"]


def test_a_dask_cluster_gives_the_serial_tables_though_a_worker_is_killed(serial, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        study = jm.Study(jm.Occupancy, **SETTINGS, simulate=killing(tmp_path / "killed"))
        assert tables(study.run(scheduler=cluster.scheduler_address)) == tables(serial)
    assert (tmp_path / "killed").exists()


def test_a_run_killed_in_the_middle_of_a_write_resumes(serial, tmp_path):
    script = f"""
import os, jagsmods as jm
from jagsmods.study.store import Store
whole = Store.add
def add(store, outcome):
    if outcome.replicate < 4:
        return whole(store, outcome)
    with store.connect() as db:
        db.execute("PRAGMA cache_size = 1")
        db.execute("INSERT INTO replicates VALUES (?, 4, 'ok', ?, '{{}}')", (outcome.scenario, "x" * 10**6))
        os.kill(os.getpid(), 9)
Store.add = add
jm.Study(jm.Occupancy, **{SETTINGS}).run({str(tmp_path)!r}, jobs=1)"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == -9
    assert (tmp_path / "study.sqlite-journal").exists()
    assert len(jm.load(tmp_path).replicates()) == 6
    assert tables(jm.Study(jm.Occupancy, **SETTINGS).run(tmp_path, jobs=1)) == tables(serial)
    with pytest.raises(jm.DataError, match="other seed"):
        jm.Study(jm.Occupancy, **SETTINGS, seed=2).run(tmp_path)


def test_a_replicate_depends_only_on_the_seed_its_scenario_and_its_number(serial):
    alone = (
        jm.Study(jm.Occupancy, **SETTINGS | {"grid": {"sites": [80]}, "replicates": 3})
        .run(jobs=1)
        .estimates()
    )
    assert alone.equals(
        serial.estimates().query("scenario == 'sites=80' and replicate <= 3").reset_index(drop=True)
    )
    assert serial.replicates().psi.nunique() == 24


def test_the_measures_of_a_known_estimator_and_its_failures():
    def simulate(seed):
        return jm.Simulation(
            {"x": seed.normal(10.5, 1), "fails": seed.random() < 0.1}, pd.Series({"mu": 10.0})
        )

    def method(data, _seed):
        assert not data["fails"], "no luck"
        return pd.DataFrame(
            {"estimate": data["x"], "sd": 1, "lower": data["x"] - 1.96, "upper": data["x"] + 1.96}, ["mu"]
        )

    with pytest.warns(jm.AnalysisWarning, match="replicates failed.*no luck"):
        row = jm.Study(dict, simulate=simulate, method=method, replicates=600).run(jobs=1).summary().iloc[0]
    exact = {
        "bias": 0.5,
        "median_error": 0.5,
        "relative_error": 0.05,
        "rmse": 1.25**0.5,
        "coverage": 0.9209,
        "failed": 0.1,
    }
    for name, value in exact.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_mcse"], name
    assert (row.width, row.bias_mcse * row.n**0.5) == approx((3.92, 1), rel=0.12)
    assert row.median_error_mcse * row.n**0.5 == approx(1.253, rel=0.8)


def test_a_toml_study_of_an_edited_template(cli, tmp_path):
    cli("init", "occupancy", tmp_path)
    template = tmp_path / "model.bug.j2"
    template.write_text(template.read_text().replace("dbeta(1, 1)", "dbeta(9000, 1000)", 1))
    (path := tmp_path / "study.toml").write_text(
        'model = "occupancy"\nreplicates = 2\nquantities = ["psi"]\n[design]\npsi = 0.5\np = 0.5\n'
        '[arguments]\ntemplate = "model.bug.j2"'
    )
    arguments = ("study", path, "--out", tmp_path / "out", "--jobs", 1)
    assert cli(*arguments)[0] == 0
    assert pd.read_csv(tmp_path / "out/summary.csv").bias.item() == approx(0.4, abs=0.01)
    plan = jm.Study(jm.Occupancy, {"psi": 0.5, "p": 0.5}, arguments={"template": template})._plans()[0][0]
    template.write_text(template.read_text() + "# changed")
    assert "holds a study with other" in cli(*arguments)[2]
    template.unlink()
    assert plan.run(1).status == "ok"  # the file travels with the plan


def test_a_misspelt_setting_stops_the_study_at_once():
    with pytest.raises(jm.DataError, match="unexpected keyword argument 'site'"):
        jm.Study(jm.Occupancy, {"psi": 0.5, "p": 0.5, "site": 9}).run()


def closure(psi):
    return lambda seed: jm.Occupancy.simulate(psi=psi, p=0.5, seed=seed)


@pytest.mark.parametrize("simulator", [closure, lambda psi: partial(jm.Occupancy.simulate, psi=psi, p=0.5)])
def test_a_simulator_that_carries_other_values_is_a_changed_setting(simulator, tmp_path):
    def run(psi):
        return jm.Study(jm.Occupancy, simulate=simulator(psi), method="optimize", replicates=1).run(
            tmp_path, jobs=1
        )

    assert tables(run(0.5)) == tables(run(0.5))
    with pytest.raises(jm.DataError, match="other simulate"):
        run(0.9)


def test_a_constant_truth_holds_for_every_level_of_a_richer_model():
    study = jm.Study(
        jm.Occupancy, {"psi": 0.6, "p": 0.5}, arguments={"p": "~ visit"}, method="optimize", replicates=1
    )
    assert study.run(jobs=1).summary("p").truth.tolist() == [0.5] * 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"p.x": [1]}}, "has no parts"),
        ({"scenarios": [{"p": 1}]}, "Give a dict"),
        ({"grid": {"psi": [{"uniform": [0.5]}]}}, "low, high"),
    ],
)
def test_malformed_settings_are_refused(changes, message):
    with pytest.raises(jm.DataError, match=message):
        jm.Study(jm.Occupancy, **SETTINGS | changes).run(jobs=1)


def test_cautions_are_kept_and_counted():
    study = jm.Study(
        jm.CJS,
        {"phi": 0.7, "p": 0.5},
        arguments={"phi": "~ time", "p": "~ time"},
        method="optimize",
        replicates=2,
    )
    with pytest.warns(jm.AnalysisWarning, match="2 of 2 replicates count, but came with a caution"):
        assert study.run(jobs=1).replicates().message.str.contains("confounded").all()


def test_a_grid_setting_named_like_a_measure_keeps_its_values():
    def simulate(n, seed):
        return jm.Occupancy.simulate(psi=0.6, p=0.5, sites=n, seed=seed)

    study = jm.Study(jm.Occupancy, simulate=simulate, grid={"n": [50, 200]}, method="optimize", replicates=2)
    assert study.run(jobs=1).summary("psi")[["design_n", "n"]].to_numpy().tolist() == [[50, 2], [200, 2]]


SHARED, DETECTION = SimpleNamespace(psi=0.5), 0.5


@pytest.mark.parametrize("change", [{"SHARED": SimpleNamespace(psi=0.9)}, {"DETECTION": 0.9}])
def test_a_changed_global_of_the_simulator_is_refused(change, tmp_path, monkeypatch):
    def simulate(seed):
        return jm.Occupancy.simulate(psi=SHARED.psi, p=tuple(DETECTION for _ in range(3)), seed=seed)

    study = jm.Study(jm.Occupancy, simulate=simulate, method="optimize", replicates=1)
    study.run(tmp_path, jobs=1)
    monkeypatch.setitem(globals(), *change.popitem())
    with pytest.raises(jm.DataError, match="other simulate"):
        study.run(tmp_path, jobs=1)


def test_a_dotted_setting_may_come_as_toml_nests_it():
    study = jm.Study(
        jm.Occupancy,
        {"psi": 0.6, "p": 0.5},
        grid={"arguments": {"p": ["~ 1", "~ visit"]}},
        method="optimize",
        replicates=1,
    )
    assert study.run(jobs=1).summary("psi")["arguments.p"].tolist() == ["~ 1", "~ visit"]
