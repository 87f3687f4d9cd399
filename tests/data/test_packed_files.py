"""gzip and zip, and the .inp files that RMark wraps in MARK's commands."""

import gzip
import zipfile

import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.data import files
from jagsmods.data.detections import sources

DETECTIONS = "time,tag,receiver\n2031-06-01 10:00,T1,weir\n"
RMARK = """\
 proc title ; proc chmatrix occasions= 3 groups= 2 etype= Live icovar = 1 ICMeans NoHist hist= 2
 ; time interval 0.5 2 ; icovariates weight ;
glabel(1)=sexFemale;
glabel(2)=sexMale;
101 4 0 1.5;
110 0 7 2.5;
proc estimate link=logit NOLOOP varest=2ndPart ;
model={ Phi(~1)p(~1) };
group=1 Phi rows=2 cols=2 Triang ;
1 1 ;
proc stop;
"""


def pack(path, **texts):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(next(iter(texts.values())).encode()))
        return path
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("ending", [".gz", ".zip"])
def test_every_reader_unpacks(tmp_path, ending):
    def packed(name, text):
        return pack(tmp_path / (name + ending), **{name: text, "__MACOSX/._a": "x"})

    assert len(jm.read_detections(packed("d.csv", DETECTIONS))) == 1
    assert jm.read_histories(packed("h.csv", "ch,freq\n011,3\n101,2")).freq.tolist() == [3, 2]
    assert jm.read_histories(packed("h.inp", "011 3;\n101 2;")).freq.tolist() == [3, 2]


def test_a_packed_workbook(tmp_path):
    pd.DataFrame({"ch": ["101"], "freq": [3]}).to_excel(tmp_path / "h.xlsx", index=False)
    path = pack(tmp_path / "h.zip", **{"h.xlsx": (tmp_path / "h.xlsx").read_bytes()})
    assert jm.read_histories(path).freq.tolist() == [3]


def test_an_archive_of_several_files(tmp_path):
    texts = {"a/d.csv": DETECTIONS, "b/d.csv": DETECTIONS.replace("T1", "T2"), "about.txt": "Our data."}
    path = pack(tmp_path / "all.zip", **texts)
    for source in (path, tmp_path):
        with pytest.warns(jm.AnalysisWarning, match="not read: about.txt"):
            assert jm.read_detections(source).to_frame().tag.tolist() == ["T1", "T2"]
    with pytest.raises(jm.DataError, match=r"holds 3 files .* give one"):
        jm.read_histories(path)


@pytest.mark.parametrize("read", [jm.read_detections, jm.read_histories])
@pytest.mark.parametrize("name", ["d.csv.gz", "d.zip"])
def test_too_large_or_damaged(tmp_path, monkeypatch, read, name):
    path = pack(tmp_path / name, d=DETECTIONS * 1000)
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    monkeypatch.setattr(sources, "MAX_EXPANDED_BYTES", 10_000)
    with pytest.raises(jm.DataError, match="expands to over the limit"):
        read(path)
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(jm.DataError, match="cannot be unpacked"):
        read(path)


def test_rmark_states_groups_covariates_and_intervals(tmp_path):
    (path := tmp_path / "mark001.inp").write_text(RMARK)
    histories = jm.read_histories(path)
    rows = histories.to_frame()[["ch", "freq", "group", "weight"]].to_numpy().tolist()
    assert rows == [["101", 4, "sexFemale", 1.5], ["110", 7, "sexMale", 2.5]]
    assert histories.intervals.tolist() == [0.5, 2]
    own = jm.read_histories(path, groups=["f", "m"], intervals=1)
    assert (own.covariates.group.tolist(), own.intervals.tolist()) == (["f", "m"], [1, 1])
    path.write_text(RMARK.replace("Live", "Dead"))
    with pytest.raises(jm.DataError, match="live-dead"):
        jm.read_histories(path)
