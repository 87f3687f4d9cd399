"""A summary in which a matrix's cell is also found as JAGS writes it: ``b[1,2]`` for ArviZ's ``b[1, 2]``."""

import re
from typing import Any

import pandas as pd

_AS_JAGS_WRITES = re.compile(r"[\w.]+\[\d+(,\d+)+\]")
_AS_ARVIZ_WRITES = re.compile(r"[\w.]+\[\d+(, \d+)+\]")


def in_either_spelling(table: pd.DataFrame) -> pd.DataFrame:
    """Any table without such cells stays a plain DataFrame, as does whatever is computed from this one."""
    has_matrix = any(map(_AS_ARVIZ_WRITES.fullmatch, table.index.tolist()))
    return _Summary(table) if has_matrix else table


class _Summary(pd.DataFrame):
    @property
    def loc(self) -> Any:
        return _Finder(super().loc)


class _Finder:
    """pandas's own ``loc``, given each label with its spaces."""

    def __init__(self, loc: Any) -> None:
        self._loc = loc

    def __getitem__(self, key: Any) -> Any:
        return self._loc[_spaced(key)]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._loc[_spaced(key)] = value

    def __call__(self, *arguments: Any, **options: Any) -> "_Finder":
        return _Finder(self._loc(*arguments, **options))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loc, name)


def _spaced(key: Any) -> Any:
    if isinstance(key, list | tuple):
        return type(key)(map(_spaced, key))
    return key.replace(",", ", ") if isinstance(key, str) and _AS_JAGS_WRITES.fullmatch(key) else key
