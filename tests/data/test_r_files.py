"""R's own files are read as R holds them."""

import bz2
import gzip
import lzma
import shutil
import struct
import subprocess

import numpy as np
import pytest

import jagsmods as jm
from jagsmods.data import rbinary
from jagsmods.data.arrays import read_arrays

pytestmark = pytest.mark.filterwarnings("ignore:.*the model does not use")

SCRIPT = """
reals <- c(a = 1.5, b = NA, c = -Inf); whole <- c(3L, NA); flags <- c(TRUE, NA, FALSE); one <- 7
rising <- 2:6; falling <- 5:1; sorted <- sort(c(3, 1, 2)); day <- as.Date("1970-02-01")
cube <- array(1:24, 2:4, list(c("p", "q"), NULL, NULL)); cube[2, 1, 3] <- NA
wide <- matrix(c(0.5, NA, 2, 3, 4, 5), 2); row <- matrix(1:3, 1); counts <- table(c(1, 1, 2))
site <- factor(c("up", "down", NA, "up"), c("up", "mid", "down"))
frame <- data.frame(V1 = c(1L, NA, 3L), V2 = c(0.5, 1, 2), V3 = factor(c("b", "a", "b")))
fish <- data.frame(len = c(310, 355), tag = c("x", "y"), sex = factor(c("m", "f")))
nested <- list(n = 2L, inner = list(deep = diag(2), note = "text", nothing = NULL))
saved <- ls()
dump(saved, "dump.R"); dump(saved, "text.Rdata")
for (name in c(saved, "len", "sex", "n", "deep")) {
  value <- c(mget(saved), fish, nested, nested$inner)[[name]]
  if (name %in% c("fish", "nested")) next
  if (is.data.frame(value)) value <- data.matrix(value)
  shape <- if (is.null(dim(value))) length(value) else dim(value)
  cat(name, ";", shape, ";", as.numeric(if (is.array(value)) aperm(value) else value), "\\n")
}
both <- mget(saved)
saveRDS(both, "gzip.rds"); saveRDS(both, "plain.rds", compress = FALSE); saveRDS(both, "ascii.rds", ascii = TRUE)
saveRDS(wide, "wide.rds"); saveRDS(fish, "fish.rds"); saveRDS(1:1e9, "long.rds")
save(list = saved, file = "xz.rda", compress = "xz"); save(list = saved, file = "old.rda", version = 2)
act <- function() file.create("ran"); fitted <- lm(len ~ 1, fish); delayedAssign("late", act())
save(list = c(saved, "act", "fitted", "late"), file = "bz.RData", compress = "bzip2", eval.promises = FALSE)
"""
FILES = ["dump.R", "text.Rdata", "gzip.rds", "plain.rds", "ascii.rds", "xz.rda", "old.rda", "bz.RData"]
START = b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300)


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    """The folder of files, and the values as R prints them, row by row."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    (folder / "make.R").write_text(SCRIPT)
    printed = subprocess.check_output(["Rscript", "make.R"], cwd=folder, text=True, timeout=60)
    held = {}
    for line in printed.splitlines():
        name, shape, values = line.split(";")
        numbers = np.array(values.replace("NA", "nan").split(), float)
        held[name.strip()] = numbers.reshape([int(size) for size in shape.split()])
    return folder, held


@pytest.mark.parametrize("file", FILES)
def test_values_are_those_that_r_holds(from_r, file):
    folder, held = from_r
    found = read_arrays(folder / file, "data", set(held))
    assert len(held) == 18 and found.keys() == held.keys()
    for name, values in held.items():
        np.testing.assert_array_equal(np.atleast_1d(found[name]), values, name, strict=True)
    assert not (folder / "ran").exists()


def test_one_object_takes_its_files_name(from_r):
    folder, held = from_r
    found = read_arrays([folder / "wide.rds", folder / "fish.rds"], "data", {"wide", "len"})
    np.testing.assert_equal(found, {"wide": held["wide"], "len": held["len"]})


@pytest.mark.parametrize("name", ["tag", "fish", "act", "fitted", "late"])
def test_what_is_not_numbers_is_refused_when_used(from_r, name):
    with pytest.raises(jm.DataError, match=f"{name} is not an array of numbers"):
        read_arrays(from_r[0] / "bz.RData", "data", {name})


def test_a_long_sequence_is_refused_before_it_is_written_out(from_r):
    with pytest.raises(jm.DataError, match="more than 20,000,000 values"):
        read_arrays(from_r[0] / "long.rds", "data", {"long"})


@pytest.mark.parametrize("compression", [gzip, bz2, lzma], ids=["gzip", "bzip2", "xz"])
def test_expanding_stops_at_the_limit(tmp_path, monkeypatch, compression):
    """The file's end is cut off, so reading all of it would give another error."""
    monkeypatch.setattr(rbinary, "MAX_BYTES", 2**20)
    (tmp_path / "y.rds").write_bytes((compression.compress(START + bytes(2**20)) * 1000)[:-5])
    with pytest.raises(jm.DataError, match=r"y\.rds expands to over the limit of 1 MB"):
        read_arrays(tmp_path / "y.rds", "data", {"y"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (START + struct.pack(">2i", 14, 2**30), "more than 20,000,000 values"),
        (START + struct.pack(">2i", 19, 2**30), "more than 1,000,000 objects"),
        (START + struct.pack(">2id", 14, 2, 1.0), "cut short"),
        (START + struct.pack(">2i", 19, 1) * 5000, "cannot be read"),
        (gzip.compress(START), "does not begin as R's"),
    ],
    ids=["long vector", "long list", "cut short", "deep", "compressed twice"],
)
def test_damaged_files(tmp_path, content, message):
    (tmp_path / "y.rds").write_bytes(gzip.compress(content))
    with pytest.raises(jm.DataError, match=message):
        read_arrays(tmp_path / "y.rds", "data", {"y"})
