"""Simulated studies with the design and estimates of Shertzer et al. (2020)."""

from importlib.resources import files

import pandas as pd

import jagsmods as jm


def study(seed):
    waves = pd.read_csv(files("jagsmods.replication") / "shertzer2020" / "waves.csv", comment="#")
    return jm.TelemetryAbundance.simulate(
        covariates=waves[["day", "wov"]],
        exit={"Intercept": -2.70, "wov": 1.01},
        entry={"Intercept": -1.96, "wov": 0.31},
        recaptures=pd.DataFrame(
            {"day": [22, 22, 43], "gear": ["trap", "video", "video"], "caught": [203, 2725, 1112]}
        ),
        distinct=["trap"],
        seed=seed,
    )


def model(simulation, **options):
    return jm.TelemetryAbundance(**simulation.data, exit="~ wov", entry="~ wov", **options)
