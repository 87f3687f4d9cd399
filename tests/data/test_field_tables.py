"""Tables as their owners saved them: what is stated wins, a guess is shown, and the unused cannot stop a read."""

import ast
import csv
import re

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.cli import config
from jagsmods.data.reading import read_table

LOG = "Band,Netted,Male,Recap\na,2031-03-15,0,0\nb,2031-03-15,1,0\na,2031-04-15,0,1\nc,2031-05-15,1,0\nb,2031-05-15,1,1"
HISTORIES = ["110", "101", "001"]
SEEDS = 40


def ch(histories):
    return histories.to_frame().ch.tolist()


@pytest.fixture
def read(tmp_path):
    def read(text, sep=None, header=None, **options):
        (path := tmp_path / "log.csv").write_text(text)
        return jm.read_histories(jm.TableFile(path, sep=sep, header=header), **options)

    return read


def test_a_log_is_not_read_as_wide_and_the_call_shown_reads_it(read):
    with pytest.raises(
        jm.DataError, match=r"row per capture.*columns are: Band, Netted, Male, Recap"
    ) as refusal:
        read(LOG)
    histories = read(LOG, columns=ast.literal_eval(re.search(r"columns=(\{.*\})", str(refusal.value))[1]))
    assert ch(histories) == HISTORIES
    assert "id from 'Band', date from 'Netted'" in repr(histories)
    assert '{ path = "...", columns = {id = "Band", date = "Netted"} }' in config.in_toml(str(refusal.value))


def test_every_option_works_from_a_settings_file(tmp_path):
    (tmp_path / "log.txt").write_text("a:1:3:2031\n:1:3:2031\na:2:4:2031\nb:2:4:2031\n")
    (path := tmp_path / "analysis.toml").write_text(
        'model = "cjs"\n[arguments.histories]\npath = "log.txt"\nsep = ":"\nheader = false\nuntagged = "skip"\n'
        'columns = { id = "column_1", date = ["column_4", "column_3", "column_2"] }\n'
    )
    with pytest.warns(jm.AnalysisWarning, match="1 of 4 rows have no tag"):
        histories = config.read(path, {"model", "arguments"})["arguments"]["histories"]
    assert (ch(histories), histories.dates) == (["11", "01"], ("2031-03-01", "2031-04-02"))


def test_live_dead_pairs_are_refused_in_a_table(read):
    text = "ch,freq\n10101010,32\n10101011,3\n10101100,4\n11000000,5"
    with pytest.raises(jm.DataError, match="LDLD"):
        read(text)
    assert len(read(text, check_ldld=False).occasions) == 8
    with pytest.warns(jm.AnalysisWarning, match="could hold MARK's live-dead pairs"):
        assert len(read("ch,freq\n1011,20\n1000,20\n0010,20\n").occasions) == 4


@pytest.mark.parametrize("word", ["", "no tag", "Untagged", "NONE", "not-tagged", "NA"])
def test_untagged_fish_are_refused_or_counted(read, word):
    text = f"tag,date\n501,2031-04-01\n{word},2031-04-01\n501,2031-05-01\n{word},2031-05-01\n502,2031-05-01"
    with pytest.raises(jm.DataError, match=r'row 3: tag is missing.*untagged="skip"'):
        read(text)
    with pytest.warns(jm.AnalysisWarning, match="2 of 5 rows have no tag"):
        histories = read(text, untagged="skip")
    assert ch(histories) == ["11", "01"]
    assert "left out: 2 rows with no tag" in repr(histories)


@pytest.mark.parametrize("text", ["1,0\n1,1\n0,0", "0,1\n1,1", "0,1,0,0\n1,1,0,1", "0110\n1000"])
def test_a_missing_header_loses_no_row(read, text):
    with pytest.raises(jm.DataError, match=r"no header.*header=False"):
        read(text)
    assert ch(read(text, header=False)) == text.replace(",", "").split()


def test_numbers_can_still_be_a_header(read):
    assert ch(read("0,1\n1,1", header=True)) == ch(read("1,2\n1,1")) == ch(read("id,0,1\na,1,1")) == ["11"]


def test_names_with_spaces_do_not_split_a_comma_file(read):
    assert ch(read("Fish Number,y1,y2,y3\n1,1,1,0\n2,1,0,1\n3,0,0,1")) == HISTORIES
    with pytest.raises(jm.DataError, match="columns are: Tag Code, Trap Site Name, Haul Date"):
        read("Tag Code,Trap Site Name,Haul Date\nA,weir,2031-04-01\nA,weir,2031-05-01\nB,weir,2031-05-01")
    assert ch(read("id ch mass\na 110 3,5\nb 101 4,5\nc 001 2,5")) == HISTORIES


