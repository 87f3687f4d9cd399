"""Simulation-based calibration (Talts et al. 2018) of three models, by both samplers.

Parameters are drawn from the default priors, and data from the parameters. If a sampler is right, the truth's rank
among its draws is uniform. Give the number of studies as an argument; the default is 60.
"""

import sys
import warnings

import numpy as np
from measure import verdict
from scipy import stats

import jagsmods as jm

STUDIES = int(sys.argv[1]) if sys.argv[1:] else 60
DRAWS, THIN, BINS = 39, 5, 5
CENSORED = """model {
  rate ~ dgamma(3, 3)
  for (i in 1:8) {
    life[i] ~ dexp(rate)
    outlived[i] ~ dinterval(life[i], 1)
  }
}"""


def cjs(rng):
    truth = {"phi": rng.uniform(), "p": rng.uniform()}
    return jm.CJS(**jm.CJS.simulate(**truth, releases=30, occasions=4, seed=rng).data), truth


def occupancy(rng):
    truth = {"psi": rng.uniform(), "p": rng.uniform()}
    return jm.Occupancy(**jm.Occupancy.simulate(**truth, sites=40, seed=rng).data), truth


def censored_lives(rng):
    rate = rng.gamma(3, 1 / 3)
    life = rng.exponential(1 / rate, 8)
    data = {"life": np.where(life > 1, np.nan, life), "outlived": (life > 1).astype(int)}
    return jm.BugsModel(CENSORED, data, {"life": np.where(life > 1, 2, np.nan)}, ["rate"]), {"rate": rate}


warnings.simplefilter("ignore")
p_values = []
for make in (cjs, occupancy, censored_lives):
    ranks = {}
    for seed in range(STUDIES):
        model, truth = make(np.random.default_rng(seed))
        for sampler in ("jags", "nuts"):
            fit = model.fit(1, DRAWS, 50, 100, THIN, seed, progress=False, sampler=sampler)
            for name, value in truth.items():
                ranks.setdefault((name, sampler), []).append(int((fit.idata.posterior[name] < value).sum()))
    for (name, sampler), found in sorted(ranks.items()):
        counts = np.bincount(np.array(found) * BINS // (DRAWS + 1), minlength=BINS)
        p_values.append(stats.chisquare(counts).pvalue)
        print(f"{make.__name__}, {name} by {sampler}: ranks {counts}, p = {p_values[-1]:.3f}", flush=True)
verdict(
    "rank calibration, least p-value times the number of tests",
    min(p_values) * len(p_values),
    at_least=0.05,
    detail=f"{STUDIES} studies a model",
)
