"""Bias and coverage when 16% of recaught fish have lost their tag, as Dudgeon's sharks had."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import sharks
from measure import coverage
from scipy.optimize import brentq

import jagsmods as jm

OPEN = {"N": 1000, "phi": 0.8, "p": 0.3, "pent": 0.08, "occasions": 7}


def with_loss(design):
    """The design, with the rate at which 16% of recaptures are of fish that shed a tag since their last capture."""
    size, phi = design["occasions"], design["phi"]
    p = np.broadcast_to(design["p"], size)
    time = np.cumsum([0, *np.broadcast_to(design.get("intervals", 1), size - 1)])
    entered = np.append(1 - design.get("pent", 0) * (size - 1), np.full(size - 1, design.get("pent", 0)))
    present = [entered[: t + 1] @ phi ** (time[t] - time[: t + 1]) for t in range(size)]
    pairs = list(combinations(range(size), 2))
    gaps = np.array([time[j] - time[i] for i, j in pairs])
    recaptures = phi**gaps * [present[i] * p[i] * np.prod(1 - p[i + 1 : j]) * p[j] for i, j in pairs]
    rate = brentq(lambda rate: np.average(1 - (1 - rate) ** gaps, weights=recaptures) - 0.16, 0, 1)
    return design | {"shedding": round(rate, 4)}


def double_tagged(seed, **design):
    """The rate is estimated from 150 more fish with two tags, recaught after 1 to 3 intervals."""
    study = jm.POPAN.simulate(**design, seed=seed)
    time = np.array([1, 2, 3])
    left = seed.binomial(2, (1 - design["shedding"]) ** time, (50, 3))
    checks = {"time": time, "tags": 2, "recaught": np.sum(left > 0, 0), "shed": np.sum(left == 1, 0)}
    return replace(study, data=study.data | {"shedding": pd.DataFrame(checks)})


def run(name, model, design, arguments, quantities, **more):
    print(f"\n{name}, at a rate of {design['shedding']}")
    settings = {"method": "optimize", "options": {"starts": 1}, "replicates": 100, "quantities": quantities}
    coverage(jm.Study(model, design=design, arguments=arguments, **settings, **more))


if __name__ == "__main__":
    usual = with_loss(OPEN)
    marked = {name: usual[name] for name in ("phi", "p", "shedding")}
    for how, ignore in (("ignored", {"shedding": 0}), ("known", {})):
        run(f"Loss {how}", jm.CJS, marked, ignore, ["phi"])
        run(f"Loss {how}", jm.POPAN, usual, ignore, ["N", "phi", "pent"])
        run(
            f"Sharks, loss {how}",
            jm.JointPOPAN,
            with_loss(sharks.DESIGN),
            sharks.MODEL | ignore,
            ["N", "phi"],
        )
    run("Loss estimated", jm.POPAN, usual, {}, ["N", "phi", "pent"], simulate=double_tagged)
    run("Loss known, and p = 0.7", jm.POPAN, with_loss(OPEN | {"p": 0.7}), {}, ["N", "phi", "pent"])
