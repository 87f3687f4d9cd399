import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

CH = ["0101", "1100", "0011"]


def ch(histories):
    return histories.to_frame().ch.tolist()


@pytest.fixture
def read(tmp_path):
    def read(text, suffix=".csv", **options):
        (path := tmp_path / f"h{suffix}").write_text(text)
        return jm.read_histories(path, **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("ch,sex\n0101,f\n1100,m\n0011,f", {}),
        ("ch\n101\n1100\n11", {"occasions": 4}),
        ("Fish;y1;y2;y3;y4;length\na;0;1;0;1;3,5\nb;1;1;0;0;4\nc;0;0;1;1;5", {}),
        ('"","V1","V2","V3","V4"\n"1",0,1,0,1\n"2",1,1,0,0\n"3",0,0,1,1', {}),
        ("y1,y3,y2,y4\n0,0,1,1\n1,0,1,0\n0,1,0,1", {}),
        ("y98,y99,y00,y01\n0,1,0,1\n1,1,0,0\n0,0,1,1", {}),
        ("Jul 2019,Aug 2019,Sept 2019,October 2019\n0,1,0,1\n1,1,0,0\n0,0,1,1", {}),
        ("d10,d30,d60,d90\n0,1,0,1\n1,1,0,0\n0,0,1,1", {"intervals": [2, 3, 3]}),
        ("y1,y10,y2,y3\n0,1,1,0\n1,0,1,0\n0,1,0,1", {"intervals": [1, 1, 7]}),
        ("10/15/2020,7/15/2020,8/15/2020,9/15/2020\n1,0,1,0\n0,1,1,0\n1,0,0,1", {}),
        ("Aug 2019,Jul 2019,Oct 2019,Sep 2019\n1,0,1,0\n1,1,0,0\n0,0,1,1", {}),
        ("2019-10-01,2019-09-01,2019-08-01,2019-07-01\n1,0,1,0\n0,0,1,1\n1,1,0,0", {}),
        ("id,code,y1,y2,y3,y4\na,RS,0,1,0,1\nb,GT,1,1,0,0\nc,RS,0,0,1,1", {}),
        ("tag,occasion\na,2\nb,1\nb,2\nc,3\na,4\nc,4", {}),
        (
            "id,date\na,2020-02-01\nb,2020-01-01\nb,2020-02-02\nc,2020-03-01\na,2020-04-01\nc,2020-04-03",
            {"pool": 2},
        ),
        (
            "id,date\na,2020-02-01\nb,2020-01-01\nb,2020-02-22\nc,2020-03-01\na,2020-04-01\nc,2020-04-30",
            {"pool": "month"},
        ),
    ],
)
def test_every_layout_gives_the_same_histories(read, text, options):
    assert ch(read(text, **options)) == CH


def test_inp_groups_losses_covariates_and_dots(read):
    text = "/* two\nlines; */ 1.01 2 0 3.5;\n/* b */ 1100 -1 4\n 2;"
    frame = read(text, ".inp", groups=["m", "f"], covariates=["Mass"]).to_frame()
    assert frame.to_dict("list") == {
        "ch": ["1.01", "1100", "1100"],
        "freq": [2, -1, 4],
        "group": ["m", "m", "f"],
        "mass": [3.5, 2, 2],
    }


@pytest.mark.parametrize(
    ("text", "suffix", "message"),
    [
        ("ch\n101\n1100\n11", ".csv", "leading zeros.*occasions=4"),
        ("id,ch\na,0101\nb,011\nc,0101", ".csv", r"row 3 \(animal b\): the history stops at occasion 3"),
        ("ch\n1.1E+11", ".csv", "rounded"),
        ("id,ch\na,01\na,11", ".csv", "also in row 2"),
        ("y1,y2\n1,\n,1", ".csv", "not seen or no search"),
        ("y1,y2\n1,0\n1,12", ".csv", "row 3: occasion y2"),
        ("11 1;\n10 1\n01 1;\n11 2;", ".inp", "row 2.*semicolon"),
        ("11 1 250;\n10 1 300;", ".inp", "covariates="),
        ("id,date,survey1,survey2\na,2019-05-01,1,0\nb,2019-06-01,0,1", ".csv", "also has codes in survey1"),
        ("id,occasion,found\na,1,1\na,2,0", ".csv", "name it code"),
        ("ch,count\n101,40", ".csv", "Name it freq"),
        ("id,occasion\n9.85121E+14,1\n9.85121E+14,2", ".csv", "rounded id"),
        ("id,y1,y2,y3\na,1,0,1\nb,1,0", ".csv", r"animal b\): the row ends before y3"),
        ("11 1; /* oops", ".inp", "not closed"),
    ],
)
def test_refusals(read, text, suffix, message):
    with pytest.raises(jm.DataError, match=message):
        read(text, suffix)


def test_dates_subsets_and_summaries():
    dates = ["2020-01-01", "2020-01-08", "2020-01-22", "2020-02-19"]
    frame = pd.DataFrame({"ch": CH, "freq": [2, -3, 1]})
    histories = jm.read_histories(frame, dates=dates, time_unit="week")
    assert histories.intervals.tolist() == [1, 2, 4]
    assert histories.summary()[["new", "recaptured", "released"]].to_numpy().T.tolist() == [
        [3, 2, 1, 0],
        [0, 3, 0, 3],
        [3, 2, 1, 3],
    ]
    assert histories.m_array().to_numpy().tolist() == [[3, 3, 0, 0, 0], [2, 0, 0, 2, 0], [1, 0, 0, 1, 0]]
    part = histories.subset([2, 4])
    assert (ch(part), part.occasions, part.intervals.tolist()) == (["11", "10", "01"], (2, 4), [6])
    with pytest.warns(jm.AnalysisWarning, match="3 animals"):
        assert len(histories.subset([3, 4])) == 3


