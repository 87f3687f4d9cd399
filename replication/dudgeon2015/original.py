"""The authors' histories, for whoever has them."""

from pathlib import Path

import jagsmods as jm

from .fits import Sets
from .paper_values import DURATIONS, OCCASIONS

_LAYOUT = (
    "Give --data a folder with two files of histories, such as captures.inp and telemetry.inp, on Table 1's "
    "27 occasions. The telemetry may have only the last 17."
)


def read(folder: Path) -> Sets:
    return {name: _histories(folder, name) for name in ("captures", "telemetry")}


def _histories(folder: Path, name: str) -> jm.Histories:
    files = sorted(folder.glob(f"{name}.*"))
    if len(files) != 1:
        raise jm.DataError(f"{folder} has {len(files)} files named {name}. {_LAYOUT}")
    size = len(jm.read_histories(files[0]).occasions)
    if size != len(OCCASIONS) and (name, size) != ("telemetry", len(DURATIONS["years 2 and 3"])):
        raise jm.DataError(f"{files[0]} has {size} occasions. {_LAYOUT}")
    return jm.read_histories(files[0], dates=list(OCCASIONS.date)[-size:])
