"""The paper's Table 1, as a study.

The four tables beside this file are figures published by E. Liljestrand and colleagues: the 1966-69
releases, the movement prior, and the posterior medians of movement and catchability.
"""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jagsmods as jm

SIZES = {"500K": 0.5, "Base": 1, "2Mil": 2}
STRUCTURES = ("", " + Effort", " + Release", " + Effort + Release")
TABLE_1 = [size + structure for size, structure in product(SIZES, STRUCTURES)]
OTHERS: dict[str, dict[str, Any]] = {
    "M = 0.05": {"M": 0.05},
    "M = 0.15": {"M": 0.15},
    "Catch rounded down": {"catch": "rounded down"},
}
UNIFORM_EFFORT, UNIFORM_RELEASE = 28, 6347
COMPARED = ("M", "q", "movement")
_FISHED = {1: range(5, 12), 2: range(5, 13), 3: (1, *range(4, 13)), 4: range(4, 12)}


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))


def effort(uniform: bool) -> pd.DataFrame:
    """The real effort is confidential. This follows the paper's words, with the uniform scenarios' mean."""
    frame = table("releases")[["time", "region"]]
    frame = frame.assign(
        season=(frame.time + 5) % 12 + 1, detection=frame.region.map({1: 0.67, 2: 0.47, 3: 0.82, 4: 0.61})
    )
    if uniform:
        return frame.assign(effort=UNIFORM_EFFORT)
    fished = [season in _FISHED[region] for season, region in zip(frame.season, frame.region, strict=True)]
    by_region = frame.region.map({1: 0.5, 2: 1, 3: 0.5, 4: 0.1})
    by_season = np.where(frame.season.between(5, 10), 1, 0.2)
    shape = (by_region * by_season).where(fished, 0)
    return frame.assign(effort=UNIFORM_EFFORT * (shape / shape.mean()))


def releases(size: float, uniform: bool) -> pd.DataFrame:
    frame = table("releases")
    base = UNIFORM_RELEASE if uniform else frame.released
    return frame.assign(released=np.round(size * base).astype(int))


def study(replicates: int, seed: int) -> jm.Study:
    scenarios: dict[str, dict[str, Any]] = {}
    for (name, size), structure in product(SIZES.items(), STRUCTURES):
        scenarios[name + structure] = {"releases": releases(size, "Release" in structure)}
        if "Effort" in structure:
            scenarios[name + structure] |= {"effort": effort(True), "q": 0.0025}
    design = {
        "releases": releases(1, False),
        "effort": effort(False),
        "M": 0.1,
        "q": table("catchability_estimates"),
        "movement": table("movement_estimates"),
        "tag_mortality": {1: 0.1, 2: 0.2, 3: 0.25, 4: 0.4},
        "process_sd": 0.2,
        "catch": "expected",
    }
    return jm.Study(
        jm.DeadRecovery,
        design,
        arguments={"movement_prior": table("movement_prior"), "overdispersion": 2.5},
        scenarios=scenarios | OTHERS,
        replicates=replicates,
        method="optimize",
        options={"starts": 1},
        quantities=["M", "q", "movement", "movement_half_year", "F_annual"],
        seed=seed,
    )


def ideal_model(seed: int) -> jm.DeadRecovery:
    """Uniform effort with no process error, and so many fish and so large a k that the priors hardly count."""
    whole = study(1, seed)
    changes = {"releases": releases(100, False), "process_sd": 0}
    design = {**whole.design, **whole.scenarios["Base + Effort"], **changes}
    data = jm.DeadRecovery.simulate(**design, seed=seed).data
    return jm.DeadRecovery(**data, movement_prior=table("movement_prior"), overdispersion=100)


def sampled_study(replicates: int, seed: int) -> jm.Study:
    """The first data sets of the base scenario again, with the paper's MCMC."""
    whole = study(replicates, seed)
    return replace(
        whole,
        arguments={**whole.arguments, "template": "published"},
        scenarios={"Base": whole.scenarios["Base"]},
        method=median_less_mode,
        options={},
        quantities=COMPARED,
    )


def median_less_mode(model: jm.DeadRecovery, seed: int) -> pd.DataFrame:
    """From one short chain, so ``sd`` is the median's Monte Carlo error."""
    mode = model.optimize(starts=1)
    if not mode.converged:
        raise jm.ModelError("The optimiser did not converge.")
    fit = model.fit(chains=1, adapt=40, burn_in=20, draws=300, seed=seed, jobs=1, progress=False)
    table = fit.summary(*COMPARED)
    return table.assign(
        estimate=table.estimate - mode.summary().estimate,
        sd=1.25 * table.sd / np.sqrt(table.ess_bulk),
        lower=np.nan,
        upper=np.nan,
    )
