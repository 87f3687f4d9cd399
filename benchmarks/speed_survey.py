"""How the survey estimators and occupancy grow with the data."""

import warnings

import pandas as pd
from jagsmods.replication.powers2023.variances import NETWORK
from measure import in_turn, jags_seconds, seconds, verdict

import jagsmods as jm

warnings.simplefilter("ignore")


def survey(scale):
    """At 1, the paper's 183 mapped cells and about 470 counts."""
    sizes = {
        "mapped": [scale * n for n in NETWORK["mapped"]],
        "fished": [scale * n for n in (80, 52, 25)],
        "sampled": 3,
    }
    strata = NETWORK["strata"].assign(cells=scale * NETWORK["strata"].cells)
    data = jm.ReefSurvey.simulate(**NETWORK | sizes | {"strata": strata}, seed=1).data
    return seconds(lambda: jm.ReefSurvey(**data).estimate())[0]


def occupancy(scale):
    sites = pd.DataFrame({"camera": [1, 1, 0, 0], "longline": [1, 0, 1, 0]})
    return jm.Occupancy(sites.loc[sites.index.repeat([scale * n for n in (230, 45, 4, 12)])], p="~ gear")


verdict("survey estimate(), time for 100x the rows", survey(100) / survey(1), at_most=100)
large, small = occupancy(100), occupancy(1)
many, few = in_turn(lambda: jags_seconds(large, 100_000), lambda: jags_seconds(small, 100_000), 9)
verdict("occupancy, sampling time for 100x the sites", many / few, at_most=1.2)
