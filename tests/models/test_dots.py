"""Occasions with no search: the default templates run, and agree with sums over the states."""

import itertools

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
RUN = {"chains": 1, "seed": 1, "jobs": 1, "progress": False}
ROWS = {"1110": 5, "1010": 4, "1100": 6, "1000": 9, "1101": -2, "11..": 3, "1...": 2, ".1.0": 3, "10..": 4}


def chance(history, lost, phi, p):
    """Sum over the last occasion on which the animal is alive."""
    first, last = history.index("1"), history.rindex("1")
    total = 0
    for end in [last] if lost else range(last, len(history)):
        term = phi ** (end - first) * (1 if lost or end == len(history) - 1 else 1 - phi)
        for code in history[first + 1 : end + 1]:
            term = term * {"1": p, "0": 1 - p, ".": 1}[code]
        total = total + term
    return total


@pytest.mark.parametrize("template", ["default", "plain", "latent"])
def test_trailing_dots_give_the_exact_posterior(template):
    grid = np.linspace(0.0025, 0.9975, 200)
    phi, p = np.meshgrid(grid, grid)
    weights = np.prod([chance(ch, n < 0, phi, p) ** abs(n) for ch, n in ROWS.items()], axis=0)
    frame = pd.DataFrame({"ch": list(ROWS), "freq": list(ROWS.values())})
    fit = jm.CJS(frame, template=template).fit(draws=6000, **RUN)
    assert fit.idata["posterior"]["phi"].mean() == pytest.approx(np.average(phi, weights=weights), abs=0.01)
    assert fit.extend(5, jobs=1, progress=False).diagnostics.draws == 6005


def dotted(histories, rng, *, whole_groups=False):
    """Two groups, with losses, and leading, inner and trailing dots."""
    frame = histories.to_frame()
    frame = frame.loc[frame.index.repeat(frame.freq)].assign(freq=1).reset_index(drop=True)
    frame["group"] = rng.choice(["a", "b"], len(frame))
    codes = np.array([list(ch) for ch in frame.ch])
    patterns = np.array([[0, 0, 0, 1, 1], [0, 0, 1, 1, 1], [1, 0, 1, 0, 0], [0, 1, 0, 1, 1], [0] * 5], bool)
    of_group = rng.choice(5, 2, replace=False)[1 * (frame.group == "b")]
    which = of_group if whole_groups else rng.choice(5, len(frame))
    codes[patterns[which]] = "."
    frame["ch"] = ["".join(row) for row in codes]
    frame.loc[rng.random(len(frame)) < 0.1, "freq"] = -1
    return frame[frame.ch.str.match(r"[.0]*1")]


def builders(rng):
    cjs = jm.CJS.simulate(phi=0.8, p=0.6, occasions=5, releases=15, seed=rng).data["histories"]
    joint = jm.JointPOPAN.simulate(
        N=150, phi=0.85, p=0.4, p_telemetry=0.7, transmitters=8, occasions=5, seed=rng
    ).data
    tags = jm.MisclassifiedSurvival.simulate(
        psi=0.2, p_live=0.8, p_dead=0.4, delta=0.85, releases=[30], occasions=5, seed=rng
    ).data["histories"]
    sites = dotted(cjs, rng).assign(freq=1)
    sites.loc[sites.index[:3], "ch"] = [".....", "00...", "..0.0"]
    caught, heard = dotted(joint["captures"], rng, whole_groups=True), dotted(joint["telemetry"], rng)
    caught, heard = (frame.drop(columns="id", errors="ignore") for frame in (caught, heard))
    marked, signals = dotted(cjs, rng), dotted(tags, rng)
    return {
        "CJS": lambda rate: jm.CJS(marked, phi=rate),
        "POPAN": lambda rate: jm.POPAN(caught, phi=rate, N="~ group"),
        "JointPOPAN": lambda rate: jm.JointPOPAN(caught, heard, phi=rate, N="~ group"),
        "MisclassifiedSurvival": lambda rate: jm.MisclassifiedSurvival(signals, p_live=rate),
        "Occupancy": lambda rate: jm.Occupancy(sites, psi=rate),
    }


@pytest.mark.parametrize("seed", range(2))
def test_every_model_runs_with_dots(seed):
    models = builders(np.random.default_rng(seed))
    for name, rate in itertools.product(models, ["~ group", 0.8, 1]):
        if (name, rate) != ("MisclassifiedSurvival", 1):
            fit = models[name](rate).fit(draws=20, adapt=20, burn_in=0, **RUN)
            assert np.isfinite(fit.summary().estimate).all(), (name, rate)


@pytest.mark.parametrize("fixed", [{"p": 0}, {"phi": 0}])
def test_a_rate_of_0_leaves_the_other_at_its_prior(fixed):
    frame = pd.DataFrame({"ch": ["1000", "0010"], "freq": [5, 4]})
    (other,) = {"phi", "p"} - set(fixed)
    draws = jm.CJS(frame, **fixed).fit(draws=2000, **RUN).idata["posterior"][other]
    assert draws.mean() == pytest.approx(0.5, abs=0.04)
