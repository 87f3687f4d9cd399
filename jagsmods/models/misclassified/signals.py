"""The hidden Markov likelihood of mortality-sensing tags, with the states summed out.

Up to its last live signal a fish is known to be alive. What follows is its *tail*. Tails that end
alike share the work of one backward pass, so the cost grows more slowly than the number of fish.
"""

from dataclasses import dataclass

import numpy as np

from jagsmods.data.histories.container import Histories, last_true
from jagsmods.errors import DataError
from jagsmods.models.likelihoods import log

LIVE, MORTALITY, NOT_FOUND, NO_SEARCH = range(4)
_CODES = {
    "1": LIVE,
    "L": LIVE,
    "2": MORTALITY,
    "D": MORTALITY,
    "0": NOT_FOUND,
    "3": NOT_FOUND,
    ".": NO_SEARCH,
}


def read_signals(histories: Histories) -> np.ndarray:
    """The codes, with no search after the last signal of a fish that was taken out of the study."""
    advice = "Use 1 or L (live signal), 2 or D (mortality signal), 0 or 3 (not found), or . (no search)."
    codes = histories._recode(_CODES, advice)
    heard = codes <= MORTALITY
    first = heard.argmax(axis=1)
    if len(odd := np.flatnonzero(codes[np.arange(len(codes)), first] != LIVE)):
        i = odd[0]
        found = (
            f", occasion {histories.occasions[first[i]]}: it begins with a mortality signal"
            if heard[i].any()
            else ": it has no signal"
        )
        raise DataError(f"{histories.places[i]}{found}. Begin each history with the live release.")
    codes[histories.lost[:, None] & (np.arange(codes.shape[1]) > last_true(heard)[:, None])] = NO_SEARCH
    if not np.any((codes != NO_SEARCH) & (np.arange(codes.shape[1]) > first[:, None])):
        raise DataError(
            "No fish was searched for after its release, so survival cannot be estimated. Add occasions."
        )
    return codes


@dataclass(frozen=True)
class Chances:
    """Arrays that end in (stratum, interval), or (stratum, occasion, code)."""

    stay: np.ndarray
    """That a live fish keeps its life and its tag."""
    if_alive: np.ndarray
    if_dead: np.ndarray

    @classmethod
    def of(cls, stay: np.ndarray, p_live: np.ndarray, p_dead: np.ndarray, delta: np.ndarray) -> "Chances":
        one = np.ones(p_live.shape)
        alive = np.stack([p_live * delta, p_live * (1 - delta), 1 - p_live, one], axis=-1)
        return cls(stay, alive, np.stack([0 * one, p_dead, 1 - p_dead, one], axis=-1))