def test_a_column_stops_only_the_formula_that_uses_it(read):
    histories = read(
        "id,date,Note,Note,Mass,\na,2031-04-01,wet,,9.85121E+14,\nb,2031-04-01,,thin,big,checked\na,2031-05-01,,,,"
    )
    assert ch(histories) == ["11", "10"]
    jm.CJS(histories)
    with pytest.raises(jm.DataError, match="two columns named note"):
        jm.CJS(histories, "~ Note")
    with pytest.raises(jm.DataError, match="row 2: a spreadsheet has rounded mass"):
        jm.CJS(histories, "~ mass")
    frame = pd.DataFrame({"ch": HISTORIES, "photos": [["a"], [], {}]})
    assert ch(jm.read_histories(frame)) == HISTORIES


@pytest.mark.parametrize("covariates", [None, [], ["male"], ["recap"]])
@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning")
def test_a_recapture_flag_is_no_code(read, covariates):
    assert ch(read(LOG.replace("Band,Netted", "tag,date"), covariates=covariates)) == HISTORIES


@pytest.mark.parametrize("name", ["code", "occasion", "lost", "freq", "frequency", "ch", "fish_id", "seen"])
def test_a_listed_covariate_is_one_whatever_its_name(read, name):
    text = LOG.replace("Band,Netted,Male", f"tag,date,{name}")
    histories = read(text, covariates=[name])
    assert (ch(histories), histories.covariates[name].tolist()) == (HISTORIES, [0, 1, 1])
    assert not histories.lost.any()


def test_stated_columns_beat_their_namesakes(read):
    text = (
        "id,date,Tag,Year,Month,Day,Kept,Seen?\n1,x,a,31,Mar,4,no,Y\n2,x,a,31,4,5,yes,Y\n3,x,b,31,Mar,4,,N\n"
        "4,x,b,31,4,5,,Y"
    )
    columns = {"id": "Tag", "date": ["Year", "Month", "Day"], "lost": "Kept", "code": "Seen?"}
    histories = read(text, columns=columns)
    assert (ch(histories), histories.lost.tolist()) == (["11", "01"], [True, False])
    assert histories.dates == ("2031-03-04", "2031-04-05")
    with pytest.raises(jm.DataError, match=r"no column tga.*columns are: id, date, Tag"):
        read(text, columns={"id": "Tga"})


def test_dates_that_were_not_asked_for_cannot_stop_the_read(read):
    with pytest.warns(jm.AnalysisWarning, match="the occasions have no dates"):
        assert ch(read("id,Trip,Date\na,1,early May\na,2,June", columns={"occasion": "Trip"})) == ["11"]


def test_text_occasions_need_evidence_of_their_order(read):
    assert read("id,occasion\na,Trip 10\na,Trip 2").occasions == ("Trip 2", "Trip 10")
    assert read("id,occasion,date\na,fall,2031-10-01\na,spring,2031-04-01").occasions == ("spring", "fall")
    with pytest.warns(jm.AnalysisWarning, match="order of the rows: spring, fall"):
        assert ch(read("id,occasion\na,spring\na,fall\nb,fall")) == ["11", "01"]
    text = "id,occasion\na,fall\na,spring\nb,fall"
    with pytest.raises(jm.DataError, match="does not show the order"):
        read(text)
    assert ch(read(text, occasions=["spring", "fall"])) == ["11", "01"]


