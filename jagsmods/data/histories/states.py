"""The states of multistate histories: their characters, their names, and the moves among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jagsmods.data.histories.container import Histories
from jagsmods.data.histories.meanings import log_without_codes
from jagsmods.errors import DataError

type Stated = Sequence[str | int] | Mapping[str, str] | None


@dataclass(frozen=True, repr=False, eq=False)
class StateHistories(Histories):
    """Histories that know what their characters stand for."""

    _state_names: dict[str, str] = field(default_factory=dict)

    def _describe(self, what: str = "animals") -> list[str]:
        return [*super()._describe(what), f"codes: {self._meanings}"]

    def _recode(self, meanings: Mapping[str, int], help_text: str) -> np.ndarray:
        return super()._recode(meanings, f"These histories have states: {self._meanings}. {help_text}")

    @property
    def _meanings(self) -> str:
        return ", ".join(f"{character} is {name}" for character, name in self._state_names.items())


@dataclass(frozen=True)
class States:
    characters: tuple[str, ...]
    names: tuple[str, ...]

    @classmethod
    def of(cls, histories: Histories, stated: Stated) -> "States":
        """Those that are stated, or else all that the histories have, under any names that they give them."""
        if name := log_without_codes(histories):
            raise DataError(
                f"{name} was read with no column of states. Name it, as in "
                'read_histories(path, columns={"code": "Site"}).'
            )
        known = histories._state_names if isinstance(histories, StateHistories) else {}
        present = sorted(set(np.unique(histories.codes).tolist()) - {"0", "."})
        characters = present if stated is None else [str(character) for character in stated]
        by_name = {name: character for character, name in known.items()}
        if set(characters) <= by_name.keys() and not set(characters) <= known.keys():
            characters = [by_name[state] for state in characters]
        if isinstance(stated, Mapping):
            names = [str(name) for name in stated.values()]
        else:
            names = [known.get(character, character) for character in characters]
        if min(len(set(characters)), len(set(names))) < len(characters):
            raise DataError(f"states={stated!r} has a state twice. Give each its own character and name.")
        if absent := [character for character in characters if character not in present]:
            choices = ", ".join(known.get(character, character) for character in present)
            raise DataError(
                f"states= has {known.get(absent[0], absent[0])!r}, in which no animal was seen. The histories "
                f"have: {choices}."
            )
        return cls(tuple(characters), tuple(names))

    def argument(self, stated: Stated) -> dict[str, str] | None:
        """As it is saved."""
        return None if stated is None else dict(zip(self.characters, self.names, strict=True))

    def codes(self, histories: Histories) -> np.ndarray:
        """Each state's number from 1; 0 for not seen, and -1 for no search."""
        numbers = {character: number for number, character in enumerate(self.characters, 1)}
        advice = f"Use 0, . or one of states= ({', '.join(self.characters)})."
        codes = histories._recode({"0": 0, ".": -1} | numbers, advice)
        if (unseen := ~(codes > 0).any(axis=1)).any():
            raise DataError(
                f"{histories.places[unseen.argmax()]}: the animal was never seen. Remove the row."
            )
        return codes

    def moves_other_than(self, impossible: Sequence[Sequence[str | int]]) -> np.ndarray:
        """By (from, to), whether an animal can make that move."""
        moves = ~np.eye(len(self.names), dtype=bool)
        for pair in impossible:
            if isinstance(pair, str) or np.shape(pair) != (2,):
                raise DataError(f'impossible= has {pair!r}. Give a list of (from, to), as in [("2", "1")].')
            start, end = (self._position(str(state)) for state in pair)
            if start == end:
                raise DataError(
                    f"impossible= has {tuple(pair)!r}, but each move is measured against staying. Edit the template "
                    "for a state that must be left."
                )
            moves[start, end] = False
        return moves

    def described(self, histories: Histories) -> str:
        """With their sightings, which show up a mistyped character."""
        parts = []
        for character, name in zip(self.characters, self.names, strict=True):
            sightings = histories.freq @ (histories.codes == character).sum(axis=1)
            parts.append(f"{name} ({sightings:,})")
        return f"states, with their sightings: {', '.join(parts)}"

    def _position(self, state: str) -> int:
        for known in (self.names, self.characters):
            if state in known:
                return known.index(state)
        raise DataError(f"impossible= has the state {state!r}. Choose from: {', '.join(self.names)}.")
