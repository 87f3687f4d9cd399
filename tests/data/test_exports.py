"""PIT readers' logs, the networks' exports and tag tables. The layouts are theirs and the values invented."""

import warnings

import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.data.detections import large

pytestmark = pytest.mark.filterwarnings("ignore:Doubtful detections", "ignore:.*animals have no detection")
OREGON = """\
HS> up
Reader: Weir  Site: W1
--------- Upload #2, 3 records ---------
DTY\tARR\tTRF\tDUR\tTTY\tTAG\tSCD\tNCD\tANT
E\t2031-06-01 08:00:00.000\tG\t"Reader started"
S\t2031-06-01 09:00:00.000\tG\t00:00:00.100\tA\t900_226000000001\tW1\t2\tA2
----------------
HS>
"""
OLD_OREGON = """\
Reader: Noname  Site: W1
E 2031-06-01 08:00:00.00 upload 8 complete
D 2031-06-01 09:00:00.00 00:00:00.20 HA 900_226000000001 A2 3 2
"""
BIOMARK = """\
MSG: 01 00 06/01/2031 08:00:00.000 Reader Started
TAG: 01 07 06/01/2031 09:00:00.000 3DD.0000000001
"""
DEVICE_MANAGER = """\
Biomark Device Manager

Scan Date   Scan Time     Download Date  Reader ID  Antenna ID  HEX Tag ID      Signal,mV
----------  ------------  -------------  ---------  ----------  --------------  ---------
06/01/2031  09:00:00.000  06/20/2031     01                     3DD.0000000001
"""
PTAGIS = (
    "Tag Code,Event Type Name,Event Site Code Value,Event Date Time Value,Event Release Date Time Value\n"
)


@pytest.fixture
def write(tmp_path):
    def to_file(text, name="d.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return to_file


def heard(*rows, tz=None):
    table = pd.DataFrame([(*row, "R") for row in rows], columns=["time", "tag", "receiver"])
    return jm.read_detections(table, tz, file_tz="UTC")


@pytest.mark.parametrize("small", [0, 10**6])
@pytest.mark.parametrize(
    ("text", "utc", "tag", "receiver"),
    [
        (OREGON, "07:00", "900_226000000001", "W1-A2"),
        (OREGON.replace("\t", "  "), "07:00", "900_226000000001", "W1-A2"),
        (OREGON.replace("\t", ",").replace("SCD", "NUL"), "07:00", "900_226000000001", "W1-A2"),
        (OREGON.replace("DTY", "\x1b[1mDTY"), "07:00", "900_226000000001", "W1-A2"),
        (OLD_OREGON, "07:00", "900_226000000001", "W1-A2"),
        (BIOMARK, "07:00", "3DD.0000000001", "01-07"),
        (BIOMARK.replace("TAG: 01 07", "*TAG: 01"), "07:00", "3DD.0000000001", "01"),
        (DEVICE_MANAGER, "07:00", "3DD.0000000001", "01"),
        (PTAGIS + "3DD.1,Observation,GRJ,6/1/2031 9:00:00 AM,", "17:00", "3DD.1", "GRJ"),
        ("date_time,acoustic_tag_id,receiver_id\n2031-06-01 09:00:00,A69-1-2,V", "09:00", "A69-1-2", "V"),
        ("Timestamp,Receiver,CodeSpace,Signal\n2031-06-01 09:00:00,13,R64K,45", "09:00", "R64K-45", "13"),
        (
            "VEMCO DATA LOG,2.0.0\nDET_DESC,Device Time (UTC),Time,Time Offset (h),Model,Serial Number,Full ID\n"
            "DET,2031-06-01 09:00:00,,-5,VR2,9,A69-1-2",
            "09:00",
            "A69-1-2",
            "VR2-9",
        ),
    ],
)
def test_each_export(write, monkeypatch, small, text, utc, tag, receiver):
    monkeypatch.setattr(large, "SMALL_BYTES", small)
    found = jm.read_detections(write(text), "Europe/Oslo").to_frame()
    assert found.to_numpy().tolist() == [[pd.Timestamp(f"2031-06-01 {utc}Z"), tag, receiver]]


def test_named_columns_of_a_log_with_events(write):
    found = jm.read_detections(write(OREGON), columns={"time": "ARR", "tag": "TAG", "receiver": "ANT"})
    assert found.to_frame().receiver.tolist() == ["A2"]
    assert "prompts): 7" in str(found)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (OREGON + "S\t2031-06-01 09:05:00.000\tG\t00:00:00.100\tA\t900_2260", 9),
        (BIOMARK + "TAG: 01 07 06/01/2031 09:05:00.000 3DD.00", 3),
        (BIOMARK + "#G: 01 07 06/01/2031 09:05:00.000 3DD.0000000001", 3),
    ],
)
def test_a_damaged_detection_is_named(write, text, row):
    with pytest.warns(jm.AnalysisWarning, match=f"row {row}: .* damaged"):
        assert len(jm.read_detections(write(text))) == 1


