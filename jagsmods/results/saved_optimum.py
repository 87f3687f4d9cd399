"""The saved optimum: one netCDF file of arrays and JSON text, with nothing in it that is ever run."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from jagsmods.results import storage
from jagsmods.results.arguments import encode

FORMAT_VERSION = 1
_FORMAT = "jagsmods_optimum_format"
_PLAIN_FIELDS = (
    "minus2loglik",
    "n_parameters",
    "sample_size",
    "converged",
    "largest_gradient",
    "c_hat",
    "_title",
    "_n_with_boundary",
    "_call",
)


def netcdf(optimum: Any) -> bytes:
    model, rows = optimum.model, optimum._estimates
    record = storage.Record(
        model=type(model).__name__,
        arguments=encode(model._arguments),
        rendered=asdict(model._rendered),
        settings={},
        versions=optimum.versions,
        notes=[note for note in optimum.notes if note not in optimum.cautions],
        cautions=list(optimum.cautions),
    )
    numeric = [name for name in rows if rows[name].dtype.kind == "f"]
    text = {
        "record": asdict(record),
        "fields": encode({name.lstrip("_"): getattr(optimum, name) for name in _PLAIN_FIELDS}),
        "scored": asdict(optimum._scored),
        "labels": rows.index.tolist(),
        "columns": {name: None if name in numeric else encode(rows[name].tolist()) for name in rows},
    }
    groups = {
        "estimates": {name: rows[name].to_numpy() for name in numeric},
        "nodes": optimum._nodes,
        "neighbours": optimum._neighbours,
        "directions": {"spread": optimum._spread},
    }
    tree = xr.DataTree.from_dict({name: storage.unlabelled(arrays) for name, arrays in groups.items()})
    tree.attrs = {_FORMAT: FORMAT_VERSION, "jagsmods_optimum": json.dumps(text)}
    tree.attrs["jagsmods_checksum"] = _checksum(tree)
    return storage.bytes_of(tree)


def is_optimum(tree: xr.DataTree) -> bool:
    return _FORMAT in tree.attrs


def read(tree: xr.DataTree, path: Path) -> tuple[dict[str, Any], storage.Record]:
    """The fields of an ``Optimum``, and the record from which its model is built again."""
    storage.check_version(tree, _FORMAT, FORMAT_VERSION, path)
    try:
        if tree.attrs["jagsmods_checksum"] != _checksum(tree):
            raise ValueError("The checksum differs.")
        text = json.loads(tree.attrs["jagsmods_optimum"])
        record = storage.Record(**text["record"])
        numbers = storage.arrays_in(tree["estimates"])
        columns = {name: numbers.get(name, cells) for name, cells in text["columns"].items()}
        fields = {name: text["fields"][name.lstrip("_")] for name in _PLAIN_FIELDS}
        fields |= {
            "notes": (*record.cautions, *record.notes),
            "cautions": tuple(record.cautions),
            "_versions": record.versions,
            "_estimates": pd.DataFrame(columns, text["labels"]),
            "_scored": (tuple(text["scored"]["observations"]), text["scored"]["behind_tricks"]),
            "_nodes": storage.arrays_in(tree["nodes"]),
            "_neighbours": storage.arrays_in(tree["neighbours"]),
            "_spread": tree["directions"]["spread"].to_numpy(),
        }
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise storage.unreadable(path) from error
    return fields, record


def _checksum(tree: xr.DataTree) -> str:
    """HDF5 does not notice a changed byte among its numbers."""
    digest = hashlib.sha256(tree.attrs["jagsmods_optimum"].encode())
    for group in sorted(tree.children):
        for name, values in sorted(storage.arrays_in(tree[group]).items()):
            digest.update(f"{group}/{name}{values.shape}".encode())
            digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()
