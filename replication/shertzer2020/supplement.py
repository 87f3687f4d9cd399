"""Supplement 1, as far as the paper's text defines it: eq. 9 under three types of movement."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import jagsmods as jm
from jagsmods.report.page import Table, Text

from ..paper import Part, Settings, quietly
from ..rows import within
from . import paper_values as paper
from .fits import SHORT_RUN

# The entry rate, as a multiple of the exit rate.
MOVEMENTS = {"diffusive": 1.0, "directional": 0.0, "combined": 0.5}
SCALE = 1000  # of every count of fish, so that a bias stands out from chance
ABUNDANCE = 1000 * SCALE
DAY = 22
_RATIO = "Eq. 9 over true N"


def part(settings: Settings) -> Part:
    seeds = settings.seeds("supplement")
    replicates = 100 if settings.full else 6
    rows, means = [], {}
    for movement, returning in MOVEMENTS.items():
        fitted = [_fit(returning, next(seeds)) for _ in range(replicates)]
        found = pd.DataFrame([_outcomes(fit) for fit in fitted])
        means[movement] = found.mean()
        rows.append(
            within(
                f"Supplement 1: eq. 9 over true N, {movement} movement",
                "1.00",
                found[_RATIO].mean(),
                "simulation",
                0.05,
                'our reading of "robust", as no number is printed',
                error=found[_RATIO].sem(),
            )
        )
    text = (
        "We have not seen the supplement, and the paper prints neither its rates nor its results. The text says "
        "that eq. 9 holds for any type of movement, that diffusion leads to an equilibrium of tagged fish, and "
        "that directional movement depletes them. So the numbers here are our own: fish exit at the printed rate "
        "for mean waves, and enter at the same rate (diffusive), never (directional) or at half of it (combined). "
        f"Each type has {replicates} studies with {SCALE:,} times the paper's fish, each fitted by "
        f"one short JAGS chain. N is from the video of day {DAY}."
    )
    table = pd.DataFrame(means).T.map("{:.2f}".format).reset_index(names="Movement")
    shown = Table(
        table, "Mean estimates over true N, and shares of tagged fish on the site.", list(table.columns[1:])
    )
    return Part("Supplement 1: the type of movement", [Text(text), shown], rows)


@quietly()
def _fit(returning: float, seed: int) -> jm.Fit:
    exit_logit = paper.coefficients("exit")["Intercept"][0]
    entry_rate = max(returning * expit(exit_logit), np.finfo(float).tiny)  # a logit cannot be infinite
    video = paper.RECAPTURES.query(f"day == {DAY} and gear == 'video'")
    study = jm.TelemetryAbundance.simulate(
        exit={"Intercept": exit_logit},
        entry={"Intercept": logit(entry_rate)},
        telemetered=paper.TELEMETERED * SCALE,
        tagged=paper.TAGGED * SCALE,
        release_survival=paper.RELEASE_SURVIVAL,
        psi=paper.PSI,
        abundance=ABUNDANCE,
        recaptures=video[["day", "gear"]].assign(caught=video.caught * SCALE),
        seed=seed,
    )
    return jm.TelemetryAbundance(**study.data).fit(**SHORT_RUN, seed=seed)


def _outcomes(fit: jm.Fit) -> dict[str, float]:
    median = fit.summary().estimate
    on_site = {
        f"On site, day {day}": median[f"X_prime[{day}]"] / median["X_prime[1]"] for day in paper.INSIDE
    }
    return {
        _RATIO: median[f"N_petersen[{DAY}, video]"] / ABUNDANCE,
        "Ignoring movement": median[f"N_closed[{DAY}, video]"] / ABUNDANCE,
        **on_site,
    }
