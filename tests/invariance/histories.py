"""Give simulated encounter histories their groups, covariates, dots and losses."""

import numpy as np
import pandas as pd

from .studies import SPARSE


def animals(simulate, features, size):
    """A row per animal. ``simulate(size, survival)`` makes one group.

    The females are long-lived, and in a sparse study so few that their priors decide much.
    """
    groups = {"": (size, 0.7)}
    if "groups" in features:
        groups = {"male": (size, 0.55), "female": (0.1 if size == SPARSE else 0.4 * size, 0.9)}
    parts = [_table(simulate(*group).data["histories"]).assign(sex=sex) for sex, group in groups.items()]
    table = pd.concat(parts, ignore_index=True)
    table = table.loc[table.index.repeat(table.freq)].reset_index(drop=True).assign(freq=1)
    return table[["ch", "freq", "sex"] if "groups" in features else ["ch", "freq"]]


def _table(histories):
    return histories.assign(freq=1) if isinstance(histories, pd.DataFrame) else histories.to_frame()


def with_dots_by_animal(table, features, rng):
    """Some animals are not looked for before their marking, on one later occasion, or at the end."""
    codes = np.array([list(history) for history in table.ch])
    for row in codes:
        first = np.argmax(row != "0")
        if "leading dots" in features and rng.random() < 0.3:
            row[:first] = "."
        if "inner dots" in features and rng.random() < 0.15 and first < len(row) - 2:
            row[rng.integers(first + 1, len(row) - 1)] = "."
        if "trailing dots" in features and rng.random() < 0.15 and first < len(row) - 1:
            row[rng.integers(first + 1, len(row)) :] = "."
    return table.assign(ch=["".join(row) for row in codes])


def with_dots_by_group(table, features):
    """The first group, or the only one, is not fished on whole occasions."""
    codes = np.array([list(history) for history in table.ch])
    unfished = (table.sex == "male").to_numpy() if "sex" in table else slice(None)
    for feature, occasion in (("leading dots", 0), ("inner dots", 2), ("trailing dots", -1)):
        if feature in features:
            codes[unfished, occasion] = "."
    return table.assign(ch=["".join(row) for row in codes])[(codes == "1").any(axis=1)]


def with_losses(table, features, rng):
    """Some animals are not released after their last capture."""
    lost = (rng.random(len(table)) < 0.08) & ("losses" in features)
    return table.assign(freq=np.where(lost, -1, 1))


def tallied(table):
    """Like animals share a row."""
    alike = [table[name] for name in table if name != "freq"]
    return (
        table.groupby([*alike, np.sign(table.freq).rename("sign")], sort=False)
        .freq.sum()
        .reset_index()
        .drop(columns="sign")
    )


def flows(occasions, features, rng):
    """The argument for a covariate of the occasions."""
    table = pd.DataFrame({"occasion": np.arange(occasions) + 1, "flow": rng.gamma(4, 2, occasions)})
    return {"occasion_covariates": table} if "covariates" in features else {}


def formula(features, group="sex", covariate="flow"):
    """An additive formula of whichever the study has."""
    terms = [
        term
        for term, feature in ((group, "groups"), (covariate, "covariates"))
        if term and feature in features
    ]
    return "~ " + (" + ".join(terms) or "1")
