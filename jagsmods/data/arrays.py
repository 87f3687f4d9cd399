"""Named arrays for a BUGS model: its data from one source or several, and each chain's initial values."""

from collections import Counter
from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.rvalues import MAX_DEPTH, MAX_VALUES, SAYS_DATA, SAYS_INITS, Group
from jagsmods.data.sources import ArraySource, Column, Source, open_source
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn

type Arrays = dict[str, np.ndarray]
type Sources = ArraySource | Sequence[ArraySource | Source]


@dataclass(frozen=True)
class Needs:
    """What a model does with its names, which settles what a file leaves open."""

    used: Set[str]
    need_data: Set[str]
    """Sizes and covariates, and the random nodes on which no other random node depends."""
    random: Set[str] = frozenset()
    parameters: Set[str] = frozenset()
    """The random nodes that depend on no other."""

    @property
    def defined(self) -> Set[str]:
        return (self.used - self.need_data) | self.random


def read_arrays(sources: Sources, name: str, wanted: Set[str] | Needs) -> Arrays:
    """The ``wanted`` arrays, with NaN for NA. Any others are named in a warning."""
    needs = wanted if isinstance(wanted, Needs) else Needs(wanted, wanted)
    data, starts = read_data(sources, needs, name)
    warn(*(f"{source.name}: its initial values are not used." for source in starts))
    return data


def read_data(sources: Sources, needs: Needs, name: str = "data") -> tuple[Arrays, list[Source]]:
    """The data of all sources together, and the lists of initial values that stand among them."""
    data, starts = [], []
    for source in _opened(sources, name, needs.used):
        inits = [group for group in source.groups if _is_marked_as_inits(group, needs)]
        others = [group for group in source.groups if not _is_marked_as_inits(group, needs)]
        if len(others) > 1:
            for group in others:
                _check_is_data(group, source.name, needs)
        data.append(Source(source.name, others))
        if inits:
            starts.append(Source(source.name, inits))
    return _merged(data, needs), starts


def read_inits(sources: Sources, needs: Needs) -> list[Arrays]:
    """A set of values for each chain. A source holds several if its lists repeat a name."""
    chains = []
    for source in _opened(sources, "inits", needs.random):
        groups = [group for group in source.groups if _is_marked_as_inits(group, needs)] or source.groups
        _warn_of_parameters([one for one in source.groups if one not in groups], source.name, needs)
        lists = [group for group in groups if group.is_list]
        shared = [group for group in groups if not group.is_list]
        repeats = Counter(name for group in lists for name in group.names)
        several_chains = max(repeats.values(), default=0) > 1
        by_chain = [[*shared, group] for group in lists] if several_chains else [groups]
        for own in by_chain:
            chains.append(_merged([Source(source.name, own)], Needs(needs.defined, needs.random)))
    return chains


def _opened(sources: Sources, name: str, wanted: Collection[str]) -> list[Source]:
    several: Any = sources if isinstance(sources, list | tuple) else [sources]
    return [
        open_source(one, f"{name} (item {place})" if len(several) > 1 else name, wanted)
        for place, one in enumerate(several, start=1)
    ]


def _is_marked_as_inits(group: Group, needs: Needs) -> bool:
    """By its name or the comment above it, unless it holds a size or covariate, or only observations."""
    if not group.is_list or not SAYS_INITS.search(group.label) or SAYS_DATA.search(group.label):
        return False
    needed = group.names & needs.need_data
    unknowns = (group.names & needs.random) - needed
    return not needed or (needed <= needs.random and bool(unknowns))


def _check_is_data(group: Group, file: str, needs: Needs) -> None:
    """One of a file's several lists may be initial values, which as data would fix what is to be estimated."""
    unknowns = sorted(group.names & needs.random)
    marked = SAYS_DATA.search(group.label) and not SAYS_INITS.search(group.label)
    if marked or not group.is_list or not unknowns or group.names & needs.need_data:
        return
    message = (
        f"{file}: the list that holds {', '.join(unknowns)} may be initial values. Say which it is, with "
        "# inits or # data on the line above it, or by naming it inits or data."
    )
    if group.names & needs.parameters:
        raise DataError(message)
    warn(f"{message} It was read as data.")


