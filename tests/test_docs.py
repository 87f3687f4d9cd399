"""Each page's code blocks, run in order in an empty folder."""

import re
import shlex
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit, softmax
from scipy.stats import beta, binom

import jagsmods as jm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning", "error::jagsmods.ConvergenceWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8")) and page.stem != "edits"],
    ids=lambda page: page.stem,
)
def test_the_code_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(page, cli)


def run(page, cli):
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        code = re.sub(r"(replicates ?= ?)\d+", r"\g<1>2", code)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.splitlines():
                status, _, error = cli(*shlex.split(line, comments=True)[1:])
                assert status == 0, error
        elif language == "diff":
            patch(code)
        else:  # a file, named in its first line
            Path(code.split()[1]).write_text(code)
    return names


def patch(diff):
    source, target, changes = diff.split("\n", 2)
    text = Path(source.split()[1]).read_text()
    for change in changes.split("@@\n"):
        lines = change.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    Path(target.split()[1]).write_text(text)


def cjs_loglik(caught, phi, p, trap=0.0):
    """Fish by fish, summed over the last occasion alive. ``p`` has a value for each occasion."""
    total = 0
    for history, fish in Counter(map(tuple, caught)).items():
        first, last = np.flatnonzero(history)[[0, -1]]
        living, chance = 1, 0
        for t in range(first + 1, len(history)):
            if t > last:
                chance = chance + living * (1 - phi)
            now = expit(logit(p[t]) + trap * history[t - 1])
            living = living * phi * (now if history[t] else 1 - now)
        total = total + fish * np.log(chance + living)
    return total


@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning", "error::jagsmods.ConvergenceWarning")
def test_the_worked_edits_give_the_answers_of_a_likelihood_written_by_hand(cli, tmp_path, monkeypatch, near):
    monkeypatch.chdir(tmp_path)
    page = run(ROOT / "docs/edits.md", cli)
    loglik = partial(cjs_loglik, page["histories"].codes == "1")
    effort = np.log(page["nets"].effort.to_numpy() / 10)
    by_hand = {  # of phi, and of two more parameters on the scale of the link
        "usual": lambda phi, a, _: loglik(phi, [expit(a)] * 7),
        "cloglog": lambda phi, a, b: loglik(phi, -np.expm1(-np.exp(a + b * effort))),
        "trap": lambda phi, a, b: loglik(phi, [expit(a)] * 7, b),
        "shared": lambda phi, a, _: loglik(phi, [expit(a)] * 7) + binom.logpmf(31, 40, phi),
    }
    by_hand["informed"] = by_hand["usual"]
    best = {
        name: minimize(lambda x, f=f: -2 * f(expit(x[0]), *x[1:]), [1, 0, 0]) for name, f in by_hand.items()
    }
    gain = {name: best["usual"].fun - found.fun for name, found in best.items()}
    for name, found in best.items():
        result = page[f"{name}_best"]
        assert result.summary().estimate["phi"] == pytest.approx(expit(found.x[0]), abs=1e-4)
        assert page["usual_best"].minus2loglik - result.minus2loglik == pytest.approx(gain[name], abs=1e-4)

    ranked = jm.compare({name: page[f"{name}_best"] for name in ("usual", "cloglog", "trap")})
    for name in ("cloglog", "trap"):  # one more parameter costs a little over 2
        assert ranked.aicc[name] - ranked.aicc["usual"] == pytest.approx(2 - gain[name], abs=0.05)
    ranked = jm.compare({name: page[f"{name}_best"] for name in ("shared", "apart")})
    apart = best["usual"].fun - 2 * binom.logpmf(31, 40, 31 / 40)
    expected = 2 + apart - best["shared"].fun
    assert ranked.aicc["apart"] - ranked.aicc["shared"] == pytest.approx(expected, abs=0.05)
    for kind in ("best", "fit"):
        with pytest.raises(jm.DataError, match="cannot be ranked"):
            jm.compare({name: page[f"{name}_{kind}"] for name in ("usual", "shared")})

    phi, p, trap = np.meshgrid(*np.linspace([0.5, 0.1, -2.5], [0.95, 0.9, 2.5], 41).T, sparse=True)
    for name, label, values, log_posterior in (
        ("informed", "phi", phi, loglik(phi, [p] * 7) + beta.logpdf(phi, 60, 40)),
        ("shared", "phi", phi, loglik(phi, [p] * 7) + binom.logpmf(31, 40, phi)),
        ("trap", "trap", trap, loglik(phi, [p] * 7, trap) - trap**2 / 8),
    ):
        near(page[f"{name}_fit"], label, np.sum(values * softmax(log_posterior)))
    chances = page["cloglog_fit"].idata.posterior["p"].values[0, 0, -6:]
    assert abs(np.corrcoef(np.log(-np.log1p(-chances)), effort[1:])[0, 1]) == pytest.approx(1, abs=1e-10)
    loo = jm.compare({name: page[f"{name}_fit"] for name in ("usual", "cloglog", "trap")}).loo
    for name in ("cloglog", "trap"):  # with vague priors and many fish, LOO is near AIC
        assert loo[name] - loo["usual"] == pytest.approx(2 - gain[name], abs=1)


def test_links_lead_somewhere_and_the_api_page_has_every_name():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text("utf-8"))
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
    api = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in jm.__all__ if f"`{name}" not in api] == ["__version__"]
