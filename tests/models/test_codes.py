"""A code means what the model says, in every layout and after subset()."""

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

MOVES = [[0.6, 0.2, 0.2], [0.1, 0.7, 0.2], [0.2, 0.2, 0.6]]


def each_animal(histories):
    frame = histories.to_frame()
    return frame.ch.repeat(frame.freq).tolist()


def table(histories, freq=1):
    return pd.DataFrame({"ch": histories, "freq": freq})


def log(histories, leave_out="0"):
    rows = [(f"f{i}", t + 1, code) for i, ch in enumerate(histories) for t, code in enumerate(ch)]
    return pd.DataFrame([row for row in rows if row[2] not in leave_out], columns=["id", "occasion", "code"])


def layouts(histories):
    wide = pd.DataFrame(map(list, histories))
    yield jm.read_histories(table(histories))
    yield jm.read_histories(wide.rename(columns=lambda t: f"y{t + 1}"))
    yield jm.read_histories(log(histories))
    yield jm.read_histories(log(histories, leave_out=""))
    yield jm.read_histories(log(histories).rename(columns={"id": "Mark"}), columns={"id": "Mark"})


def recoded(histories, old, new):
    return [ch.translate(str.maketrans(old, new)) for ch in histories]


def assert_same(model, expected):
    found, wanted = model.optimize(starts=1), expected.optimize(starts=1)
    assert found.minus2loglik == pytest.approx(wanted.minus2loglik, abs=1e-4)
    assert found.sample_size == wanted.sample_size
    return found


@pytest.fixture(scope="module")
def movers():
    study = jm.Multistate.simulate(S=0.9, p=0.7, psi=MOVES, releases=[60, 10, 10], occasions=4, seed=1)
    return each_animal(study.data["histories"])


@pytest.mark.parametrize("states", ["123", "456", "LDE", "RST"])
def test_any_states_are_read_alike_from_every_layout(movers, states):
    histories = recoded(movers, "123", states)
    later = [ch[2:] for ch in histories if ch[2:] != "00"]
    for read in layouts(histories):
        assert each_animal(read) == histories
        assert each_animal(read.subset([3, 4])) == later


@pytest.mark.parametrize("states", ["123", "LDE"])
def test_any_states_are_read_from_files(movers, states, tmp_path):
    histories = recoded(movers, "123", states)
    (tmp_path / "fish.inp").write_text("".join(f"{ch} 1;\n" for ch in histories))
    table(histories).to_csv(tmp_path / "fish.csv", index=False)
    for name in ("fish.inp", "fish.csv"):
        assert each_animal(jm.read_histories(tmp_path / name)) == histories


def test_states_1_2_3_in_a_log_give_the_true_p(movers):
    found = assert_same(jm.Multistate(log(movers)), jm.Multistate(table(recoded(movers, "123", "ABC"))))
    p = found.summary().loc["p"]
    assert abs(p.estimate - 0.7) < 3 * p.sd < 0.15


def test_words_in_a_log_are_states(movers, tmp_path):
    captures = log(movers).rename(columns={"code": "Site"})
    captures["Site"] = captures.Site.map({"1": "river", "2": "lake", "3": "sea"})
    histories = jm.read_histories(captures, columns={"code": "Site"})
    named = jm.Multistate(table(movers), states={"1": "river", "2": "lake", "3": "sea"})
    found = jm.Multistate(histories, states=["river", "lake", "sea"]).optimize(starts=1)
    pd.testing.assert_frame_equal(found.summary(), named.optimize(starts=1).summary(), atol=1e-4)
    found.save(tmp_path / "best.nc")
    assert repr(jm.load(tmp_path / "best.nc").model) == repr(found.model)
    with pytest.raises(jm.DataError, match="A is lake"):
        jm.CJS(histories)
    with pytest.raises(jm.DataError, match=r'no column of states.*columns=\{"code"'):
        jm.Multistate(captures)
    with pytest.raises(jm.DataError, match=r'words are states.*columns=\{"code"'):
        jm.Multistate(captures.rename(columns={"Site": "code"}))
    with pytest.raises(jm.DataError, match="'not seen', which is no state"):
        jm.read_histories(captures.replace("sea", "not seen"), columns={"code": "Site"})


