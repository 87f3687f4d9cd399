"""The saved fit: one netCDF file of arrays and JSON text, with nothing in it that is ever run."""

import io
import json
import platform
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jagsmods._version import __version__
from jagsmods.errors import DataError
from jagsmods.results.diagnostics import Diagnostics

FORMAT_VERSION = 2  # 2 adds the sampler to the settings, and divergences to the run's outcome


@dataclass(frozen=True)
class Record:
    """How a fit was made."""

    model: str
    arguments: dict[str, Any]
    """The model's constructor arguments, tables included, as JSON values."""
    rendered: dict[str, Any]
    """The BUGS ``code``, and what is known of the template that gave it."""
    settings: dict[str, Any]
    versions: dict[str, str]
    notes: list[str]
    cautions: list[str]


@dataclass(frozen=True)
class Run:
    """What the sampler itself gave, from which a fit can be checked or extended."""

    nodes: dict[str, np.ndarray]
    """Draws, of shape (chain, draw, ...)."""
    state: dict[str, np.ndarray]
    """Each unobserved node's last value, of shape (chain, ...). Empty if the run was cut short."""


def package_versions() -> dict[str, str]:
    packages = ("pyjags", "numpy", "scipy", "pandas", "arviz")
    return {"jagsmods": __version__, "python": platform.python_version()} | {p: version(p) for p in packages}


def netcdf(idata: xr.DataTree, diagnostics: Diagnostics, record: Record, run: Run) -> bytes:
    """The file's bytes. They are made in memory, because HDF5 crashes the process when a write to disk fails."""
    tree = idata.copy()
    table = diagnostics.table.rename_axis("quantity")
    tree["diagnostics"] = xr.Dataset(
        {name: ("quantity", table[name].to_numpy(object if name == "status" else float)) for name in table},
        coords={"quantity": table.index.to_numpy(object)},
    )
    for group, arrays in vars(run).items():
        tree[f"jags_{group}"] = unlabelled(arrays)
    outcome = {
        name: getattr(diagnostics, name) for name in ("chains", "draws", "capped", "stopped", "divergences")
    }
    tree.attrs |= {
        "jagsmods_format": FORMAT_VERSION,
        "jagsmods_record": json.dumps(asdict(record)),
        "jagsmods_run": json.dumps(outcome),
    }
    return bytes_of(tree)


def unlabelled(arrays: dict[str, np.ndarray]) -> xr.Dataset:
    """Each array with axes of its own."""
    return xr.Dataset(
        {name: ([f"{name}_axis_{i}" for i in range(values.ndim)], values) for name, values in arrays.items()}
    )


def arrays_in(group: xr.DataTree | xr.DataArray) -> dict[str, np.ndarray]:
    return {str(name): values.to_numpy() for name, values in group.data_vars.items()}


def bytes_of(tree: xr.DataTree) -> bytes:
    """Group by group, since ``to_netcdf`` takes most of a second to import Dask wherever that is installed."""
    import h5netcdf

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for node in tree.subtree:
            group = file if node is tree else file.create_group(node.path)
            store = xr.backends.H5NetCDFStore(group, mode="w", lock=False)
            node.to_dataset(inherit=False).dump_to_store(store)
    return buffer.getvalue()


def opened(path: Path) -> xr.DataTree:
    """All that a saved result's file holds."""
    if not path.is_file():
        raise DataError(f"There is no file {path}. Check the path.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            return tree.load()
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise unreadable(path) from error


def unreadable(path: Path) -> DataError:
    return DataError(f"{path.name} is damaged, or is not a saved fit. Give a file that save() wrote.")


def check_version(tree: xr.DataTree, attribute: str, newest: int, path: Path) -> None:
    try:
        found = int(tree.attrs.pop(attribute))
    except (KeyError, TypeError, ValueError) as error:
        raise unreadable(path) from error
    if found > newest:
        raise DataError(
            f"{path.name} has format version {found}, but this jagsmods reads up to {newest}. Upgrade jagsmods."
        )


def read(tree: xr.DataTree, path: Path) -> tuple[xr.DataTree, Diagnostics, Record, Run]:
    """The parts of a saved fit."""
    check_version(tree, "jagsmods_format", FORMAT_VERSION, path)
    try:
        record = Record(**json.loads(tree.attrs.pop("jagsmods_record")))
        table = tree["diagnostics"].to_dataset().to_dataframe().rename_axis(None)
        diagnostics = Diagnostics(table, **json.loads(tree.attrs.pop("jagsmods_run")))
        run = Run(arrays_in(tree["jags_nodes"]), arrays_in(tree["jags_state"]))
    except (KeyError, TypeError, ValueError) as error:
        raise unreadable(path) from error
    return tree.drop_nodes(["diagnostics", "jags_nodes", "jags_state"]), diagnostics, record, run
