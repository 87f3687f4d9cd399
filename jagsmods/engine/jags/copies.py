"""Keep a few cells of a large node. pyjags monitors only whole nodes, so each part is copied to a node of its own."""

import re
from collections.abc import Mapping

from jagsmods.bugs.outline import blocks
from jagsmods.bugs.text import without_comments


def copy_names(monitors: tuple[str, ...]) -> dict[str, str]:
    """For each monitor that is a part, the node that holds its copy."""
    return {label: f"jagsmods.copy.{i}" for i, label in enumerate(monitors) if "[" in label}


def with_copies(code: str, copies: Mapping[str, str]) -> str:
    """Every line keeps its number. Without the product, JAGS would take a copy for a second name of the cells."""
    relations = "".join(f" {copy} <- 1 * {label};" for label, copy in copies.items())
    declarations, data_block, model = blocks(without_comments(code))
    if data_block:
        data_block = "data" + data_block
    return declarations + data_block + re.sub(r"\{", "{" + relations, model, count=1)
