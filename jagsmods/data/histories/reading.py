"""Read encounter histories from any of their layouts."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jagsmods.data import files
from jagsmods.data.checks import number, whole_number
from jagsmods.data.histories import advice, captures, inp, layouts, roles
from jagsmods.data.histories.container import DAYS, Histories
from jagsmods.data.histories.covariates import read_covariates
from jagsmods.data.histories.origin import Origin
from jagsmods.data.histories.states import StateHistories
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.table import Table
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn

type HistorySource = Histories | TableSource
type Dates = Sequence[str | datetime.date]

_LIKE_FREQ = ("count", "counts", "n", "number", "animals", "sites", "total")


def read_histories(
    source: TableSource,
    *,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    intervals: float | Sequence[float] | None = None,
    dates: Dates | None = None,
    time_unit: str | None = None,
    occasions: int | Sequence[str] | None = None,
    pool: int | str | None = None,
    check_ldld: bool = True,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    untagged: str | None = None,
) -> Histories:
    """Read a MARK .inp file, a ``ch`` table, a column per occasion, or a row per capture (``id``, ``date``).

    Args:
        source: A path or a DataFrame.
        groups: The names of an .inp file's frequency columns. They become the covariate ``group``.
        covariates: The names of an .inp file's covariates, or which of a table's columns are covariates.
        intervals: The time from each occasion to the next. 1 by default.
        dates: The (first) date of each occasion, in place of ``intervals``.
        time_unit: "day", "week", "month" or "year": what survival is per. With dates, a month by default.
        occasions: The columns that are occasions; or their number, which puts back lost leading zeros; or, with
            a row per capture, their labels in order.
        pool: With a row per capture: how many days after its first an occasion lasts, or "week",
            "month" or "year" for calendar periods.
        check_ldld: Refuse histories that look like MARK's live-dead pairs.
        columns: Which column is the ``id``, ``date``, ``occasion``, ``code``, ``lost``, ``ch`` or ``freq``.
            A list is joined, as in ``{"id": "Tag Code", "date": ["Day", "Month", "Year"]}``. Words in the
            ``code`` that it names are states.
        untagged: "skip" leaves out the rows whose id is empty or says "no tag", and counts them.
    """
    groups = [groups] if isinstance(groups, str) else groups
    covariates = [covariates] if isinstance(covariates, str) else covariates
    file = None if isinstance(source, pd.DataFrame) else files.as_file(source, "histories")
    is_inp = file is not None and inp.is_inp(file)
    named = None if covariates is None or is_inp else [normalise(name) for name in covariates]
    listed = _listed(occasions)
    if file is not None and is_inp:
        if columns:
            raise DataError(
                "columns= is for tables. Name an .inp file's numbers with groups= and covariates=."
            )
        found = roles.Columns(
            inp.read_inp(file, groups, covariates, check_ldld), {"ch": ["ch"], "freq": ["freq"]}
        )
        if intervals is None and dates is None:
            intervals = inp.stated_intervals(file)
        found.roles.update({role: [role] for role in ("id", "lost") if role in found.table})
    elif groups is not None:
        raise DataError("groups= names an .inp file's frequencies. In a table, give the group as a column.")
    else:
        found = roles.read_columns(source, columns, named or (), wide=isinstance(listed, list))
    if "id" in (named or ()) and "id" not in found.table and len(found.roles.get("id", ())) == 1:
        found = replace(found, table=found.table.renamed({found.roles["id"][0]: "id"}))
        found.roles["id"] = ["id"]
    if absent := [name for name in named or () if name not in found.table]:
        raise advice.refusal(found.table, f"has no column {absent[0]}, which covariates= names.")
    found = _settled(found, listed)
    found, skipped = roles.without_untagged(found, untagged)
    table = found.by_role()
    animal, ids = table.coded_labels("id") if "id" in table else (None, None)
    if animal is not None and named is None and "id" not in found.stated:
        _warn_of_other_ids(table, animal)
    given = None if dates is None else checked_dates(dates)
    layout = _layout(found, table, animal, ids, named, listed, given, pool)
    rows, size = layout.rows, layout.codes.shape[1]
    if animal is not None and ids is not None and layout.cells is None:
        try:
            table.refuse_repeats(pd.DataFrame({"id": ids[animal]}))
        except DataError as error:
            remedy = "Or, if it has a row per capture, name its date or occasion in columns=."
            raise DataError(f"{error} {remedy} {advice.way_on(found.table)}") from None
    taken = [*layout.used, *found.with_a_role]
    others = [name for name in found.table.columns if name not in taken]
    freq = frequencies(table, others if named is None else [])
    if check_ldld and "ch" in table and not is_inp:
        _refuse_ldld(table, layout, freq)
    lost = freq[rows] < 0 if layout.lost is None else layout.lost
    if "lost" in table and layout.lost is None:
        lost |= captures.losses(table)
    given = layout.dates if given is None else given
    if layout.uneven and given is None and intervals is None:
        warn(
            f"{table.name}: the occasions {', '.join(layout.used)} are taken as evenly spaced, which their "
            "headers are not. For survival per unit of time, give read_histories intervals= or dates=."
        )
    names = layout.names or tuple(range(1, size + 1))
    kept = read_covariates(found.table, others if named is None else named, layout, names)
    spans, time_unit = checked_intervals(size, intervals, given, time_unit)
    histories = Histories(
        codes=layout.codes,
        freq=np.abs(freq[rows]),
        lost=lost,
        covariates=pd.DataFrame(kept.columns, index=range(len(rows)), copy=False),
        occasions=names,
        intervals=spans,
        time_unit=time_unit,
        dates=dates_as_text(given),
        ids=ids,
        places=places_of(table, rows, ids),
        _reading={} if is_inp else _reading(found, layout, skipped, kept.faults),
        _faults=kept.faults,
        _cautions=kept.cautions,
        _series=kept.series,
        _origin=Origin(layout.codes, lost, names, layout.log) if layout.log else None,
    )
    if layout.state_names:
        histories = StateHistories(**vars(histories), _state_names=layout.state_names)
    if not histories.freq.any():
        raise DataError(f"{table.name}: every frequency is 0. Add the data.")
    return histories if histories.freq.all() else histories._rows(histories.freq > 0)


def as_histories(source: HistorySource) -> Histories:
    return source if isinstance(source, Histories) else read_histories(source)


def checked_dates(dates: Dates) -> pd.DatetimeIndex:
    table = read_table(pd.DataFrame({"date": list(dates)}), name="dates=")
    found = table.dates("date").normalize()
    table.refuse(
        [False, *(found[1:] <= found[:-1])], lambda _: "it is not after the date before. Put them in order."
    )
    return found


def dates_as_text(dates: pd.DatetimeIndex | None) -> tuple[str, ...] | None:
    return None if dates is None else tuple(dates.strftime("%Y-%m-%d"))


def _listed(occasions: int | Sequence[str] | None) -> int | list[str] | None:
    if occasions is None:
        return None
    if np.ndim(occasions) == 0:
        return whole_number("occasions", occasions, 1)
    return list(occasions)  # type: ignore[arg-type]


def _settled(found: roles.Columns, occasions: int | list[str] | None) -> roles.Columns:
    """With a row per history, a date, an occasion or a code is only a covariate."""
    table, kept = found.table, dict(found.roles)
    names = [normalise(name) for name in occasions] if isinstance(occasions, list) else []
    labelled = "occasion" in kept and ("occasion" in found.stated or not all(name in table for name in names))
    if found.by_row and (not names or labelled):
        return found
    timed = [role for role in ("date", "occasion") if role in kept]
    if stated := [role for role in (*timed, "code") if role in found.stated]:
        raise advice.refusal(
            table,
            f"has a row per capture if columns= names its {stated[0]}. It then needs an id and a date or "
            "occasion, and no ch or columns of occasions.",
        )
    tags = [name for name in table.columns if re.search("tag|id$|mark", name)]
    if timed and tags and not names and not {"ch", "id"} & set(kept):
        raise advice.refusal(table, f"has {timed[0]} but no column id.")
    if "date" in kept and len(kept["date"]) == 1:
        table = table.renamed({kept["date"][0]: "date"})
    unused = ["date", "occasion", "code"]
    if names:
        unused.append("ch")
    kept = {role: own for role, own in kept.items() if role not in unused and own[0] not in names}
    return replace(found, table=table, roles=kept)


def _warn_of_other_ids(table: Table, animal: np.ndarray) -> None:
    for name in roles.LIKE_ID:
        if name in table and np.any(pd.factorize(table.text(name))[0] != animal):
            warn(
                f"{table.name}: {name} was not used to tell the animals apart, and groups the rows otherwise. "
                'Say which column does: columns={"id": ...}.'
            )
            return


def _layout(
    found: roles.Columns,
    table: Table,
    animal: np.ndarray | None,
    ids: np.ndarray | None,
    covariates: list[str] | None,
    occasions: int | list[str] | None,
    dates: pd.DatetimeIndex | None,
    pool: int | str | None,
) -> layouts.Layout:
    """``table`` has the roles as its columns' names."""
    if pool is not None and not (found.by_row and "occasion" not in table):
        raise advice.refusal(
            table, "lacks what pool= needs: a row per capture, with id and date (and no occasion)."
        )
    known = [*found.roles, *found.with_a_role, *(covariates or ())]
    if found.by_row and animal is not None:
        layout = captures.from_captures(table, animal, dates, pool, occasions, "code" in found.stated)
        others = [name for name in table.columns if name not in known and "(" not in name]
        sure = bool(found.stated & {"date", "occasion"})
        captures.check_other_codes(table, layout, others, sure, bool(found.stated) or covariates is not None)
        return layout
    size = None if isinstance(occasions, list) else occasions
    if "ch" in table:
        contexts = [""] * len(table) if ids is None else [f"animal {name}" for name in ids[animal]]
        return layouts.from_ch(table, size, contexts)
    own = {f"{name} (unused)": name for name in found.table.columns if name not in (*found.roles, "id")}
    layout = layouts.from_wide(table.renamed(own), occasions if isinstance(occasions, list) else None, known)
    if size not in (None, layout.codes.shape[1]):
        raise DataError(
            f"occasions is {size}, but {table.name} has {list(layout.used)}. Name them: occasions=[...]."
        )
    return layout


