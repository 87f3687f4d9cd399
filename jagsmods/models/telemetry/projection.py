"""Project X' and N from given coefficients, without telemetry data or JAGS."""

from functools import partial

import numpy as np

from jagsmods.data.checks import true_or_false, whole_number
from jagsmods.data.reading import TableSource
from jagsmods.data.telemetry import read_recaptures
from jagsmods.errors import warn
from jagsmods.models.telemetry.abundance import Tagging, report_abundance, tagged_fish, weights
from jagsmods.models.telemetry.rates import Coefficients, given_rates, read_days, stated_scales
from jagsmods.models.telemetry.wording import in_words
from jagsmods.models.wording import words_of
from jagsmods.results.draws import Draws
from jagsmods.results.quantities import Quantities


def project(
    covariates: TableSource,
    recaptures: TableSource,
    *,
    tagged: int,
    release_survival: float | tuple[float, float],
    exit: Coefficients,
    entry: Coefficients,
    mortality: float = 0.0,
    area: float | None = None,
    shedding: float | tuple[float, float] = 0.0,
    pool_events: bool = False,
    draws: int = 20_000,
    seed: int | None = None,
) -> Draws:
    """X', Y' and N from movement coefficients that were estimated elsewhere.

    ``covariates`` has ``day`` and a column for each coefficient but ``Intercept``. A coefficient is a
    number, or the (mean, SD) of an independent normal. Beside them, "scales" gives the (mean, SD) by which
    each covariate was standardised when they were estimated, as that fit's notes do:
    ``{"Intercept": -2.7, "wov": 1.0, "scales": {"wov": (0.08, 0.06)}}``. Without it the table's own are
    used, with a warning: that is right only for the very days that were fitted.
    """
    from jagsmods.models.telemetry import plots

    rng = np.random.default_rng(seed)
    size = (1, whole_number("draws", draws, 2))
    tagging = Tagging.checked(tagged, release_survival, mortality, area, shedding)
    pooled = true_or_false("pool_events", pool_events)
    days, place = read_days(covariates)
    events = read_recaptures(recaptures, len(days))
    quantities = Quantities()
    rates, slots = [], []
    for name, given in (("exit", exit), ("entry", entry)):
        slot, coefficients = given_rates(name, given, days, place, size, rng)
        if stated_scales(given) is None and slot.design is not None and slot.design.scales:
            quantities.cautions.append(_unstated(name, list(slot.design.scales)))
        slots.append(slot)
        rates.append(slot.values(coefficients))
        slot.report({f"{name}_coef": coefficients, slot.node: rates[-1]}, quantities, keeps_array=True)
    survival, loss = (
        rng.beta(*known, size) if isinstance(known, tuple) else known
        for known in (tagging.release_survival, tagging.shedding)
    )
    inside, outside = tagged_fish(rates[0], rates[1], survival, loss, tagging, rng)
    marked, unmarked = weights(events) * [events.marked, events.caught - events.marked]
    if pooled:
        marked, unmarked = marked.sum(keepdims=True), unmarked.sum(keepdims=True)
    share = rng.beta(marked + 0.5, unmarked + 0.5, (*size, len(marked)))  # the default template's posterior
    report_abundance(inside, outside, share, events, tagging, quantities, pooled=pooled)
    warn(*quantities.cautions)
    figures = {"abundance": partial(plots.abundance, events), "rates": partial(plots.rates, len(days))}
    words = in_words(words_of("telemetry_abundance", slots), days, events, pooled=pooled)
    return Draws(f"Projection from given coefficients ({draws:,} draws)", quantities, figures, words)


def _unstated(name: str, covariates: list[str]) -> str:
    wanted = ", ".join(f"{covariate!r}: (mean, SD)" for covariate in covariates)
    return (
        f"{name} gives no scale for {', '.join(covariates)}, so this table's own mean and SD are used. X_prime "
        "and N are wrong unless the coefficients were estimated from these very days. Add "
        f"'scales': {{{wanted}}} to {name}, from the notes of the fit that gave them."
    )
