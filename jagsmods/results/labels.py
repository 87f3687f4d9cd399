"""Names for the dimensions of a user's nodes, and labels along them: ArviZ's ``dims`` and ``coords``."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from jagsmods.data.values import text_of
from jagsmods.errors import DataError, warn
from jagsmods.results.quantities import Quantities


@dataclass(frozen=True)
class Labels:
    coords: dict[str, list[Any]] = field(default_factory=dict)
    dims: dict[str, list[str | None]] = field(default_factory=dict)

    @classmethod
    def read(cls, coords: Any, dims: Any, names: Collection[str]) -> "Labels":
        """The user's arguments, checked. ``names`` are those in the model."""
        for argument, value, example in (
            ("coords", coords, "{'river': ['Tay', 'Dee']}"),
            ("dims", dims, "{'theta': ['river']}"),
        ):
            if value is not None and not isinstance(value, Mapping):
                raise DataError(f"{argument} is not a dict. Give one such as {example}.")
        labels = cls(
            {str(dim): _labels(dim, values) for dim, values in (coords or {}).items()},
            {node: _dimensions(node, given, names) for node, given in (dims or {}).items()},
        )
        used = {dim for given in labels.dims.values() for dim in given}
        for dim in labels.coords:
            if dim not in used and dim.rpartition("_dim_")[0] not in names:
                warn(
                    f"coords has {dim}, which dims gives to no node. Add it, as in dims={{'theta': [{dim!r}]}}."
                )
        return labels

    def check(self, names: Collection[str], shape_of: Callable[[str], Sequence[int | None] | None]) -> None:
        """Refuse labels that do not suit their nodes, as far as the shapes are known before sampling."""
        labelled = set(self.dims) | {dim.rpartition("_dim_")[0] for dim in self.coords}
        for node in sorted(labelled & set(names)):
            shape = shape_of(node)
            if shape and (misfit := self.misfit(node, shape)):
                raise DataError(misfit)

    def dimensions(self, node: str, axes: int) -> list[str]:
        given = dict(enumerate(self.dims.get(node, ())))
        return [given.get(axis) or f"{node}_dim_{axis}" for axis in range(axes)]

    def relabelled(self, label: str) -> str:
        """``theta[Tay]`` for ``theta[1]``."""
        if not self.coords:
            return label
        node, _, inside = label.removesuffix("]").partition("[")
        indices = inside.split(", ") if inside else []
        for axis, dim in enumerate(self.dimensions(node, len(indices))):
            if int(indices[axis]) <= len(self.coords.get(dim, ())):
                indices[axis] = text_of(self.coords[dim][int(indices[axis]) - 1])
        return f"{node}[{', '.join(indices)}]" if indices else label

    def misfit(self, node: str, shape: Sequence[int | None]) -> str:
        """Why the labels do not suit a node of this shape, or "". None stands for a size that is not known."""
        if len(self.dims.get(node, ())) > len(shape):
            return (
                f"dims gives {node} {len(self.dims[node])} dimensions, but it has {len(shape)}. Give one name for "
                "each of its indices."
            )
        for dim, size in zip(self.dimensions(node, len(shape)), shape, strict=True):
            if dim in self.coords and size not in (None, len(self.coords[dim])):
                return (
                    f"coords has {len(self.coords[dim])} labels for {dim}, but {node} has {size} cells along it. "
                    "Give one label for each, counting from the index 1."
                )
        return ""

    def add_node(
        self, quantities: Quantities, node: str, values: np.ndarray, indices: Sequence[Sequence[int]] = ()
    ) -> None:
        """As ``Quantities.add_node``. Labels that turn out not to fit are left off, so that no draws are lost."""
        shape = values.shape[2:]
        dims = self.dimensions(node, len(shape))
        if node not in self.dims and not self.coords.keys() & dims:
            return quantities.add_node(node, values, indices)
        sizes: list[int | None] = list(shape)
        for axis, along in enumerate(indices):  # of a part, only the least size is known
            sizes[axis] = max(along) if max(along) > len(self.coords.get(dims[axis], ())) else None
        if misfit := self.misfit(node, sizes):
            quantities.cautions.append(f"{node} is shown with numbers. {misfit}")
            return quantities.add_node(node, values, indices)
        labels = []
        for dim, along in zip(dims, indices or [range(1, size + 1) for size in shape], strict=True):
            labels.append([self.coords[dim][i - 1] for i in along] if dim in self.coords else list(along))
        dims = [f"{dim}_" if dim == node else dim for dim in dims]
        return quantities.add_node(node, values, labels, dims)

    def dataset(self, arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
        """Data under their dimensions. One that has an array's name, or another size already, gets an underscore."""
        variables, coords = {}, {}
        sizes: dict[str, int] = {}
        for name, values in arrays.items():
            dims = []
            for dim, size in zip(self.dimensions(name, values.ndim), values.shape, strict=True):
                labels = self.coords.get(dim)
                while dim in arrays or dim in dims or sizes.setdefault(dim, size) != size:
                    dim += "_"
                dims.append(dim)
                if labels and len(labels) == size:
                    coords[dim] = labels
            variables[name] = (dims, values)
        return xr.Dataset(variables, coords)


def _labels(dim: str, values: Any) -> list[Any]:
    """Numbers or text, which a saved fit gives back unchanged."""
    if isinstance(values, str | Mapping | set) or not np.iterable(values):
        raise DataError(f"coords has {values!r} for {dim}. Give a list, with a label for each cell in order.")
    labels = [one.item() if isinstance(one, np.number) else one for one in values]
    if not all(type(one) in (int, float) and np.isfinite(one) for one in labels):
        labels = [text_of(one).removesuffix(" 00:00:00") for one in labels]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise DataError(f"coords has {repeated[0]!r} more than once for {dim}. Give each cell its own label.")
    return labels


def _dimensions(node: str, given: Any, names: Collection[str]) -> list[str | None]:
    if node not in names:
        raise DataError(f"dims names {node}, which the model lacks. Choose from: {', '.join(sorted(names))}.")
    dims = list(given) if isinstance(given, list | tuple) else [given]
    for dim in dims:
        if dim is None:
            continue
        if not isinstance(dim, str) or dim in ("", "chain", "draw") or "/" in dim:
            raise DataError(
                f"dims has {dim!r} for {node}. Name each dimension in text, with no /, and not chain or draw."
            )
        if dims.count(dim) > 1:
            raise DataError(f"dims has {dim} twice for {node}. Give each its own name, such as from and to.")
    return dims
