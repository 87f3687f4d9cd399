"""The table of tag releases and fates."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import key
from jagsmods.errors import DataError

OWN = ["tag", "animal", "release", "fate_date", "fate"]
_ALIASES = {
    **dict.fromkeys(["transmitter", "tag_id", "transmitter_id"], "tag"),
    **dict.fromkeys(["released", "release_date", "release_datetime"], "release"),
    **dict.fromkeys(["animal_id", "fish_id", "fish", "id"], "animal"),
}
_FATES = {
    **dict.fromkeys(["dead", "died", "mortality", "harvested"], "dead"),
    **dict.fromkeys(["lost", "shed", "removed", "battery", "expired"], "censored"),
}


def read_tags(source: TableSource, tz: str) -> pd.DataFrame:
    """A row per tag, with ``place``, and ``release`` and ``until`` in UTC. A fate with no time lasts out its day."""
    table = read_table(source, name="tags", required=["tag", "release"], aliases=_ALIASES)
    frame = pd.DataFrame({"tag": table.labels("tag")})
    table.refuse_repeats(frame.map(key))
    frame["animal"] = table.labels("animal") if "animal" in table else frame.tag
    release = table.dates("release")
    if "release_time" in table:  # beside a column of dates
        clock = pd.Series(table.text("release_time"), dtype=object)
        table.refuse(
            ~clock.str.match(r"\d\d?:\d\d"), lambda i: f"release_time is {clock[i]!r}. Write it as 14:03."
        )
        release = replace(
            table, cells=pd.DataFrame({"release": release.strftime("%Y-%m-%d ") + clock})
        ).dates("release")
    fate = (
        table.dates("fate_date", missing=True)
        if "fate_date" in table
        else pd.DatetimeIndex([pd.NaT] * len(table))
    )
    until = fate.where(fate != fate.normalize(), fate + pd.Timedelta(days=1) - pd.Timedelta(microseconds=1))
    table.refuse(until < release, lambda _: "fate_date is before the release. Check both.")
    words = pd.Series(
        table.labels("fate", missing=True) if "fate" in table else [None] * len(table), dtype=object
    ).map(key, na_action="ignore")
    table.refuse(
        words.isin(["alive", "active"]) & fate.notna(),
        lambda i: (
            f"fate is {words[i]!r}, but a fate_date ends the record and counts as a loss. Leave the date "
            "empty, "
            "or say why the record ends."
        ),
    )
    words = words.mask(words.isin(["alive", "active", "unknown", "none"]))
    table.refuse(
        words.notna() & ~words.isin(_FATES),
        lambda i: f"fate is {words[i]!r}. Choose from: alive, {', '.join(_FATES)}.",
    )
    table.refuse(
        words.notna() & fate.isna(), lambda i: f"fate is {words[i]!r}, with no fate_date. Add the date."
    )
    if "fate_date" not in table and (
        near := [
            name
            for name in table.columns
            if re.search(
                "fate_|death|died|dead|loss_|lost|mortality|harvest|recapture|status|outcome|end_date|expir",
                name,
            )
        ]
    ):
        raise DataError(
            f"{table.name} has a column {near[0]}. If it is when or why a record ends, name it fate_date or "
            "fate; if not, rename it."
        )
    frame = frame.assign(
        release=_in_zone(table, "release", release, tz),
        until=_in_zone(table, "fate_date", until, tz),
        dead=words.map(_FATES) == "dead",
    )
    differs = frame.groupby("animal")[["release", "until"]].transform("nunique", dropna=False).max(axis=1) > 1
    table.refuse(
        differs,
        lambda i: f"animal {frame.animal[i]} has another release or fate in another row. Give it one.",
    )
    return frame.assign(place=[table.where(i) for i in range(len(table))]).join(
        table.covariates(exclude=[*OWN, "release_time", "until", "dead", "place"]).rename(
            columns={"id": "other_id"}
        )
    )


def _in_zone(table: Table, column: str, times: pd.DatetimeIndex, tz: str) -> pd.DatetimeIndex:
    if column in table:
        zones = pd.Series(table.text(column), dtype=object).str.extract(
            r"(?::\d\d(?:\.\d+)?|[AaPp][Mm]) ?(Z|UTC|GMT|(?:UTC|GMT)?[+-][\d:]+)$"
        )[0]
        other = zones.notna() & ~(zones.str.fullmatch(r"Z|UTC|GMT|\+00:?00", na=False) & (tz == "UTC"))
        table.refuse(other, lambda _: f"{column} states a time zone. Write it as the clock time in {tz}.")
    return (
        times.tz_localize(tz, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
        .tz_convert("UTC")
        .as_unit("us")
    )
