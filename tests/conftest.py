import gc
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from jagsmods.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already fill the cores

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The imported libraries are no garbage, and searching them for it again and again is slow."""
    gc.freeze()
    gc.set_threshold(20_000)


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


@pytest.fixture(scope="session")
def same_posterior():
    """Assert that two fits have the same labels, and means and 95% limits within 4.5 Monte Carlo errors."""

    def check(nuts, jags):
        ours, theirs = nuts.summary(), jags.summary()
        assert list(ours.index) == list(theirs.index)
        assert list(ours.columns) == list(theirs.columns)
        constant = jags.diagnostics.table.status == "constant"
        np.testing.assert_allclose(ours["mean"][constant], theirs["mean"][constant], atol=1e-9)
        for name, draws in nuts.idata.posterior.data_vars.items():
            assert draws.dims == jags.idata.posterior[name].dims
            cells = draws.to_numpy().reshape(draws.sizes["chain"] * draws.sizes["draw"], -1).T
            others = jags.idata.posterior[name].to_numpy().reshape(-1, len(cells)).T
            sizes = [fit.summary(name)[["ess_bulk", "ess_tail"]].min(axis=None) for fit in (nuts, jags)]
            error = 4.5 * np.sqrt(1 / sizes[0] + 1 / sizes[1])
            for cell, other in zip(cells, others, strict=True):
                if not other.std() > 1e-9:
                    continue
                assert abs(cell.mean() - other.mean()) < error * max(cell.std(), other.std()), name
                for share in (0.025, 0.975):
                    limit, allowed = np.quantile(other, share), error * np.sqrt(0.025 * 0.975)
                    assert np.mean(cell < limit) - allowed < share < np.mean(cell <= limit) + allowed, name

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
