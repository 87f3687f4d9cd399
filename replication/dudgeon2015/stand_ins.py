"""Histories with exactly Table 1's counts. Which shark each recapture was is not printed, so it is drawn."""

import numpy as np
import pandas as pd

import jagsmods as jm

from .paper_values import OCCASIONS, SURVIVAL

MONTHS = (pd.to_datetime(OCCASIONS.date) - pd.Timestamp(OCCASIONS.date[1])).dt.days.to_numpy() / 30.4375
PHI = float(SURVIVAL["years 2 and 3", "combined"][0])


def simulate(seed: np.random.Generator) -> jm.Simulation:
    columns = {"captures": ("marked", "recaptured"), "telemetry": ("tagged", "detected")}
    sets = {}
    for name, (new, again) in columns.items():
        frame = _histories(OCCASIONS[new], OCCASIONS[again], seed)
        sets[name] = jm.read_histories(frame, dates=list(OCCASIONS.date))
    return jm.Simulation(sets, pd.Series(dtype=float))


def _histories(new: pd.Series, again: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    """Sharks live for exponential times, drawn again until enough are alive for every printed recapture."""
    first = np.repeat(np.arange(len(new)), new)
    while True:
        death = MONTHS[first] + rng.exponential(-1 / np.log(PHI), len(first))
        alive = (np.arange(len(new)) > first[:, None]) & (death[:, None] > MONTHS)
        if np.all(alive.sum(axis=0) >= again):
            break
    seen = np.arange(len(new)) == first[:, None]
    for t, count in enumerate(again):
        seen[rng.choice(np.flatnonzero(alive[:, t]), count, replace=False), t] = True
    return pd.DataFrame({"ch": ["".join(map(str, row)) for row in seen.astype(int)]})
