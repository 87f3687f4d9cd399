"""What a study's own tables add to the model's words."""

from dataclasses import replace

import pandas as pd

from jagsmods.data.reading import read_table
from jagsmods.data.telemetry import Recaptures
from jagsmods.errors import DataError
from jagsmods.results.words import Calendar, Span, Words

_NO_MARKS = "no marked fish were caught, so only the lower limit comes from the data"


def in_words(words: Words, days: pd.DataFrame, events: Recaptures, *, pooled: bool) -> Words:
    if pooled:
        unmarked = [] if events.marked.any() else [""]
    else:
        found = zip(events.day, events.gear, events.marked, strict=True)
        unmarked = [f"[{day}, {gear}]" for day, gear, marked in found if not marked]
    doubts = {name + place: _NO_MARKS for name in ("N", "density") for place in unmarked}
    return replace(words.when("pooled", pooled), calendar=_calendar(days), doubts=doubts)


def _calendar(days: pd.DataFrame) -> Calendar:
    """From a column ``date``, if it has one for each day in turn."""
    if "date" not in days:
        return {}
    try:
        dates = pd.DatetimeIndex(read_table(days[["date"]], name="telemetry").dates("date"))
    except DataError:
        return {}
    if not dates.is_monotonic_increasing:
        return {}
    by_day = dict(enumerate(map(Span, dates.strftime("%Y-%m-%d")), 1))
    return {"day": by_day, "recapture_day": by_day}
