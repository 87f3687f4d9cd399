from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.data.detections import large

pytestmark = pytest.mark.filterwarnings("ignore:Doubtful detections")
COUNTS = {
    "vue_detections_glatos": 2006,
    "vue_detections_millisecond": 1916,
    "glatos_walleye_detections": 672,
    "otn_detections_new": 305,
    "IMOS_detections": 597,
    "vps_lamprey_from_rda": 600,
    "fathom_SYNTHETIC": 6,
}


@pytest.mark.parametrize("name", COUNTS)
def test_real_exports_by_both_paths(reference, name, monkeypatch):
    path = reference / f"detections/{name}.csv"
    frame = jm.read_detections(path).to_frame()
    assert (len(frame), str(frame.time.dt.tz)) == (COUNTS[name], "UTC")
    assert frame.tag.str.match(r"A\d+-\d+-\d+$").all()
    monkeypatch.setattr(large, "SMALL_BYTES", 0)
    if "fathom" not in name:
        monkeypatch.setattr("jagsmods.data.detections.reading.read_table", None)
    pd.testing.assert_frame_equal(jm.read_detections(path).to_frame(), frame)


def test_exports_without_detections_and_a_whole_folder(reference):
    for name in ("fathom_no_detections_resaved", "vue_events"):
        with pytest.raises(jm.DataError, match="holds no detections"):
            jm.read_detections(reference / f"detections/{name}.csv")
    with pytest.warns(jm.AnalysisWarning, match="vue_events.csv: no detections"):
        assert len(jm.read_detections(reference / "detections")) == sum(COUNTS.values())


@pytest.mark.parametrize("small", [0, 10**6])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date.and.Time..UTC.,Receiver,Transmitter\n2017-09-15 14:00:00,R,A69-1-2", {"tz": "Asia/Tokyo"}),
        ("Date (UTC),Time (UTC),Receiver,Transmitter\n15/09/2017,14:00:00,R,A69-1-2", {}),
        ("Date/Time,Code Space,ID,Receiver S/N\n2017-09-15 10:00:00,A69-1,2,R", {"tz": "America/New_York"}),
        ("Date and Time (UTC), Receiver, Transmitter\n2017-09-15 14:00:00, R, A69-1-2", {}),
        ("datecollected,fieldnumber,receiver\n2017-09-15 14:00:00,A69-1-2,R", {}),
        (
            "when;who\n2017-09-15T16:00:00+02:00;A69-1-2",
            {"columns": {"time": "When", "tag": "who"}, "tz": "Asia/Tokyo"},
        ),
        ("time,tag,receiver\n2017-09-15 02:00:00 PM,A69-1-2,R", {}),
        ("time,tag,receiver\n9/15/2017 9:00:00 AM -05:00,A69-1-2,R", {}),
        ("time,tag,receiver\n9/15/2017 2:00:00 PM UTC,A69-1-2,R", {"tz": ZoneInfo("Asia/Tokyo")}),
        ("time,timezone,tag,receiver\n2017-09-15 14:00:00,UTC,A69-1-2,R", {"tz": "Asia/Tokyo"}),
        ("time,timezone,tag,receiver\n2017-09-15 09:00:00,EST,A69-1-2,R", {"file_tz": "Etc/GMT+5"}),
        ("time,tag,receiver\n2017-09-15 09:00:00 UTC-5,A69-1-2,R", {}),
        ("time,tag,receiver\n2017-09-15T14:00:00Z,A69-1-2,R", {"tz": "Asia/Tokyo"}),
        (
            "time,tag,receiver\n9/15/2017 9:00 AM,A69-1-2,R",
            {"tz": "America/New_York", "file_tz": "Etc/GMT+5"},
        ),
    ],
)
def test_headers_and_zones(tmp_path, monkeypatch, small, text, options):
    monkeypatch.setattr(large, "SMALL_BYTES", small)
    (path := tmp_path / "d[1].csv").write_text(text)
    row = jm.read_detections(path, **options).to_frame().iloc[0]
    assert (row.time, row.tag) == (pd.Timestamp("2017-09-15 14:00", tz="UTC"), "A69-1-2")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("59:59.8,a,R", "row 3"),
        ("2017-09-15 10:00,,R", "row 3: tag is missing"),
        ("2017-11-05 01:30,a,R", "happens twice"),
    ],
)
def test_bad_rows_are_named_on_the_fast_path_too(tmp_path, monkeypatch, row, message):
    monkeypatch.setattr(large, "SMALL_BYTES", 0)
    (path := tmp_path / "d.csv").write_text(f"time,tag,receiver\n2017-09-15 10:00,a,R\n{row}")
    with pytest.raises(jm.DataError, match=message):
        jm.read_detections(path, "America/New_York")


def heard(*rows, tz=None):
    return jm.read_detections(
        pd.DataFrame([(*row, "R") for row in rows], columns=["time", "tag", "receiver"]), tz, file_tz="UTC"
    )


