"""The command line and the files it writes, with an invented paper in place of the slow real ones."""

import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from jagsmods.replication import PAPERS, output
from jagsmods.replication.claims import Claim
from jagsmods.replication.paper import Part, Replication, Settings
from jagsmods.replication.rows import Known, among, rounded, unavailable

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
    claims = [Claim("Its claim.", [rows[0].quantity])]
    return lambda name, settings: Replication(
        "A paper", "Its citation.", [Part("A part", blocks, rows)], claims
    )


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


def test_the_version_is_the_one_to_cite(command):
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    version = citation.partition("\nversion: ")[2].split()[0]
    assert command("--version") == (0, f"jagsmods {version}\n", "")


def test_writes_one_number_a_row(command, tmp_path):
    paper = paper_with(
        rounded("mean", "-0.08", -0.082, "public"),
        rounded("SE", "84.9", 275, "printed", why=Known("A misprint.", 270, 280)),
        among("N", "2", [2, 2, 2]),
        rounded("bias", "0.1", 0.14, "simulation", error=0.02),
        unavailable("ψ", "0.0125", "No data."),
    )
    code, said, _ = command("replicate", "shertzer2020", "--out", tmp_path / "new", paper=paper)
    assert code == 0
    assert (
        "1 of 1 results of models agree; 0 of 1 results of arithmetic agree; 1 of 1 stand-in checks are "
        "consistent; 1 left to --full; 1 cannot be computed."
    ) in said
    table = pd.read_csv(tmp_path / "new/replication.csv").astype(object).fillna("")
    assert table.pop("rule").str.endswith("--full decides it.").tolist() == [False, False, False, True, False]
    assert table.to_dict("list") == {
        "paper": ["shertzer2020"] * 5,
        "quantity": ["mean", "SE", "N", "bias", "ψ"],
        "published": [-0.08, 84.9, 2, 0.1, 0.0125],
        "ours": [-0.082, 275, 2, 0.14, ""],
        "basis": ["public", "printed", "stand-in", "simulation", "unavailable"],
        "agrees": [True, False, True, "", ""],
        "why": ["", "A misprint. That puts ours between 270 and 280.", "", "", ""],
        "mc_error": [0, 0, 0, 0.02, ""],
        "arithmetic": [False, True, False, False, False],
    }
    page = (tmp_path / "new/index.html").read_text(encoding="utf-8")
    assert page.index("Its claim.") < page.index("Reproduces") < page.index("Its citation.")
    assert "Differs: SE (expected 270 to 280). A misprint." in page


def test_a_full_run_decides_every_row(monkeypatch):
    near = rounded("bias", "0.1", 0.14, "simulation", error=0.02)
    monkeypatch.setattr("jagsmods.replication.powers2023.replicate", partial(paper_with(near), "powers2023"))
    verdicts = [output.run("powers2023", Settings(1, full)).rows[0].agrees for full in (False, True)]
    assert verdicts == [None, True]


def test_all_papers_run_when_none_is_named(command, tmp_path):
    calls = []

    def paper(name, settings):
        calls.append((name, settings))
        return Replication(name, "", [], [])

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