def _warn_of_parameters(left_out: list[Group], file: str, needs: Needs) -> None:
    names = {name for group in left_out for name in group.names}
    if unknowns := sorted((names & needs.random) - needs.need_data):
        warn(f"{file}: {', '.join(unknowns)} outside its lists of initial values was not taken as one.")


def _merged(sources: list[Source], needs: Needs) -> Arrays:
    exact = {name for source in sources for group in source.groups for name in group.names}
    found: Arrays = {}
    origins: dict[str, str] = {}
    for source in sources:
        unused = []
        for key, value in (item for group in source.groups for item in group.items):
            name = _node_of_header(key, source.name, needs, exact) if isinstance(value, Column) else key
            if name not in needs.used:
                unused.append(key)
                continue
            numbers = _numbers(value, f"{source.name}: {key}")
            if name in found and not _same(found[name], numbers):
                places = " and in ".join(dict.fromkeys([origins[name], source.name]))
                raise DataError(f"{name} is given twice, with different values, in {places}. Keep one.")
            found.setdefault(name, numbers)
            origins.setdefault(name, source.name)
        _warn_of_unused(list(dict.fromkeys(unused)), source.name, needs.used - exact - found.keys())
    return found


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(np.atleast_1d(one), np.atleast_1d(other), equal_nan=True)


def _node_of_header(header: str, file: str, needs: Needs, exact: Set[str]) -> str:
    """The exact name wins. Another spelling stands only for a name that needs data and has none."""
    if header in needs.used:
        return header
    alike = sorted(name for name in needs.need_data - exact if normalise(name) == normalise(header))
    if len(alike) > 1:
        raise DataError(
            f"{file}: the column {header} could be {' or '.join(alike)}. Rename it as one of them."
        )
    return alike[0] if alike else header


def _warn_of_unused(keys: list[str], source: str, without_values: Set[str]) -> None:
    if any(key.startswith(".RNG") for key in keys):
        warn(f"{source}: .RNG.name and .RNG.seed are not used. For draws that can be repeated, give seed=.")
    if unused := [key for key in keys if not key.startswith(".RNG")]:
        nodes = {normalise(name): name for name in sorted(without_values)}
        hints = [
            f" If {key} is the model's {nodes[normalise(key)]}, rename it."
            for key in unused
            if normalise(key) in nodes
        ]
        warn(f"{source}: the model does not use {', '.join(unused)}. Check the spelling.{''.join(hints)}")


def _numbers(value: Any, name: str, depth: int = 0) -> np.ndarray:
    """Lists of unequal length are filled out with NA. A categorical column gives its codes, from 1, as in R."""
    if isinstance(value, Column):
        return value.numbers()
    dtype = getattr(value, "dtype", None)
    is_time_or_complex = getattr(dtype, "kind", "") in ("M", "m", "c")
    if depth < MAX_DEPTH and _is_nested(value):
        rows = [_numbers(row, name, depth + 1) for row in value]
        if len({row.ndim for row in rows}) == 1:
            shape = np.max([row.shape for row in rows], axis=0)
            if len(rows) * shape.prod() <= MAX_VALUES:
                return np.array([_filled_out(row, shape) for row in rows])
    elif isinstance(dtype, pd.CategoricalDtype):
        codes = pd.Categorical(value).codes
        return np.where(codes < 0, np.nan, codes + 1.0)
    elif not isinstance(value, str | dict) and not is_time_or_complex:
        try:
            if isinstance(value, pd.Series | pd.DataFrame):
                return value.to_numpy(float, copy=True, na_value=np.nan)
            return np.ma.filled(np.ma.array(value, float, copy=True), np.nan)
        except (TypeError, ValueError):
            pass
    raise DataError(f"{name} is not an array of numbers. Give numbers, with None or NaN for a missing one.")


def _is_nested(value: object) -> bool:
    if not isinstance(value, list | tuple):
        return False
    return any(np.iterable(row) and not isinstance(row, str) for row in value)


def _filled_out(row: np.ndarray, shape: np.ndarray) -> np.ndarray:
    before_and_after = np.outer(shape - row.shape, [0, 1])
    return np.pad(row, before_and_after, constant_values=np.nan)
