"""Commands and scripts that are stopped from outside. Each runs in a process of its own."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")

# The file "drawing" appears once every chain has some draws.
PRELUDE = """
import pathlib, signal
import jagsmods as jm
from jagsmods.cli import main
from jagsmods.engine.jags.chains import JagsChains
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
real_draw = JagsChains.draw
def draw(self, draws, thin):
    if self.kept:
        pathlib.Path("drawing").touch()
    real_draw(self, draws, thin)
JagsChains.draw = draw
"""
COIN = "model { p ~ dbeta(1, 1) }"
STUDY = 'model = "cjs"\nreplicates = 5000\nmethod = "{}"\n[design]\nphi = 0.7\np = 0.4\n'


@pytest.fixture
def start(tmp_path):
    started = []

    def call(script, *arguments, **streams):
        streams = streams or {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-c", script, *arguments]
        started.append(psutil.Popen(command, cwd=tmp_path, text=True, **streams))
        return started[-1]

    yield call
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def until(condition, seconds=120):
    for _ in range(20 * seconds):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_all_end(workers):
    try:
        until(lambda: all(map(ended, workers)), seconds=20)
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.kill()


def has_replicates(folder):
    with suppress(jm.DataError):
        return len(jm.load(folder).replicates()) > 0


def run_long(start, tmp_path, **streams):
    (tmp_path / "coin.bug").write_text(COIN)
    options = ["--out", "out", "--chains", "2", "--draws", "1000000", "--thin", "100000"]
    process = start(PRELUDE + "main()", "run", "coin.bug", *options, **streams)
    until((tmp_path / "drawing").exists)
    return process


def assert_draws_were_saved(folder):
    assert "interrupted" in str(jm.load(folder / "fit.nc").diagnostics)
    assert (folder / "summary.csv").exists()
    assert (folder / "report.html").exists()


def test_a_time_limit_that_signals_every_process_again_and_again_keeps_the_draws(start, tmp_path):
    process = run_long(start, tmp_path)
    for worker in process.children():
        worker.terminate()
    while not (tmp_path / "out/report.html").exists() and process.poll() is None:
        process.terminate()
        time.sleep(0.05)
    assert_draws_were_saved(tmp_path / "out")


def test_a_closed_terminal_keeps_the_draws(start, tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    window, terminal = pty.openpty()
    process = run_long(start, tmp_path, stdout=terminal, stderr=terminal)
    os.close(terminal)
    os.close(window)
    process.send_signal(signal.SIGHUP)
    process.wait(120)
    assert_draws_were_saved(tmp_path / "out")


def test_a_script_can_save_after_sigterm_but_starts_no_other_fit(start, tmp_path):
    script = f"""
for name in "ab":
    jm.BugsModel({COIN!r}).fit(chains=1, draws=10**6, thin=10**5).save(name + ".nc")"""
    process = start(PRELUDE + script)
    until((tmp_path / "drawing").exists)
    process.terminate()
    assert process.wait(120) == 128 + signal.SIGTERM
    assert [path.name for path in tmp_path.glob("*.nc")] == ["a.nc"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_study_stops_and_does_not_count_the_fit_that_was_cut_short(start, tmp_path, number):
    (tmp_path / "s.toml").write_text(STUDY.format("fit") + "[options]\ndraws = 1000000\nthin = 100")
    process = start(PRELUDE + "main()", "study", "s.toml", "--out", "out", "--jobs", "1")
    until((tmp_path / "drawing").exists)
    process.send_signal(number)
    assert "run the same command to resume" in process.communicate(timeout=120)[1]
    assert process.returncode
    assert jm.load(tmp_path / "out").replicates().empty


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker ends after its current step")
def test_a_jags_worker_ends_with_its_parent_in_the_middle_of_a_call(start):
    script = f"""
from jagsmods.engine.pool import Worker
worker = Worker()
worker.call("compile", 0, "model {{ for (i in 1:1000) {{ x[i] ~ dnorm(0, 1) }} }}", {{}}, ())
worker.call("initialise", 0, {{}}, 1)
print("ready", flush=True)
worker.call("update", 0, {10**9})"""
    process = start(script)
    assert process.stdout.readline() == "ready\n"
    (worker,) = process.children()
    idle = worker.cpu_times().user
    until(lambda: worker.cpu_times().user > idle + 0.1)
    process.kill()
    assert_all_end([worker])


def test_a_studys_workers_end_with_their_parent(start, tmp_path):
    (tmp_path / "s.toml").write_text(STUDY.format("optimize"))
    process = start(PRELUDE + "main()", "study", "s.toml", "--out", "out", "--jobs", "2")
    until(lambda: has_replicates(tmp_path / "out"))
    workers = process.children(recursive=True)
    process.kill()
    assert_all_end(workers)


def test_a_scheduler_that_dies_gives_one_line_on_how_to_resume(start, tmp_path, monkeypatch):
    cluster = start(
        """
import time
from distributed import LocalCluster
cluster = LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
    dashboard_address="127.0.0.1:0",
)
print(cluster.scheduler_address, flush=True)
time.sleep(300)""",
        stdout=subprocess.PIPE,
    )
    address = cluster.stdout.readline().strip()
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")
    (tmp_path / "s.toml").write_text(STUDY.format("optimize"))
    process = start(PRELUDE + "main()", "study", "s.toml", "--out", "out", "--scheduler", address)
    until(lambda: has_replicates(tmp_path / "out"))
    cluster.kill()
    (line,) = process.communicate(timeout=120)[1].splitlines()
    assert (process.returncode, address in line, "to resume" in line) == (1, True, True)
    assert set(jm.load(tmp_path / "out").replicates().status) == {"ok"}
