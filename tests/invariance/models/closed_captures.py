from math import ceil

import numpy as np

import jagsmods as jm

from ..histories import animals, flows, formula, tallied, with_dots_by_group, with_losses
from ..studies import FEATURES, Description


def arguments(features, size, rng):
    occasions = 5

    def simulate(scale, survival):
        return jm.ClosedCaptures.simulate(N=ceil(50 * scale), p=survival / 2, occasions=occasions, seed=rng)

    table = with_losses(with_dots_by_group(animals(simulate, features, size), features), features, rng)
    settings = {"p": 0.3 if "fixed rates" in features else formula(features)}
    settings["by"] = ["sex"] if "groups" in features else []
    return {"histories": tallied(table), **settings, **flows(occasions, features, rng)}


def at_least_the_catch(arguments):
    table = arguments["histories"]
    caught = table.freq.abs()
    limits = dict.fromkeys(["N_total" if "sex" in table else "N"], (caught.sum(), np.inf))
    if "sex" in table:
        limits |= {f"N[{sex}]": (count, np.inf) for sex, count in caught.groupby(table.sex).sum().items()}
    return limits


DESCRIPTION = Description(
    jm.ClosedCaptures,
    arguments,
    FEATURES,
    main=("N", "p"),
    probabilities=("p",),
    limits=at_least_the_catch,
    histories=("histories",),
)
