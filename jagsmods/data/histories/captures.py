"""The long layout: a row per capture, or per visit to a site."""

import re
from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np
import pandas as pd

from jagsmods.data import values
from jagsmods.data.checks import whole_number
from jagsmods.data.histories import advice, headers
from jagsmods.data.histories.container import last_true
from jagsmods.data.histories.layouts import TRUTHS, Layout, holds_codes, warn_of_merged_cases, within_limit
from jagsmods.data.histories.meanings import warn_of_no_search
from jagsmods.data.histories.origin import Log
from jagsmods.data.table import Table
from jagsmods.errors import DataError, warn

type Names = tuple[int | str, ...]

_PERIODS = {"week": "W", "month": "M", "year": "Y"}
_ANSWERS = TRUTHS | {"YES": "1", "NO": "0"}
_RECAPTURE = re.compile(r"recap|(^|_)new($|_)")
_DETECTION = re.compile(r"found|detect|seen|presen|caught|observed|captured|occupied")
_NO_STATE = re.compile(
    r"(no|not|non)\b.*|yes|true|false|none|miss(ed|ing)?|absent|un(seen|detected|known|k)|dead|died|mort(ality)?"
)


def from_captures(
    table: Table,
    animal: np.ndarray,
    dates: pd.DatetimeIndex | None,
    pool: int | str | None,
    occasions: int | Sequence[object] | None,
    words_are_states: bool,
) -> Layout:
    """``animal`` numbers each row's id. ``occasions`` is their number, or their labels in order."""
    names = None
    if "occasion" in table:
        occasion, names = _occasions(table, animal, occasions)
        size = len(names)
        within_limit(size, table.name)
        if empty := [names[t] for t in np.flatnonzero(np.bincount(occasion, minlength=size) == 0)]:
            warn(
                f"{table.name}: occasion {empty[0]} has no row, so it counts as searched in vain. If it was "
                "not, use subset()."
            )
        if "date" in table and dates is None:
            dates = _first_days(table, occasion)
            if empty or not (dates.is_monotonic_increasing and dates.is_unique):
                raise DataError(
                    f"{table.name}: its dates do not give each occasion a date, in order. Give dates=, or "
                    "list the column of dates in covariates=."
                )
    else:
        occasion, dates = _pool(table, dates, pool)
        size = len(dates)
        within_limit(size, table.name)
    cell = animal * size + occasion
    first_row = np.full((animal.max() + 1, size), len(table), np.int32)
    np.minimum.at(first_row.ravel(), cell, np.arange(len(table), dtype=np.int32))
    has_row = first_row < len(table)
    code, state_names = _codes(table, words_are_states) if "code" in table else (None, {})
    log = Log(table.name, frozenset(() if code is None else np.unique(code).tolist()), has_row)
    codes = np.full(has_row.shape, "." if "0" in log.codes else "0")
    codes.ravel()[cell] = "1" if code is None else code
    if "0" in log.codes:
        warn_of_no_search(table.name, int(np.sum(~has_row)))
    if code is not None:
        table.refuse(
            codes.ravel()[cell] != code, lambda _: "this animal has two codes on one occasion. Keep one."
        )
    if np.count_nonzero(has_row) < len(table):
        _warn_of_repeats(table, animal, first_row[animal, occasion] != np.arange(len(table)))
    lost = np.zeros(len(codes), bool)
    if "lost" in table:
        gone = losses(table)
        last = last_true(has_row)
        table.refuse(
            gone & (occasion < last[animal]),
            lambda _: "this animal is lost here, but caught later. Check its id.",
        )
        lost[animal[gone]] = True
    rows = first_row[np.arange(len(codes)), has_row.argmax(axis=1)]
    return Layout(
        codes, [], rows, names, dates, lost, cells=(animal, occasion), log=log, state_names=state_names
    )


def _warn_of_repeats(table: Table, animal: np.ndarray, is_repeat: np.ndarray) -> None:
    commonest = np.bincount(animal[is_repeat]).argmax()
    row = np.argmax(is_repeat & (animal == commonest))
    warn(
        f"{table.name}: {is_repeat.sum()} captures repeat an animal within an occasion, and count once. The id "
        f"that repeats most is {values.text_of(table.cells['id'].iloc[row])!r}."
    )


def losses(table: Table) -> np.ndarray:
    """Whether each row's animal was not released: 1, or yes."""
    rows, cells = table.distinct("lost")
    words = np.array([text.upper() for text in values.texts(cells)])
    yes = np.isin(words, ["Y", "YES", "TRUE"])
    if np.all(yes | np.isin(words, ["N", "NO", "FALSE"]) | values.are_missing(cells)):
        return yes[rows]
    return table.numbers("lost", missing=True, low=0, high=1, whole=True) == 1