class Tails:
    """A *step* is one code, on one occasion, in one stratum. Tail 0 is the empty one."""

    def __init__(self, codes: np.ndarray, freq: np.ndarray, stratum: np.ndarray) -> None:
        size, t = codes.shape[1], np.arange(codes.shape[1])
        self.codes, self.stratum = codes, stratum
        self.first, self.last = (codes == LIVE).argmax(axis=1), last_true(codes == LIVE)
        after = t > self.first[:, None]
        kinds, found = np.unique(((stratum[:, None] * size + t) * 4 + codes)[after], return_inverse=True)
        self.step_stratum, self.step_occasion, self.step_code = np.unravel_index(
            kinds, (stratum.max() + 1, size, 4)
        )
        self.step_of = np.zeros(codes.shape, int)
        self.step_of[after] = found
        self.certain = after & (t <= self.last[:, None])
        self.known = np.bincount(self.step_of.ravel(), (self.certain * freq[:, None]).ravel(), len(kinds))

        self.tail_of = np.zeros(len(codes), int)
        steps, rests, through, self.edges = [[0]], [[0]], [[0]], [1]
        for occasion in range(size - 1, self.last.min(), -1):
            rows = self.last < occasion
            pairs, which = np.unique(
                self.tail_of[rows] * len(kinds) + self.step_of[rows, occasion], return_inverse=True
            )
            self.tail_of[rows] = self.edges[-1] + which
            steps.append((pairs % len(kinds)).tolist())
            rests.append((pairs // len(kinds)).tolist())
            through.append(np.bincount(which, freq[rows]).astype(int).tolist())
            self.edges.append(self.edges[-1] + len(pairs))
        self.step, self.rest, self.through = map(np.concatenate, (steps, rests, through))
        self.count = np.bincount(self.tail_of, freq, self.edges[-1])

    def _steps(self, chances: Chances) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each step: staying alive and giving its code; leaving; and giving its code when dead."""
        s, t, code = self.step_stratum, self.step_occasion, self.step_code
        stay = chances.stay[..., s, t - 1]
        return stay * chances.if_alive[..., s, t, code], 1 - stay, chances.if_dead[..., s, t, code]

    def _backward(
        self, live: np.ndarray, leave: np.ndarray, dead: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log probability of each tail for a fish that was alive just before it, and of each step."""
        alive, gone = np.ones((2, *live.shape[:-1], self.edges[-1]), np.result_type(live, dead))
        scale = np.zeros(alive.shape)
        for start, end in zip(self.edges, self.edges[1:], strict=False):
            step, rest = self.step[start:end], self.rest[start:end]
            if_dead = dead[..., step] * gone[..., rest]
            if_alive = live[..., step] * alive[..., rest] + leave[..., step] * if_dead
            total = if_alive.real + if_dead.real + 1e-300  # any real scale cancels, in the gradient too
            alive[..., start:end], gone[..., start:end] = if_alive / total, if_dead / total
            scale[..., start:end] = scale[..., rest] + np.log(total)
        return log(alive) + scale, log(live)

    def loglik(self, chances: Chances) -> np.ndarray:
        tails, steps = self._backward(*self._steps(chances))
        return tails @ self.count + steps @ self.known

    def by_row(self, chances: Chances) -> np.ndarray:
        tails, steps = self._backward(*self._steps(chances))
        return tails[..., self.tail_of] + (steps[..., self.step_of] * self.certain).sum(axis=-1)

    def alive(self, chances: Chances, survival: np.ndarray) -> np.ndarray:
        """P(alive | the whole history) by row and occasion, for one set of parameters. NaN before release.

        A fish that stops being alive and tagged may only have shed its tag, and then lives on unseen.
        """
        live, leave, dead = (log(values)[self.step_of] for values in self._steps(chances))
        t = np.arange(self.codes.shape[1])
        in_tail = t > self.last[:, None]
        lived = np.cumsum(live * in_tail, axis=1)
        silent = np.cumsum((dead * in_tail)[:, ::-1], axis=1)[:, ::-1]
        leaves_before = np.where(in_tail, np.roll(lived, 1, axis=1) + leave + silent, -np.inf)
        weights = np.column_stack([leaves_before, lived[:, -1]])
        weights = np.exp(weights - weights.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        only_shed = ((survival - chances.stay) / np.maximum(1 - chances.stay, 1e-300))[self.stratum]
        shed = np.zeros(self.codes.shape)
        for k in t[1:]:
            shed[:, k] = shed[:, k - 1] * survival[self.stratum, k - 1] + weights[:, k] * only_shed[:, k - 1]
        tagged = 1 - np.cumsum(weights[:, :-1], axis=1)
        return np.where(t >= self.first[:, None], np.clip(tagged + shed, 0, 1), np.nan)

    def data(self) -> dict[str, np.ndarray | int]:
        """The same, 1-based, for the template."""
        ends = np.flatnonzero(self.count)
        return {
            "n_steps": len(self.known),
            "step_stratum": self.step_stratum + 1,
            "step_occasion": self.step_occasion + 1,
            "step_code": self.step_code + 1,
            "known": self.known,
            "n_lengths": len(self.edges) - 1,
            "from": np.array([*self.edges[:-1], 1]) + 1,
            "to": np.array([*self.edges[1:], 1]),
            "opening": self.step + 1,
            "rest": self.rest + 1,
            "through": self.through,
            "whole": ends + 1,
            "count": self.count[ends],
            "zero": 0,
        }