SIGNALS = ["1132", "1311", "1333", "1123", "0111", "0132", "11.3", "121.", "1122", "1131", "1113", "1213"]


def test_for_mortality_signals_a_3_in_a_log_is_a_listed_miss():
    with pytest.warns(jm.AnalysisWarning, match="4 pairs .* no search"):
        model = jm.MisclassifiedSurvival(log(SIGNALS, leave_out="0."))
    assert_same(model, jm.MisclassifiedSurvival(table(recoded(SIGNALS, "3", "0"))))


def test_for_mortality_signals_a_subset_drops_fish_that_were_not_found():
    whole = jm.read_histories(table(["11333", "11133", "01131", "13331", "11123"], [1, -1, 1, 1, 1]))
    with pytest.warns(jm.AnalysisWarning, match="2 animals have no sighting"):
        model = jm.MisclassifiedSurvival(whole.subset([2, 3, 4]).subset([3, 4]).pooled(), 0.2, 0.7, 0.4)
    assert_same(model, jm.MisclassifiedSurvival(table(["1.", "10", "12"]), 0.2, 0.7, 0.4))


SEARCHES = ["111E0", "11D00", "1D000", "1E000", "11111", "10110", "111D0", "11000", "1111E", "0111D"]


def test_deaths_and_removals_are_read_alike_from_every_layout():
    for read in layouts(SEARCHES):
        assert each_animal(read) == SEARCHES
    with pytest.warns(jm.AnalysisWarning, match="every row is a fish found alive"):
        jm.TelemetryMortality(log(SEARCHES).drop(columns="code"))


def test_a_subset_does_not_turn_deaths_or_removals_into_harvest():
    whole = jm.read_histories(table(SEARCHES))
    later = ["11E0", "1D00", "1111", "0110", "11D0", "1000", "111E", "111D"]
    assert_same(jm.TelemetryMortality(whole.subset([2, 3, 4, 5])), jm.TelemetryMortality(table(later)))
    with pytest.raises(jm.DataError, match=r"row 2: subset\(\) left out occasion 3.*found dead"):
        jm.TelemetryMortality(whole.subset([1, 2, 4, 5]))
    skipping = jm.read_histories(table(["11E0", "1111", "1D00", "1100", "1011"])).subset([1, 2, 4])
    by_hand = jm.read_histories(table(["11E", "111", "1D0", "110", "101"]), intervals=[1, 2])
    assert_same(jm.TelemetryMortality(skipping), jm.TelemetryMortality(by_hand))


def test_a_subset_of_pairs_drops_animals_that_are_only_recovered():
    pairs = np.array(["100100", "101010", "001100", "101001", "001000", "100010"])
    later = jm.read_histories(table(pairs), check_ldld=False).subset([3, 4, 5, 6])
    by_hand = table([ch[2:] for ch in pairs[1:]])
    assert_same(jm.LiveDead(later, p=0.5, r=0.3, F=1), jm.LiveDead(by_hand, p=0.5, r=0.3, F=1))


@pytest.mark.parametrize(
    ("columns", "occasions"),
    [
        ({"ch": ["aA", "AA"]}, None),
        ({"y1": ["a", "A"], "y2": ["A", "A"]}, ["y1", "y2"]),
        ({"id": [1, 1, 2], "occasion": [1, 2, 1], "code": ["a", "A", "A"]}, None),
    ],
)
def test_states_that_differ_only_in_case_are_not_merged_unsaid(columns, occasions):
    with pytest.warns(jm.AnalysisWarning, match="codes a and A, which are read as one"):
        jm.read_histories(pd.DataFrame(columns), occasions=occasions)
