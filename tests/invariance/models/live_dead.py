from math import ceil

import numpy as np

import jagsmods as jm

from ..histories import animals, flows, formula, tallied
from ..studies import FEATURES, Description

OCCASIONS = 3


def with_dots(table, features, rng):
    """Before the first release, on the second occasion, or for the last recoveries."""
    codes = np.array([list(history) for history in table.ch])
    for row in codes:
        first = np.argmax(row == "1")
        if "leading dots" in features and rng.random() < 0.3:
            row[:first] = "."
        if "inner dots" in features and rng.random() < 0.15 and first == 0:
            row[2:4] = "."
        if "trailing dots" in features and rng.random() < 0.15 and first < len(row) - 2:
            row[-2:] = "."
    return table.assign(ch=["".join(row) for row in codes])


def arguments(features, size, rng):
    def simulate(scale, S):
        design = {"releases": ceil(25 * scale), "occasions": OCCASIONS, "seed": rng}
        return jm.LiveDead.simulate(S=S, p=0.6, r=0.6, F=0.7, **design)

    table = with_dots(animals(simulate, features, size), features, rng)
    if "losses" in features:
        recovered = table.ch.str[1::2].str.contains("1")
        table["freq"] = np.where((rng.random(len(table)) < 0.08) & ~recovered, -1, 1)
    rates = {
        "S": formula(features),
        "F": 0.7 if "fixed rates" in features else formula(features, group=None),
    }
    return {"histories": tallied(table), **rates, **flows(OCCASIONS, features, rng)}


DESCRIPTION = Description(
    jm.LiveDead,
    arguments,
    FEATURES,
    main=("S", "p", "r", "F"),
    probabilities=("S", "p", "r", "F"),
    histories=("histories",),
    pairs=True,
    survivals=("S", "F"),
)
