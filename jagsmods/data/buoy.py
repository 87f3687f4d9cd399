"""Wave orbital velocity at the bottom, from the records of a National Data Buoy Center station."""

import datetime
import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import newton

from jagsmods.data.checks import number
from jagsmods.data.files import TableFile, as_file, read_text
from jagsmods.data.table import Table
from jagsmods.errors import DataError, warn

GRAVITY = 9.81
_NEEDED = {"YY": "year", "YYYY": "year", "MM": "month", "DD": "day", "WVHT": "height", "APD": "period"}


def wave_orbital_velocity(
    path: str | os.PathLike[str] | TableFile,
    depth: float,
    *,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
) -> pd.DataFrame:
    """Daily means in m/s, at ``depth`` metres, from an NDBC standard meteorological file.

    Each record gives u = πH / (T sinh kh) from the significant height (WVHT) and the average period
    (APD). The result has a row for each UTC day from ``start`` to ``end``: ``day`` (from 1), ``date``,
    ``wov``, and the number of ``records`` behind it. A day with none has a missing ``wov``.
    """
    depth = number("depth", depth, above=True)
    table = _read(as_file(path, "path"))
    year, month, day = (table.counts(name) for name in ("year", "month", "day"))
    parts = pd.DataFrame({"year": np.where(year < 100, year + 1900, year), "month": month, "day": day})
    date = pd.to_datetime(parts, errors="coerce")
    table.refuse(date.isna(), lambda _: "the year, month and day are no date. Correct them.")
    height, period = (table.numbers(name, missing=True, low=0) for name in ("height", "period"))
    known = (height < 99) & (period < 99) & (period > 0)
    if not known.any():
        raise DataError(
            f"{table.name} has no record with both WVHT and APD. Choose a buoy that measures waves."
        )
    speed = pd.Series(orbital_velocity(height[known], period[known], depth)).groupby(date[known].to_numpy())
    try:
        dates = pd.date_range(start or date.min(), end or date.max(), normalize=True)
    except ValueError:
        raise DataError(f"start is {start!r} and end is {end!r}. Write dates as 2017-09-15.") from None
    if not dates.isin(date).any():
        raise DataError(
            f"{table.name} runs from {date.min():%Y-%m-%d} to {date.max():%Y-%m-%d}. Check start and end."
        )
    records = speed.size().reindex(dates, fill_value=0).to_numpy()
    thin = dates[records < max(1, np.median(records) / 2)]
    if len(thin):
        warn(
            f"{table.name}: {len(thin)} days, first {thin[0]:%Y-%m-%d}, have few or no wave records. See the "
            "column records."
        )
    wov = speed.mean().reindex(dates).to_numpy()
    return pd.DataFrame({"day": np.arange(1, len(dates) + 1), "date": dates, "wov": wov, "records": records})


def orbital_velocity(height: np.ndarray, period: np.ndarray, depth: float) -> np.ndarray:
    """Linear wave theory: kh solves ω²h / g = kh tanh kh."""
    target = (2 * np.pi / period) ** 2 * depth / GRAVITY
    kh = newton(lambda x: x * np.tanh(x) - target, target / np.sqrt(np.tanh(target)))
    return np.pi * height / (period * np.sinh(np.minimum(kh, 700)))


def _read(file: TableFile) -> Table:
    """NDBC's header tells MM from mm by case alone, and MM is also its mark for a missing value."""
    name = Path(file.path).name
    lines = [line.replace(",", " ").split() for line in read_text(file).split("\n")]
    top = next((i for i, cells in enumerate(lines) if "WVHT" in cells), 0)
    header = [cell.lstrip("#") for cell in lines[top] if cell.lstrip("#")]
    columns = {_NEEDED[cell]: i for i, cell in enumerate(header) if cell in _NEEDED}
    if len(columns) < 5:
        raise DataError(
            f"{name} lacks the header YY MM DD ... WVHT APD. Give an NDBC standard meteorological file."
        )
    rows = [i for i in range(top + 1, len(lines)) if lines[i] and not lines[i][0].startswith("#")]
    for i in rows:
        if len(lines[i]) != len(header):
            raise DataError(
                f"{name}, row {i + 1}: it has {len(lines[i])} values, not {len(header)}. Mend or remove it."
            )
    cells = pd.DataFrame({column: [lines[i][j] for i in rows] for column, j in columns.items()}, dtype=object)
    return Table(name, cells.replace("MM", ""), np.array(rows) + 1)
