import datetime

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.data.reading import read_table
from jagsmods.data.writing import atomic, csv_text, write_file


@pytest.fixture
def read(tmp_path):
    def read(text, required=("x",), **options):
        (path := tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_table(jm.TableFile(path, **options), name="t", required=required)

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x,y\n"1,234.5",1\n2,1', [1234.5, 2]),
        ("x;y\n1.234,5;1\n0,5;1", [1234.5, 0.5]),
        ("x;y\n1\u00a0234,5;1\n−2;1", [1234.5, -2]),
        ("x;y\n1.234;0,5\n2;1", [1234, 2]),
        ("x;y\n1.234;0.5\n2;1", [1.234, 2]),
        ("x,y\n1.234,1\n1e3,1", [1.234, 1000]),
        ("x y\n1.5 1\n2   1", [1.5, 2]),
        ("Trip 4, north reef\n\n X \n1.5\n\n2\n", [1.5, 2]),
    ],
)
def test_numbers(read, text, expected):
    assert read(text).numbers("x").tolist() == expected


def test_an_ambiguous_number_names_the_option_that_settles_it(read):
    with pytest.raises(jm.DataError, match=r"row 2: .*1\.234 or 1234.*decimal="):
        read("x;y\n1.234;1").numbers("x")
    assert read("x;y\n1.234;1", decimal=",").numbers("x") == [1234]
    assert read("x;y\n1.234;1").counts("x") == [1234]


@pytest.mark.parametrize(
    "cell",
    [
        "2017-09-15",
        "2017/9/15",
        "15/09/2017",
        "9/15/17",
        "15.09.2017",
        "15 Sep 2017",
        "15-Sep-17",
        "Sep 15 2017",
        "42993",
        "20170915",
    ],
)
def test_dates(read, cell):
    assert read(f"x,y\n{cell},1").dates("x")[0] == pd.Timestamp(2017, 9, 15)


def test_ambiguous_and_mixed_dates_are_refused(read):
    with pytest.raises(jm.DataError, match=r"03 April or 04 March.*dayfirst"):
        read("x\n03/04/2017").dates("x")
    assert read("x\n03/04/2017", dayfirst=False).dates("x")[0].month == 3
    assert read("x\n03/04/2017\n13/04/2017").dates("x")[0].month == 4
    with pytest.raises(jm.DataError, match="row 3"):
        read("x\n13/04/2017\n04/13/2017").dates("x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,1\n\nabout 3,1", "t.csv, row 4: x is 'about 3'"),
        ("x,y\n1,1\nNA,1", "row 3: x is missing"),
        ("x,y\n1,5,1", "row 2: it has more cells"),
        ("x;y\n1,5;1\n2,5;1\n1.5;1", "row 4"),
        ("n,x\na,1\nb,2\nTotal,3", "row 4: it is a row of totals"),
        ("x,X\n1,1", "two columns"),
        ("a,b\n1,1", "no column x"),
        ("x,y\n", "no rows"),
        ("", "empty"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(jm.DataError, match=message):
        read(text).numbers("x")


def test_merged_spellings_and_guessed_code_pages_are_said(read):
    with pytest.warns(jm.AnalysisWarning, match="'TRAP' as 'trap'"):
        assert set(read("x\nTRAP\ntrap\n trap ").labels("x")) == {"trap"}
    with pytest.warns(jm.AnalysisWarning, match="cp1252"):
        assert read("x\nvidéo".encode("cp1252")).labels("x") == ["vidéo"]


def test_a_workbook_keeps_its_numbers_and_dates(tmp_path):
    frame = pd.DataFrame({"x": [1.234], "when": [datetime.date(2017, 4, 3)]})
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        pd.DataFrame({"notes": ["calm"]}).to_excel(book, sheet_name="log")
        frame.to_excel(book, sheet_name="data", startrow=2, index=False)
    table = read_table(path, name="t", required=["x"])
    assert (table.numbers("x")[0], table.dates("when")[0].month, table.rows[0]) == (1.234, 4, 4)


def test_a_formula_in_text_is_written_as_text(tmp_path):
    write_file(
        csv_text(pd.DataFrame({"=a": ["=1+1", "-0.5", "@x"], "n": [-1, 2, np.nan]})), tmp_path / "out.csv"
    )
    assert (tmp_path / "out.csv").read_text() == "'=a,n\n'=1+1,-1.0\n-0.5,2.0\n'@x,\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_no_sheet_is_passed_over_and_swapped_dates_are_refused(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        pd.DataFrame({"ch": ["11"]}).to_excel(book, sheet_name="2018", index=False)
        pd.DataFrame({"ch": ["10"], "freq": [2]}).to_excel(book, sheet_name="2019", index=False)
    with pytest.raises(jm.DataError, match="sheets 2018, 2019"):
        jm.read_histories(path)
    with pytest.raises(jm.DataError, match="may be swapped"):
        read_table(pd.DataFrame({"x": [datetime.date(2019, 3, 6), "20/06/2019"]}), name="t").dates("x")


def test_a_label_like_sum_is_data_where_nothing_adds_up():
    assert len(read_table(pd.DataFrame({"season": ["Win", "Sum"], "effort": [3, 4]}), name="t")) == 2


@pytest.mark.parametrize("mark", [";", "\t"])
def test_decimal_commas_under_headers_that_are_not_known(mark, tmp_path):
    (tmp_path / "t.csv").write_text("month;effort\nMay;3,5\nJune;1,5\nJuly;2,5\n".replace(";", mark))
    assert read_table(tmp_path / "t.csv", name="t").numbers("effort").tolist() == [3.5, 1.5, 2.5]
