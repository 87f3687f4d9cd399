"""Simulated fish whose survival depends on their length."""

from pathlib import Path

import numpy as np
import pandas as pd

CJS = {"phi": "~ length", "p": "~ time"}
IMPORT = f"import sys; sys.path.append({str(Path(__file__).parent)!r})\nimport covariates, jagsmods as jm"
"""The first lines of a script that uses this module in another process."""


def fish(count, occasions=10, seed=1):
    rng = np.random.default_rng(seed)
    length = rng.normal(400, 50, count)
    survival = 1 / (1 + np.exp(-(1.2 + 0.5 * (length - 400) / 50)))
    first = rng.integers(occasions - 1, size=(count, 1))
    t = np.arange(occasions)
    alive = np.cumprod((t <= first) | (rng.random((count, occasions)) < survival[:, None]), axis=1)
    detected = rng.random(alive.shape) > rng.uniform(0.4, 0.7, occasions)
    recaught = (t > first) & (alive == 1) & detected
    caught = (t == first) | recaught
    return pd.DataFrame({"ch": ["".join(row) for row in np.where(caught, "1", "0")], "length": length})


OCCUPANCY = {"psi": "~ depth", "p": "~ time"}


def sites(count, visits=4, seed=1):
    """Sites whose occupancy depends on their depth."""
    rng = np.random.default_rng(seed)
    depth = rng.normal(30, 8, count)
    present = rng.random(count) < 1 / (1 + np.exp(-(0.4 + 0.8 * (depth - 30) / 8)))
    seen = present[:, None] & (rng.random((count, visits)) < rng.uniform(0.3, 0.6, visits))
    return pd.DataFrame({"ch": ["".join(row) for row in np.where(seen, "1", "0")], "depth": depth})
