"""Simulate the captures of one closed period, or of a robust design's several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jagsmods.data.checks import number, whole_number
from jagsmods.errors import DataError
from jagsmods.models import simulation
from jagsmods.models.simulation import Rate, Seed, Simulation, Truth


def simulate_closed(
    *,
    N: int,
    p: Rate,
    occasions: int = 5,
    c: Rate | None = None,
    pi: Sequence[float] | None = None,
    removal: bool = False,
    seed: Seed = None,
) -> Simulation:
    """``p`` is one number, or one for each occasion. ``c`` is the same for marked animals, if they differ.

    With ``pi``, the share of each class, ``p`` and ``c`` are by class. With ``removal``, no animal is put back.
    """
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 2)
    count = whole_number("N", N, 1)
    by, width = ("occasion", size) if pi is None else ("mixture", len(pi))
    first_capture = simulation.each("p", p, width)
    recapture = first_capture if c is None else simulation.each("c", c, width)
    chances = np.array([first_capture, recapture])
    truth = Truth()
    truth.values["N"] = count
    if pi is not None:
        shares = simulation.each("pi", pi, width)
        if not np.isclose(shares.sum(), 1):
            raise DataError(f"pi sums to {shares.sum():g}. Give shares that sum to 1.")
        order = chances.mean(axis=0).argsort(kind="stable")  # as the summary has them
        chances, shares = chances[:, order], shares[order]
        kind = rng.choice(width, count, p=shares / shares.sum())
        truth.add("pi", shares, by)

    codes = np.zeros((count, size), bool)
    for t in range(size):
        marked = codes.any(axis=1)
        column = t if pi is None else kind
        codes[:, t] = rng.random(count) < chances[marked.astype(int), column]
        if removal:
            codes[marked, t] = False
    histories = simulation.as_histories(codes[codes.any(axis=1)])
    histories = replace(histories, lost=np.full(len(histories.freq), bool(removal)))

    varies = np.ndim(p) > 0 or np.ndim(c) > 0  # type: ignore[arg-type]
    if c is None or removal:
        truth.add("p", chances[0] if varies else chances[0, 0], by)
    elif varies:
        truth.indexed_by["p"] = by
        for state, row in zip(("unmarked", "marked"), chances, strict=True):
            truth.values |= {f"p[{state}, {k}]": chance for k, chance in enumerate(row, 1)}
    else:
        truth.values |= {"p[unmarked]": chances[0, 0], "p[marked]": chances[1, 0]}
    return truth.beside({"histories": histories}, classes=0 if pi is None else width)


def simulate_robust(
    *,
    N: int,
    S: Rate,
    p: Rate,
    gamma: float = 0.0,
    gamma_prime: float | None = None,
    primaries: Sequence[int] = (3, 3, 3, 3, 3),
    recruits: int = 0,
    intervals: Rate = 1.0,
    seed: Seed = None,
) -> Simulation:
    """``N`` animals are present at first, and ``recruits`` join them in each later period.

    ``S`` is one number or one for each interval, and ``p`` one or one for each period. With ``gamma_prime``,
    emigration is Markovian.
    """
    rng, sizes = np.random.default_rng(seed), [whole_number("primaries", size, 1) for size in primaries]
    count = whole_number("The number of primaries", len(sizes), 2)
    spans = simulation.spans_of(intervals, count - 1)
    leaves = number("gamma", gamma, 0, 1)
    stays_away = leaves if gamma_prime is None else number("gamma_prime", gamma_prime, 0, 1)
    joining = [whole_number("N", N, 1)] + [whole_number("recruits", recruits, 0)] * (count - 1)
    first = np.repeat(np.arange(count), joining)
    alive = simulation.still_alive(first, simulation.each("S", S, count - 1) ** spans, rng)
    away = np.zeros_like(alive)
    for q in range(1, count):
        away[:, q] = (first < q) & (rng.random(len(first)) < np.where(away[:, q - 1], stays_away, leaves))
    present = alive & ~away
    chances = np.repeat(present * simulation.each("p", p, count), sizes, axis=1)
    codes = rng.random(chances.shape) < chances
    histories = simulation.as_histories(codes[codes.any(axis=1)])

    truth = Truth()
    truth.add("N", present.sum(axis=0), by="period")
    truth.add("S", S, by="period")
    truth.add("p", p, by="period")
    truth.values["gamma"] = leaves
    if gamma_prime is not None:
        truth.values["gamma_prime"] = stays_away
    return truth.beside({"histories": histories, "primaries": sizes, **simulation.intervals_argument(spans)})
