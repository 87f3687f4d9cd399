"""Turn a formula and a table into a design matrix with readable, standardised terms."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from jagsmods.data.values import normalise, number, text_of
from jagsmods.errors import DataError
from jagsmods.formulas.exchangeable import Exchangeable
from jagsmods.formulas.expressions import categories, evaluate, without_references

_RANDOM = re.compile(r"\+?\s*\(\s*1\s*\|\s*([^()|]+?)\s*\)")
_PART = re.compile(r"v(\d+)(?:\[(T\.)?(\d+)\])?")
"""One factor in formulaic's name for a column: its number, whether it has a reference level, and the level."""


@dataclass(frozen=True)
class Design:
    """A linear model over the rows of a table."""

    matrix: np.ndarray
    terms: tuple[str, ...]
    variables: tuple[str, ...]
    """The table's columns that the formula reads."""
    scales: dict[str, tuple[float, float]]
    """What was subtracted from each numeric covariate, and what it was then divided by."""
    numeric: bool
    aliased: tuple[str, ...]
    """Terms left out because the others already give them."""
    units: pd.Categorical | None
    """Each row's level of the random effect ``(1 | variable)``, if there is one."""
    shape_of_prior: Callable[[], Exchangeable | None] | None = None

    @cached_property
    def exchangeable(self) -> Exchangeable | None:
        """The shape of the default prior, if the formula has a factor or a 0/1 switch."""
        return self.shape_of_prior() if self.shape_of_prior else None


def design(
    formula: str,
    table: pd.DataFrame,
    place: Callable[[int], str],
    weights: np.ndarray | None = None,
    others: tuple[str, ...] = (),
) -> Design:
    """Build the design. ``weights`` says how much each row counts in a covariate's mean and SD.

    ``others`` are offered, with the table's columns, in place of a misspelt variable.
    """
    if "".join(formula.split()) in ("~1", "1"):
        return Design(np.ones((len(table), 1)), ("Intercept",), (), {}, False, (), None)
    used: dict[str, None] = {}

    def column(name: str) -> pd.Series:
        found = name if name in table else normalise(name)
        if found not in table:
            choices = dict.fromkeys([*table.columns, *others])
            raise DataError(f"There is no variable {name!r}. Choose from: {', '.join(choices)}.")
        used[found] = None
        return _complete(table[found].reset_index(drop=True), name, place)

    random = _RANDOM.findall(formula)
    if len(random) > 1:
        raise DataError("A formula can hold one random effect. Edit the template to add more.")
    terms = _parse(_RANDOM.sub("", formula))
    factors = {}
    for text, is_name in _expressions(terms):
        if is_name:
            factors[text] = _unmistakable(column(text), text, place)
        else:
            factors[text] = _complete(evaluate(text, column), text, place)
    units = categories(column(random[0])) if random else None
    weights = np.ones(len(table)) if weights is None else weights
    for name, values in factors.items():
        if values.dtype.kind == "b" and "(" in name and values[weights > 0].nunique() < 2:
            raise DataError(
                f"{name} is always {values[weights > 0].all()}. Check its spelling, or leave it out."
            )
    scales = {name: _scale(name, values, weights) for name, values in factors.items() if _continuous(values)}
    matrix, columns = _matrix(terms, factors, scales, len(table))
    if scales:
        uncentred = {name: (0.0, sd) for name, (_, sd) in scales.items()}
        plain, _ = _matrix(terms, factors, uncentred, len(table))
        if not _same_span(matrix, plain):  # without the lower terms, centring would change the model
            matrix, scales = plain, uncentred
    keep = _independent(matrix[weights > 0])
    if not keep:
        raise DataError("The formula has no terms. Use '~ 1' for a constant.")
    names = _readable(columns, factors)
    return Design(
        matrix=matrix[:, keep],
        terms=tuple(names[j] for j in keep),
        variables=tuple(used),
        scales=scales,
        numeric=bool(scales),
        aliased=tuple(name for j, name in enumerate(names) if j not in keep),
        units=units,
        shape_of_prior=partial(_exchangeable, matrix, keep, columns, factors, scales, weights),
    )


class Roles(NamedTuple):
    """A table's columns, by what a formula does with them."""

    fixed: list[str]
    """Those that its terms read."""
    factors: list[str]
    """Those of them of which each value is a level."""
    random: list[str]


def roles(formula: str, table: pd.DataFrame) -> Roles:
    """For a formula that ``design`` has accepted with this table."""
    fixed, factors = [], []
    for values, read in _factors(formula, table).values():
        fixed += read
        if values.dtype.kind not in "fiub":
            factors += [name for name in read if table[name].nunique() == values.nunique()]
    random = [name if name in table else normalise(name) for name in _RANDOM.findall(formula)]
    return Roles(list(dict.fromkeys(fixed)), factors, random)


