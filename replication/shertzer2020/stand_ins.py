"""Simulated telemetry in place of the daily exits and entries, which the paper does not print."""

import numpy as np
import pandas as pd

import jagsmods as jm

from . import paper_values as paper

# Six losses at the printed daily rate imply 480 fish-days inside the array.
FISH_DAYS = len(paper.LOSS_DAYS) / paper.PSI
LEEWAY = 0.05


def fish_days(telemetry: pd.DataFrame) -> int:
    """The sum over days of the telemetered fish inside at the day's start (eq. 1)."""
    change = telemetry.entries - telemetry.exits - telemetry.losses
    return int((paper.TELEMETERED + change.cumsum().shift(fill_value=0)).sum())


def simulate(seed: np.random.Generator) -> jm.Simulation:
    """The first simulated study with about the paper's fish-days. It says how many were tried."""
    waves = paper.waves()[["day", "wov"]]
    rates = {
        rate: {term: median for term, (median, _) in paper.coefficients(rate).items()}
        for rate in ("exit", "entry")
    }
    tried = 0
    while True:
        tried += 1
        study = jm.TelemetryAbundance.simulate(
            exit=rates["exit"],
            entry=rates["entry"],
            covariates=waves,
            psi=paper.PSI,
            loss_days=paper.LOSS_DAYS,
            seed=seed,
        )
        if abs(fish_days(study.data["telemetry"]) / FISH_DAYS - 1) <= LEEWAY:
            return jm.Simulation(
                {"telemetry": study.data["telemetry"], "tried": tried}, pd.Series(dtype=float)
            )
