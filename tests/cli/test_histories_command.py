"""jagsmods histories"""

import pandas as pd
import pytest

import jagsmods as jm

LOG = "tag,date\nA,2020-05-01\nB,2020-05-02\nC,2020-05-02\nA,2020-06-01\nD,2020-06-01\nA,2020-07-01\nB,2020-07-02\n"


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path / "log.csv"


def test_it_prints_the_counts_and_the_m_array_and_writes_nothing(cli, log):
    status, out, _ = cli("histories", log, "--pool", "3")
    assert status == 0
    assert "4 animals on 3 occasions" in out
    assert "7 captures, of which 3 are recaptures" in out
    assert [line.split() for line in out.splitlines()[-2:]] == [list("13111"), list("22011")]
    assert list(log.parent.iterdir()) == [log]


def test_it_writes_the_histories_and_says_how_to_read_them(cli, log, tmp_path):
    status, _, err = cli("histories", log, "--pool", "3", "--time-unit", "week", "--out", tmp_path / "out")
    assert status == 0
    assert "dates=['2020-05-01', '2020-06-01', '2020-07-01'], time_unit='week'" in err
    written = jm.read_histories(tmp_path / "out" / "histories.csv").to_frame()
    assert dict(zip(written.id, written.ch, strict=True)) == {"A": "111", "B": "101", "C": "100", "D": "010"}
    assert list(pd.read_csv(tmp_path / "out" / "occasions.csv").caught) == [3, 2, 2]
    assert list(pd.read_csv(tmp_path / "out" / "m_array.csv").released) == [3, 2]


def test_the_flags_of_an_inp_file(cli, tmp_path):
    (tmp_path / "a.inp").write_text("110 2 1 3.5;\n101 0 4 2.5;\n")
    flags = ["--groups", "male,female", "--covariates", "mass", "--intervals", "1,2.5"]
    status, out, _ = cli("histories", tmp_path / "a.inp", *flags)
    assert status == 0
    for words in ("7 animals on 3 occasions", "intervals: 1 2.5", "mass"):
        assert words in out


@pytest.mark.parametrize("flags", [("--columns", "tag"), ("--intervals", "one")])
def test_a_bad_flag_is_named(cli, log, flags):
    status, _, err = cli("histories", log, *flags)
    assert status == 1
    assert f"Error: {flags[0]}" in err


def test_the_flags_of_a_log_with_no_header(cli, tmp_path):
    (tmp_path / "log.txt").write_text("A|2020|5|1\n|2020|5|1\nB|2020|5|1\nA|2021|5|3\n")
    columns = "id=column_1,date=column_2+column_3+column_4"
    flags = ["--sep", "|", "--no-header", "--columns", columns, "--untagged", "skip", "--pool", "year"]
    status, out, err = cli("histories", tmp_path / "log.txt", *flags)
    assert status == 0, err
    assert "2 animals on 2 occasions" in out
    assert "3 captures, of which 1 are recaptures" in out


@pytest.mark.parametrize("year", ["0220", "2202"])
def test_a_mistyped_year_is_refused(cli, log, year):
    log.write_text(LOG.replace("D,2020", f"D,{year}"))
    status, _, err = cli("histories", log, "--pool", "month")
    assert status == 1
    assert f"row 6: the date is in the year {int(year)}" in err
