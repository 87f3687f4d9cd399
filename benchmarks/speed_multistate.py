"""Multistate's default fit of 21,435 geese, against the textbook model with a latent state for each goose and winter.

The latent model is run on one goose in twenty, and its time is scaled to them all. Its ESS per draw is taken to
stay the same.
"""

import warnings

import numpy as np
from measure import jags_seconds, lowest_ess_rate, reference, verdict

import jagsmods as jm

LATENT = """model {
  p ~ dbeta(1, 1)
  for (i in 1:3) {
    S[i] ~ dbeta(1, 1)
    psi[i, 1:3] ~ ddirch(c(1, 1, 1))
    fate[i, 1:4] <- c(S[i] * psi[i, ], 1 - S[i])
    seen[i, 1:4] <- c(p * equals(i, 1:3), 1 - p)
  }
  fate[4, 1:4] <- c(0, 0, 0, 1)
  seen[4, 1:4] <- c(0, 0, 0, 1)
  for (goose in 1:length(first)) {
    for (t in (first[goose] + 1):6) {
      z[goose, t] ~ dcat(fate[z[goose, t - 1], ])
      y[goose, t] ~ dcat(seen[z[goose, t], ])
    }
  }
}"""
ONE_IN, DRAWS, RATES = 20, 3000, ("S", "p", "psi")

warnings.simplefilter("ignore")
geese = jm.read_histories(reference("models/multistate/geese.inp"))
ours = lowest_ess_rate(jm.Multistate(geese, S="~ state"), 2000, RATES)

codes = np.repeat(geese.codes.astype(int), geese.freq, axis=0)[::ONE_IN]
first = (codes > 0).argmax(axis=1)
unknown = (codes == 0) & (np.arange(6) > first[:, None])
data = {"y": np.where(codes > 0, codes, 4), "z": np.where(codes > 0, codes, np.nan), "first": first + 1}
latent = jm.BugsModel(LATENT, data, inits={"z": np.where(unknown, 2, np.nan)}, monitor=RATES)
table = latent.fit(chains=2, draws=DRAWS, seed=1).summary(*RATES)
theirs = table[["ess_bulk", "ess_tail"]].min(axis=None) / (ONE_IN * jags_seconds(latent, DRAWS))
verdict("geese, ESS/s over latent states", ours / theirs, at_least=300, detail=f"{ours:.0f} and {theirs:.3f}")
