"""Arrays of receivers as the states of Multistate, against simulated truth and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings(
    "ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning"
)

STATES = {"river": ["R1", "R2"], "lake": "L1"}
DATES = ["2021-05-01", "2021-05-11", "2021-05-21"]


def tracks_of(rows, tags, tz="UTC"):
    detections = pd.DataFrame(rows, columns=["tag", "time", "receiver"])
    return jm.read_detections(detections, tz).tracks(pd.DataFrame(tags), end="2021-12-31")


@pytest.fixture(scope="module")
def simulated():
    """Each week, 0.9 survive in the river and 0.7 in the lake; then 0.3 and 0.1 move; and 0.6 are heard."""
    rng, fish = np.random.default_rng(1), np.arange(1000)
    weeks = pd.date_range("2021-05-01", periods=6, freq="7D")
    in_lake, alive = rng.random(len(fish)) < 0.4, np.ones(len(fish), bool)
    rows, codes = [], []
    for week in weeks:
        heard = alive & (rng.random(len(fish)) < 0.6)
        receiver = np.where(in_lake, "L1", rng.choice(["R1", "R2"], len(fish)))
        time = week + pd.to_timedelta(rng.integers(0, 72, len(fish)), "h")
        rows += zip(fish[heard], time[heard], receiver[heard], strict=True)
        codes.append(np.where(heard, np.where(in_lake, "B", "A"), "0"))
        alive &= rng.random(len(fish)) < np.where(in_lake, 0.7, 0.9)
        in_lake ^= rng.random(len(fish)) < np.where(in_lake, 0.1, 0.3)
    tracks = tracks_of(rows, {"tag": fish, "release": "2021-05-01"})
    return tracks.histories(weeks, pool=2, time_unit="week", states=STATES), np.transpose(codes)


def test_the_histories_and_the_rates_are_those_simulated(simulated):
    histories, codes = simulated
    np.testing.assert_array_equal(histories.codes, codes[(codes != "0").any(axis=1)])
    truth = pd.Series(
        {"S[river]": 0.9, "S[lake]": 0.7, "p": 0.6, "psi[river, lake]": 0.3, "psi[lake, river]": 0.1}
    )
    found = jm.Multistate(histories, S="~ state").optimize().summary().loc[truth.index]
    assert ((found.estimate - truth).abs() < 3 * found.sd).all()


def test_the_names_outlast_a_subset_and_saving(simulated, tmp_path):
    model = jm.Multistate(simulated[0].subset([1, 2, 3]).pooled())
    model.fit(chains=1, draws=4, adapt=5, burn_in=0, seed=1, jobs=1, progress=False).save(tmp_path / "fit.nc")
    assert "psi[river, lake]" in jm.load(tmp_path / "fit.nc").model.optimize().summary().index


def test_each_doubtful_case_is_decided_and_counted():
    rows = [
        ("moves", "2021-05-01 23:00", "R1"),
        ("moves", "2021-05-02 01:00", "L1"),
        ("moves", "2021-05-02 02:00", "L1"),
        ("moves", "2021-05-12 23:59", "L1"),
        ("moves", "2021-05-13 00:00", "R1"),
        ("tie", "2021-05-01 10:00", "L1"),
        ("tie", "2021-05-01 10:00", "R2"),
        ("late", "2021-04-30 10:00", "R1"),
        ("late", "2021-05-01 10:00", "sea"),
        ("late", "2021-05-21 00:00", "L1"),
        ("between", "2021-05-05 10:00", "R1"),
        ("shed", "2021-05-01 10:00", "L1"),
        ("shed", "2021-05-21 10:00", "R1"),
    ]
    tags = {
        "tag": ["moves", "tie", "late", "between", "silent", "shed"],
        "release": "2021-05-01",
        "fate_date": [None] * 5 + ["2021-05-15"],
        "fate": [None] * 5 + ["shed"],
    }
    tracks = tracks_of(rows, tags, "America/New_York")
    with pytest.warns(jm.AnalysisWarning) as caught:
        histories = tracks.histories(DATES, pool=1, states=STATES)
    found = histories.to_frame().set_index("id").ch.to_dict()
    assert found == {"moves": "AB0", "tie": "A00", "late": "00B", "shed": "B0."}
    assert "A is river, B is lake" in repr(histories)
    said = " ".join(str(warning.message) for warning in caught)
    assert "1 detections are not used, as their receivers are not in states=: sea" in said
    assert "In 2 of 5 encounters, such as that of moves on occasion 1" in said
    assert "1 animals, such as late, were not heard on the occasion of their release" in said
    assert "2 animals, such as between, were not heard at these arrays" in said


def test_an_animals_two_codes_are_taken_in_order_of_time():
    rows = [("a", "2021-05-01 10:00", "R1"), ("b", "2021-05-01 09:00", "L1"), ("a", "2021-05-11 09:00", "R1")]
    tracks = tracks_of(rows, {"tag": ["a", "b"], "animal": "one", "release": "2021-05-01"})
    assert tracks.histories(DATES, states=STATES).to_frame().ch.tolist() == ["BA0"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": ["R1", "L1"]}, "must name from 1 to 26 arrays"),
        ({"states": {"river": "R1", "lake": []}}, "no receiver for lake"),
        ({"states": {"river": "R1", "lake": "L9"}}, "states= names L9"),
        ({"states": {"river": "R1", "lake": ["L1", "R1"]}}, "R1 at two states"),
        ({"states": {"river": "R1", "lake": "L1"}}, "first heard at lake"),
        ({"states": STATES, "dates": None, "sites": ["R1"]}, "Give either dates"),
    ],
)
def test_states_that_do_not_fit_are_refused(arguments, message):
    rows = [("a", "2021-05-01 10:00", "R1"), ("a", "2021-05-05 10:00", "L1")]
    tracks = tracks_of(rows, {"tag": ["a"], "release": "2021-05-01"})
    with pytest.raises(jm.DataError, match=message):
        tracks.histories(**{"dates": DATES} | arguments)
