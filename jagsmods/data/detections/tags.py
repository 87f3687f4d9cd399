"""The table of tag releases and fates."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from jagsmods.data.detections import clocks, tag_formats
from jagsmods.data.detections.tag_formats import OWN
from jagsmods.data.reading import TableSource
from jagsmods.data.table import Table
from jagsmods.data.values import is_missing, key
from jagsmods.errors import DataError, warn

type ByTag = Mapping[str, tuple[np.ndarray, np.ndarray]]

_USE = "use of the tag"
_LIKE_FATE = "fate_|death|died|dead|loss_|lost|mortality|harvest|recapture|status|outcome|end_date|expir"
_FATES = {
    **dict.fromkeys(["dead", "died", "mortality", "harvested"], "dead"),
    **dict.fromkeys(["lost", "shed", "removed", "battery", "expired"], "censored"),
}


def read_tags(
    source: TableSource, tz: str, columns: Mapping[str, str | list[str]] | None, heard: Collection[str]
) -> pd.DataFrame:
    """A row per use of a tag, with ``place``, and ``release`` and ``until`` in UTC.

    A fate with no time lasts out its day.
    """
    found = tag_formats.read(source, columns, heard)
    table = found.table
    frame = pd.DataFrame({"tag": table.labels("tag")})
    release, release_text = _releases(table)
    fate, fate_text = pd.DatetimeIndex([pd.NaT] * len(table)), pd.Series([""] * len(table), dtype=object)
    if "fate_date" in table:
        fate = table.dates("fate_date", missing=True)
        fate_text = pd.Series(table.text("fate_date"), dtype=object)
    until = fate.where(fate != fate.normalize(), fate + pd.Timedelta(days=1) - pd.Timedelta(microseconds=1))
    frame["release"] = _in_utc(release, release_text, found.zones.get("release", tz))
    frame["until"] = _in_utc(until, fate_text, found.zones.get("fate_date", tz))
    table.refuse(frame.until < frame.release, lambda _: "fate_date is before the release. Check both.")
    frame["use"] = _uses(table, frame)
    animals = table.labels("animal") if "animal" in table else list(map(_use_name, frame.tag, frame.use))
    frame.insert(1, "animal", animals)
    frame["dead"] = _died(table, fate)
    if "fate_date" not in table:
        _look_for_fates(table, stated=bool(found.title))
    distinct_times = frame.groupby("animal")[["release", "until"]].transform("nunique", dropna=False)
    differs = distinct_times.max(axis=1) > 1
    table.refuse(
        differs,
        lambda i: f"animal {frame.animal[i]} has another release or fate in another row. Give it one.",
    )
    frame["place"] = [table.where(i) for i in range(len(table))]
    others = [name for name in table.columns if name not in (*OWN, "release_time", "until", "dead", "place")]
    covariates = pd.DataFrame({name: _covariate(table, name) for name in others}, frame.index)
    return frame.rename(columns={"use": _USE}).join(covariates.rename(columns={"id": "other_id"}))


def _releases(table: Table) -> tuple[pd.DatetimeIndex, pd.Series]:
    """Their clock times, and the text that would state an offset from UTC."""
    days, text = table.dates("release"), pd.Series(table.text("release"), dtype=object)
    if "release_time" not in table:
        return days, text
    clock = pd.Series(table.text("release_time"), dtype=object)
    table.refuse(
        ~clock.str.match(r"\d\d?:\d\d"), lambda i: f"release_time is {clock[i]!r}. Write it as 14:03."
    )
    times = table.dates_in("release", days.strftime("%Y-%m-%d ") + clock)
    states_offset, _ = clocks.offsets(clock)
    return times, clock.where(states_offset, text)


def _died(table: Table, fate_date: pd.DatetimeIndex) -> pd.Series:
    """Whether each row's fate is a death. It must agree with the date."""
    typed = table.labels("fate", missing=True) if "fate" in table else [None] * len(table)
    words = pd.Series(typed, dtype=object).map(key, na_action="ignore")
    table.refuse(
        words.isin(["alive", "active"]) & fate_date.notna(),
        lambda i: (
            f"fate is {words[i]!r}, but a fate_date ends the record and counts as a loss. Leave the date "
            "empty, or say why the record ends."
        ),
    )
    words = words.mask(words.isin(["alive", "active", "unknown", "none"]))
    table.refuse(
        words.notna() & ~words.isin(_FATES),
        lambda i: f"fate is {words[i]!r}. Choose from: alive, {', '.join(_FATES)}.",
    )
    table.refuse(
        words.notna() & fate_date.isna(), lambda i: f"fate is {words[i]!r}, with no fate_date. Add the date."
    )
    return words.map(_FATES) == "dead"


