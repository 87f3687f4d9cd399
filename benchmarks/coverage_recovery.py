"""Coverage of DeadRecovery's intervals where tags are shed, and fewer than half are reported."""

import pandas as pd
from measure import coverage

import jagsmods as jm

YEARS = pd.DataFrame({"time": range(1, 7)})
DESIGN = {
    "releases": YEARS[:4].assign(released=1500),
    "effort": YEARS.assign(effort=[1, 1.5, 0.7, 1.2, 1, 0.8]),
    "M": 0.3,
    "q": 0.25,
    "shedding": 0.16,
    "reporting": 0.4,
}
MODEL = {"likelihood": "multinomial", "catchability_sd": None}
SHARED = {"model": jm.DeadRecovery, "method": "optimize", "options": {"starts": 1}, "replicates": 100}


def with_uncertain_rates(seed):
    """The stated rates come from side studies of 300 tags each, so they are off by about their SDs."""
    study = jm.DeadRecovery.simulate(**DESIGN, seed=seed)
    for name in ("shedding", "reporting"):
        share = seed.binomial(300, DESIGN[name]) / 300
        study.data[name] = (share, (share * (1 - share) / 300) ** 0.5)
    return study


def with_shedding_ignored(seed):
    study = jm.DeadRecovery.simulate(**DESIGN, seed=seed)
    del study.data["shedding"]
    return study


rewards = {"reward_releases": YEARS[:4].assign(released=150)}
coverage(jm.Study(**SHARED, design=DESIGN | rewards, arguments=MODEL, quantities=["M", "q", "reporting"]))
for simulate in (with_uncertain_rates, with_shedding_ignored):
    print(simulate.__name__)
    coverage(jm.Study(**SHARED, design={}, simulate=simulate, arguments=MODEL, quantities=["M", "q"]))
