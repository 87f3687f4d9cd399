import numpy as np
import pandas as pd
import pytest
from jagsmods.replication.shertzer2020.paper_values import waves

import jagsmods as jm
from jagsmods.data.buoy import orbital_velocity
from jagsmods.data.telemetry import read_movements, read_recaptures


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2,0,0\n2,4,0,0", r"row 3 \(day 2\): 4 fish exit, but only 3"),
        ("1,2,0,0\n2,3,0,1", "3 fish exit, but only 2"),
        ("1,2,0,0\n2,1,3,0", "3 fish enter, but only 2"),
        ("1,0,0,6", "6 fish are lost"),
        ("1,2,0,0\n3,0,0,0", "row 3 .*day 2 is missing"),
        ("1,2,0,0\n1,0,0,0", "row 3: day 1 is also in row 2"),
        ("1,-1,0,0", "row 2: exits is '-1'"),
        ("1,1.5,0,0", "whole number"),
    ],
)
def test_impossible_telemetry(tmp_path, rows, message):
    (path := tmp_path / "telemetry.csv").write_text("day,exits,entries,losses\n" + rows)
    with pytest.raises(jm.DataError, match=message):
        read_movements(path, 5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2, "a", 5, 6), "6 fish are marked"),
        ((9, "a", 5, 1), "outside the study"),
        ((1, "a", 5, 1), "also in row 1"),
    ],
)
def test_impossible_recaptures(row, message):
    with pytest.raises(jm.DataError, match=f"row 2: .*{message}"):
        read_recaptures(pd.DataFrame([(1, "a", 5, 1), row], columns=["Day", "Gear", "K", "k"]), 8)


def test_a_stray_word_does_not_turn_a_covariate_into_a_factor(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "day,exits,entries,losses,wov\n1,0,0,0,0.1\n2,0,0,0,calm\n3,0,0,0,0.3"
    )
    events = pd.DataFrame({"day": [1], "gear": "a", "caught": 5, "marked": 1})
    with pytest.raises(jm.DataError, match=r"row 3 \(day 2\): wov is the text 'calm'"):
        jm.TelemetryAbundance(path, events, telemetered=5, tagged=9, release_survival=1, exit="~ wov")


def test_long_waves_reach_the_shallow_water_limit():
    assert orbital_velocity(np.ones(2), np.full(2, 500.0), 2) == pytest.approx(
        0.5 * (9.81 / 2) ** 0.5, rel=1e-4
    )


def test_the_shipped_waves_are_those_of_the_buoy(reference):
    daily = jm.wave_orbital_velocity(
        reference / "buoy/41025_2017_sep_oct.txt", 37, start="2017-09-15", end="2017-10-27"
    )
    assert daily.wov.mean() == pytest.approx(0.082, abs=5e-4)
    np.testing.assert_allclose(waves().wov, daily.wov, atol=1e-6)
