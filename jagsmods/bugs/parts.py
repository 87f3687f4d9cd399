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
    found = [
        re.fullmatch(r"(?:([1-9]\d*)(?::(\d+))?)?", part) for part in inside.removesuffix("]").split(",")
    ]
    if not all(found):
        raise DataError(
            f"monitor= has {label}. Give a node, or cells of it such as theta[2] or theta[1:3, ]."
        )
    return tuple(slice(int(m[1]) - 1, int(m[2] or m[1])) if m and m[1] else slice(None) for m in found)


def label_of(node: str, ranges: tuple[slice, ...]) -> str:
    """The part as BUGS text."""
    indices = ["" if one.start is None else f"{one.start + 1}:{one.stop}" for one in ranges]
    return f"{node}[{','.join(indices)}]"
