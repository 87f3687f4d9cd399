"""A study's settings as JSON values, by which a resumed study is known to be the same."""

import contextlib
import dis
import hashlib
import inspect
import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.results.arguments import encode
from jagsmods.study.plan import Carried

_DATA = (
    str,
    int,
    float,
    list,
    tuple,
    Mapping,
    np.ndarray,
    np.generic,
    pd.DataFrame,
    pd.Series,
    SimpleNamespace,
)


def describe(value: Any, depth: int = 0) -> Any:
    """JSON values that change whenever the setting does. Files, tables and functions stand as digests."""
    if isinstance(value, Mapping):
        return {str(key): describe(entry, depth) for key, entry in value.items()}
    if isinstance(value, Carried):
        return f"{value.file} {_digest(b'|'.join(value.contents.values()))}"
    if isinstance(value, list) and any(isinstance(entry, Carried) for entry in value):
        return [describe(entry, depth) for entry in value]
    if callable(value):
        return _function(value, depth)
    plain = encode(value)
    if isinstance(plain, dict) and "$histories" in plain:  # how they were read is no part of the data
        plain = {"$histories": {name: part for name, part in plain["$histories"].items() if name[0] != "_"}}
    return f"table {_digest(json.dumps(plain).encode())}" if isinstance(plain, dict) else plain


def _function(action: Callable[..., Any], depth: int) -> str:
    """Its name, with a digest of its text and of the values that it carries or reads."""
    name, text = getattr(action, "__qualname__", type(action).__name__), ""
    if getattr(action, "__module__", "").startswith("jagsmods.models") or depth > 3:
        return name
    with contextlib.suppress(OSError, TypeError):
        text = inspect.getsource(action)
    values: dict[str, Any] = {}
    if isinstance(action, partial):
        values = {"": action.func, "*": action.args, **action.keywords}
    elif inspect.isfunction(action):
        found, code = inspect.getclosurevars(action), action.__code__
        read = {name: action.__globals__[name] for name in _names(code) & action.__globals__.keys()}
        values = {
            key: entry
            for key, entry in {**read, **found.nonlocals}.items()
            if isinstance(entry, _DATA) or getattr(entry, "__module__", None) == action.__module__
        }
        if action.__defaults__ or action.__kwdefaults__:
            values |= {"*": action.__defaults__, "**": action.__kwdefaults__}
        text = text or repr((code.co_code, [one for one in code.co_consts if not inspect.iscode(one)]))
    if values:
        text += re.sub(r" at 0x\w+", "", json.dumps(describe(values, depth + 1), sort_keys=True))
    return f"{name} {_digest(text.encode())}" if text else name


def _names(code: CodeType) -> set[str]:
    """The global names that code reads, in its inner functions and generators too."""
    own = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return own.union(*(_names(one) for one in code.co_consts if inspect.iscode(one)))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
