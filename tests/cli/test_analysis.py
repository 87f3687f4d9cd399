import html
import json
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.cli.config import models

FIRM = ("dbeta(1, 1)", "dbeta(90000, 10000)")
EDITS = {
    "bugs-model": (("dnorm(3, 1)", "dnorm(2, 1e6)"), "b", 2),
    "cjs": (FIRM, "phi", 0.9),
    "closed-captures": ((FIRM[0], "dbeta(30000, 70000)"), "p", 0.3),
    "dead-recovery": (("dunif(-5, 5)", "dnorm(-1, 1e6)"), "M", 0.368),
    "index-removal": (FIRM, "exploitation", 0.9),
    "joint-popan": ((FIRM[0], "dbeta(50000, 50000)"), "phi", 0.5),
    "known-fate": (FIRM, "S", 0.9),
    "live-dead": (FIRM, "S", 0.9),
    "misclassified-survival": (FIRM, "psi", 0.9),
    "multistate": (FIRM, "S[1]", 0.9),
    "occupancy": (FIRM, "psi", 0.9),
    "popan": ((FIRM[0], "dbeta(50000, 50000)"), "phi", 0.5),
    "reef-survey": (
        ('"log_reefs", "dnorm(0, 0.01)"', '"log_reefs", "dnorm(0, 1e6)"'),
        "stratum_reefs[deep]",
        None,
    ),
    "robust-design": (FIRM, "S", 0.9),
    "telemetry-abundance": (("dbeta(0.5, 0.5)", "dbeta(20000, 80000)"), "psi", 0.2),
    "telemetry-mortality": (("dgamma(0.5, 1)", "dgamma(30000, 100000)"), "F", 0.3),
}


def test_every_model_has_an_edit_below():
    assert models().keys() == EDITS.keys()


