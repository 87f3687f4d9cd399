"""A model's words, with what its formulas and its data add to them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import Histories
from jagsmods.formulas.slot import Slot
from jagsmods.results.words import Calendar, Span, Term, Words


def words_of(folder: str, slots: Sequence[Slot], added: Collection[str] = ()) -> Words:
    """A node that an edit has ``added`` means what its author says, whatever its name."""
    words = Words.read(folder)
    terms = dict(words.quantities)
    for slot in slots:
        if slot.kind == "regression" and (rate := terms.get(slot.node)):
            terms |= _parts_of_formula(slot, rate)
    return replace(words, quantities={name: term for name, term in terms.items() if name not in added})


def _parts_of_formula(slot: Slot, rate: Term) -> dict[str, Term]:
    scale = rate.scale or f"the {slot.link} scale"
    meaning = f"The formula's coefficients, on {scale}."
    if slot.design is not None and slot.design.scales:
        meaning += f" Slopes are per SD of {' and '.join(slot.design.scales)}."
    terms = {f"{slot.name}_coef": Term(f"effects on {rate.name}", meaning)}
    if slot.random:
        spread = f"The SD of the random effect, on {scale}."
        terms[f"{slot.name}_sd"] = Term(f"random variation in {rate.name}", spread)
        distance = "Each one's distance from the mean, in SDs."
        terms[f"{slot.name}_noise"] = Term(f"random effects on {rate.name}", distance)
    return terms


def time_of(histories: Histories) -> str:
    """What a rate per unit of time is per."""
    if histories.time_unit:
        return histories.time_unit
    return "interval" if np.all(histories.intervals == 1) else "unit of time"


def calendar_of(histories: Histories) -> Calendar:
    """An interval has the name of the occasion that opens it."""
    if not histories.dates:
        return {}
    return {
        "occasion": dict(zip(histories.occasions, map(Span, histories.dates), strict=True)),
        "interval": dict(zip(histories._interval_names, _between(histories.dates), strict=True)),
    }


def calendars_of_periods(histories: Histories, opens: np.ndarray, closes: np.ndarray) -> list[Calendar]:
    """Of the time within each period, and of that from its middle to the middle of the next."""
    if not histories.dates:
        return [{}, {}]
    days = pd.to_datetime(list(histories.dates))
    middles = (days[opens] + (days[closes] - days[opens]) / 2).strftime("%Y-%m-%d")
    within = [Span(histories.dates[a], histories.dates[b]) for a, b in zip(opens, closes, strict=True)]
    return [
        {"occasion": calendar_of(histories)["occasion"], "period": dict(enumerate(within, 1))},
        {"period": dict(enumerate(_between(list(middles)), 1))},
    ]


def _between(dates: Sequence[str]) -> list[Span]:
    return [Span(*ends) for ends in pairwise(dates)]