def test_days_follow_the_zone_through_a_clock_change():
    times = ["2017-11-05 03:59", "2017-11-05 04:00", "2017-11-06 04:59", "2017-11-07 05:00"]
    presence = (
        heard(*((time, tag) for time, tag in zip(times, "abcd", strict=True)), tz="America/New_York")
        .tracks()
        .presence()
    )
    assert presence.fillna(0).idxmax(axis=1).dt.day.tolist() == [4, 5, 5, 7]


def test_screening_histories_and_residency():
    rows = [
        ("2020-01-01 01:00", "a"),
        *[("2020-01-02 12:00", "a")] * 2,
        ("2020-01-02 12:05", "a"),
        ("2020-01-05 12:00", "a"),
        ("2020-01-02 12:00", "b"),
        ("2020-01-02 12:30", "b"),
        ("2020-01-06 12:00", "b"),
        ("2020-01-03 12:00", "x"),
    ]
    tags = pd.DataFrame(
        {
            "tag": ["A", "b"],
            "release": "2020-01-02",
            "fate_date": [None, "2020-01-03"],
            "fate": ["alive", "shed"],
            "sex": ["f", "m"],
        }
    )
    with pytest.warns(jm.AnalysisWarning, match=r"1 duplicate \(dropped\).*1 isolated \(kept\)"):
        tracks = heard(*rows).tracks(tags)
    assert tracks.screening.detections.tolist() == [1, 1, 1, 1, 1]
    assert tracks.residency().loc["A", ["residency", "visits"]].tolist() == [2 / 4, 2]
    histories = tracks.histories(["2020-01-02", "2020-01-04"], pool=1).to_frame()
    assert histories[["id", "ch", "sex"]].to_numpy().tolist() == [["A", "11", "f"], ["b", "1.", "m"]]
    assert tracks.plot().axes
    assert heard(*rows).tracks(tags, drop=["isolated"]).presence().sum(axis=1).to_dict() == {"A": 1, "b": 1}
    assert len(heard(*rows).tracks(tags, drop=[])) == 3


def test_simulated_tracks_come_back_exactly_and_give_the_abundance(tmp_path, cli):
    """Fish also make trips within a day, in both directions, and the clocks change on day 12."""
    rng, days, zone = np.random.default_rng(1), 25, "America/New_York"
    midnights = pd.date_range("2017-10-25", periods=days + 1, tz=zone)
    truth, pings, tags = np.zeros((days, 3), int), [], []
    for fish in range(60):
        tag, inside, fate = f"A69-1601-{fish}", True, None
        for day in range(days):
            hours = pd.date_range(
                midnights[day], midnights[day + 1], freq="30min", inclusive="left"
            ) + pd.Timedelta(seconds=fish + 1)
            turn, lost = rng.integers(9, 38), rng.random() < 0.01
            moves = not lost and rng.random() < (0.1 if inside else 0.2)
            there = np.where(np.arange(len(hours)) < turn, inside, inside != moves)
            if not moves and not lost and rng.random() < 0.2:
                there[14:32] = not inside
            pings += [(time, tag) for time in hours[there]]
            truth[day] += [moves and inside, moves and not inside, lost and inside]
            inside = inside != moves
            if lost:
                fate = hours[0].date()
                break
        tags.append((tag, "2017-10-25", fate))
    export = (
        pd.DataFrame(pings, columns=["Date and Time (UTC)", "Transmitter"])
        .assign(Receiver="VR2W-1")
        .sample(frac=1, random_state=1)
    )
    export["Date and Time (UTC)"] = (
        export["Date and Time (UTC)"].dt.tz_convert("UTC").dt.strftime("%Y-%m-%d %H:%M:%S")
    )
    export.to_csv(tmp_path / "vue.csv", index=False)
    pd.DataFrame(tags, columns=["tag", "release", "fate_date"]).to_csv(tmp_path / "tags.csv", index=False)
    assert (
        cli(
            "detections",
            tmp_path / "vue.csv",
            "--tags",
            tmp_path / "tags.csv",
            "--tz",
            zone,
            "--absence",
            1,
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    assert (
        pd.read_csv(tmp_path / "movements.csv")[["exits", "entries", "losses"]].to_numpy().tolist()
        == truth.tolist()
    )
    sample = pd.DataFrame(
        {"day": [25], "gear": "trap", "caught": 600, "marked": 80}
    )  # 300 tags, two thirds inside, among 1,500
    fit = jm.TelemetryAbundance(
        tmp_path / "movements.csv", sample, telemetered=60, tagged=300, release_survival=1
    ).fit(chains=2, seed=1)
    assert fit.summary().lower["N[25, trap]"] < 1500 < fit.summary().upper["N[25, trap]"]


def test_a_release_time_counts_and_a_fate_is_not_overlooked():
    found = heard(("2020-01-02 10:00", "a"), ("2020-01-02 16:00", "a"))
    tags = pd.DataFrame({"tag": ["a"], "release_date": "2020-01-02"})
    assert found.tracks(tags.assign(release_time="15:00")).screening.detections["before_release"] == 1
    with pytest.raises(jm.DataError, match="name it fate_date"):
        found.tracks(tags.assign(mortality_date="2020-01-03"))
    with pytest.raises(jm.DataError, match="states a zone"):
        jm.read_detections(
            pd.DataFrame({"Time (UTC-05:00)": ["2020-01-02 10:00"], "a": "a"}),
            columns={"time": "Time (UTC-05:00)", "tag": "a"},
        )


@pytest.mark.parametrize("small", [0, 10**6])
@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("datecollected,timezone,fieldnumber,receiver\n2017-09-15 11:00:00,America/Halifax,A,R", None),
        ("Time (EST),tag\n2017-09-15 09:00:00,A", {"time": "Time (EST)", "tag": "tag"}),
    ],
)
def test_a_stated_zone_is_never_read_as_utc(text, columns, small, tmp_path, monkeypatch):
    monkeypatch.setattr(large, "SMALL_BYTES", small)
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(jm.DataError, match="file_tz="):
        jm.read_detections(tmp_path / "d.csv", columns=columns)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"fate_date": "2017-09-16", "fate": "alive"}, "counts as a loss"),
        ({"date_died": "2017-09-16"}, "name it fate_date"),
    ],
)
def test_tags_that_would_be_misread_are_refused(columns, message):
    heard = jm.read_detections(pd.DataFrame({"time": ["2017-09-17 10:00"], "tag": "A", "receiver": "R"}))
    with pytest.raises(jm.DataError, match=message):
        heard.tracks(pd.DataFrame({"tag": ["A"], "release": "2017-09-15"} | columns))


