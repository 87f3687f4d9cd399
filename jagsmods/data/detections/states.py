"""Multistate histories: which array of receivers heard each animal on each occasion."""

from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd

from jagsmods.data.detections.sites import Array, Passages, receivers_in
from jagsmods.data.values import key, text_of
from jagsmods.errors import DataError, warn


@dataclass(frozen=True)
class Occasions:
    """The sampling dates, with the days that are pooled into them."""

    midnights: np.ndarray
    """From the start of the study's first day to the end of its last."""
    window: np.ndarray
    """(day, occasion): whether that day counts towards it."""

    def of(self, times: np.ndarray) -> np.ndarray:
        """Each time's occasion from 0, or -1."""
        of_day = np.where(self.window.any(axis=1), self.window.argmax(axis=1), -1)
        return np.pad(of_day, 1, constant_values=-1)[np.searchsorted(self.midnights, times, side="right")]


def state_codes(
    animals: pd.Index,
    passages: Passages,
    states: Mapping[str, Array],
    occasions: Occasions,
    released: np.ndarray,
) -> tuple[np.ndarray, dict[str, str]]:
    """By animal and occasion, the letter of the array that heard it first, or 0; and each letter's name.

    ``released`` says, in the same shape, on which occasion each animal was released, if on any.
    """
    arrays = _named_arrays(states)
    state_of_receiver = passages.array_of_receiver(arrays, "state")
    state, several = np.zeros(released.shape, int), np.zeros(released.shape, bool)
    for i in range(len(animals)):
        times, receivers = passages.detections(i)
        occasion, array = occasions.of(times), state_of_receiver[receivers]
        used = np.flatnonzero((occasion >= 0) & (array >= 0))
        used = used[np.lexsort((array[used], times[used]))]  # a tie goes to the array that is listed first
        occasion, array = occasion[used], array[used] + 1
        heard_on, first = np.unique(occasion, return_index=True)
        state[i, heard_on] = array[first]
        several[i, occasion[array != state[i, occasion]]] = True
    for number, name in enumerate(arrays, 1):
        if not np.any(state == number):
            raise DataError(
                f"On none of these dates was an animal first heard at {name}. Take it out of states=, or change "
                "the dates or pool=."
            )
    _count_the_decisions(animals, state > 0, several, released)
    return np.array(["0", *ascii_uppercase])[state], dict(zip(ascii_uppercase, arrays, strict=False))


def _named_arrays(states: Mapping[str, Array]) -> dict[str, list[str]]:
    if not isinstance(states, Mapping) or not 0 < len(states) <= len(ascii_uppercase):
        raise DataError(
            'states= must name from 1 to 26 arrays of receivers, as in {"river": ["R1", "R2"], "lake": "L1"}.'
        )
    arrays: dict[str, list[str]] = {}
    for name, array in states.items():
        if key(name) in map(key, arrays):
            raise DataError(f"states= has two states called {name}. Join their receivers, or rename one.")
        if not receivers_in(array):
            raise DataError(f"states= has no receiver for {name}. Name its receivers, or take it out.")
        arrays[text_of(name)] = receivers_in(array)
    return arrays


def _count_the_decisions(
    animals: pd.Index, heard: np.ndarray, several: np.ndarray, released: np.ndarray
) -> None:
    if several.any():
        row, occasion = np.argwhere(several)[0]
        warn(
            f"In {several.sum():,} of {heard.sum():,} encounters, such as that of {animals[row]} on occasion "
            f"{occasion + 1}, more than one array heard the animal. The first to hear it gives the state. If they "
            "are many, lower pool= or join the arrays."
        )
    ever = heard.any(axis=1)
    late = ever & (released & ~heard).any(axis=1)
    if late.any():
        warn(
            f"{late.sum():,} animals, such as {animals[late][0]}, were not heard on the occasion of their release, "
            "so their state then is unknown. Their histories begin when they are first heard."
        )
    if not ever.all():
        warn(
            f"{np.sum(~ever):,} animals, such as {animals[~ever][0]}, were not heard at these arrays on any of "
            "these dates, so they have no state and are left out."
        )
