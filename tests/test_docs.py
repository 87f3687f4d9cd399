"""Each page's code blocks, run in order in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

import jagsmods as jm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning", "error::jagsmods.ConvergenceWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_the_code_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        code = re.sub(r"(replicates ?= ?)\d+", r"\g<1>2", code)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.splitlines():
                status, _, error = cli(*shlex.split(line, comments=True)[1:])
                assert status == 0, error
        else:  # a file, named in its first line
            Path(code.split()[1]).write_text(code)


def test_links_lead_somewhere_and_the_api_page_has_every_name():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text("utf-8"))
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
    api = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in jm.__all__ if f"`{name}" not in api] == ["__version__"]
