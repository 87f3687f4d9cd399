"""One description for each model. Every check in this folder runs from these.

The checks know columns by their names, which changes.py lists.
"""

from math import ceil

import numpy as np
import pandas as pd

import jagsmods as jm

from .histories import animals, flows, formula, tallied, with_dots_by_animal, with_dots_by_group, with_losses
from .models import closed_captures, known_fate, live_dead, multistate, robust_design, telemetry_mortality
from .studies import DOTS, FEATURES, Description

OCCASIONS = 6


def survival(features):
    return 0.7 if "fixed rates" in features else formula(features)


def measured(low, high, table, rng):
    """An individual covariate with enough values for the rates to be shown at its mean."""
    return rng.permutation(np.resize(np.linspace(low, high, 11), len(table)))


def cjs(features, size, rng):
    def simulate(scale, phi):
        return jm.CJS.simulate(phi=phi, p=0.5, releases=ceil(8 * scale), occasions=OCCASIONS, seed=rng)

    table = with_losses(with_dots_by_animal(animals(simulate, features, size), features, rng), features, rng)
    if "covariates" in features:
        table["length"] = measured(300, 600, table, rng)
    rates = {"phi": survival(features), "p": formula(features, covariate="flow + length")}
    return {"histories": tallied(table), **rates, **flows(OCCASIONS, features, rng)}


def popan(features, size, rng):
    def simulate(scale, phi):
        fish = ceil(80 * scale)
        return jm.POPAN.simulate(N=fish, phi=phi, p=0.45, pent=0.1, occasions=OCCASIONS, seed=rng)

    table = with_losses(with_dots_by_group(animals(simulate, features, size), features), features, rng)
    rates = {"phi": survival(features), "p": formula(features), "N": formula(features, covariate=None)}
    return {"histories": tallied(table), **rates, **flows(OCCASIONS, features, rng)}


def joint_popan(features, size, rng):
    def simulate(scale, phi):
        return jm.CJS.simulate(phi=phi, p=0.7, releases=ceil(3 * scale), occasions=OCCASIONS, seed=rng)

    arguments = popan(features, size, rng)
    telemetry = with_dots_by_animal(animals(simulate, features, size), features, rng)
    return {"captures": arguments.pop("histories"), "telemetry": tallied(telemetry), **arguments}


def at_least_the_catch(arguments):
    table = arguments.get("histories", arguments.get("captures"))
    limits = {"N_total": (table.freq.abs().sum(), np.inf)}
    groups = table.groupby("sex") if "sex" in table else [("", table)]
    for sex, rows in groups:
        for name in ("N", "N_gross"):
            limits[f"{name}[{sex}]" if sex else name] = (rows.freq.abs().sum(), np.inf)
        for t in range(OCCASIONS):
            label = f"N_occasion[{sex}, {t + 1}]" if sex else f"N_occasion[{t + 1}]"
            limits[label] = (rows.freq[rows.ch.str[t] == "1"].abs().sum(), np.inf)
    return limits


def misclassified_survival(features, size, rng):
    def simulate(scale, phi):
        rates = {"psi": 1 - phi, "p_live": 0.8, "p_dead": 0.5, "delta": 0.85}
        releases = [ceil(12 * scale)] * 2
        return jm.MisclassifiedSurvival.simulate(**rates, releases=releases, occasions=OCCASIONS, seed=rng)

    return {
        "histories": tallied(with_dots_by_animal(animals(simulate, features, size), features, rng)),
        "psi": formula(features),
        "p_live": formula(features),
        "delta": 0.85 if "fixed rates" in features else "~ 1",
        **flows(OCCASIONS, features, rng),
    }