def separate_uses(listed: pd.DataFrame, by_tag: ByTag) -> tuple[pd.DataFrame, ByTag]:
    """Each later use of a tag becomes a tag of its own, with the detections from its release on."""
    spelling, parted = {key(tag): tag for tag in by_tag}, dict(by_tag)
    for row in listed[listed[_USE] > 1].sort_values("release", ascending=False).to_dict("records"):
        if tag := spelling.get(key(row["tag"])):
            times, receivers = parted[tag]
            cut = np.searchsorted(times, row["release"].value // 1000)
            parted[_use_name(row["tag"], row[_USE])] = times[cut:], receivers[cut:]
            parted[tag] = times[:cut], receivers[:cut]
    renamed = listed.assign(tag=list(map(_use_name, listed.tag, listed[_USE]))).drop(columns=_USE)
    return renamed, {tag: own for tag, own in parted.items() if len(own[0])}


def _use_name(tag: str, use: int) -> str:
    return tag if use == 1 else f"{tag} ({use})"


def _uses(table: Table, frame: pd.DataFrame) -> pd.Series:
    """1 for a tag's first animal, 2 for its second. One record must end before the next begins."""
    ordered = frame.assign(row=table.rows).sort_values("release", kind="stable")
    by_tag = ordered.groupby(ordered.tag.map(key))
    before = by_tag[["until", "row"]].shift().sort_index()
    table.refuse(
        before.row.notna() & ~(before.until < frame.release),
        lambda i: (
            f"tag {frame.tag[i]} is also in row {before.row[i]:.0f}. Keep one row for each; or, if the tag "
            "was used again, give that row a fate_date before this release (with times, if on one day)."
        ),
    )
    return by_tag.cumcount().sort_index() + 1


def _look_for_fates(table: Table, stated: bool) -> None:
    """A fate that is overlooked would leave a dead fish at large."""
    for name in table.columns:
        if re.search(_LIKE_FATE, name):
            advice = "If it is when or why a record ends, name it fate_date or fate"
            if not stated:
                raise DataError(
                    f"{table.name} has a column {name}. {advice}; if not, rename it, or state the columns "
                    "with columns={'tag': ..., 'release': ...}."
                )
            if not all(map(is_missing, table.text(name))):
                warn(f"{table.name}: {name} does not end any record. {advice}, or say so in columns=.")


def _covariate(table: Table, name: str) -> pd.Series:
    """A column that cannot be made out, and may never be used, does not stop the read."""
    try:
        return table.covariate(name)
    except DataError as error:
        warn(f"{error} Until then, {name} is left out.")
        return pd.Series(np.full(len(table), np.nan))


def _in_utc(times: pd.DatetimeIndex, text: pd.Series, zone: str) -> pd.DatetimeIndex:
    """A time that states its own offset keeps it."""
    stated, minutes = clocks.offsets(text)
    local = times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
    own = (times - pd.to_timedelta(minutes, unit="min")).tz_localize("UTC").as_unit("us")
    return own.where(stated, local.tz_convert("UTC").as_unit("us"))
