"""Simulate a telemetry and conventional-tag study."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, true_or_false, whole_number
from jagsmods.data.reading import TableSource, read_table
from jagsmods.errors import DataError
from jagsmods.models.simulation import Seed, Simulation, labelled
from jagsmods.models.telemetry.abundance import Tagging, tagged_fish
from jagsmods.models.telemetry.rates import Coefficients, given_rates, read_days, stated_scales


def simulate(
    *,
    exit: Coefficients,
    entry: Coefficients,
    covariates: TableSource | None = None,
    days: int = 43,
    telemetered: int = 30,
    tagged: int = 112,
    release_survival: float = 0.6,
    psi: float = 0.0125,
    abundance: int = 1000,
    mortality: float = 0.0,
    shedding: float = 0.0,
    pool_events: bool = False,
    recaptures: TableSource | None = None,
    distinct: Collection[str] = (),
    loss_days: Sequence[int] | None = None,
    seed: Seed = None,
) -> Simulation:
    """Simulate a study of ``days`` days, or of as many as ``covariates`` has rows.

    ``exit`` and ``entry`` are logit coefficients of the covariates, standardised over these days unless they
    have "scales" as for ``project``. ``abundance`` fish are on the site each day.
    ``recaptures`` has ``day``, ``gear`` and ``caught`` (by default, 200 by trap on the last day); gears in
    ``distinct`` count no fish twice. ``loss_days`` puts the losses inside the array on given days, while
    any fish is there, instead of drawing them at the rate ``psi``. ``shedding`` is the daily loss of
    conventional tags. ``pool_events`` changes no count: it is passed on to the model, and the truth has one ``N``.
    """
    rng = np.random.default_rng(seed)
    survival, loss = number("release_survival", release_survival, 0, 1), number("shedding", shedding, 0, 1)
    tagging = Tagging.checked(tagged, survival, mortality, None, loss)
    abundance = whole_number("abundance", abundance, tagging.tagged)
    if covariates is None:
        covariates = pd.DataFrame({"day": np.arange(whole_number("days", days, 1)) + 1})
    table, place = read_days(covariates)
    truth = {"psi": number("psi", psi, 0, 1), "release_survival": release_survival}
    rates = []
    for name, given in (("exit", exit), ("entry", entry)):
        slot, coefficients = given_rates(name, given, table, place, (), rng)
        rates.append(slot.values(coefficients))
        if not stated_scales(given):  # a fit's coefficients are on the scale of its own days
            truth |= {
                f"{name}_coef[{term}]": value for term, value in zip(slot.terms, coefficients, strict=True)
            }
        truth |= labelled(slot.node, rates[-1]) if slot.dims else {slot.node: rates[-1][0]}
    counts = movements(
        whole_number("telemetered", telemetered, 1), rates[0], rates[1], psi, loss_days, rng.binomial
    )
    moves = pd.DataFrame({"day": table["day"], **counts})
    inside, outside = tagged_fish(rates[0], rates[1], survival, loss, tagging, rng)
    if recaptures is None:
        recaptures = pd.DataFrame({"day": [len(table)], "gear": "trap", "caught": 200})
    distinct = [distinct] if isinstance(distinct, str) else distinct
    events = _recaptures(recaptures, inside, abundance, distinct, rng)
    truth |= labelled("X_prime", inside) | labelled("Y_prime", outside)
    for name in ("N", "N_petersen", "N_closed"):
        truth |= {
            f"{name}[{day}, {gear}]": abundance for day, gear in zip(events.day, events.gear, strict=True)
        }
    data = {
        "telemetry": moves.join(table.drop(columns=list(moves), errors="ignore")),
        "recaptures": events,
        "telemetered": telemetered,
        "tagged": tagged,
        "release_survival": release_survival,
        "mortality": mortality,
    }
    if loss:
        data["shedding"] = truth["shedding"] = loss
    if true_or_false("pool_events", pool_events):
        data["pool_events"] = True
        truth["N"] = abundance
    return Simulation(data, pd.Series(truth, dtype=float))


def movements(
    telemetered: int,
    exit_rate: np.ndarray,
    entry_rate: np.ndarray,
    psi: float,
    loss_days: Sequence[int] | None,
    binomial: Callable[[Any, float], Any],
) -> dict[str, np.ndarray]:
    """Eqs. 1-5. With a product for ``binomial``, their expectations."""
    inside, outside = telemetered, 0
    rows = []
    for day, (a, b) in enumerate(zip(exit_rate, entry_rate, strict=True), start=1):
        losses = binomial(inside, psi) if loss_days is None else min(inside, list(loss_days).count(day))
        inside, outside = inside - losses, outside - binomial(outside, psi)
        exits, entries = binomial(inside, a), binomial(outside, b)
        inside, outside = inside - exits + entries, outside + exits - entries
        rows.append((exits, entries, losses))
    return dict(zip(("exits", "entries", "losses"), np.transpose(rows), strict=True))


def _recaptures(
    source: TableSource,
    inside: np.ndarray,
    abundance: int,
    distinct: Collection[str],
    rng: np.random.Generator,
) -> pd.DataFrame:
    table = read_table(source, name="recaptures", required=["day", "gear", "caught"])
    events = pd.DataFrame(
        {"day": table.counts("day"), "gear": table.labels("gear"), "caught": table.counts("caught")}
    )
    if unknown := set(distinct) - set(events.gear):
        raise DataError(
            f"distinct names {min(unknown)!r}, which is not a gear in {table.name}. Check its spelling."
        )
    marked = []
    for i, (day, gear, caught) in enumerate(events.itertuples(index=False)):
        if not 1 <= day <= len(inside):
            raise table.error(i, f"day {day} is outside the study. Give a day from 1 to {len(inside)}.")
        present = inside[day - 1]
        if gear not in distinct:
            marked.append(rng.binomial(caught, present / abundance))
        elif caught <= abundance:
            marked.append(rng.hypergeometric(present, abundance - present, caught))
        else:
            raise table.error(
                i, f"{caught} different fish cannot be caught from {abundance}. Lower the catch."
            )
    return events.assign(marked=marked)
