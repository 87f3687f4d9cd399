import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from jagsmods.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already fill the cores

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data, which is read in place."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data (../shared/reference) are not on this machine")
    return folder


@pytest.fixture(scope="session")
def near():
    """Assert that a posterior mean is within four Monte Carlo standard errors of an exact value."""

    def check(fit, label, exact):
        row = fit.summary().loc[label]
        assert abs(row["mean"] - exact) < 4 * row["sd"] / row["ess_bulk"] ** 0.5, (label, row["mean"], exact)

    return check


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process: its exit status, output and errors."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["jagsmods", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call