@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("inp/blckduck", "LDLD"),
        ("inp/ld1", "LDLD"),
        ("recovery/two_year_ldld", "LDLD"),
        ("inp/killdeer", "nest-survival"),
        ("recovery/brownadt", "recovery matrix"),
        ("inp/pass3mstrata5", "covariates"),
    ],
)
def test_other_mark_files_are_named(reference, name, what):
    with pytest.raises(jm.DataError, match=what):
        jm.read_histories(reference / f"{name}.inp")


@pytest.mark.filterwarnings("ignore:.*group frequencies")
@pytest.mark.parametrize("name", ["capsid", "multi_group", "mssurv", "nicholsmsoccupancy"])
def test_marks_examples_keep_every_animal(reference, name):
    path = reference / f"inp/{name}.inp"
    rows = [line.split("*/")[-1].replace(";", "").split() for line in path.read_text().splitlines()]
    counts = np.array([row[1:] for row in rows if row], int)
    histories = jm.read_histories(path)
    assert len(histories) == np.abs(counts).sum()
    assert histories.summary().lost.sum() == -counts[counts < 0].sum()


def test_losses_and_dates_count_in_every_layout(read):
    assert read("ch,lost\n110,1\n101,0").lost.tolist() == [True, False]
    assert read(
        "id,occasion,date\na,1,2020-01-01\na,2,2020-01-08\na,3,2020-03-18", time_unit="week"
    ).intervals.tolist() == [1, 10]
    with pytest.warns(jm.AnalysisWarning, match="occasion 2020 has no row"):
        read("id,occasion\na,2019\na,2021")


def test_trips_of_several_days_are_pointed_out(read):
    text = "PIT Tag #,Capture Date\n" + "\n".join(
        f"a{day},2023-0{month}-0{day}" for month in (5, 6) for day in (1, 2, 3)
    )
    with pytest.warns(jm.AnalysisWarning, match="2 bursts.*pool=2"):
        assert len(read(text).occasions) == 6
    assert ch(read(text, pool=2)) == ["11"] * 3


@pytest.mark.parametrize("header", ["id,occasion,code", "site,visit,detected"])
def test_where_misses_have_rows_no_row_is_no_search(read, header):
    with pytest.warns(jm.AnalysisWarning, match="2 pairs .* no search"):
        assert ch(read(f"{header}\na,1,0\na,2,1\nb,1,1\nb,3,0")) == ["01.", "1.0"]


def test_a_row_per_visit_is_never_read_as_a_row_per_site(read):
    with pytest.raises(jm.DataError, match="row per visit"):
        read("site,detected,night\na,1,0\na,0,1\nb,0,0")
    assert ch(read("seen,heard\n1,0\n0,1", occasions=["seen", "heard"])) == ["10", "01"]


@pytest.mark.parametrize("header", ["1981,1982,1985", "2020-01-06,2020-02-06,2020-05-06", "y1,y2,y5"])
def test_unevenly_spaced_headers_are_pointed_out(read, header, recwarn):
    read(f"{header}\n1,0,1", intervals=[1, 3])
    assert not recwarn
    with pytest.warns(jm.AnalysisWarning, match="taken as evenly spaced"):
        read(f"{header}\n1,0,1")


def test_years_name_the_occasions_and_covariates_follow_them(read):
    histories = read("1981,1982,1983,1984,freq\n1,1,1,0,9\n1,1,0,0,20\n1,0,1,1,5\n1,0,0,0,9\n0,1,1,1,8")
    floods = pd.DataFrame({"year": [1983, 1982, 1981], "flood": [0, 0, 1]})
    with pytest.raises(jm.DataError, match="row 2: its year is before"):
        jm.CJS(histories.to_frame(), "~ flood", occasion_covariates=floods)
    phi = jm.CJS(histories, "~ flood", occasion_covariates=floods).optimize().summary().estimate
    assert phi["phi[1982]"] == phi["phi[1983]"] != phi["phi[1981]"]


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
def test_a_subset_keeps_sites_and_fish_with_any_code(read):
    assert ch(read("ch\n110\n001").subset([1, 2], sites=True)) == ["11", "00"]
    assert ch(read("ch\n123\n331").subset([1, 2])) == ["12", "33"]


def test_a_row_per_visit_may_have_a_dot():
    visits = pd.DataFrame({"site": [1, 1, 2, 2], "visit": [1, 2, 1, 2], "detected": ["1", "0", "0", "."]})
    assert jm.read_histories(visits).to_frame().ch.tolist() == ["10", "0."]


def test_two_columns_that_could_name_the_animals():
    captures = pd.DataFrame(
        {"fish": [7, 8, 7], "fish_id": list("ABC"), "date": ["2020-01-01", "2020-01-01", "2020-02-01"]}
    )
    with pytest.warns(jm.AnalysisWarning, match="fish was not used"):
        assert len(jm.read_histories(captures)) == 3
