"""Burnham's model: live recaptures together with dead recoveries."""

from collections.abc import Sequence
from typing import Any, ClassVar, Unpack

import numpy as np

from jagsmods.data.checks import true_or_false, whole_number
from jagsmods.data.histories import pairs
from jagsmods.data.histories.container import Histories, last_true
from jagsmods.data.histories.reading import Dates, HistorySource
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError, warn
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.models import simulation
from jagsmods.models.base import Editing
from jagsmods.models.encounters import NextEncounters, simulate_codes
from jagsmods.models.of_rates import RateModel
from jagsmods.models.simulation import Rate, Seed, Simulation

HERE, AWAY, JUST_DEAD, LONG_DEAD = range(4)
"""The template's states, from 0."""
CAUGHT, RECOVERED = 1, 2
"""Its codes. A recovery counts on the occasion that ends its interval."""


def simulate(
    *,
    S: Rate,
    p: Rate,
    r: Rate,
    F: Rate = 1.0,
    releases: int | Sequence[int] = 50,
    occasions: int = 5,
    intervals: Rate = 1.0,
    seed: Seed = None,
) -> Simulation:
    """``releases`` are so many on every occasion, or on each of the first few. An interval follows each occasion.

    A rate is one number, or a list: ``S`` and ``r`` by interval, ``F`` for all but the last, ``p`` from occasion 2.
    """
    rng, size = np.random.default_rng(seed), whole_number("occasions", occasions, 2)
    spans = simulation.spans_of(intervals, size)
    survives = simulation.each("S", S, size) ** spans
    stays = np.append(simulation.each("F", F, size - 1), 1) ** spans
    fate, seen = np.zeros((size, 4, 4)), np.zeros((size, 4, 2))
    fate[:, HERE, HERE] = survives * stays
    fate[:, HERE, AWAY] = survives * (1 - stays)
    fate[:, AWAY, AWAY] = survives
    fate[:, [HERE, AWAY], JUST_DEAD] = 1 - survives[:, None]
    fate[:, [JUST_DEAD, LONG_DEAD], LONG_DEAD] = 1
    seen[:-1, HERE, CAUGHT - 1] = simulation.each("p", p, size - 1)
    seen[:, JUST_DEAD, RECOVERED - 1] = simulation.each("r", r, size)

    by_occasion = releases if np.ndim(releases) else np.full(size, releases).tolist()
    first = simulation.releases_by_occasion("releases", by_occasion, size)
    codes = simulate_codes(first, np.full(len(first), HERE), fate, seen, rng)
    histories = pairs.as_table(codes[:, :-1] == CAUGHT, codes[:, 1:] == RECOVERED)

    truth = simulation.Truth()
    truth.add("S", S, by="interval")
    truth.add("p", p, by="occasion", start=2)
    truth.add("r", r, by="interval")
    truth.add("F", F, by="interval")
    return truth.beside({"histories": histories, **simulation.intervals_argument(spans)})