@pytest.fixture(scope="session")
def reports(tmp_path_factory):
    """Where tests leave their pages for the browser. Parallel test processes share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "reports"
    folder.mkdir(exist_ok=True)
    return folder


def keep(page, reports, name):
    Path(shutil.copy(page, page.with_name("copy.html"))).replace(reports / f"{name}.html")


def init_edit_and_fit(name, cli, folder):
    old, new = EDITS[name][0]
    assert cli("init", name, folder)[0] == 0
    (template,) = folder.glob("model.bug*")
    assert old in template.read_text()
    template.write_text(template.read_text().replace(old, new, 1))
    with (folder / "analysis.toml").open("a") as file:
        file.write("chains = 2\ndraws = 60\nadapt = 100\nburn_in = 100\n")
    code, said, error = cli("fit", folder / "analysis.toml", "--out", folder / "out")
    assert (code, "NOT CONVERGED" in said) == (0, True), error


@pytest.mark.parametrize("name", EDITS)
@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_init_edit_a_prior_and_fit(name, cli, tmp_path, reports):
    (_, new), label, expected = EDITS[name]
    init_edit_and_fit(name, cli, tmp_path)
    keep(tmp_path / "out/report.html", reports, name)
    row = pd.read_csv(tmp_path / "out/summary.csv", index_col="quantity").loc[label]
    if expected is None:  # a reef in each of the 125 unmapped cells, and those that were mapped
        mapped = pd.read_csv(tmp_path / "cells.csv").query("stratum == 'deep'").reefs.sum()
        assert row.estimate == pytest.approx(mapped + 125, abs=2 * row.sd)
    else:
        assert row.estimate == pytest.approx(expected, abs=0.02)
    assert not row.converged
    assert new.split('"')[-2 if '"' in new else 0] in (tmp_path / "out/model.bug").read_text()
    assert jm.load(tmp_path / "out/fit.nc").summary().estimate[label] == pytest.approx(row.estimate)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.index("NOT CONVERGED") < page.index("<h2>Estimates")


def test_settings_files_with_options_other_methods_and_mistakes(cli, tmp_path):
    (tmp_path / "fish.inp").write_text("110 30 20;\n101 5 4;\n100 20 30;\n111 9 9;")
    text = (
        'model = "cjs"\nmethod = "optimize"\n[arguments]\nphi = "~ group"\nhistories = { path = '
        '"fish.inp", groups = ["a", "b"] }\n'
    )
    for old, new, message in (
        ("", "", ""),
        ("phi =", "psi =", "has psi, which is not one of: histories, phi"),
        ('"cjs"', '"CSJ"', "Choose from"),
        ("fish.inp", "no.inp", "no file"),
    ):
        (path := tmp_path / "analysis.toml").write_text(text.replace(old, new))
        code, said, error = cli("fit", path, "--out", tmp_path / "out")
        assert (code, message in error) == (int(bool(message)), True)
        assert message or "phi[b]" in said
    assert "would be lost" in cli("init", "cjs", tmp_path)[2]


def test_run(cli, tmp_path):
    (tmp_path / "coin.bug").write_text("model { p ~ dbeta(1, 1)\n y ~ dbin(p, n)\n odds <- p / (1 - p) }")
    (tmp_path / "data.R").write_text("y <- 300L\nn <- 1000")
    arguments = [
        "run",
        tmp_path / "coin.bug",
        "--data",
        tmp_path / "data.R",
        "--monitor",
        "p,odds",
        "--out",
        tmp_path / "out",
        "--seed",
        1,
    ]
    assert cli(*arguments)[0] == 0
    assert pd.read_csv(tmp_path / "out/summary.csv").estimate.tolist() == pytest.approx(
        [0.3, 3 / 7], abs=0.005
    )
    assert cli(*arguments, "--draws", 10, "--strict")[0] == 3


GROUPS = ["<script>document.title='run'</script>", "=1+1"]


def fit_odd_groups(cli, folder):
    frame = jm.CJS.simulate(phi=0.7, p=0.6, seed=1).data["histories"].to_frame()
    frame.assign(group=GROUPS * 150).to_csv(folder / "h.csv", index=False)
    (folder / "a.toml").write_text(
        'model = "cjs"\ntitle = "Carp"\n[arguments]\nhistories = "h.csv"\nphi = "~ group"\n[fit]\nseed = 1'
    )
    assert cli("fit", folder / "a.toml", "--out", folder)[0] == 0


def test_a_groups_name_stays_text(cli, tmp_path, reports):
    fit_odd_groups(cli, tmp_path)
    keep(tmp_path / "report.html", reports, "groups")
    assert pd.read_csv(tmp_path / "summary.csv").quantity.tolist() == [f"phi[{name}]" for name in GROUPS] + [
        "p"
    ]
    code = (tmp_path / "model.bug").read_text()
    assert all(
        name in code and name not in line.split("#")[0] for name in GROUPS for line in code.splitlines()
    )
    assert "<script" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in jm.load(tmp_path / "fit.nc")._repr_html_()


# It reads each report as the browser laid it out.
READER = """<script>
onload = () => {
  const pages = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument;
    const texts = selector => [...page.querySelectorAll(selector)].map(element => element.innerText);
    pages[frame.name] = {
      title: page.title, opening: texts("main > p"), sections: texts("h2"), cells: texts("td"),
      pictures: [...page.images].map(image => image.naturalWidth),
      too_wide: [page.documentElement, ...page.querySelectorAll(".table")].some(e => e.scrollWidth > e.clientWidth),
    };
  }
  document.body.textContent = JSON.stringify(pages);
};
</script>"""


def read_in_chromium(pages, folder):
    frames = [
        f'<iframe name="{page.stem}" width="1100" srcdoc="{html.escape(page.read_text("utf-8"))}"></iframe>'
        for page in pages
    ]
    (host := folder / "all.html").write_text(f'<meta charset="utf-8">{READER}{"".join(frames)}', "utf-8")
    quiet = [
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-quic", *quiet]
    command += [f"--user-data-dir={folder / 'profile'}", "--dump-dom", host.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    return json.loads(html.unescape(dom.partition("<body>")[2].rpartition("</body>")[0]))


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_every_models_report_in_a_browser(cli, tmp_path, reports):
    for name in EDITS:
        if not (reports / f"{name}.html").exists():
            init_edit_and_fit(name, cli, tmp_path / name)
            keep(tmp_path / name / "out/report.html", reports, name)
    if not (reports / "groups.html").exists():
        fit_odd_groups(cli, tmp_path)
        keep(tmp_path / "report.html", reports, "groups")
    joint = jm.JointPOPAN(**jm.JointPOPAN._example())
    joint.optimize().report(reports / "optimize.html")
    joint.two_step(draws=10, seed=1).report(reports / "two_step.html")
    jm.ReefSurvey(**jm.ReefSurvey._example()).estimate().report(reports / "estimate.html")

    pages = read_in_chromium(sorted(reports.glob("*.html")), tmp_path)
    assert pages.keys() == {*EDITS, "groups", "optimize", "two_step", "estimate"}
    for name, page in pages.items():
        opening = page["opening"]
        if name in EDITS:
            assert opening.pop(0).startswith("NOT CONVERGED"), name
            assert opening[0].startswith("There is no answer yet"), name
            assert EDITS[name][1] in page["cells"], name
            assert "Checks" in page["sections"], name
        assert "(95% interval " in opening[0], name
        assert page["sections"][:3] == ["Data and assumptions", "Estimates", "Figures"], name
        assert min(page["pictures"]) > 0, name
        assert not page["too_wide"], name
        assert not [cell for cell in page["cells"] if "A node of the BUGS text" in cell], name
    assert pages["groups"]["title"] == "Carp"
    assert f"phi[{GROUPS[0]}]" in pages["groups"]["cells"]
    assert f"for group {GROUPS[0]}" in pages["groups"]["opening"][0]
    assert pages["groups"]["opening"][1].startswith("Converged")


def test_files_are_found_from_the_analysis_folder_and_idle_settings_are_named(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own").mkdir()
    for folder, freq in ((tmp_path, 5), (tmp_path / "own", 7)):
        (folder / "caps.dat").write_text(f"ch,freq\n110,{freq}\n101,{freq}\n100,{freq}")
    (tmp_path / "own/a.toml").write_text(
        'model = "cjs"\nmethod = "optimize"\n[arguments]\nhistories = "caps.dat"\n[fit]\nc_hat = 2'
    )
    status, out, errors = cli("fit", "own/a.toml", "--out", "out")
    assert not status
    assert "21 animals" in out
    assert "[fit] is not used" in errors


def test_histories_from_detections_keep_their_dates(cli, tmp_path):
    times = pd.to_datetime(["2017-03-01 10:00", "2017-03-04 10:00", "2017-06-05 10:00"])
    pd.DataFrame({"time": times, "tag": ["A", "B", "A"], "receiver": "R"}).to_csv(
        tmp_path / "d.csv", index=False
    )
    cli(
        "detections",
        tmp_path / "d.csv",
        "--dayfirst",
        "--dates",
        "01/03/2017,04/03/2017,05/06/2017",
        "--out",
        tmp_path,
    )
    histories = jm.read_histories(tmp_path / "histories.csv", time_unit="day")
    assert (histories.intervals.tolist(), histories.to_frame().ch.tolist()) == ([3, 93], ["101", "010"])
