from math import ceil, log

import jagsmods as jm

from ..histories import animals, flows, formula, tallied, with_dots_by_animal, with_losses
from ..studies import FEATURES, Description

OCCASIONS = 4


def arguments(features, size, rng):
    def simulate(scale, S):
        design = {"releases": ceil(16 * scale), "occasions": OCCASIONS, "seed": rng}
        return jm.TelemetryMortality.simulate(F=-0.6 * log(S), M=-0.4 * log(S), p=0.7, **design)

    table = with_losses(with_dots_by_animal(animals(simulate, features, size), features, rng), features, rng)
    rates = {"F": formula(features), "M": 0.15 if "fixed rates" in features else formula(features)}
    return {"histories": tallied(table), **rates, **flows(OCCASIONS, features, rng)}


DESCRIPTION = Description(
    jm.TelemetryMortality,
    arguments,
    FEATURES,
    main=("F", "M", "S", "p"),
    probabilities=("S", "p"),
    histories=("histories",),
    survivals=("S",),
    instantaneous=("F", "M"),
)
