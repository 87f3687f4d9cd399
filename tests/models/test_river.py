"""Survival down a river, from detections to CJS."""

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

SITES = ["weir", {"bridge": ["left", "right"]}, "estuary", "sea"]
SURVIVAL = {"wild": [0.9, 0.7, 0.8, 0.75], "hatchery": [0.7, 0.6, 0.85, 0.75]}
DETECTION = [0.8, 0.6, 0.7, 0.9]
REACHES = ["release to weir", "weir to bridge", "bridge to estuary"]
ABOVE_THE_LAST = ["weir", "bridge", "estuary"]

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")


def tracks_of(rows, tags, **columns):
    """``rows`` are the tag, the receiver and the hours since the release."""
    found = pd.DataFrame(rows, columns=["tag", "receiver", "hours"])
    found["time"] = pd.Timestamp("2021-05-01") + pd.to_timedelta(found.pop("hours"), "h")
    released = pd.DataFrame({"tag": tags, "release": "2021-05-01", **columns})
    return jm.read_detections(found).tracks(released)


def simulate(origins, seed):
    rng = np.random.default_rng(seed)
    alive = np.cumprod(rng.random((len(origins), 4)) < [SURVIVAL[name] for name in origins], axis=1)
    heard = alive & (rng.random(alive.shape) < DETECTION)
    rows = [
        (f"F{fish}", ["weir", rng.choice(["left", "right"]), "estuary", "sea"][site], 5 * site + 1)
        for fish, site in np.argwhere(heard)
    ]
    tracks = tracks_of(rows, [f"F{fish}" for fish in range(len(origins))], origin=origins)
    return tracks.histories(sites=SITES), heard


@pytest.fixture(scope="module")
def wild():
    return simulate(["wild"] * 1000, seed=1)


def test_optimize_recovers_each_groups_survival():
    histories, _ = simulate(["wild", "hatchery"] * 1000, seed=2)
    table = jm.CJS(histories, phi="~ time * origin").optimize().summary()
    for origin, survival in SURVIVAL.items():
        labels = [f"phi[{origin}, {reach}]" for reach in REACHES]
        labels += [f"phi_cumulative[{origin}, {site}]" for site in ABOVE_THE_LAST]
        truth = [*survival[:3], *np.cumprod(survival[:3])]
        estimate, se = table.loc[labels].iloc[:, :2].to_numpy(float).T
        assert np.all(np.abs(estimate - truth) < 4 * se)
        assert np.all(se < 0.05)


def test_cumulative_survival_is_the_closed_form_and_the_last_reach_is_confounded(wild):
    histories, heard = wild
    np.testing.assert_array_equal(histories.codes == "1", np.insert(heard, 0, 1, axis=1))
    result = jm.CJS(histories).optimize()
    for k, site in enumerate(ABOVE_THE_LAST):
        p = heard[heard[:, k + 1 :].any(axis=1), k].mean()  # among the fish that are known to have passed
        assert result.summary().loc[f"phi_cumulative[{site}]"].iloc[0] == pytest.approx(
            heard[:, k].mean() / p, abs=1e-4
        )
    confounded = result.summary().index[result.summary().iloc[:, 0].isna()]
    assert set(confounded) == {"phi[estuary to sea]", "phi_cumulative[sea]", "p[sea]"}


def test_with_certain_detection_the_cumulative_se_is_binomial():
    rows = [
        (tag, site, hour) for hour, (site, n) in enumerate({"A": 80, "B": 50}.items()) for tag in range(n)
    ]
    histories = tracks_of(rows, range(100)).histories(sites=["A", "B"])
    row = jm.CJS(histories, p=1).optimize().summary().loc["phi_cumulative[B]"]
    assert list(row.iloc[:2]) == pytest.approx([0.5, 0.05], abs=1e-4)


def test_a_fit_recovers_the_truth_and_is_still_a_river_when_loaded(wild, tmp_path):
    fit = jm.CJS(wild[0]).fit(chains=2, draws=1000, seed=1, jobs=1, progress=False)
    rows = fit.summary().loc[[f"phi_cumulative[{site}]" for site in ABOVE_THE_LAST]]
    assert np.all(np.abs(rows["mean"] - np.cumprod(SURVIVAL["wild"][:3])) < 4 * rows["sd"])
    assert any("last reach is confounded" in text and "phi_cumulative[sea]" in text for text in fit.cautions)
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert list(loaded.model.optimize().summary().index) == list(fit.summary().index)
    assert loaded.plot().axes[1].get_title() == "Cumulative survival"


def test_a_stated_formula_wins_and_a_site_left_out_joins_its_reaches(wild):
    constant = jm.CJS(wild[0], phi="~ 1").optimize().summary().iloc[:, 0]
    assert constant["phi_cumulative[estuary]"] == pytest.approx(constant["phi"] ** 3)
    joined = jm.CJS(wild[0].subset(["release", "weir", "estuary", "sea"])).optimize().summary()
    estimate, se = joined.loc["phi[weir to estuary]"].iloc[:2]
    assert abs(estimate - 0.7 * 0.8) < 4 * se


def test_detections_out_of_order_are_reported():
    rows = [("a", "A", 1), ("a", "B", 2), ("a", "C", 3), ("b", "A", 1), ("b", "C", 2), ("b", "A", 3)]
    rows += [("c", "B2", 1), ("c", "B", 2), ("c", "B2", 3), ("d", "C", -5), ("d", "A", 1)]
    tracks = tracks_of(rows, list("abcde"))
    with pytest.warns(jm.AnalysisWarning, match=r"1 of 5 animals .* out of order: b \(at A after C\)"):
        histories = tracks.histories(sites=["A", ["B", "B2"], "C"])
    assert histories.occasions == ("release", "A", "B+B2", "C")
    assert list(histories.to_frame().ch) == ["1111", "1101", "1010", "1100", "1000"]
    assert list(histories.to_frame().out_of_order) == [0, 1, 0, 0, 0]


def test_what_is_not_used_or_may_bias_is_said():
    rows = [("a", "A", 1), ("a", "B", 2), ("b", "side", 1), ("b", "side", 2)]
    tracks = tracks_of(rows, ["a", "b"], fate=[None, "removed"], fate_date=[None, "2021-05-02"])
    with pytest.warns(jm.AnalysisWarning) as caught:
        tracks.histories(sites={"upper": ["A", "A2"], "lower": "B"})
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("2 detections are not used", "no receiver A2", "such as b, have a fate"):
        assert words in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": ["A", "X"]}, "names X, which is not in the detections. They have: A, B"),
        ({"sites": ["A", ["A", "B"]]}, "receiver A at two sites"),
        ({"sites": [{"Release": "A"}]}, "two occasions called Release"),
        ({"sites": []}, "is empty"),
        ({"sites": ["A"], "dates": ["2021-05-01"]}, "Give either"),
        ({}, "Give either"),
    ],
)
def test_bad_sites_are_refused(options, message):
    with pytest.raises(jm.DataError, match=message):
        tracks_of([("a", "A", 1), ("a", "B", 2)], ["a"]).histories(**options)


def test_fish_never_heard_must_be_known():
    found = pd.DataFrame({"tag": "a", "receiver": ["A", "B"], "time": ["2021-05-01", "2021-05-02"]})
    with pytest.raises(jm.DataError, match="tags table"):
        jm.read_detections(found).tracks().histories(sites=["A", "B"])
