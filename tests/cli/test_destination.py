"""Folders that cannot be written, that fill up, or that hold other results."""

import os
import resource
import signal
import subprocess
import sys

import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.cli import analysis
from jagsmods.results import reporting as report

ANALYSIS = 'model = "cjs"\nmethod = "{}"\n[arguments]\nhistories = "h.csv"\nphi = "{}"\n'
STUDY = 'model = "cjs"\nmethod = "optimize"\nreplicates = 2\n[design]\nphi = 0.7\np = 0.4\n'
MAIN = "from jagsmods.cli import main; main()"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "report_page", lambda *_: "A page that takes no time to draw.")
    monkeypatch.setattr(analysis, "_collect_garbage_rarely", lambda: None)
    files = {
        "h.csv": "ch,freq\n1110,30\n1010,12\n1000,40\n0111,20\n0100,25\n1101,9\n",
        "a.toml": ANALYSIS.format("optimize", "~ 1"),
        "b.toml": ANALYSIS.format("optimize", "~ time"),
        "jags.toml": ANALYSIS.format("fit", "~ 1") + "[fit]\nseed = 1\n",
        "study.toml": STUDY,
        "coin.bug": "model { p ~ dbeta(1, 1) }",
        "d.csv": "time,tag,receiver\n2017-03-01 10:00,A,R\n2017-03-04 10:00,A,R\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_rerun_replaces_its_own_results_and_moves_any_others_aside(cli, tmp_path):
    out = tmp_path / "out"
    assert cli("fit", "a.toml", "--out", out)[::2] == (0, "")
    (tmp_path / "a.toml").write_text(ANALYSIS.format("optimize", "~ 1") + 'p = "~ time"')
    assert cli("fit", tmp_path / "a.toml", "--out", "out")[::2] == (0, "")
    assert not (out / "earlier-1").exists()
    first = contents(out)
    del first[".jagsmods.json"]
    status, _, errors = cli("fit", "b.toml", "--out", out)
    assert (status, "earlier-1" in errors) == (0, True)
    assert contents(out / "earlier-1") == first
    (out / "summary.csv").write_text("my own remarks")
    assert "earlier-2" in cli("fit", "b.toml", "--out", out)[2]
    assert contents(out / "earlier-2") == {"summary.csv": b"my own remarks"}


def test_a_study_and_a_fit_keep_each_others_summaries(cli, tmp_path):
    cli("fit", "a.toml", "--out", "out")
    assert "earlier-1" in cli("study", "study.toml", "--out", "out", "--jobs", 1)[2]
    assert pd.read_csv("out/earlier-1/summary.csv").quantity.tolist() == ["phi", "p"]
    before = contents(tmp_path / "out")
    for command in (["fit", "a.toml"], ["run", "coin.bug"]):
        status, _, errors = cli(*command, "--out", "out")
        assert (status, "holds a study" in errors) == (1, True)
    assert contents(tmp_path / "out") == before


def test_an_input_is_never_replaced(cli, tmp_path):
    (tmp_path / "d.csv").rename("presence.csv")
    assert "would replace" in cli("detections", "presence.csv", "--out", ".")[2]


@pytest.mark.parametrize(
    "command",
    [
        ["fit", "jags.toml"],
        ["run", "coin.bug"],
        ["study", "study.toml"],
        ["detections", "d.csv"],
        ["replicate"],
    ],
)
def test_a_folder_that_cannot_be_made_is_found_before_any_work(cli, command):
    status, said, errors = cli(*command, "--out", "h.csv/out")
    assert (status, said, errors.count("\n")) == (1, "", 1)
    assert "h.csv/out cannot be written" in errors


def test_a_folder_that_exists_is_tried_before_any_work(cli, tmp_path):
    (tmp_path / "out/fit.nc").mkdir(parents=True)
    assert cli("fit", "jags.toml", "--out", "out")[:2] == (1, "")
    (tmp_path / "locked").mkdir(0o555)
    if not os.access("locked", os.W_OK):  # root can write anywhere
        assert cli("fit", "jags.toml", "--out", "locked")[:2] == (1, "")


def test_a_disk_that_fills_gives_one_error_the_estimates_and_the_earlier_files(cli, tmp_path):
    cli("fit", "jags.toml", "--out", "out")
    before = contents(tmp_path / "out")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))"
    command = [sys.executable, "-B", "-c", f"{limit}; {MAIN}", "fit", "jags.toml", "--out", "out"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "out/fit.nc cannot be written" in result.stderr
    assert "estimate" in result.stdout
    assert contents(tmp_path / "out") == before


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
def test_the_librarys_writers_change_nothing_when_the_disk_fills(tmp_path):
    model, out = jm.CJS("h.csv"), tmp_path / "out"
    old, new = (model.fit(draws=draws, seed=1) for draws in (20, 500))
    old.save(out / "fit.nc")
    old.to_coda(out)
    before = contents(out)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    for write in (lambda: new.save(out / "fit.nc"), lambda: new.to_coda(out)):
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, usual[1]))
        try:
            with pytest.raises(OSError, match="Free some space"):
                write()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert contents(out) == before


def test_an_export_says_when_it_replaces_another_models():
    jm.CJS("h.csv").export("out")
    with pytest.warns(jm.AnalysisWarning, match="another model.bug"):
        jm.CJS("h.csv", phi="~ time").export("out")
