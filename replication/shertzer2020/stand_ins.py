"""Simulated telemetry in place of the daily exits and entries, which the paper does not print."""

import numpy as np
import pandas as pd
from scipy.special import expit

import jagsmods as jm
from jagsmods.models.telemetry.simulator import movements

from . import paper_values as paper

# Six losses at the printed daily rate imply 480 fish-days inside the array.
FISH_DAYS = len(paper.LOSS_DAYS) / paper.PSI
LEEWAY = 0.05


def simulate(seed: np.random.Generator) -> jm.Simulation:
    """The first simulated study with about the paper's fish-days (eq. 1). It says how many were tried."""
    waves = paper.waves()[["day", "wov"]]
    standard = ((waves.wov - waves.wov.mean()) / waves.wov.std()).to_numpy()
    a, b = (
        expit(terms["Intercept"][0] + terms["wov"][0] * standard)
        for terms in map(paper.coefficients, ("exit", "entry"))
    )
    tried = 0
    while True:
        tried += 1
        counts = movements(paper.TELEMETERED, a, b, paper.PSI, paper.LOSS_DAYS, seed.binomial)
        change = counts["entries"] - counts["exits"] - counts["losses"]
        inside = paper.TELEMETERED + np.cumsum([0, *change])[:-1]
        if abs(inside.sum() / FISH_DAYS - 1) <= LEEWAY:
            data = {"telemetry": waves.assign(**counts), "tried": tried}
            return jm.Simulation(data, pd.Series(dtype=float))