def occupancy(features, size, rng):
    def simulate(scale, psi):
        return jm.Occupancy.simulate(psi=psi, p=0.45, sites=ceil(25 * scale), visits=5, seed=rng)

    table = with_dots_by_animal(animals(simulate, features, size), features, rng).rename(
        columns={"sex": "habitat"}
    )
    if "covariates" in features:
        table["depth"] = measured(10, 40, table, rng)
    return {
        "histories": tallied(table),
        "psi": formula(features, "habitat", "depth"),
        "p": 0.45 if "fixed rates" in features else formula(features, group=None),
        **flows(5, features, rng),
    }


def between_found_and_all_sites(arguments):
    table = arguments["histories"]
    return {"occupied": (table.freq[table.ch.str.contains("1")].sum(), table.freq.sum())}


def telemetry_abundance(features, size, rng):
    days = pd.DataFrame(
        {"day": range(1, 11), "flow": rng.gamma(4, 2, 10), "weather": ["storm"] * 3 + ["calm"] * 7}
    )
    study = jm.TelemetryAbundance.simulate(
        exit={"Intercept": -1.8, "flow": 0.5},
        entry={"Intercept": -1},
        covariates=days,
        telemetered=6 + 3 * size,
        tagged=40 * size,
        abundance=300 * size,
        psi=0.02 if "losses" in features else 0,
        recaptures=pd.DataFrame({"day": [5, 10, 10], "gear": ["trap", "trap", "video"], "caught": 60 * size}),
        seed=rng,
    )
    return study.data | {
        "exit": formula(features, "weather"),
        "entry": 0.27 if "fixed rates" in features else "~ 1",
    }


def dead_recovery(features, size, rng):
    regions = ["north", "south"] if "groups" in features else ["north"]
    grid = pd.MultiIndex.from_product([range(1, 7), regions], names=["time", "region"]).to_frame(index=False)
    effort = grid.assign(season=np.where(grid.time % 2, "wet", "dry"), effort=20.0)
    if "covariates" in features:
        effort["effort"] = rng.uniform(10, 30, len(grid))
    if "inner dots" in features:
        effort.loc[effort.time == 3, "effort"] = 0
    known = {}
    if "losses" in features:
        known["tag_mortality"] = dict(zip(regions, [0.1, 0.3], strict=False))
    moves = None
    if "groups" in features:
        moves = pd.DataFrame(
            {"from_region": np.repeat(regions, 2), "to_region": regions * 2, "p": [0.8, 0.2, 0.4, 0.6]}
        )
    releases = grid[grid.time <= 4].assign(released=60 * size)
    study = jm.DeadRecovery.simulate(
        releases=releases, effort=effort, M=0.2, q=0.008, movement=moves, seed=rng, **known
    )
    counts = {"overdispersion": 20} if "fixed rates" in features else {"likelihood": "poisson"}
    return study.data | {"movement_prior": moves, **known, **counts}


def trials(size, rng, q=0.15):
    return jm.IndexRemoval.simulate(q=q, abundance=120, exploitation=0.4, trials=4 + 2 * size, seed=rng).data[
        "trials"
    ]


def index_removal(features, size, rng):
    return {"trials": trials(size, rng), "effort_ratio": 0.5}


