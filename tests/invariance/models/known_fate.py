from math import ceil

import jagsmods as jm

from ..histories import animals, flows, formula, tallied
from ..studies import DOTS, Description
from .live_dead import with_dots

OCCASIONS = 3


def arguments(features, size, rng):
    def simulate(scale, S):
        design = {"releases": [ceil(12 * scale)] * 2, "occasions": OCCASIONS, "seed": rng}
        return jm.KnownFate.simulate(S=S, censoring=0.1, **design)

    table = with_dots(animals(simulate, features, size), features, rng)
    return {"histories": tallied(table), "S": formula(features), **flows(OCCASIONS, features, rng)}


DESCRIPTION = Description(
    jm.KnownFate,
    arguments,
    ("groups", "covariates", "unequal intervals", *DOTS),
    main=("S", "S_cumulative"),
    probabilities=("S", "S_cumulative", "S_kaplan_meier"),
    histories=("histories",),
    pairs=True,
    survivals=("S",),
)