def heard_until(**ends):
    spans = {tag: pd.date_range("2020-06-01", f"2020-06-{end}", freq="30min") for tag, end in ends.items()}
    return pd.concat(
        pd.DataFrame({"time": times, "tag": tag, "receiver": "R"}) for tag, times in spans.items()
    )


@pytest.mark.parametrize(
    ("ends", "end", "exits"),
    [
        ({"A": "02 12:00", "B": "03 12:00"}, None, [0, 1, 0]),
        ({"A": "02 12:00", "B": "03 12:00"}, "2020-06-03", [0, 1, 0]),
        ({"A": "02 12:00", "B": "03 12:00"}, "2020-06-05", [0, 1, 1, 0, 0]),
        ({"A": "02 20:00", "B": "03 23:00"}, None, [0, 1, 0]),
        ({"A": "02 22:00", "B": "03 01:00"}, None, [0, 0, 0]),
        ({"A": "03 12:00", "B": "03 12:00", "unlisted": "03 20:00"}, None, [0, 0, 0]),
    ],
)
def test_exits_as_the_listening_ends(ends, end, exits):
    tags = pd.DataFrame({"tag": ["A", "B"], "release": "2020-06-01"})
    assert jm.read_detections(heard_until(**ends)).tracks(tags, end=end).movements().exits.tolist() == exits


@pytest.mark.parametrize("column", ["fish_id", "animal"])
def test_a_column_id_gives_way_to_one_that_names_the_animal(column):
    tags = pd.DataFrame({"tag": ["A", "B"], "id": [1, 2], column: "F1", "release": "2020-06-01"})
    tracks = jm.read_detections(heard_until(A="03", B="03")).tracks(tags)
    assert tracks.histories(["2020-06-01", "2020-06-02"]).ids.tolist() == ["F1"]


@pytest.mark.parametrize("small", [0, 10**6])
@pytest.mark.parametrize(
    ("header", "cells", "time"),
    [
        ("DateTimeUTC", "2020-06-01 02:00:00", "DateTimeUTC"),
        ("Date (UTC),Time", "2020-06-01,02:00:00", ["Date (UTC)", "Time"]),
        ("When,timezone", "2020-06-01 02:00:00,UTC", "When"),
    ],
)
def test_named_columns_keep_the_zone_that_they_state(header, cells, time, small, tmp_path, monkeypatch):
    monkeypatch.setattr(large, "SMALL_BYTES", small)
    path, columns = tmp_path / "own.csv", {"time": time, "tag": "Code"}
    path.write_text(f"{header},Code\n{cells},A\n")
    found = jm.read_detections(path, "America/New_York", columns=columns).to_frame()
    assert found.time[0] == pd.Timestamp("2020-06-01 02:00", tz="UTC")
    path.write_text(path.read_text().replace("UTC", " PST"))
    with pytest.raises(jm.DataError, match="file_tz="):
        jm.read_detections(
            path,
            "America/New_York",
            columns={**columns, "time": np.char.replace(time, "UTC", " PST").tolist()},
        )


def test_times_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    times = [pd.Timestamp(2020, 11, 6, 10), "13/06/2020 10:00"]
    pd.DataFrame({"time": times, "receiver": "R", "tag": "A"}).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(jm.DataError, match=r"row 2.*swapped"):
        jm.read_detections(tmp_path / "a.xlsx")
