"""The Arnason-Schwarz model: survival, detection and movement among states."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import whole_number
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.histories.states import States
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError
from jagsmods.formulas.new_rows import values_at
from jagsmods.formulas.slot import Slot, Spec
from jagsmods.models import simulation
from jagsmods.models.base import Editing
from jagsmods.models.encounters import NextEncounters, simulate_codes
from jagsmods.models.of_rates import RateModel
from jagsmods.models.simulation import Rate, Seed, Simulation
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.rate import Predictable


def simulate(
    *,
    S: Rate,
    p: Rate,
    psi: Sequence[Sequence[float]],
    releases: int | Sequence[int] = 30,
    occasions: int = 6,
    intervals: Rate = 1.0,
    seed: Seed = None,
) -> Simulation:
    """``psi`` has a row for each state left. ``S`` and ``p`` are one number, or one for each state.

    ``releases`` are in each state: so many on every occasion but the last, or on each of the first few.
    """
    rng, size, count = np.random.default_rng(seed), whole_number("occasions", occasions, 2), len(psi)
    moves = np.array([simulation.each("A row of psi", row, count) for row in psi])
    if count > 9 or not np.allclose(moves.sum(axis=1), 1):
        raise DataError("psi needs a row for each of up to 9 states, and each row must sum to 1.")
    spans = simulation.spans_of(intervals, size - 1)
    survival = simulation.each("S", S, count)[:, None] ** spans[:, None, None]
    fate = np.zeros((size - 1, count + 1, count + 1))
    fate[:, :-1, :-1] = survival * moves
    fate[:, :-1, -1:] = 1 - survival  # the last state is dead
    fate[:, -1, -1] = 1
    seen = np.eye(count + 1, count) * simulation.each("p", p, count)

    first = simulation.releases_by_occasion("releases", releases, size).repeat(count)
    state = np.resize(np.arange(count), len(first))
    codes = simulate_codes(first, state, fate, np.tile(seen, (size - 1, 1, 1)), rng)

    truth = simulation.Truth()
    truth.add("S", S, by="state")
    truth.add("p", p, by="state")
    for (state_left, state_reached), chance in np.ndenumerate(moves):
        truth.values[f"psi[{state_left + 1}, {state_reached + 1}]"] = chance
    return truth.beside({"histories": simulation.as_histories(codes, spans)})


class Multistate(RateModel):
    """Survival ``S``, detection ``p`` and movement ``psi`` of marked animals, by site or other state.

    A history has a state's character where the animal was seen, 0 where it was not, and . for no search. An animal
    survives at the rate of the state that it starts in, and then moves. Formulas may use what CJS's may, and
    ``state``; that of ``psi`` also ``to``.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        S: The formula of survival per time unit, or a number that fixes it.
        p: The same for detection.
        psi: The formula of the log odds of each move against staying, over an interval; or the chance of each move.
        impossible: The moves that cannot happen, as (from, to).
        states: The states' characters in order, or a name for each, as in ``{"R": "river", "L": "lake"}``.
        occasion_covariates: A row per occasion. ``S`` and ``psi`` read that of the occasion that opens the interval.
        **editing: ``template`` (a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "multistate"
    _titles: ClassVar = {"S": "Apparent survival", "p": "Detection", "psi": "Movement"}
    _definition: NextEncounters

    simulate = staticmethod(simulate)

    def __init__(
        self,
        histories: HistorySource,
        S: Spec = "~ 1",
        p: Spec = "~ 1",
        psi: Spec = "~ state:to",
        *,
        impossible: Sequence[Sequence[str | int]] = (),
        states: Sequence[str | int] | Mapping[str, str] | None = None,
        occasion_covariates: TableSource | None = None,
        **editing: Unpack[Editing],
    ) -> None:
        histories = as_histories(histories)
        self._states = States.of(histories, states)
        codes, names = self._states.codes(histories), self._states.names
        self._moves = self._states.moves_other_than(impossible)
        first = (codes > 0).argmax(axis=1)
        arguments = self._lay_out(histories, {"S": S, "p": p, "psi": psi}, occasion_covariates, first)
        sought = (codes >= 0) & (np.arange(codes.shape[1]) > first[:, None])
        self._definition = NextEncounters(
            ("S", "p", "psi"),
            codes.clip(0),
            np.repeat(sought[..., None], len(names), axis=2),
            range(1, len(names) + 1),
            freq=histories.freq,
            lost=histories.lost,
            stratum=self._strata.of_row,
        )
        by_interval = self._cells("interval").crossed("state", names)
        by_occasion = self._cells("occasion", sought)
        self._pairs = by_interval.crossed("to", names)
        self._slots = (
            self._over_time(Slot.build("S", S, by_interval)),
            Slot.build("p", p, by_occasion.crossed("state", names)),
            self._movement(psi),
        )
        pairs = [[str(state) for state in pair] for pair in impossible]
        super().__init__(arguments | {"impossible": pairs, "states": self._states.argument(states)}, editing)

    def _movement(self, spec: Spec) -> Slot:
        """Its levels are the chance of a move, given that the animal makes that one or stays."""
        if not self._moves.any():
            return Slot.build("psi", 0.0, self._pairs)
        slot, most = Slot.build("psi", spec, self._pairs.only(self._moves)), self._moves.sum(axis=1).max()
        if not isinstance(slot.spec, str) and slot.spec * most > 1:
            raise DataError(
                f"psi is {spec}, but the {most} moves from one state may sum to at most 1. Lower it."
            )
        return slot

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = simulate(S=[0.8, 0.65], p=0.6, psi=[[0.7, 0.3], [0.15, 0.85]], seed=1)
        return study.data | {"S": "~ state", "p": "~ 1", "psi": "~ state:to"}

    def _restrictions(self) -> list[str]:
        psi, ruled_out = self._slots[2], self._arguments["impossible"]
        others = [f"impossible={[tuple(pair) for pair in ruled_out]}"] if ruled_out else []
        if psi.kind == "fixed" and psi.spec not in (0, 1):  # the moves may leave no chance of staying
            others.append(f"psi={psi.spec:g}")
        return super()._restrictions() + others

    def _usual_range(self, slot: Slot) -> tuple[float, float]:
        return (0.05, 0.4) if slot.name == "psi" else super()._usual_range(slot)

    def _sample_size(self) -> int:
        return self._definition.releases

    def _describe(self) -> list[str]:
        return [*super()._describe(), self._states.described(self._histories)]

    def _prior_lines(self) -> list[str]:
        lines = super()._prior_lines()
        if self._slots[2].kind == "free" and self._moves.sum(axis=1).max() > 1:
            lines.append(
                "# A prior of psi is on the chance of a move, given that the animal makes that one or stays."
            )
        return lines

    def _context(self) -> dict[str, Any]:
        return {"n_states": len(self._states.names)}

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        return super()._data(names) | {"can_move": self._moves}

    def _report_rates(self, nodes: Nodes, quantities: Quantities) -> None:
        survival, detection, movement = self._slots
        self._report_slots(nodes, quantities, survival, detection)
        quantities.notes += movement.notes()
        if not self._rendered.edited or movement.fits(nodes):
            self._report_movement(movement, nodes, quantities)
        movement.report_coefficients(nodes, quantities)
        if np.ptp(self._histories.intervals) > 1e-9:
            quantities.notes.append("psi is the chance of moving between two occasions, however far apart.")

    def _report_movement(self, slot: Slot, nodes: Nodes, quantities: Quantities) -> None:
        """The chance of each possible move, and of staying."""
        count, staying = len(self._moves), np.eye(len(self._moves), dtype=bool)
        assert self._pairs.shown is not None
        cells = np.flatnonzero(self._pairs.shown).reshape(-1, count, count)
        chances = slot.array(nodes, cells)
        if "psi" not in nodes:
            chances = self._transitions(chances, np.arange(count))
        possible = self._moves | staying
        values = chances[..., possible].reshape(*chances.shape[:2], -1)
        table = self._pairs.table.iloc[cells[:, possible].ravel()]
        if (dims := slot.varying(values, table, always=("state", "to"))) is not None:
            for node in ("psi", "psi_level"):
                nodes.pop(node, None)
            quantities.add_rows("psi", values, table[dims])
            quantities.links["psi"] = "logit"

    def _rates_to_predict(self) -> list[Predictable]:
        survival, detection, movement = self._slots
        psi = self._rate_of(movement, self._movement_at, cells=self._pairs, always=("state", "to"))
        return [self._rate_of(survival), self._rate_of(detection), psi]

    def _movement_at(self, nodes: Nodes, rows: pd.DataFrame) -> np.ndarray:
        """The chance of each row's move, which depends on the odds of all the moves from its state."""
        state, to = rows["state"].cat.codes.to_numpy(), rows["to"].cat.codes.to_numpy()
        row, rival = np.nonzero(self._moves[state])
        levels = np.zeros((*next(iter(nodes.values())).shape[:2], len(rows), len(self._moves)))
        if len(row):
            moves = rows.iloc[row].assign(to=pd.Categorical.from_codes(rival, dtype=rows["to"].dtype))
            levels[..., row, rival] = values_at(self._slots[2], nodes, moves.reset_index(drop=True))
        return self._transitions(levels, state)[..., np.arange(len(rows)), to]

    def _transitions(self, levels: np.ndarray, state: np.ndarray) -> np.ndarray:
        """From the slot's values, by (..., from, to), as the template does it. ``state`` numbers each from."""
        staying, can_move = np.eye(len(self._moves))[state], self._moves[state]
        if self._slots[2].kind == "fixed":
            moving = levels * can_move
            return np.asarray(moving + staying * (1 - moving.sum(axis=-1, keepdims=True)))
        odds = staying + can_move * levels / np.maximum(1 - levels, 1e-300)
        return np.asarray(odds / odds.sum(axis=-1, keepdims=True))