def design_at(
    formula: str, fitted: Design, table: pd.DataFrame, used: np.ndarray, rows: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The ``fitted`` design's matrix for new rows, and whether the ``used`` rows of its table can estimate each.

    The new rows are put below the table, so that levels and terms come out as they did for it.
    """
    names, size = roles(formula, table).fixed, len(table)
    both = pd.concat([table[names], rows[names]], ignore_index=True) if names else table.iloc[:0]
    factors = {name: values for name, (values, _) in _factors(formula, both).items()}
    for name, values in factors.items():
        old, new = values.iloc[:size], values.iloc[size:]
        possible = np.isfinite(new) if values.dtype.kind in "fiub" else new.isin(old)
        if not possible.all():
            row = rows[names].iloc[int(np.argmin(possible))]
            where = ", ".join(f"{variable} = {text_of(value)}" for variable, value in row.items())
            raise DataError(
                f"At {where}, {name} is not finite, or is no level of the data's. Give other values."
            )
    matrix = _matrix(_parse(_RANDOM.sub("", formula)), factors, fitted.scales, size + len(rows))[0]
    known, asked = matrix[:size][used], matrix[size:]
    keep = _independent(known)
    assert np.allclose(matrix[:size, keep], fitted.matrix)
    left_out = np.linalg.lstsq(known[:, keep], known)[0]  # each term, from those that were kept
    return asked[:, keep], np.isclose(asked[:, keep] @ left_out, asked, atol=1e-6).all(axis=1)


def _factors(formula: str, table: pd.DataFrame) -> dict[str, tuple[pd.Series, list[str]]]:
    """The values of each factor of the terms, and the columns that it reads."""

    def column(name: str) -> pd.Series:
        read.append(name if name in table else normalise(name))
        return table[read[-1]].reset_index(drop=True)

    found = {}
    for text, is_name in _expressions(_parse(_RANDOM.sub("", formula))):
        read: list[str] = []
        values = column(text) if is_name else evaluate(text, column)
        found[text] = (values, read)
    return found


def _expressions(terms: formulaic.SimpleFormula) -> Iterator[tuple[str, bool]]:
    """The text of each factor of the terms, and whether it is just a variable's name."""
    for term in terms:
        for factor in term.factors:
            if factor.expr != "1":
                yield factor.expr, factor.eval_method.value == "lookup"


@lru_cache(maxsize=64)
def _parse(formula: str) -> formulaic.SimpleFormula:
    body = formula.strip().removeprefix("~").strip() or "1"
    try:
        terms = formulaic.Formula(body)
    except (FormulaicError, SyntaxError) as error:
        advice = "Write a header such as Length (mm) as length_mm, or between backticks."
        raise DataError(f"It cannot be read: {str(error).splitlines()[0]} {advice}") from None
    if not isinstance(terms, formulaic.SimpleFormula):
        raise DataError("Write only the right-hand side, as in '~ x + y', and a random effect as '(1 | x)'.")
    return terms


def _complete(values: pd.Series, name: str, place: Callable[[int], str]) -> pd.Series:
    bad = ~np.isfinite(values) if values.dtype.kind == "f" else values.isna()
    if bad.any():
        raise DataError(
            f"{place(int(np.argmax(bad)))}: {name} is missing or not finite. Fill it in, or leave {name} out."
        )
    return values


def _unmistakable(values: pd.Series, name: str, place: Callable[[int], str]) -> pd.Series:
    """One stray word among numbers must not turn a trend into a factor."""
    if values.dtype.kind == "O" and not isinstance(values.dtype, pd.CategoricalDtype):
        numeric = values.map({value: reads_as_number(value) for value in values.unique()})
        if numeric.mean() >= 0.5:
            i = int(np.argmin(numeric))
            raise DataError(
                f"{place(i)}: {name} is the text {values.iloc[i]!r}, in a column of numbers. Make it a "
                f"number, or write C({name}) to use the column as labels."
            )
    return values


def reads_as_number(value: object) -> bool:
    """With either decimal mark."""
    return any(number(value, mark) is not None for mark in ".,")


def _continuous(values: pd.Series) -> bool:
    """Whether these are numbers other than a 0/1 switch."""
    return values.dtype.kind in "fiu" and not values.isin([0, 1]).all()


def _scale(name: str, values: pd.Series, weights: np.ndarray) -> tuple[float, float]:
    if values[weights > 0].nunique() < 2:
        raise DataError(f"{name} has the same value throughout, so it can have no effect. Leave it out.")
    mean = float(np.average(values, weights=weights))
    variance = np.sum(weights * (values - mean) ** 2) / max(weights.sum() - 1, 1)
    return mean, float(np.sqrt(variance))


def _matrix(
    terms: formulaic.SimpleFormula,
    factors: dict[str, pd.Series],
    scales: dict[str, tuple[float, float]],
    rows: int,
) -> tuple[np.ndarray, list[str]]:
    """formulaic sees stand-in names and level numbers only, so it never evaluates users' text."""
    alias = {name: f"v{i}" for i, name in enumerate(factors)}
    columns = []
    for name, values in factors.items():
        if values.dtype.kind in "fiub":
            centre, scale = scales.get(name, (0.0, 1.0))
            columns.append((alias[name], False, ((values.to_numpy(float) - centre) / scale).tobytes()))
        else:
            columns.append((alias[name], True, categories(values).codes.astype(float).tobytes()))
    text = " + ".join(":".join(alias.get(factor.expr, "1") for factor in term.factors) for term in terms)
    build = _remembered_matrix if rows <= _FEW_ROWS else _model_matrix
    matrix, names = build(f"0 + {text}" if text else "0", tuple(columns), rows)
    return matrix.copy(), list(names)


def _model_matrix(
    text: str, columns: tuple[tuple[str, bool, bytes], ...], rows: int
) -> tuple[np.ndarray, list[str]]:
    """Each column is its name, whether it is a factor, and its numbers."""
    frame = pd.DataFrame(index=range(rows))
    for name, is_factor, numbers in columns:
        values = np.frombuffer(numbers)
        frame[name] = pd.Categorical(values.astype(int)) if is_factor else values
    built = formulaic.model_matrix(text, frame, context={})
    return np.asarray(built, dtype=float), list(built.columns)


_FEW_ROWS = 1000
_remembered_matrix = lru_cache(maxsize=16)(_model_matrix)  # a study builds the same one for every replicate


def _readable(columns: list[str], factors: dict[str, pd.Series]) -> list[str]:
    levels = {name: categories(values).categories for name, values in factors.items()}

    def readable(found: re.Match[str]) -> str:
        name = list(factors)[int(found[1])]
        short = re.sub(r"^[CI]\((.*)\)$", r"\1", without_references(name))
        return short if found[3] is None else f"{short}={text_of(levels[name][int(found[3])])}"

    return [_PART.sub(readable, column) for column in columns]


def _exchangeable(
    matrix: np.ndarray,
    keep: list[int],
    columns: list[str],
    factors: dict[str, pd.Series],
    scales: dict[str, tuple[float, float]],
    weights: np.ndarray,
) -> Exchangeable | None:
    labels = pd.DataFrame({name: values for name, values in factors.items() if name not in scales})
    if labels.empty:
        return None
    used = weights > 0
    matrix = matrix[used][:, keep]
    switches = {name: (0.5, 1.0) for name in labels if labels[name].dtype.kind in "fiub"}
    symmetric = _symmetric(columns, factors, scales | switches)[used]
    if switches and not _same_span(matrix, symmetric):  # as in "~ x:switch", where 0 means no effect
        symmetric = _symmetric(columns, factors, scales)[used]
    level = labels[used].groupby(list(labels), observed=True).ngroup().to_numpy()
    share = weights[used] / np.bincount(level, weights[used])[level]  # each level counts once
    average = np.average(matrix, axis=0, weights=share)
    return Exchangeable.of(matrix, symmetric, average, columns[keep[0]] == "Intercept")


def _symmetric(
    columns: list[str], factors: dict[str, pd.Series], scales: dict[str, tuple[float, float]]
) -> np.ndarray:
    """The same model with no reference levels: any two levels of a factor are a distance of 1 apart."""
    names = list(factors)
    codes = {name: categories(values).codes for name, values in factors.items()}
    matrix = np.ones((len(codes[names[0]]), len(columns)))
    for j, column in enumerate(columns):
        for position, has_reference, level in _PART.findall(column):
            name = names[int(position)]
            if has_reference:  # Helmert's contrast of this level with those before it
                k = int(level)
                contrast = k * (codes[name] == k) - (codes[name] < k)
                matrix[:, j] *= contrast / np.sqrt(2 * k * (k + 1))
            elif level:
                matrix[:, j] *= codes[name] == int(level)
            else:
                centre, scale = scales.get(name, (0.0, 1.0))
                matrix[:, j] *= (factors[name].to_numpy(float) - centre) / scale
    return matrix


def _same_span(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.linalg.matrix_rank(np.hstack([first, second])) == np.linalg.matrix_rank(first))


def _independent(matrix: np.ndarray) -> list[int]:
    """The columns that add something to those before them."""
    rows = np.unique(matrix, axis=0)
    basis = np.empty((len(rows), 0))
    keep = []
    for j, values in enumerate(rows.T):
        rest = values - basis @ (basis.T @ values)
        if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(values):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            keep.append(j)
    return keep