def reef_survey(features, size, rng):
    strata = pd.DataFrame({"stratum": ["shallow", "deep"], "cells": [200, 100]})
    design = {"reefs": [9, 5], "per_reef": [120, 70], "mapped": 4 + size, "fished": 3 + size // 2}
    data = jm.ReefSurvey.simulate(strata=strata, **design, q=0.15, seed=rng).data
    first = (0.15, 0.02) if "fixed rates" in features else trials(size, rng)
    if "groups" not in features:
        return data | {"calibration": first}
    calibration = {
        "snapper": first,
        "triggerfish": trials(size, rng, 0.3),
        "amberjack": trials(size, rng, 0.6),
    }
    counts = [
        data["counts"].assign(species=species, count=rng.poisson(data["counts"]["count"] + 1))
        for species in calibration
    ]
    return data | {"counts": pd.concat(counts, ignore_index=True), "calibration": calibration}


def at_least_the_mapped_reefs(arguments):
    mapped = arguments["cells"].groupby("stratum").reefs.sum()
    limits = {f"stratum_reefs[{stratum}]": (reefs, np.inf) for stratum, reefs in mapped.items()}
    return limits | {"reefs": (mapped.sum(), np.inf)}


def bugs_model(features, size, rng):
    code = """model {
      for (i in 1:length(caught)) {
        caught[i] ~ dpois(rate * hours[i])
        log_lik[i] <- logdensity.pois(caught[i], rate * hours[i])
      }
      rate ~ dgamma(1, 1)
    }"""
    hours = rng.uniform(1, 4, 5 * size)
    data = pd.DataFrame({"hours": hours, "caught": rng.poisson(2 * hours)})
    return {"model": code, "data": data, "monitor": ["rate", "log_lik"]}


SUPERPOPULATION = {
    "features": FEATURES,
    "main": ("N", "phi", "p", "pent"),
    "probabilities": ("phi", "p", "pent", "p_telemetry"),
    "limits": at_least_the_catch,
    "survivals": ("phi",),
    "sparse_draws": 5000,
}

DESCRIPTIONS = [
    Description(
        jm.CJS,
        cjs,
        FEATURES,
        main=("phi", "p"),
        probabilities=("phi", "p"),
        histories=("histories",),
        survivals=("phi",),
        sparse_draws=5000,
    ),
    Description(jm.POPAN, popan, histories=("histories",), **SUPERPOPULATION),
    Description(jm.JointPOPAN, joint_popan, histories=("captures", "telemetry"), **SUPERPOPULATION),
    Description(
        jm.MisclassifiedSurvival,
        misclassified_survival,
        ("groups", "covariates", "unequal intervals", *DOTS, "fixed rates"),
        main=("psi", "p_live", "p_dead", "delta"),
        probabilities=("psi", "p_live", "p_dead", "delta", "survival", "annual_survival", "survival_naive"),
        histories=("histories",),
        survivals=("survival", "survival_naive"),
        mortalities=("psi",),
        sparse_draws=5000,
    ),
    Description(
        jm.Occupancy,
        occupancy,
        ("groups", "covariates", *DOTS, "fixed rates"),
        main=("psi", "p"),
        probabilities=("psi", "p", "p_any", "psi_conditional"),
        limits=between_found_and_all_sites,
    ),
    Description(
        jm.TelemetryAbundance,
        telemetry_abundance,
        ("groups", "covariates", "losses", "fixed rates"),
        main=("N", "exit_rate", "entry_rate", "psi"),
        probabilities=("exit_rate", "entry_rate", "psi", "marked_share", "release_survival"),
        limits=lambda arguments: dict.fromkeys(["X_prime", "Y_prime"], (0, arguments["tagged"])),
    ),
    Description(
        jm.DeadRecovery,
        dead_recovery,
        ("groups", "covariates", "inner dots", "losses", "fixed rates"),
        main=("M", "F_annual"),
        probabilities=("movement", "movement_half_year"),
        signed=("mean_log_q",),
        per_covariate_unit=("q", "mean_log_q"),
    ),
    Description(
        jm.IndexRemoval, index_removal, (), main=("q", "exploitation"), probabilities=("exploitation",)
    ),
    Description(
        jm.ReefSurvey,
        reef_survey,
        ("groups", "fixed rates"),
        main=("q", "reefs", "stratum_reefs", "total"),
        signed=("crowding",),
        limits=at_least_the_mapped_reefs,
    ),
    Description(jm.BugsModel, bugs_model, (), main=("rate",)),
    multistate.DESCRIPTION,
    telemetry_mortality.DESCRIPTION,
    known_fate.DESCRIPTION,
    live_dead.DESCRIPTION,
    closed_captures.DESCRIPTION,
    robust_design.DESCRIPTION,
]
