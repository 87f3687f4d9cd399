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