def frequencies(table: Table, unexplained: list[str]) -> np.ndarray:
    if "freq" not in table:
        like = [name for name in unexplained if name in _LIKE_FREQ]
        if like and "id" not in table:
            raise DataError(
                f"{table.name} has a column {like[0]}. Name it freq if it counts animals, as in "
                f'columns={{"freq": "{like[0]}"}}; if not, list it in covariates=.'
            )
        return np.ones(len(table), int)
    freq = table.counts("freq", low=-np.inf)
    if "id" in table:
        table.refuse(
            np.abs(freq) > 1,
            lambda i: f"freq is {freq[i]}, but an id names one animal. List one of them in covariates=.",
        )
    return freq


def _refuse_ldld(table: Table, layout: layouts.Layout, freq: np.ndarray) -> None:
    """Any four occasions with no catch on the second can pass for pairs, so those are only cautioned."""
    if not inp.looks_like_ldld(["".join(row) for row in layout.codes], np.abs(freq).sum()):
        return
    pairs = "MARK's live-dead pairs (LDLD), as for dead recoveries or known fates"
    remedy = "If these are live recaptures after all, give check_ldld=False."
    if layout.codes.shape[1] > 4 or np.any(layout.codes[:, 1] == "1"):
        raise DataError(f"{table.name} holds {pairs}. {inp.MODELS_OF_PAIRS} {remedy}")
    warn(f"{table.name} is read as live recaptures, but could hold {pairs}. {inp.MODELS_OF_PAIRS} {remedy}")