def check_other_codes(table: Table, layout: Layout, others: Sequence[str], sure: bool, told: bool) -> None:
    """A table with an id and a date may still hold its histories in columns, or list misses beside captures.

    ``sure`` says that the user named the date or occasion; ``told``, any column or the covariates.
    """
    coded = [name for name in others if holds_codes(table, name)]
    if len(layout.rows) == len(table):
        suspects = [] if sure else coded
    elif "code" in table:
        suspects = []
    else:
        suspects = [name for name in coded if _may_list_misses(table, layout, name)]
        if told:
            every_visit = len(table) >= 0.9 * layout.codes.size
            for name in suspects:
                if every_visit or _DETECTION.search(name):
                    warn(
                        f"{table.name}: every row counts as a capture. If {name} says whether the animal was "
                        "seen, give it as code in columns=. If not, list it in covariates=."
                    )
            return
    if suspects:
        raise advice.refusal(
            table,
            f"looks like a row per capture, but also has codes in {', '.join(suspects)}. If those are the "
            "occasions, give occasions=[...]; if one says whether the animal was seen, name it code, as in "
            f'columns={{"code": "{advice.typed(table, suspects[0])}"}}.',
        )


def _may_list_misses(table: Table, layout: Layout, name: str) -> bool:
    """Whether a column of codes changes within an animal, other than by marking its recaptures."""
    if _RECAPTURE.search(name):
        return False
    assert layout.cells is not None
    animal, occasion = layout.cells
    rows, cells = table.distinct(name)
    flag = np.isin([text.upper() for text in values.texts(cells)], ["1", "TRUE"])[rows]
    changes = np.any(rows != rows[layout.rows][animal])
    marks_recaptures = np.array_equal(flag, occasion > occasion[layout.rows][animal])
    return bool(changes and (_DETECTION.search(name) or not marks_recaptures))


def _codes(table: Table, words_are_states: bool) -> tuple[np.ndarray, dict[str, str]]:
    """Each row's character, and the states that those stand for if the column has words."""
    rows, cells = table.distinct("code")
    warn_of_merged_cases(table, values.texts(cells))
    words = [text.upper() for text in values.texts(cells)]
    absent = values.are_missing(cells, label=True) & (np.array(words) != ".")
    table.refuse(absent[rows], lambda _: "code is missing. Fill it in, or write . for no search.")
    answers = {"Y": "1", "N": "0"} if set(words) - {"."} == {"Y", "N"} else _ANSWERS
    code = np.array([answers.get(word, word) for word in words])
    if words_are_states and np.char.str_len(code).max() > 1:
        return _states(table)
    table.refuse(
        (np.char.str_len(code) > 1)[rows],
        lambda i: (
            f"code is '{code[rows[i]]}'. Give a code of one character; or, if its words are states, name the "
            'column in columns={"code": ...}; or, if it is something else, list it in covariates=.'
        ),
    )
    return code.astype("U1")[rows], {}


def _states(table: Table) -> tuple[np.ndarray, dict[str, str]]:
    """A letter for each word, in alphabetical order. 0 and . keep their meanings."""
    rows, cells = table.distinct("code")
    words = values.texts(cells)
    keys = [values.key(word) or "." for word in words]
    table.refuse(
        np.array([bool(_NO_STATE.fullmatch(key)) for key in keys])[rows],
        lambda i: (
            f"code is '{words[rows[i]]}', which is no state of a live animal. Give a code of one character, as "
            "the model defines it: 0 is not seen."
        ),
    )
    states = sorted(set(keys) - {"0", "."})
    if len(states) > len(ascii_uppercase):
        raise DataError(
            f"{table.name}: code has {len(states)} different words, and there can be {len(ascii_uppercase)} "
            "states at most. Join some; or, if the column is something else, take it out of columns=."
        )
    letters = dict(zip(states, ascii_uppercase, strict=False))
    names = {letter: words[keys.index(state)] for state, letter in letters.items()}
    return np.array([letters.get(key, key) for key in keys])[rows], names


def _days(table: Table) -> pd.DatetimeIndex:
    """Each row's day. One mistyped year would add an occasion centuries away, and put survival at 1."""
    day = table.dates("date").normalize()
    if day.max().year - day.min().year <= 75:
        return day
    year = day.year.to_numpy()
    usual = int(np.median(year))
    table.refuse(
        np.abs(year - usual) > 75,
        lambda i: f"the date is in the year {year[i]}, and the study is around {usual}. Correct it.",
    )
    return day


def _first_days(table: Table, occasion: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.Series(_days(table)).groupby(occasion).min())


