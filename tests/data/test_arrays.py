import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import jagsmods as jm
from jagsmods.data.arrays import read_arrays
from jagsmods.data.rdump import dump
from jagsmods.data.sources import read_r_text

BY_COLUMN, BY_ROW = [[1, 3, 5], [2, 4, 6]], [[1, 2, 3], [4, 5, 6]]


def parse(text, name):
    return {key: value for group in read_r_text(text, name, ()) for key, value in group.items}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"x" <-\nstructure(c(1, 2, 3, 4, 5, 6), .Dim = as.integer(c(2, 3)))', BY_COLUMN),
        ("`x` = structure(1:6, dim = 2:3, dimnames = list(c('a', 'b'), NULL)) # note", BY_COLUMN),
        ("list(x = structure(c(1, 2, 3, 4, 5, 6), dim = c(2L, 3L)))", BY_COLUMN),
        ("list(x = structure(.Data = c(1, 2, 3, 4, 5, 6), .Dim = c(2, 3)))", BY_ROW),
        (
            "x <- c(a = 1L, NA, -2.5e1, TRUE, NA_integer_, 3:1, .5, -Inf)",
            [1, np.nan, -25, 1, np.nan, 3, 2, 1, 0.5, -np.inf],
        ),
        ("y <- 1; x <- -1:1", [-1, 0, 1]),
        ('d <- structure(list(x = c(2, 3)), class = "data.frame", row.names = c(NA, -2L))', [2, 3]),
    ],
)
def test_spellings(text, expected):
    np.testing.assert_array_equal(parse(text, "d.R")["x"], expected)


@given(arrays(float, array_shapes(min_dims=0, max_dims=3)))
def test_any_array_comes_back(values):
    np.testing.assert_array_equal(parse(dump({"x.y": values}), "d.R")["x.y"], values, strict=True)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [
                "x <- ",
                "c(",
                "list(",
                "structure(",
                "integer(",
                "as.integer(",
                ")",
                ")",
                ",",
                "1",
                "2L",
                "NA",
                "Inf",
                "0x.",
                ":",
                "-",
                ".Dim=",
                "a=",
                "'",
                '"a"',
                "\n",
                "é",
            ]
        ),
        max_size=14,
    )
)
def test_any_text_is_read_or_refused(pieces):
    try:
        found = parse("x <- " + "".join(pieces), "d.R")
    except jm.DataError as error:
        assert str(error).startswith("d.R, line ")
    else:
        assert all(isinstance(value, np.ndarray | float | str) for value in found.values())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x <- 1:1e12", "more than 20,000,000"),
        ("x <- numeric(1e12)", "more than 20,000,000"),
        ("x <- 1:NA", "more than"),
        ("x <- " + "c(" * 10_000, "nested more than 20"),
        ("x <- 1\ny <- file.remove('a')", "line 2: .*never run"),
        ("x <- 1 + 1", "never run"),
        ("x <- structure(1:5, .Dim = c(1e6, 1e6))", "do not fill"),
    ],
    ids=range(7),
)
def test_refusals(text, message):
    with pytest.raises(jm.DataError, match=message):
        parse(text, "d.R")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_arrays_survive_rs_own_source_and_dump(tmp_path):
    ours = {
        f"a{len(shape)}": np.where(
            np.arange(np.prod(shape)) == 1, np.nan, np.arange(np.prod(shape)) / 4
        ).reshape(shape)
        for shape in ((3,), (2, 3), (2, 3, 4))
    }
    (tmp_path / "in.R").write_text(dump(ours))
    script = (
        'source("in.R"); cell <- a3[2, 1, 3]; whole <- array(1:24, 2:4); dump(c("a1", "a2", "a3", '
        '"cell", "whole"), "out.R")'
    )
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, timeout=60)
    theirs = parse((tmp_path / "out.R").read_text(), "out.R")
    for name, values in ours.items():
        np.testing.assert_array_equal(theirs[name], values)
    assert (theirs["cell"], theirs["whole"][1, 0, 2]) == (ours["a3"][1, 0, 2], 14)


def test_json_frames_and_ragged_lists(tmp_path):
    (path := tmp_path / "d.json").write_text('{"y": [[1, 2, null], [3]], "spare": 1}')
    with pytest.warns(jm.AnalysisWarning, match="does not use spare"):
        np.testing.assert_array_equal(
            read_arrays(path, "data", {"y"})["y"], [[1, 2, np.nan], [3, np.nan, np.nan]]
        )
    frame = pd.DataFrame({"g": pd.Categorical(["b", "a"]), "Y": pd.array([1, None], "Int64")})
    np.testing.assert_array_equal(
        list(read_arrays(frame, "data", {"g", "Y"}).values()), [[2, 1], [1, np.nan]]
    )
    with pytest.raises(jm.DataError, match="y is not an array of numbers"):
        read_arrays({"y": ["a"]}, "data", {"y"})


def test_a_data_frame_from_dput_and_a_named_winbugs_list():
    frame = 'structure(list(x = c(1, 2), y = 3:4), class = "data.frame", row.names = c(NA, -2L))'
    assert {name: values.tolist() for name, values in parse(frame, "f").items()} == {
        "x": [1, 2],
        "y": [3, 4],
    }
    with pytest.warns(jm.AnalysisWarning, match="filled by column"):
        found = parse("d <- list(x = structure(.Data = c(1, 2, 3, 4), .Dim = c(2, 2)))", "f")
    assert found["x"].tolist() == [[1, 3], [2, 4]]
