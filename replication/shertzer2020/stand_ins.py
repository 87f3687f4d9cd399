"""Simulated telemetry in place of the daily exits and entries, which the paper does not print."""

from collections.abc import Iterator

import pandas as pd

import jagsmods as jm

from . import paper_values as paper

# Six losses at the printed daily rate imply 480 fish-days inside the array.
FISH_DAYS = len(paper.LOSS_DAYS) / paper.PSI
LEEWAY = 0.05


def fish_days(telemetry: pd.DataFrame) -> int:
    """The sum over days of the telemetered fish inside at the day's start (eq. 1)."""
    change = telemetry.entries - telemetry.exits - telemetry.losses
    return int((paper.TELEMETERED + change.cumsum().shift(fill_value=0)).sum())


def draw(count: int, seeds: Iterator[int]) -> tuple[list[pd.DataFrame], int]:
    """The first `count` simulated studies with about the paper's fish-days, and how many were tried."""
    waves = paper.waves()[["day", "wov"]]
    kept: list[pd.DataFrame] = []
    tried = 0
    while len(kept) < count:
        tried += 1
        telemetry = jm.TelemetryAbundance.simulate(
            covariates=waves,
            telemetered=paper.TELEMETERED,
            exit={term: median for term, (median, _) in paper.coefficients("exit").items()},
            entry={term: median for term, (median, _) in paper.coefficients("entry").items()},
            psi=paper.PSI,
            loss_days=paper.LOSS_DAYS,
            seed=next(seeds),
        ).data["telemetry"]
        if abs(fish_days(telemetry) / FISH_DAYS - 1) <= LEEWAY:
            kept.append(telemetry)
    return kept, tried
