"""What users rely on from one release to the next."""

import inspect
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer

import jagsmods as jm
from jagsmods.cli import app
from jagsmods.data.detections.container import Detections
from jagsmods.data.detections.tracks import Tracks
from jagsmods.errors import needs_extra
from jagsmods.models.capture.goodness import GoodnessOfFit
from jagsmods.results.diagnostics import Diagnostics
from jagsmods.results.predictive import PredictiveCheck

KEPT = Path(__file__).with_name("kept")
CORRECTED_DEFAULTS = {"pent='~ 1', N='~ 1'": "pent='~ 1', N=None"}  # groups shared the number never caught
MADE_BY_JAGSMODS = (
    jm.Fit,
    jm.Optimum,
    jm.TwoStep,
    jm.Histories,
    jm.StudyResult,
    Detections,
    Tracks,
    GoodnessOfFit,
    Diagnostics,
    PredictiveCheck,
)


def signature(action):
    found = inspect.signature(action)
    bare = [one.replace(annotation=one.empty) for one in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def surface():
    public = [getattr(jm, name) for name in jm.__all__ if name != "__version__"]
    for thing in dict.fromkeys([*public, *MADE_BY_JAGSMODS]):
        error = inspect.isclass(thing) and issubclass(thing, Exception)
        yield thing.__name__ + ("" if error or thing in MADE_BY_JAGSMODS else signature(thing))
        if inspect.isclass(thing) and not error:
            for name in sorted({*dir(thing), *getattr(thing, "__dataclass_fields__", ())}):
                if not name.startswith("_"):
                    member = getattr(thing, name, None)
                    yield f"{thing.__name__}.{name}{signature(member) if callable(member) else ''}"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"jagsmods {name} {' '.join(option for parameter in command.params for option in parameter.opts)}"
    for template, suffix in (("default", ""), ("plain", "/plain")):
        for path in sorted((Path(__file__).parents[1] / "templates").glob(f"*/{template}.bug.j2")):
            blocks = re.findall(r"{% block (\w+)", path.read_text("utf-8"))
            yield f"{path.parent.name}{suffix}: {' '.join(blocks)}"


def promised():
    text = (KEPT / "public.txt").read_text("utf-8")
    for wrong, right in CORRECTED_DEFAULTS.items():
        text = text.replace(wrong, right)
    return text.splitlines()


def keeps(now, before):
    """Whether today's line offers all that an earlier one did. Arguments, flags and blocks may be added."""
    if "(" not in before:
        return set(before.split()) <= set(now.split()) and now.split()[0] == before.split()[0]
    (placed, _, named), (placed_before, _, named_before) = (
        line.removesuffix(")").partition("*,") for line in (now, before)
    )
    kept_by_name = set(named_before.strip().split(", ")) <= {"", *named.strip().split(", ")}
    return placed.startswith(placed_before.split(", **")[0].rstrip(", ")) and kept_by_name


def test_every_public_name_and_signature_is_pinned():
    """Add the new lines to the file when the interface grows. Take nothing from it after a release."""
    assert [line for line in surface() if line not in promised()] == []


def test_every_pinned_name_and_signature_is_kept():
    today = list(surface())
    assert [before for before in promised() if not any(keeps(now, before) for now in today)] == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("f(a, b=1, c=2, *, d=3, e=4)", True),
        ("f(b=1, a, *, d=3)", False),
        ("f(a, b=2, *, d=3)", False),
        ("f(a, b=1, *, e=4)", False),
        ("g(a, b=1, *, d=3)", False),
    ],
)
def test_a_changed_signature_is_noticed(now, kept):
    assert keeps(now, "f(a, b=1, *, d=3)") == kept


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_a_fit_of_format_1_opens_whole():
    fit = jm.load(KEPT / "fit-1.nc")
    pd.testing.assert_frame_equal(
        fit.summary(), pd.read_csv(KEPT / "fit-1.csv", index_col=0), check_names=False
    )
    assert (fit.settings["seed"], fit.model.code) == (1, fit.code)
    assert fit.plot().axes
    assert fit.extend(5).diagnostics.draws == 55
    assert 0 <= fit.posterior_predictive(20).p_value <= 1


def test_an_optimum_of_format_1_opens_whole(tmp_path):
    best, summary = jm.load(KEPT / "optimum-1.nc"), pd.read_csv(KEPT / "optimum-1.csv", index_col=0)
    pd.testing.assert_frame_equal(best.summary(), summary, check_names=False)
    assert (best.c_hat, best.n_parameters, best.flags, best.versions["jagsmods"]) == (1.2, 4, {}, "0.2.0")
    at_the_mean_length = best.predict("phi", {"site": "weir"})
    assert at_the_mean_length.iloc[0].tolist() == pytest.approx(summary.loc["phi[weir]"].tolist(), rel=1e-5)
    ranked = jm.compare({"kept": best, "today": best.model.optimize(starts=2, c_hat=1.2)})
    assert ranked.delta.max() < 1e-4
    best.report(tmp_path / "report.html")


def test_a_study_of_format_1_opens_whole(tmp_path):
    result = jm.load(shutil.copytree(KEPT / "study-1", tmp_path / "study"))
    pd.testing.assert_frame_equal(result.summary(), pd.read_csv(KEPT / "study-1.csv"))


def test_a_missing_extra_says_how_to_install_it():
    with (
        pytest.raises(ModuleNotFoundError, match=r"pip install 'jagsmods\[cluster\]'"),
        needs_extra("cluster"),
    ):
        import no_such_package  # noqa: F401
