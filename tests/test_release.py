"""What release 0.1.0 wrote still runs and opens. Everything in kept/0.1.0 was made by commit 7722128."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.cli import config

RELEASE = Path(__file__).with_name("kept") / "0.1.0"
STARTERS = sorted(folder.name for folder in (RELEASE / "init").iterdir())
SAVED_FITS = sorted(path.stem for path in (RELEASE / "fits").glob("*.nc"))
BRIEF = {"chains": 1, "draws": 5, "adapt": 5, "burn_in": 0, "seed": 1, "jobs": 1, "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")


def answers(starter):
    return json.loads((RELEASE / "init" / starter / "answers.json").read_text())


def build(starter, **changes):
    settings = config.read(
        RELEASE / "init" / starter / "analysis.toml", {"model", "method", "arguments", "fit"}
    )
    return settings["model"](**settings["arguments"] | changes)


@pytest.mark.parametrize("starter", STARTERS)
def test_a_starter_runs_with_its_template_and_keeps_its_labels(starter):
    labels = build(starter).fit(**BRIEF).summary().index
    assert set(answers(starter)["labels"]) <= set(labels)


@pytest.mark.parametrize(
    ("starter", "method"),
    [
        (starter, method)
        for starter in STARTERS
        for method in ("optimize", "estimate")
        if method in answers(starter)
    ],
)
def test_a_starter_keeps_its_numbers(starter, method):
    expected, result = answers(starter)[method], getattr(build(starter), method)()
    table = pd.DataFrame(expected.pop("summary"), dtype=float).T
    found = result.summary().loc[table.index, table.columns]
    pd.testing.assert_series_equal(found.estimate, table.estimate, rtol=1e-4, atol=1e-7)
    pd.testing.assert_series_equal(found.sd, table.sd, rtol=1e-3, atol=1e-7)
    # Limits on abundance now keep above the number caught, and so may differ a little.
    pd.testing.assert_frame_equal(found[["lower", "upper"]], table[["lower", "upper"]], rtol=0.05, atol=1e-7)
    for name, value in expected.items():
        assert getattr(result, name) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("with_macros", [False, True], ids=["alone", "with the release's macros"])
@pytest.mark.parametrize(
    ("starter", "template"),
    [
        (starter, name)
        for starter in STARTERS
        if starter != "bugs-model"
        for name in ("default", *answers(starter)["templates"])
    ],
)
def test_a_copy_of_a_released_template_runs(starter, template, with_macros, tmp_path):
    if with_macros:
        shutil.copytree(RELEASE / "templates", tmp_path, dirs_exist_ok=True)
    copy = shutil.copy(
        RELEASE / "templates" / starter.replace("-", "_") / f"{template}.bug.j2", tmp_path / "mine.bug.j2"
    )
    few_added = {"augment": 50} if starter == "popan" else {}  # so that the latent template compiles quickly
    labels = build(starter, template=copy, **few_added).fit(**BRIEF).summary().index
    assert set(answers(starter)["templates"].get(template, answers(starter)["labels"])) <= set(labels)


@pytest.mark.parametrize("name", SAVED_FITS)
def test_a_saved_fit_opens_whole(name):
    expected = json.loads((RELEASE / "fits" / f"{name}.json").read_text())
    fit = jm.load(RELEASE / "fits" / f"{name}.nc")
    assert fit.summary().estimate.to_dict() == pytest.approx(expected["estimates"], nan_ok=True)
    if expected["criteria"]:
        assert fit.criteria()[list(expected["criteria"])].to_dict() == pytest.approx(
            expected["criteria"], abs=1e-3
        )
        assert 0 <= fit.posterior_predictive(20, seed=1).p_value <= 1
    assert set(expected["estimates"]) <= set(fit.extend(5, jobs=1, progress=False).summary().index)