@pytest.mark.parametrize("formula", ["~ temp", "~ crew", "~ crew * temp"])
def test_covariates_by_visit_fit_as_in_the_wide_table(formula, tmp_path):
    rng = np.random.default_rng(1)
    temp, crew = rng.normal(size=(60, 3)), rng.choice(["red", "blue"], (60, 3))
    seen = (rng.random((60, 1)) < 0.7) * (rng.random((60, 3)) < 1 / (1 + np.exp(temp - (crew == "red"))))
    grids = {"y": seen.astype(int), "temp": temp, "crew": crew}
    wide = pd.DataFrame({f"{name}{t + 1}": grid[:, t] for name, grid in grids.items() for t in range(3)})
    long = pd.DataFrame({name: grid.ravel() for name, grid in grids.items()})
    long = long.assign(site=np.arange(180) // 3, visit=np.arange(180) % 3 + 1).sample(frac=1, random_state=1)
    histories = jm.read_histories(long, columns={"code": "y"})
    numbered = wide.assign(**{f"crew{t + 1}": 10 + (crew[:, t] == "red") for t in range(3)})
    fits = [jm.Occupancy(table, p=formula).optimize() for table in (numbered, wide, histories)]
    assert [fit.minus2loglik for fit in fits[1:]] == pytest.approx([fits[0].minus2loglik] * 2, abs=1e-4)


def test_a_log_gives_each_trips_value_to_the_fish_that_were_missed(read):
    text = "id,occasion,flow,length\na,1,5,20\nb,1,5,31\na,2,9,22\nc,2,9,25\nb,3,7,35\nc,3,7,26"
    histories = read(text)
    assert histories.covariates.to_numpy().tolist() == [[5, 9, 7, 20], [5, 9, 7, 31], [5, 9, 7, 25]]
    with pytest.warns(jm.AnalysisWarning, match="length can differ.*first value"):
        jm.CJS(histories, "~ length", "~ flow")


def test_a_misspelt_variable_is_offered_the_tables_own(read):
    with pytest.raises(jm.DataError, match=r"no variable 'rivr'.*river, wind"):
        jm.CJS(read("ch,river,wind1,wind2,wind3\n101,east,1,2,3\n110,west,3,1,2"), p="~ rivr")


@pytest.mark.parametrize(
    "odd", ["", ",,", "  ", "x", 'x,"1, 2",', " x , 1 ,y ", 'x,"two\nlines",y', "x,1,y,", "NA,007,1.50"]
)
def test_a_long_file_is_read_as_a_short_one(tmp_path, odd):
    def table(rows):
        (path := tmp_path / "t.csv").write_text("Title\n\nid,n,note\n" + f"a,1,b\n{odd}\n" + "c,2,d\n" * rows)
        found = read_table(path, name="t", required=["id"])
        return [list(part[:4]) for part in (found.rows, found.widths, *map(found.text, found.columns))]

    assert table(35_000) == table(5)


def _study(rng):
    seen = rng.random((int(rng.integers(8, 25)), int(rng.integers(3, 6)))) < 0.5
    seen[np.arange(len(seen)), np.arange(len(seen)) % seen.shape[1]] = True
    ids = [f"K{i:02}" if len(seen) % 2 else str(500 + i) for i in range(len(seen))]
    return seen.astype(int), ids


def _written(layout, seen, ids, rng):
    """The columns of one layout, and the options that state it."""
    size, name = seen.shape[1], str(rng.choice(["id", "tag", "Band", "Fish Number", "Tag Code"]))
    if layout == "ch":
        header = str(rng.choice(["ch", "Capture History", "Record"]))
        columns = [(name, ids), (header, ["".join(map(str, row)) for row in seen])]
        return columns, {"columns": {"id": name, "ch": header}}
    if layout == "wide":
        stem = rng.choice(["y", "Visit ", "202"])
        headers = [f"{stem}{t + 1}" for t in range(size)]
        return [(name, ids), *zip(headers, seen.T, strict=True)], {
            "columns": {"id": name},
            "occasions": headers,
        }
    fish, t = rng.permutation(np.argwhere(seen >= (layout != "visits"))).T
    columns, stated = [(name, np.array(ids)[fish])], {"id": name}
    if layout == "dates":
        stated["date"] = str(rng.choice(["date", "Netted", "Haul Date"]))
        columns.append((stated["date"], [f"2031-{month + 1:02}-15" for month in t]))
    elif layout == "parts":
        stated["date"] = ["Day", "Month", "Year"]
        columns += [("Month", t + 1), ("Day", 9 - t), ("Year", [2031] * len(t))]
    else:
        stated["occasion"] = str(rng.choice(["occasion", "Trip No", "Wave"]))
        columns.append((stated["occasion"], [f"Trip {k + 8}" for k in t] if layout == "text" else t + 1))
    if layout == "visits":
        stated["code"] = str(rng.choice(["code", "detected", "Bull Trout"]))
        columns.append((stated["code"], seen[fish, t]))
    return columns, {"columns": stated}


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("layout", ["ch", "wide", "dates", "parts", "numbers", "text", "visits"])
def test_one_study_in_any_layout_among_decoys_gives_its_histories_or_a_refusal(layout, tmp_path):
    path, guessed = tmp_path / "study.csv", 0
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        seen, ids = _study(rng)
        columns, stated = _written(layout, seen, ids, rng)
        rows = len(columns[0][1])
        flags = [(name, rng.integers(0, 2, rows)) for name in ("Male", "Recap", "Fin Clip", "")]
        notes = [
            (name, rng.choice(["", "no tag scar", "1,5; wet", "0"], rows)) for name in ("Note", "Note", "")
        ]
        for decoy in [*flags, *notes, ("Fish Length mm", rng.integers(200, 230, rows))]:
            if rng.random() < 0.4:
                columns.insert(rng.integers(len(columns) + 1), decoy)
        with path.open("w", newline="") as opened:
            writer = csv.writer(opened, delimiter=str(rng.choice([",", ";", "\t"])))
            writer.writerows(zip(*([name, *cells] for name, cells in columns), strict=True))
        truth = {name: "".join(map(str, row)) for name, row in zip(ids, seen, strict=True)}
        histories = jm.read_histories(path, **stated)
        assert dict(zip(histories.ids, ch(histories), strict=True)) == truth, seed
        try:
            histories = jm.read_histories(path)
        except jm.DataError as error:
            assert re.search(f"Its columns are: .*{stated['columns']['id']}", str(error)), (seed, error)
        else:
            guessed += 1
            assert sorted(ch(histories)) == sorted(truth.values()), (seed, histories)
    assert guessed