def test_a_ptagis_query_is_both_detections_and_tags(write):
    rows = [
        "a,Mark,HAT,3/1/2031 10:00:00 AM,4/2/2031 11:30:00 PM",
        "a,Observation,GRJ,4/5/2031 1:00:00 PM,",
        "b,Mark,TRP,4/2/2031 10:00:00 AM,",
        "b,Recovery,BIRDS,4/5/2031 1:00:00 PM,",
    ]
    path = write(PTAGIS + "\n".join(rows))
    with pytest.warns(jm.AnalysisWarning, match="row 5: a Recovery"):
        tracks = jm.read_detections(path, "America/Los_Angeles").tracks(path)
    histories = tracks.histories(["2031-04-02", "2031-04-03", "2031-04-05"])
    assert histories.to_frame().ch.tolist() == ["011", "100"]  # 23:30 PST is past midnight in summer time


@pytest.mark.parametrize(
    ("text", "columns", "animal"),
    [
        ("tag,release\nA69-1-2,2031-06-01T09:30:00Z", None, "A69-1-2"),
        ("tag,release\nA69-1-2,2031-06-01 04:30:00-05:00", None, "A69-1-2"),
        ("tag,release,release_time\nA69-1-2,2031-06-01,09:30Z", None, "A69-1-2"),
        ('animal_id,acoustic_tag_id,release_date_time\n7,"A69-1-1,A69-1-2",2031-06-01 09:30', None, "7"),
        ("Release.date,Signal,Group\n2031-06-01 11:30,2|3,wild", None, "A69-1-2"),
        ("Release.date,Code.space,Signal\n2031-06-01 11:30,A69-1,1|2", None, "A69-1-1"),
        (
            'TAGGING METADATA\n\n"ANIMAL_ID (floy tag ID, pit tag code, etc.)",TAG_ID_CODE,TAG_CODE_SPACE,'
            "UTC_RELEASE_DATE_TIME\nAda,2,A69-1,2031-06-01T09:30:00",
            None,
            "Ada",
        ),
        ("release_reference_id,time,transmittername\n,UTC,\nAda,2031-06-01T09:30:00Z,A69-1-2", None, "Ada"),
        (
            "Code,tag,Day,Clock,status\nA69-1-2,floy,2031-06-01,11:30,",
            {"tag": "Code", "release": ["Day", "Clock"]},
            "A69-1-2",
        ),
        ("tag,Out (UTC)\nA69-1-2,2031-06-01 09:30", {"release": "Out (UTC)"}, "A69-1-2"),
    ],
)
def test_each_tags_table_gives_a_release_at_0930_utc(write, text, columns, animal):
    found = heard(("2031-06-01 09:29", "A69-1-2"), ("2031-06-01 09:31", "A69-1-2"), tz="Europe/Oslo")
    tracks = found.tracks(write(text), columns=columns)
    assert tracks.screening.detections[["unknown", "before_release"]].tolist() == [0, 1]
    assert tracks.residency().days_detected.to_dict() == {animal: 1}