def _occasions(
    table: Table, animal: np.ndarray, given: int | Sequence[object] | None
) -> tuple[np.ndarray, Names]:
    """Each row's occasion from 0, and the occasions' names."""
    cells = table.distinct("occasion")[1]
    numeric = np.array([values.number(cell, ".") is not None for cell in cells])
    if not isinstance(given, Sequence) and numeric.mean() >= 0.5:
        number = table.counts("occasion", low=1)
        first = 1 if given or number.min() < 1900 else number.min()  # years
        size = given or number.max() - first + 1
        table.refuse(
            number - first >= size, lambda i: f"occasion {number[i]} is past the last, {size}. Correct it."
        )
        within_limit(size, table.name)
        return number - first, tuple(range(int(first), int(first + size)))
    rows, labels = table.coded_labels("occasion")
    within_limit(len(labels), table.name)
    if isinstance(given, Sequence):
        names = [values.text_of(label) for label in given]
    else:
        names = list(labels[_order(table, animal, rows, list(labels))])
        if given not in (None, len(names)):
            raise DataError(
                f"occasions is {given}, but {table.name} has {names}. List them: occasions=[...]."
            )
    places = {values.key(name): t for t, name in enumerate(names)}
    if len(places) < len(names):
        raise DataError("occasions= names an occasion twice. List each once.")
    occasion = np.array([places.get(values.key(label), -1) for label in labels])[rows]
    table.refuse(occasion < 0, lambda i: f"the occasion {labels[rows[i]]!r} is not in occasions=. Add it.")
    if all(map(str.isdecimal, names)):
        return occasion, tuple(map(int, names))
    return occasion, tuple(names)


def _order(table: Table, animal: np.ndarray, rows: np.ndarray, labels: list[str]) -> np.ndarray:
    """Text occasions are put in order by the dates, by their own numbers or months, or as the rows run."""
    if "date" in table:
        return np.argsort(_first_days(table, rows), kind="stable")
    names = [values.normalise(label) for label in labels]
    clocks = headers.clocks([re.sub(r"^([^\W\d]+)_(\d{1,3})$", r"\1\2", name) for name in names])
    orders = {tuple(np.argsort(clock)) for clock in clocks if len(set(clock)) == len(labels)}
    if len(orders) == 1:
        return np.array(orders.pop())
    steps = pd.Series(rows).groupby(animal).diff()
    alphabetical = names == sorted(names) and max(map(len, names)) > 1
    if (steps < 0).any() or (alphabetical and len(labels) > 1):
        raise DataError(
            f"{table.name} does not show the order of its occasions. List them in order: occasions={labels}."
        )
    warn(
        f"{table.name}: the occasions are taken in the order of the rows: {', '.join(labels)}. Give "
        "occasions=[...] to be sure."
    )
    return np.arange(len(labels))


def _pool(
    table: Table, dates: pd.DatetimeIndex | None, pool: int | str | None
) -> tuple[np.ndarray, pd.DatetimeIndex]:
    day = _days(table)
    if isinstance(pool, str):
        if pool not in _PERIODS or dates is not None:
            raise DataError(
                f"pool is {pool!r}. Give a number of days, or (without dates=) {', '.join(_PERIODS)}."
            )
        occasion = pd.factorize(day.to_period(_PERIODS[pool]), sort=True)[0]
        return occasion, pd.DatetimeIndex(pd.Series(day).groupby(occasion).mean()).round("D")
    reach = pd.Timedelta(days=whole_number("pool", pool or 0, 0))
    which, days = day.factorize(sort=True)
    if dates is None:
        starts = [days[0]]
        for date in days:
            if date - starts[-1] > reach:
                starts.append(date)
        dates = pd.DatetimeIndex(starts)
        if pool is None:
            _warn_of_bursts(table.name, dates)
    occasion = dates.searchsorted(days, side="right") - 1
    table.refuse(
        ((occasion < 0) | (days - dates[occasion] > reach))[which],
        lambda i: (
            f"{day[i]:%Y-%m-%d} is not within {reach.days} days after any of dates=. Add its occasion, or "
            "raise pool=."
        ),
    )
    return occasion[which], dates


def _warn_of_bursts(name: str, dates: pd.DatetimeIndex) -> None:
    gaps = np.diff(dates) / np.timedelta64(1, "D")
    within = gaps <= 3
    if within.sum() > 1 and np.any(gaps >= 10):
        burst = np.cumsum(~within)
        longest = np.bincount(burst[within], gaps[within]).max()
        warn(
            f"{name}: each of its {len(dates)} dates is taken as an occasion, but they fall in "
            f"{burst[-1] + 1} bursts. If each burst is one trip, give pool={longest:.0f}; if not, pool=0."
        )
