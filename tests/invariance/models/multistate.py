from math import ceil

import jagsmods as jm

from ..histories import animals, flows, formula, tallied, with_dots_by_animal, with_losses
from ..studies import FEATURES, Description

OCCASIONS = 4


def arguments(features, size, rng):
    def simulate(scale, S):
        design = {"releases": ceil(8 * scale), "occasions": OCCASIONS, "seed": rng}
        return jm.Multistate.simulate(S=S, p=0.6, psi=[[0.6, 0.4], [0.25, 0.75]], **design)

    table = with_losses(with_dots_by_animal(animals(simulate, features, size), features, rng), features, rng)
    rates = {
        "S": 0.7 if "fixed rates" in features else formula(features),
        "psi": "~ state:to + flow" if "covariates" in features else "~ state:to",
    }
    return {"histories": tallied(table), **rates, **flows(OCCASIONS, features, rng)}


DESCRIPTION = Description(
    jm.Multistate,
    arguments,
    FEATURES,
    main=("S", "p", "psi"),
    probabilities=("S", "p", "psi"),
    histories=("histories",),
    survivals=("S",),
)
