"""Which columns of a wide table are occasions, and what their headers say of order and spacing."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from string import ascii_uppercase

import numpy as np
import pandas as pd

from jagsmods.data.values import date
from jagsmods.errors import DataError, warn


def find(cells: dict[str, pd.Series], name: str, unnamed: bool) -> list[str]:
    """Columns such as y1, y2, y3 that hold codes; or, failing those, all columns that do.

    ``unnamed`` says that the file has no header.
    """
    code = rf"[0-3LD.{_letters_among_misses(cells)}]|[0-3][.,]0+|TRUE|FALSE"
    coded = [column for column, own in cells.items() if own[own != ""].str.fullmatch(code).mean() > 0.5]
    if unnamed:
        return coded
    found = [family for family in families(cells) if np.isin(family, coded).mean() >= 0.5]
    if not found:  # any character can be a state, unless other columns are likelier to be the occasions
        unrivalled = [family for family in families(cells) if len(set(coded) - set(family)) < 2]
        found = [family for family in unrivalled if _characters_with_misses(cells, family)]
    if len(found) > 1:
        raise DataError(
            f"{name}: the occasions could be {found[0]} or {found[1]}. Name them with occasions=[...]."
        )
    if found:
        others = [column for column in coded if column not in found[0]]
        rest = [column for column in others if cells[column].isin(["0", "1", ".", "", "L", "D"]).all()]
        if rest:
            warn(
                f"{name}: {', '.join(rest)} was read as a covariate, not an occasion. Give occasions=[...] "
                "to be sure."
            )
        return _in_order(found[0], name)
    return list(filter(_has_own_name, coded))


def _has_own_name(column: str) -> bool:
    """The reader calls an unnamed column column_3, and a second note "note (2)"."""
    return not column.startswith("column_") and "(" not in column


def _letters_among_misses(cells: Mapping[str, pd.Series]) -> str:
    """The letters that stand beside 0 in two columns or more, as those of states do."""
    distinct = [set(column.unique()) for column in cells.values()]
    with_misses = [found for found in distinct if "0" in found]
    columns_with = Counter(cell for found in with_misses for cell in found)
    return "".join(letter for letter in ascii_uppercase if columns_with[letter] > 1)


def _characters_with_misses(cells: Mapping[str, pd.Series], family: list[str]) -> bool:
    found = {cell for column in family for cell in cells[column].unique()}
    return "0" in found and all(len(cell) <= 1 for cell in found)


def families(names: Iterable[str]) -> list[list[str]]:
    """The sets of names that differ only in their numbers or months."""
    found: dict[str, list[str]] = {}
    for name in names:
        if re.search(r"\d", name) and _has_own_name(name):
            stem = re.sub(
                r"\d+|(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", "#", name
            )
            found.setdefault(stem, []).append(name)
    return [family for family in found.values() if len(family) > 1]


def clocks(headers: list[str]) -> list[np.ndarray]:
    """Each way of reading the headers as times: as numbers (y1, y2, y10), or as dates, in days."""
    stems = {header.rstrip("0123456789") for header in headers}
    if len(stems) == 1 and all(re.fullmatch(r"[^\W\d]*\d{1,4}", header) for header in headers):
        digits = [re.sub(r"\D", "", header) for header in headers]
        numbers = np.array(digits, int)
        two_centuries = all(len(one) == 2 for one in digits) and np.ptp(numbers) > max(50, len(digits))
        if two_centuries:  # y99, y00
            return [numbers, np.where(numbers < 50, numbers + 100, numbers)]
        return [numbers]
    texts = [re.sub(r"^[a-z]_?(?=\d)|(_\d\d){3}(?<=_00_00_00)$", "", header) for header in headers]
    texts = [re.sub(r"^(?=[a-z]+_\d+$|\d\d?_\d{4}$)", "1_", text) for text in texts]  # jun_2020, 6_2020
    texts = [re.sub(r"^(\d{4}_\d\d?)$", r"\1_1", text).replace("_", "-") for text in texts]
    readings = [pd.DatetimeIndex([date(text, dayfirst) for text in texts]) for dayfirst in (True, False)]
    return [(found - found.min()).days.to_numpy() for found in readings if not found.hasnans]


def _in_order(family: list[str], name: str) -> list[str]:
    """A pivot on text gives y1, y10, y2. Headers that can be read as rising stay as they stand."""
    orders = {tuple(np.argsort(clock, kind="stable")) for clock in clocks(family)}
    if not orders or tuple(range(len(family))) in orders:
        return family
    if len(orders) > 1:
        raise DataError(
            f"{name}: the occasions {', '.join(family)} are out of order, and can be read in two ways. Put "
            "the columns in order, or list them with occasions=[...]."
        )
    return [family[i] for i in orders.pop()]


def numbers(headers: list[str]) -> tuple[int, ...] | None:
    """The headers' own numbers, if they are years or rise: y2, y3, y4 go with wind2, wind3, wind4."""
    found = [re.fullmatch(r"[^\W\d]*(\d{1,4})", header) for header in headers]
    own = tuple(int(match[1]) for match in found if match)
    if len(set(own)) < len(headers):
        return None
    return own if list(own) == sorted(own) or all(1900 <= year < 2100 for year in own) else None


def uneven(headers: list[str]) -> bool:
    """Whether the headers are times with gaps that differ by over a fifth."""
    gaps = [np.diff(clock) for clock in clocks(headers) if len(clock) > 2 and np.all(np.diff(clock) > 0)]
    return bool(gaps) and all(gap.max() > 1.2 * gap.min() for gap in gaps)
