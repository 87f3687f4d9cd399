"""Parts of nodes, as monitor= names them: ``theta[2]`` or ``theta[1:3, ]``."""

import re

from jagsmods.errors import DataError


def node_of(label: str) -> str:
    return label.partition("[")[0].strip()


def ranges_of(label: str) -> tuple[slice, ...]:
    """The cells along each axis, counted from 0. Empty for a whole node."""
    if "[" not in label:
        return ()
    inside = "".join(label.partition("[")[2].split())
    ranges = []
    for index in inside.removesuffix("]").split(","):
        if not index:
            ranges.append(slice(None))
            continue
        found = re.fullmatch(r"([1-9]\d*)(?::(\d+))?", index)
        if not found:
            raise DataError(
                f"monitor= has {label}. Give a node, or cells of it such as theta[2] or theta[1:3, ]."
            )
        first, last = found.groups()
        ranges.append(slice(int(first) - 1, int(last or first)))
    return tuple(ranges)


def label_of(node: str, ranges: tuple[slice, ...]) -> str:
    """The part as BUGS text."""
    indices = ["" if one.start is None else f"{one.start + 1}:{one.stop}" for one in ranges]
    return f"{node}[{','.join(indices)}]"
