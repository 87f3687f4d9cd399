"""The command line and the files it writes, with an invented paper in place of the slow real ones."""

import subprocess
import sys
import warnings
from importlib.metadata import version

import pandas as pd
import pytest
from jagsmods.replication import PAPERS, output
from jagsmods.replication.paper import Part, Replication, Settings
from jagsmods.replication.rows import among, rounded, unavailable

from jagsmods.errors import AnalysisWarning, DataError, ModelError
from jagsmods.report.page import Listing, Picture, Text
from jagsmods.style import figure, plain


@pytest.fixture
def command(monkeypatch, cli):
    def call(*arguments, paper=None):
        monkeypatch.setattr(output, "run", paper)
        return cli(*arguments)

    return call


def paper_with(*rows, blocks=()):
    return lambda name, settings: Replication("A paper", "Its citation.", [Part("A part", blocks, rows)])


def test_help_imports_no_heavy_library():
    result = subprocess.run(
        [
            sys.executable,
            "-X",
            "importtime",
            "-c",
            "from jagsmods.cli import main; main()",
            "replicate",
            "--help",
        ],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "shertzer2020" in result.stdout
    assert "typer" in imported
    assert not imported & {"pyjags", "arviz", "pandas", "matplotlib"}


def test_version(command):
    assert command("--version") == (0, f"jagsmods {version('jagsmods')}\n", "")


def test_writes_one_number_a_row(command, tmp_path):
    paper = paper_with(
        rounded("mean", "-0.08", -0.082, "public"),
        rounded("SE", "84.9", 275, "printed", why="A misprint."),
        among("N", "2", [1, 2, 6]),
        unavailable("ψ", "0.0125", "No data."),
    )
    code, said, _ = command("replicate", "shertzer2020", "--out", tmp_path / "new", paper=paper)
    assert code == 0
    assert "1 of 2 computed numbers agree; 1 of 1 stand-in checks are consistent; 1 cannot be" in said
    assert pd.read_csv(tmp_path / "new/replication.csv").astype(object).fillna("").to_dict("list") == {
        "paper": ["shertzer2020"] * 4,
        "quantity": ["mean", "SE", "N", "ψ"],
        "published": [-0.08, 84.9, 2, 0.0125],
        "ours": [-0.082, 275, 2, ""],
        "basis": ["public", "printed", "stand-in", "unavailable"],
        "agrees": [True, False, True, ""],
    }
    assert "Differs: SE. A misprint." in (tmp_path / "new/index.html").read_text(encoding="utf-8")


def test_all_papers_run_when_none_is_named(command, tmp_path):
    calls = []

    def paper(name, settings):
        calls.append((name, settings))
        return Replication(name, "", [])

    command("replicate", "--out", tmp_path, "--seed", 7, "--full", paper=paper)
    assert calls == [(name, Settings(seed=7, full=True, out=tmp_path)) for name in PAPERS]


def test_an_unexplained_difference_is_written_and_fails_the_command(command, tmp_path):
    code, _, error = command("replicate", "--out", tmp_path, paper=paper_with(rounded("N", "1", 2, "public")))
    assert code == 1
    assert "difference in N" in error
    assert "not explained" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_the_page_is_self_contained_and_text_stays_text(command, tmp_path):
    name = "<script>$_$"
    canvas, (ax,) = figure()
    ax.set_title(plain(name))
    blocks = [Text(f"{name} `{name}`"), Picture(canvas, name), Listing(name, name)]
    command("replicate", "--out", tmp_path, paper=paper_with(rounded(name, "1", 1, "public"), blocks=blocks))
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<code>&lt;script&gt;$_$</code>" in page
    assert page.count("src=") == page.count('src="data:image/png;base64,iVBOR') > 0


@pytest.mark.parametrize("kind", [DataError, ModelError])
def test_errors_and_warnings_are_plain_messages(command, tmp_path, kind):
    def paper(name, settings):
        warnings.warn("look at N[22, trap]", AnalysisWarning, stacklevel=1)
        raise kind("row 3 is wrong")

    result = command("replicate", "--out", tmp_path, paper=paper)
    assert result == (1, "", "Warning: look at N[22, trap]\nError: row 3 is wrong\n")


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [(["shertzer"], "shertzer2020"), (["--data", __file__], "PAPER"), (["--seed", "-1"], "--seed")],
)
def test_bad_arguments_are_refused_before_any_work(command, tmp_path, arguments, hint):
    code, _, error = command("replicate", "--out", tmp_path / "new", *arguments)
    assert code == 2
    assert hint in error
    assert not (tmp_path / "new").exists()
