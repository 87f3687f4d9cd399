from decimal import Decimal

import pandas as pd
import pytest

import jagsmods as jm


@pytest.fixture(scope="session")
def tiny_telemetry():
    """Make a TelemetryAbundance model of five fish over five days."""
    telemetry = pd.DataFrame(
        {
            "day": [1, 2, 3, 4, 5],
            "exits": [3, 1, 0, 1, 0],
            "entries": [0, 1, 0, 1, 1],
            "losses": [0, 0, 1, 0, 0],
            "wov": [0.3, 0.1, 0.05, 0.2, 0.1],
            "weather": ["storm", "calm", "calm", "storm", "calm"],
        }
    )
    recaptures = pd.DataFrame({"day": [2], "gear": "trap", "caught": [100], "marked": [7]})
    standard = {"telemetry": telemetry, "recaptures": recaptures, "telemetered": 5, "tagged": 400}
    return lambda **changes: jm.TelemetryAbundance(**standard | {"release_survival": 0.6} | changes)


@pytest.fixture(scope="session")
def as_printed():
    """Assert that an optimum has another program's answer. ``rows`` gives each label's estimate, or (estimate, SE).

    Numbers are given as printed. Each must hold to 0.001 (-2lnL, AICc), 1e-4 or 1% (SEs), or else to its last digit.
    """

    def close(found, printed, tolerance):
        rounding = 0.5 * 10.0 ** Decimal(printed).as_tuple().exponent
        assert found == pytest.approx(float(printed), abs=max(tolerance, rounding))

    def check(best, rows=None, *, minus2loglik=None, aicc=None, k=None, n=None):
        assert best.converged
        assert k in (None, best.n_parameters)
        assert n in (None, best.sample_size)
        for found, printed in ((best.minus2loglik, minus2loglik), (best.aicc, aicc)):
            if printed is not None:
                close(found, printed, 1e-3)
        table = best.summary()
        for label, printed in (rows or {}).items():
            estimate, se = (printed, None) if isinstance(printed, str) else printed
            close(table.estimate[label], estimate, 1e-4)
            if se is not None:
                close(table.sd[label], se, 0.01 * float(se))

    return check