def test_a_networks_fate_counts_only_when_named(write):
    found = heard(("2031-06-02 10:00", "A"), ("2031-06-09 10:00", "A"))
    tags = write("acoustic_tag_id,release_date_time,recapture_date_time\nA,2031-06-01,2031-06-05")
    with pytest.warns(jm.AnalysisWarning, match="recapture_date_time does not end any record"):
        assert found.tracks(tags).screening.detections["after_fate"] == 0
    named = found.tracks(tags, columns={"fate_date": "recapture_date_time"})
    assert named.screening.detections["after_fate"] == 1


def test_a_signal_of_two_code_spaces_is_refused(write):
    found = heard(("2031-06-02 10:00", "A69-1-2"), ("2031-06-02 10:00", "R64K-2"))
    with pytest.raises(jm.DataError, match="row 2: signal 2 fits A69-1-2 and R64K-2"):
        found.tracks(write("Release.date,Signal\n2031-06-01,2"))


def test_a_tag_used_three_times():
    days = ["05-03", "05-04", "06-15", "07-03", "08-02", "08-03", "08-04"]
    found = heard(*((f"2031-{day} 12:00", "T1") for day in days))
    tags = pd.DataFrame(
        {
            "tag": "T1",
            "release": ["2031-08-01", "2031-05-01", "2031-07-01"],
            "fate_date": [None, "2031-06-01", "2031-07-20"],
            "fate": [None, "harvested", "harvested"],
        }
    )
    tracks = found.tracks(tags)
    assert tracks.residency().days_detected.to_dict() == {"T1 (3)": 3, "T1": 2, "T1 (2)": 1}
    assert tracks.screening.detections["after_fate"] == 1
    assert found.tracks(tags.assign(animal=list("cab"))).residency().days_detected["b"] == 1
    with pytest.raises(jm.DataError, match=r"row 3: tag T1 is also in row 2.*fate_date"):
        found.tracks(tags.assign(fate_date=[None, "2031-07-02", "2031-07-20"]))


@pytest.mark.parametrize(("year", "word"), [(2072, "after"), (2032, "after"), (2000, "before")])
def test_a_stray_clock_is_named(year, word):
    rows = [(f"2031-06-{day:02} 10:00", "T1") for day in range(1, 11)]
    with pytest.warns(jm.AnalysisWarning, match=f"row 4: {year}-06-03.* days {word} the other"):
        heard(*rows[:3], (f"{year}-06-03 10:00", "T1"), *rows[3:])


def test_seasons_are_no_stray_clock():
    with warnings.catch_warnings(action="error"):
        heard(*((f"{year}-06-{day:02} 10:00", "T1") for year in (2031, 2032, 2033) for day in range(1, 11)))


def test_tag_columns_on_the_command_line(write, cli, tmp_path):
    tags = write("PIT,Out\n900_226000000001,2031-05-30", "tags.csv")
    options = ["--tags", tags, "--tag-columns", "tag=PIT,release=Out", "--out", tmp_path / "out"]
    assert cli("detections", write(OREGON), *options)[0] == 0
    assert pd.read_csv(tmp_path / "out/residency.csv").days_at_large.tolist() == [3]


def test_a_file_with_no_header_keeps_its_first_row(write, monkeypatch):
    monkeypatch.setattr(large, "SMALL_BYTES", 0)
    file = jm.TableFile(write("2031-06-01 09:00|a,b,c\n2031-06-02 09:00|d,e,f\n"), sep="|", header=False)
    found = jm.read_detections(file, columns={"time": "column_1", "tag": "column_2"})
    assert found.to_frame().tag.tolist() == ["a,b,c", "d,e,f"]
