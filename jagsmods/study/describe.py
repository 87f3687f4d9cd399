"""A study's settings as JSON values, by which a resumed study is known to be the same."""

import contextlib
import hashlib
import inspect
import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.models.arguments import encode
from jagsmods.study.plan import Carried

_DATA = (str, int, float, list, tuple, Mapping, np.ndarray, np.generic, pd.DataFrame, pd.Series)


def describe(value: Any, depth: int = 0) -> Any:
    """JSON values that change whenever the setting does. Files, tables and functions stand as digests."""
    if isinstance(value, Mapping):
        return {str(key): describe(entry, depth) for key, entry in value.items()}
    if isinstance(value, Carried):
        return f"{value.file} {_digest(b'|'.join(value.contents.values()))}"
    if callable(value):
        return _function(value, depth)
    plain = encode(value)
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
        values = {
            key: entry
            for key, entry in {**found.globals, **found.nonlocals}.items()
            if isinstance(entry, _DATA) or getattr(entry, "__module__", None) == action.__module__
        }
        values |= (
            {"*": action.__defaults__, "**": action.__kwdefaults__}
            if action.__defaults__ or action.__kwdefaults__
            else {}
        )
        text = text or repr((code.co_code, [one for one in code.co_consts if not inspect.iscode(one)]))
    if values:
        text += re.sub(r" at 0x\w+", "", json.dumps(describe(values, depth + 1), sort_keys=True))
    return f"{name} {_digest(text.encode())}" if text else name


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