class LiveDead(RateModel):
    """Survival ``S``, recapture ``p``, reporting ``r`` and fidelity ``F`` (Burnham 1993).

    A history has a pair, LD, for each occasion: L is 1 if the animal was caught alive, and D if it was reported
    dead in the interval that follows. Either is . for no search. Formulas may use what CJS's may.

    Args:
        histories: An .inp file or a ``ch`` table of pairs; or the same from ``read_histories(check_ldld=False)``.
        S: The formula of survival per time unit, or a number that fixes it.
        p: The same for recapture, of an animal that has not left.
        r: The same for the chance that a dead animal is found and reported.
        F: The same for the chance of staying, per time unit. One that leaves is never recaptured, but can be recovered.
        last_interval: False if the study ended on the last occasion. This is MARK's last r fixed at 0.
        intervals: The length of the interval after each occasion. 1 by default.
        dates: In place of ``intervals``, the date of each occasion and of the last interval's end.
        time_unit: "day", "week", "month" or "year". With dates, a month by default.
        occasion_covariates: A row per occasion. All but ``p`` read that of the occasion that opens the interval.
        **editing: ``template`` (a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "live_dead"
    _titles: ClassVar = {"S": "Survival", "p": "Recapture", "r": "Reporting", "F": "Fidelity"}

    simulate = staticmethod(simulate)

    def __init__(
        self,
        histories: HistorySource,
        S: Spec = "~ 1",
        p: Spec = "~ 1",
        r: Spec = "~ 1",
        F: Spec = "~ 1",
        *,
        last_interval: bool = True,
        intervals: pairs.Intervals = None,
        dates: Dates | None = None,
        time_unit: str | None = None,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        last_interval = true_or_false("last_interval", last_interval)
        paired = pairs.read_pairs(histories, intervals, dates, time_unit, last_interval=last_interval)
        self._codes, sought = _encounters(paired)
        first = (self._codes == CAUGHT).argmax(axis=1)
        arguments = self._lay_out(paired, {"S": S, "p": p, "r": r, "F": F}, occasion_covariates, first)
        self._definition = NextEncounters(
            ("S", "p", "r", "F"),
            self._codes,
            sought,
            state_after=(HERE + 1, 0),
            freq=paired.freq,
            lost=paired.lost,
            stratum=self._strata.of_row,
        )
        alive, dead = sought[..., CAUGHT - 1], sought[..., RECOVERED - 1]
        if not alive.any() or not dead.any():
            raise DataError(
                "After the releases, these histories lack either searches for live animals or recoveries. Use "
                "DeadRecovery for recoveries alone, and CJS for recaptures alone."
            )
        followed, followed_alive = _until_the_last(alive | dead, first), _until_the_last(alive, first)
        self._slots = (
            self._over_time(Slot.build("S", S, self._cells("interval", followed))),
            Slot.build("p", p, self._cells("occasion", alive)),
            Slot.build("r", r, self._cells("interval", dead[:, 1:])),
            self._over_time(Slot.build("F", F, self._cells("interval", followed_alive))),
        )
        recovered = paired.freq @ (self._codes[:, 1:] == RECOVERED)
        if last_interval and dead[:, -1].any() and not recovered[-1] and recovered[:-1].mean() >= 3:
            warn(
                f"The last interval has no recovery, and the others have {recovered.sum():,}. If the study ended on "
                "the last occasion, give last_interval=False."
            )
        super().__init__(arguments | {"last_interval": last_interval}, editing)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = simulate(S=0.7, p=0.6, r=0.4, F=0.8, releases=100, occasions=4, seed=1)
        return study.data | dict.fromkeys(["S", "p", "r", "F"], "~ 1")

    def _sample_size(self) -> int:
        """As in MARK: all releases, the last occasion's too."""
        histories = self._histories
        return int(histories.freq @ ((self._codes == CAUGHT).sum(axis=1) - histories.lost))

    def _describe(self) -> list[str]:
        freq = self._histories.freq
        caught, recovered = (freq @ (self._codes == code).sum(axis=1) for code in (CAUGHT, RECOVERED))
        counts = f"{caught - freq.sum():,} live recaptures and {recovered:,} dead recoveries"
        if self._arguments["last_interval"]:
            counts += "; the last occasion only ends the recoveries"
        return [*super()._describe(), counts]


def _encounters(paired: Histories) -> tuple[np.ndarray, np.ndarray]:
    """The codes, by history and occasion; and for each code, whether it was sought after the first release."""
    live, dead = pairs.entries(paired)
    t = np.arange(live.shape[1])
    pairs.refuse(paired, (dead == "1") & (t == t[-1]), "but last_interval is False. Correct one of them.")
    pairs.refuse(
        paired, (dead == "1") & paired.lost[:, None], "but it was lost on capture. Correct one of them."
    )
    dead_before = np.column_stack([np.full(len(dead), "."), dead[:, :-1]])
    codes = np.where(live == "1", CAUGHT, 0) + np.where(dead_before == "1", RECOVERED, 0)
    at_large = t > (live == "1").argmax(axis=1)[:, None]
    return codes, np.stack([live != ".", dead_before != "."], axis=-1) & at_large[..., None]


def _until_the_last(sought: np.ndarray, first: np.ndarray) -> np.ndarray:
    """By history and interval: whether it lies between the first release and the last search."""
    t = np.arange(sought.shape[1] - 1)
    last = np.where(sought.any(axis=1), last_true(sought), 0)
    return np.asarray((first[:, None] <= t) & (t < last[:, None]))
