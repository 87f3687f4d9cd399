from math import ceil

import numpy as np

import jagsmods as jm

from ..histories import animals, flows, formula, tallied, with_dots_by_group, with_losses
from ..studies import FEATURES, Description

PRIMARIES = [4, 2, 3]


def arguments(features, size, rng):
    def simulate(scale, S):
        sizes = {"N": ceil(50 * scale), "recruits": ceil(10 * scale), "primaries": PRIMARIES}
        return jm.RobustDesign.simulate(S=S, p=0.5, gamma=0.3, **sizes, seed=rng)

    table = with_losses(with_dots_by_group(animals(simulate, features, size), features), features, rng)
    settings = {
        "S": 0.7 if "fixed rates" in features else formula(features, covariate=None),
        "p": formula(features, group=None),
        "by": ["sex"] if "groups" in features else [],
    }
    return {
        "histories": tallied(table),
        "primaries": PRIMARIES,
        **settings,
        **flows(sum(PRIMARIES), features, rng),
    }


def at_least_the_catch(arguments):
    table, limits = arguments["histories"], {}
    for period, end in enumerate(np.cumsum(PRIMARIES), 1):
        caught = table[table.ch.str[end - PRIMARIES[period - 1] : end].str.contains("1")]
        limits[f"N[{period}]"] = limits[f"N_total[{period}]"] = (caught.freq.abs().sum(), np.inf)
        for sex, rows in caught.groupby("sex") if "sex" in table else ():
            limits[f"N[{sex}, {period}]"] = (rows.freq.abs().sum(), np.inf)
    return limits


DESCRIPTION = Description(
    jm.RobustDesign,
    arguments,
    FEATURES,
    main=("N", "S", "p", "gamma"),
    probabilities=("S", "p", "gamma"),
    limits=at_least_the_catch,
    histories=("histories",),
    survivals=("S",),
)
