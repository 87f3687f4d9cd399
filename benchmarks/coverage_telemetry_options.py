"""Coverage of TelemetryAbundance's one N from five small trap samples, when 16% of tags are shed in 43 days."""

import pandas as pd
from measure import coverage, short_fit

import jagsmods as jm
from jagsmods.data.checks import probability_or_beta

DAILY = 1 - 0.84 ** (1 / 43)
DESIGN = {
    "exit": {"Intercept": -2.70},
    "entry": {"Intercept": -1.96},
    "recaptures": pd.DataFrame({"day": [22, 29, 36, 43, 43], "gear": [*["trap"] * 4, "line"], "caught": 200}),
    "pool_events": True,
}


def simulate(told, seed):
    """The model is told the true rate, nothing, or the distribution from which the rate was drawn."""
    stated = {"rate": DAILY, "nothing": 0.0, "distribution": (DAILY, DAILY / 2)}[told]
    rate = seed.beta(*probability_or_beta("shedding", stated)) if told == "distribution" else DAILY
    study = jm.TelemetryAbundance.simulate(**DESIGN, shedding=rate, seed=seed)
    return jm.Simulation(study.data | {"shedding": stated}, study.truth)


for method, cases in ((short_fit, ["rate", "nothing"]), ("optimize", ["distribution"])):
    coverage(
        jm.Study(
            jm.TelemetryAbundance,
            simulate=simulate,
            scenarios={f"told {told}": {"told": told} for told in cases},
            method=method,
            quantities=["N", "X_prime[43]"],
            replicates=120,
        )
    )
