"""Labelled arrays of results, with what has to be said about them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import batched, product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from jagsmods.data.values import text_of

type Nodes = dict[str, np.ndarray]
"""Draws by node name, each of shape (chain, draw, ...) with at least one further axis."""

_BLOCK = 100_000  # numbers: few enough to stay in the processor's cache


@dataclass
class Quantities:
    """What a model reports. Every array begins with the axes (chain, draw)."""

    arrays: dict[str, xr.DataArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """Facts that help in reading the result."""
    cautions: list[str] = field(default_factory=list)
    """Reasons to distrust a number. Each is also raised as a warning."""
    links: dict[str, Literal["logit", "log", "count", "share", "range"]] = field(default_factory=dict)
    """By variable, the scale on which an optimised result's limits are symmetric."""
    floors: dict[str, float] = field(default_factory=dict)
    """By label, the least that it can be."""
    ceilings: dict[str, float] = field(default_factory=dict)
    includes: dict[str, str] = field(default_factory=dict)
    """By label, the label of a count that is part of it."""
    extra_variance: dict[str, float] = field(default_factory=dict)
    """By label, the variance of an optimised quantity that does not come from the parameters."""
    scales: dict[str, float] = field(default_factory=dict)
    """By variable, the size against which it counts as near 0, if that is not 1."""
    _labels: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, name: str, values: np.ndarray, coords: Mapping[str, Sequence[Any]] | None = None) -> None:
        labels = {self._dimension(dim, list(along)): list(along) for dim, along in (coords or {}).items()}
        self._labels |= labels
        shape = (*values.shape[:2], *map(len, labels.values()))
        self.arrays[name] = xr.DataArray(
            values.reshape(shape), dims=("chain", "draw", *labels), coords=labels
        )

    def add_rows(
        self,
        name: str,
        values: np.ndarray,
        labels: pd.DataFrame | Mapping[str, pd.Series],
        sampled_as: str | None = None,
    ) -> None:
        """Add one cell per row of ``labels``. Combinations that no row has are left out of the summary."""
        codes, coords = [], {}
        for dim, column in labels.items():
            ordered = isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "fiub"
            code, levels = pd.factorize(column, sort=ordered)
            codes.append(code)
            coords[dim] = levels.tolist()
        shape = tuple(map(len, coords.values()))
        cell = np.ravel_multi_index(codes, shape) if codes else np.zeros(values.shape[2], int)
        grid = np.full((*values.shape[:2], int(np.prod(shape))), np.nan)
        present, first = np.unique(cell, return_index=True)
        grid[..., present] = values[..., first]
        self.add(name, grid, coords)
        if len(present) < grid.shape[2]:
            self.arrays[name].attrs["cells"] = present
        if sampled_as:
            self.arrays[name].attrs["sampled_as"] = sampled_as

    def add_node(
        self, name: str, values: np.ndarray, indices: Sequence[Sequence[Any]] = (), dims: Sequence[str] = ()
    ) -> None:
        """Add a node under JAGS's own 1-based labels, without the cells that the model never defines.

        ``indices`` gives the labels along each axis, if the values are only a part of the node or the user
        has labelled it. ``dims`` names the axes.
        """
        if name in ("chain", "draw", *self._labels):
            self.notes.append(f"The node {name} is shown as {name}_, since a dimension has its name.")
            name += "_"
        shape = () if values.shape[2:] == (1,) else values.shape[2:]
        indices = indices or [range(1, size + 1) for size in shape]
        dims = dims or [f"{name}_dim_{i}" for i in range(len(indices))]
        self.add(name, values, dict(zip(dims, indices, strict=True)))
        defined = ~np.isnan(values).all(axis=(0, 1)).ravel()
        if defined.any() and not defined.all():
            self.arrays[name].attrs["cells"] = np.flatnonzero(defined)

    def narrow(self, names: Sequence[str]) -> None:
        """Report only the named cells of long variables, which saves checking the rest."""
        for name, array in list(self.arrays.items()):
            if name not in names and np.prod(array.shape[2:]) > 10:
                found = [cell.label in names for cell in cells({name: array})]
                array.attrs["cells"] = np.atleast_1d(array.attrs.get("cells", np.arange(len(found))))[found]

    def dataset(self) -> xr.Dataset:
        dataset = xr.Dataset(self.arrays)
        return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in ("chain", "draw")})

    def _dimension(self, dim: str, labels: list[Any]) -> str:
        """Arrays share a dimension only if its labels are the same; xarray would pad them otherwise."""
        clash = dim in ("chain", "draw", *self.arrays) or self._labels.get(dim, labels) != labels
        return self._dimension(f"{dim}_", labels) if clash else dim


class Cell(NamedTuple):
    variable: str
    label: str
    """As ArviZ writes it."""
    at: dict[str, Any]
    values: np.ndarray
    """Of shape (chain, draw)."""


def cells(arrays: Mapping[Any, xr.DataArray]) -> Iterator[Cell]:
    for name, array in arrays.items():
        values = array.to_numpy().reshape(*array.shape[:2], -1)
        dims = [str(dim).rstrip("_") for dim in array.dims[2:]]
        indices = list(product(*(array.indexes[dim].tolist() for dim in array.dims[2:])))
        for i in np.atleast_1d(array.attrs.get("cells", np.arange(len(indices)))):
            label = f"{name}[{', '.join(map(text_of, indices[i]))}]" if indices[i] else name
            yield Cell(name, label, dict(zip(dims, indices[i], strict=True)), values[..., i])


def count_classes(places: Iterable[Mapping[str, Any]]) -> int:
    """The classes of a mixture among these cells' coordinates. Class 2 of two is not class 2 of three."""
    return len({at["mixture"] for at in places if "mixture" in at})


def blocks_of_cells(arrays: Mapping[Any, xr.DataArray]) -> Iterator[tuple[tuple[Cell, ...], np.ndarray]]:
    """Many cells at a time, with their draws as one array of shape (cell, chain, draw)."""
    draws = max((array.shape[0] * array.shape[1] for array in arrays.values()), default=1)
    for block in batched(cells(arrays), max(1, _BLOCK // draws)):
        yield block, np.array([cell.values for cell in block], float)
