"""What a model's numbers mean, in words for a reader who does not know its labels.

Each model's are in ``words.toml`` beside its templates. The keys are the fields of ``Words`` and ``Term``, and:

- ``extends``: another model's folder, whose words these add to
- ``[when.NAME]``: further words, which hold where the model asks for them by that name
"""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from jagsmods.bugs import render


class Span(NamedTuple):
    """The date of an occasion, or the first and last of a stretch of time, as YYYY-MM-DD."""

    date: str = ""
    end_date: str = ""

    def __str__(self) -> str:
        return f"{self.date} to {self.end_date}" if self.end_date else self.date


type Calendar = Mapping[str, Mapping[Any, Span]]
"""For each dimension of time, such as "occasion", the dates of its labels."""


@dataclass(frozen=True)
class Term:
    """One variable of the summary."""

    name: str
    """As the subject of a sentence, in lower case."""
    meaning: str
    unit: str = ""
    """As it follows a number. {time} stands for the data's unit of time."""
    places: Mapping[str, str] = field(default_factory=dict)
    """By dimension, how to say where a value holds, as in "from state {}"."""
    scale: str = ""
    """That of its formula's coefficients, if it is not simply their link."""
    cumulative: bool = False
    """Whether each value runs from the start of its last dimension."""
    differing: Sequence[str] = ()
    """Two dimensions, such as from and to. A value for which they are the same is no part of the answer."""
    has_prior: bool = False
    """True of a derived quantity that follows from the priors alone, so that its own prior can be drawn."""


_DEVIANCE = Term("the deviance", "Minus twice the log likelihood. It measures fit, and is not an estimate.")


@dataclass(frozen=True)
class Words:
    about: str = ""
    answers: Sequence[Sequence[str]] = ()
    """The report opens with a sentence for each list, about the first of its variables that the result has."""
    assumptions: Sequence[str] = ()
    quantities: Mapping[str, Term] = field(default_factory=dict)
    figures: Mapping[str, str] = field(default_factory=dict)
    """Captions, by the name of the plot."""

    # A model fills in the rest from its data.
    time: str = "interval"
    calendar: Calendar = field(default_factory=dict)
    own_calendars: Mapping[str, Calendar] = field(default_factory=dict)
    """By variable, where its labels stand for other dates than those of the rest."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """By label, what must be said wherever its value is given."""
    provisos: Sequence[str] = ()
    """Sentences that must follow the answer."""
    _cases: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: str) -> "Words":
        path = render.locate(folder, "default").with_name("words.toml")
        given = tomllib.loads(path.read_text(encoding="utf-8"))
        start = cls.read(given.pop("extends")) if "extends" in given else cls()
        return replace(start, _cases=given.pop("when", {}))._with(given)

    def when(self, case: str, holds: bool = True) -> "Words":
        return self._with(self._cases[case]) if holds else self

    def _with(self, given: Mapping[str, Any]) -> "Words":
        terms = {name: Term(**entry) for name, entry in given.get("quantities", {}).items()}
        joined = {
            "assumptions": [*self.assumptions, *given.get("assumptions", ())],
            "quantities": {**self.quantities, **terms},
        }
        return replace(self, **{**given, **joined})

    def term(self, variable: str) -> Term | None:
        """None for a node of the user's own."""
        if term := self.quantities.get(variable):
            return replace(term, unit=term.unit.format(time=self.time))
        return _DEVIANCE if variable == "deviance" else None

    def main(self, variables: Collection[str]) -> list[str]:
        """Those of a result's variables that are its answer."""
        found = []
        for choices in self.answers:
            present = [name for name in choices if name in variables]
            if present:
                found.append(present[0])
        return found

    def calendar_of(self, variable: str) -> Calendar:
        return self.own_calendars.get(variable, self.calendar)

    def spans(self, rows: pd.DataFrame) -> dict[str, Span]:
        """The dates of those rows of a summary that have any, by label."""
        spans = {}
        starts: dict[tuple[Any, ...], str] = {}
        for label, variable, at in zip(rows.index, rows.variable, rows["at"], strict=True):
            calendar = self.calendar_of(variable)
            found = [calendar[dim][value] for dim, value in at.items() if value in calendar.get(dim, ())]
            if not found:
                continue
            span = found[-1]  # an occasion stands after its period
            if variable in self.quantities and self.quantities[variable].cumulative:
                start = starts.setdefault(series_of(variable, at), span.date)
                span = Span(start, span.end_date)
            spans[label] = span
        return spans


def series_of(variable: str, at: Mapping[str, Any]) -> tuple[Any, ...]:
    """The same for the cells that differ only along their last dimension."""
    return (variable, *list(at.values())[:-1])
