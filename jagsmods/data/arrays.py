"""Named arrays for a BUGS model, from a dict, a table, JSON, an R dump or a WinBUGS list."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data import files, rdump
from jagsmods.data.reading import TableSource, read_table
from jagsmods.data.values import normalise
from jagsmods.errors import DataError, warn

type ArraySource = Mapping[str, Any] | TableSource


def read_arrays(source: ArraySource, name: str, wanted: set[str]) -> dict[str, np.ndarray]:
    """The ``wanted`` arrays, with NaN for NA. Any others are named in a warning."""
    if not isinstance(source, Mapping | pd.DataFrame):
        file = files.as_file(source, name)
        name, source = Path(file.path).name, _read_file(file, wanted)
    given = {str(key): source[key] for key in source}
    if any(key.startswith(".RNG") for key in given):
        warn(f"{name}: .RNG.name and .RNG.seed are not used. For draws that can be repeated, give seed=.")
    if unused := [key for key in given if key not in wanted and not key.startswith(".RNG")]:
        warn(f"{name}: the model does not use {', '.join(unused)}. Check the spelling.")
    return {key: _numbers(value, f"{name}: {key}") for key, value in given.items() if key in wanted}


def _read_file(file: files.TableFile, wanted: set[str]) -> Mapping[str, Any]:
    path = files.existing(file)
    if path.suffix.lower() in (".rdata", ".rda", ".rds"):
        raise DataError(f"{path.name} is one of R's binary files. Load it in R, and write it with dump().")
    if path.suffix.lower() in (".csv", ".tsv") or files.is_workbook(path):
        table = read_table(file, name="data")
        if len(gaps := np.flatnonzero(np.diff(table.rows) > 1)):
            warn(
                f"{path.name}, row {table.rows[gaps[0]] + 1}: it is empty, and was skipped. If it is a missing "
                "value, write NA."
            )
        names = {c: [name for name in wanted if normalise(name) == c] or [c] for c in table.columns}
        if clash := [both for both in names.values() if len(both) > 1]:
            raise DataError(
                f"{path.name}: its headers' letter case is not kept, and the model has "
                f"{' and '.join(sorted(clash[0]))}. Give a DataFrame or an R dump."
            )
        return {
            name: table.numbers(column, missing=True) if name in wanted else None
            for column, (name,) in names.items()
        }
    text = files.read_text(file)
    if not text.lstrip().startswith("{"):
        return rdump.parse(text, path.name)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path.name} is not valid JSON: {error}. Correct it.") from None


def _numbers(value: Any, name: str, depth: int = 0) -> np.ndarray:
    """Lists of unequal length are filled out with NA. A categorical column gives its codes, from 1, as in R."""
    if (
        isinstance(value, list | tuple)
        and depth < rdump.MAX_DEPTH
        and any(np.iterable(row) and not isinstance(row, str) for row in value)
    ):
        rows = [_numbers(row, name, depth + 1) for row in value]
        if len({row.ndim for row in rows}) == 1:
            shape = np.max([row.shape for row in rows], axis=0)
            if len(rows) * shape.prod() <= rdump.MAX_VALUES:
                return np.array(
                    [np.pad(row, np.outer(shape - row.shape, [0, 1]), constant_values=np.nan) for row in rows]
                )
    elif isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        codes = pd.Categorical(value).codes
        return np.where(codes < 0, np.nan, codes + 1.0)
    elif not isinstance(value, str | dict) and getattr(getattr(value, "dtype", None), "kind", "") not in (
        "M",
        "m",
        "c",
    ):
        try:
            if isinstance(value, pd.Series | pd.DataFrame):
                return value.to_numpy(float, na_value=np.nan)
            return np.ma.filled(np.ma.array(value, float), np.nan)
        except (TypeError, ValueError):
            pass
    raise DataError(f"{name} is not an array of numbers. Give numbers, with None or NaN for a missing one.")