def places_of(table: Table, rows: np.ndarray, ids: np.ndarray | None) -> np.ndarray:
    numbers = table.rows[rows].tolist()
    if ids is None:
        return np.array([f"{table.name}, row {row}" for row in numbers], object)
    pairs = zip(numbers, ids.tolist(), strict=True)
    return np.array([f"{table.name}, row {row} (animal {name})" for row, name in pairs], object)


def _reading(
    found: roles.Columns, layout: layouts.Layout, skipped: int, faults: dict[str, str]
) -> dict[str, str]:
    """The lines that tell how the table was read."""
    parts = [found.described()] if found.roles else []
    if not found.by_row and "ch" not in found.roles:
        parts.append(f"occasions from {advice.all_typed(found.table, layout.used)}")
    lines = {"columns": ", ".join(parts)}
    if skipped:
        lines["left out"] = f"{skipped:,} {'row' if skipped == 1 else 'rows'} with no tag"
    if faults:
        lines["not usable as covariates"] = ", ".join(faults)
    return lines


def checked_intervals(
    size: int, intervals: float | Sequence[float] | None, dates: pd.DatetimeIndex | None, unit: str | None
) -> tuple[np.ndarray, str | None]:
    if unit is not None:
        unit = str(unit).lower().removesuffix("s")
        if unit not in DAYS:
            raise DataError(f"time_unit is {unit!r}. Choose from: {', '.join(DAYS)}.")
    if dates is not None:
        if intervals is not None or len(dates) != size:
            raise DataError(
                f"Give either dates= for all {size} occasions, or intervals= for the {size - 1} between them."
            )
        unit = unit or "month"
        return np.diff(dates) / np.timedelta64(1, "D") / DAYS[unit], unit
    given = np.asarray(1 if intervals is None else intervals)
    given = given if given.ndim else np.full(size - 1, given)
    if len(given) != size - 1:
        raise DataError(f"intervals has {len(given)} values. Give {size - 1}: one fewer than the occasions.")
    spans = [number(f"Interval {t}", value, above=True) for t, value in enumerate(given.tolist(), 1)]
    return np.array(spans), unit
