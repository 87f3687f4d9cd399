"""Evaluate one factor of a formula, such as ``log(depth)``, without running it as Python."""

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.values import key, text_of
from jagsmods.errors import DataError

_REFERENCE = re.compile(r""",\s*ref\s*=\s*("(\\.|[^"\\])*"|'(\\.|[^'\\])*'|[-+\w.]+)\s*,?""")

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "I": lambda values: values,
    "C": lambda values: pd.Series(categories(pd.Series(values))),
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
}


def evaluate(expression: str, column: Callable[[str], pd.Series]) -> pd.Series:
    """The expression's value in each row; ``column`` looks up a variable."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return column(name)
            case ast.Constant(str(text)):
                return text
            case ast.Constant(int(number) | float(number)):
                return np.float64(number)
            case ast.Compare(left, _, others) if any(map(_is_logical, [left, *others])):
                raise DataError(
                    "& and | bind before comparisons here. Bracket each one, as in (x > 1) & (y < 2)."
                )
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](plain(operand))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](plain(left), plain(right))
            case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
                return _FUNCTIONS[name](value(argument))
            case ast.Call(ast.Name("C"), [argument], [ast.keyword("ref", level)]):
                return _with_reference(pd.Series(value(argument)), _level(level), ast.unparse(argument))
            case ast.Call(ast.Name("C")):
                raise DataError(
                    f"A formula cannot hold {ast.unparse(node)}. Write C(x), or choose the reference level as in "
                    "C(x, ref='lake')."
                )
        raise DataError(
            f"A formula cannot hold {ast.unparse(node)}. Use variables, numbers, arithmetic, comparisons and "
            f"{', '.join(_FUNCTIONS)}, or add the values to your table as a column."
        )

    def plain(node: ast.expr) -> Any:
        result = value(node)
        if isinstance(result, pd.Series):
            result = np.asarray(result)
        if getattr(result, "dtype", None) == "bool":
            return result.astype(float)  # as in R, TRUE is 1
        return result

    try:
        with np.errstate(all="ignore"):
            result = value(ast.parse(expression, mode="eval").body)
    except (SyntaxError, TypeError, RecursionError):
        raise DataError(
            f"{expression} cannot be worked out. Check its brackets, and that arithmetic is done on numbers."
        ) from None
    if np.ndim(result) == 0:
        raise DataError(f"{expression} uses no variable. Take it out of the formula.")
    return pd.Series(result)


def categories(values: pd.Series) -> pd.Categorical:
    """Text levels keep the order in which they first appear; the first is the reference."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.remove_unused_categories()
    return pd.Categorical(values, categories=None if values.dtype.kind in "fiub" else values.unique())


def without_references(text: str) -> str:
    """``C(x, ref='lake')`` as ``C(x)``. The level is no variable, and no part of the factor's name."""
    return _REFERENCE.sub("", text)


def _level(node: ast.expr) -> str | float:
    match node:
        case ast.Constant(str(level) | int(level) | float(level)):
            return level
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))):
            return -number
    raise DataError(f"ref is {ast.unparse(node)}. Give a number, or a label in quotes, as in ref='lake'.")


def _with_reference(values: pd.Series, reference: str | float, name: str) -> pd.Series:
    """The factor with that level first. Letter case matters only where two levels differ in nothing else."""
    factor = categories(values)
    levels = list(factor.categories)
    matches = [level for level in levels if text_of(level) == text_of(reference)]
    matches = matches or [level for level in levels if key(level) == key(reference)]
    if len(matches) != 1:
        choices = ", ".join(map(text_of, levels[:30])) + (", ..." if len(levels) > 30 else "")
        raise DataError(f"{name} has no level {reference!r} to be the reference. Choose from: {choices}.")
    levels.remove(matches[0])
    return pd.Series(factor.reorder_categories([matches[0], *levels]))


def _is_logical(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)
