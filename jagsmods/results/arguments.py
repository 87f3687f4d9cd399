"""Write a model's arguments to JSON and back, for saved fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.histories.container import Histories
from jagsmods.data.histories.river import RiverHistories
from jagsmods.data.histories.states import StateHistories


def encode(value: Any) -> Any:
    """JSON values for arguments, tables included."""
    if isinstance(value, RiverHistories):
        return {"$river": encode(Histories(**vars(value)))}
    if isinstance(value, StateHistories):
        parts = dict(vars(value))
        names = parts.pop("_state_names")
        return {"$states": encode(Histories(**parts)), "names": names}
    if isinstance(value, Histories):
        return {"$histories": encode({name: part for name, part in vars(value).items() if name != "_origin"})}
    if isinstance(value, pd.DataFrame):
        columns = {str(name): value[name].astype(object).where(value[name].notna(), None) for name in value}
        levels = {name: encode(list(value[name].cat.categories)) for name in value.select_dtypes("category")}
        return {
            "$table": {name: encode(column.tolist()) for name, column in columns.items()},
            "levels": levels,
        }
    if isinstance(value, Mapping | pd.Series):
        return {str(key): encode(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [encode(entry) for entry in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def decode(value: Any) -> Any:
    if isinstance(value, dict):
        if "$river" in value:
            return RiverHistories(**vars(decode(value["$river"])))
        if "$states" in value:
            return StateHistories(**vars(decode(value["$states"])), _state_names=value["names"])
        if "$histories" in value:
            return _histories(decode(value["$histories"]))
        if "$table" in value:
            factors = {name: pd.CategoricalDtype(levels) for name, levels in value["levels"].items()}
            return pd.DataFrame(value["$table"]).astype(factors)
        return {key: decode(entry) for key, entry in value.items()}
    return value


def _histories(parts: dict[str, Any]) -> Histories:
    """JSON has lists for both tuples and arrays, and keeps no rows of a table that has no columns."""
    for name, part in parts.items():
        if not isinstance(part, list):
            continue
        parts[name] = tuple(part) if name in ("occasions", "dates") else np.array(part)
    parts["covariates"] = parts["covariates"].reindex(range(len(parts["freq"])))
    return Histories(**parts)
