"""A million-row capture log to histories, against pandas only loading it."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import in_turn, verdict

import jagsmods as jm

ROWS, FISH, TRIPS = 1_000_000, 200_000, 24
rng = np.random.default_rng(1)
trip, fish = np.divmod(np.sort(rng.choice(FISH * TRIPS, ROWS, replace=False)), FISH)
log = pd.DataFrame(
    {
        "Tag Code": np.array([f"3DD.00{i * 7919:08X}" for i in range(FISH)])[fish],
        "When": pd.date_range("2020-01-15", periods=TRIPS, freq="30D").strftime("%Y-%m-%d")[trip],
        "Site": rng.choice(["weir", "upper trap", "estuary"], ROWS),
        "Sex": rng.choice(["F", "M"], FISH)[fish],
        "Length": rng.integers(200, 600, FISH)[fish] + 3 * trip,
        "Recap": pd.Series(fish).duplicated().astype(int),
    }
)


def cpu_seconds(action):
    began = time.process_time()
    action()
    return time.process_time() - began


with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
    path = Path(folder, "log.csv")
    log.to_csv(path, index=False)

    def read():
        return jm.read_histories(path, columns={"id": "Tag Code", "date": "When"})

    histories = read()
    assert len(histories) == len(set(fish))
    assert histories.summary().caught.tolist() == np.bincount(trip).tolist()
    ours, theirs = in_turn(lambda: cpu_seconds(read), lambda: cpu_seconds(lambda: pd.read_csv(path)))
verdict(
    "A million captures, CPU time over pandas.read_csv",
    ours / theirs,
    at_most=3,
    detail=f"{ours:.2f} s and {theirs:.2f} s",
)
