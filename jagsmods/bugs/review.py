"""Check a user's model against its data, for the mistakes that JAGS would run without a word.

JAGS is the judge of what runs. So each finding is a caution, and what cannot be followed is passed over.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from jagsmods.bugs import roles
from jagsmods.bugs.outline import outline
from jagsmods.bugs.parser import parse
from jagsmods.bugs.ranges import ambiguous_ranges
from jagsmods.bugs.reach import Reach
from jagsmods.bugs.roles import Data, has_values
from jagsmods.bugs.syntax import Tree
from jagsmods.errors import warn

_MOST_OF_A_KIND = 5
_MOST_STATEMENTS = 400
"""Tracing each node's parents takes too long in a text that was written out by a program."""


def review(code: str, data: Data, starts: Sequence[Data]) -> list[str]:
    """The cautions. ``starts`` has each chain's initial values."""
    checks = (
        _nothing_observed(code, data),
        ambiguous_ranges(code),
        _unreached_data(code, data),
        _parameters_as_data(code, data),
        _states_without_inits(code, data, starts),
    )
    cautions = []
    for check in checks:
        found: list[str] = []
        with suppress(Exception):  # however a check fails, JAGS is still to have its turn
            found.extend(check)
        found = list(dict.fromkeys(found))
        if len(found) > _MOST_OF_A_KIND:
            found[_MOST_OF_A_KIND - 1] += f" There are {len(found) - _MOST_OF_A_KIND} more like this."
        cautions += found[:_MOST_OF_A_KIND]
    return cautions


def without_computed(code: str, starts: Sequence[Data]) -> list[dict[str, np.ndarray]]:
    """Each chain's initial values, without those of nodes that the model computes. Each such raises a warning."""
    found = outline(code)
    computed = {name for start in starts for name in start if name not in found.stochastic}
    lines = {one.node: one.line for one in reversed(found.relations)}
    for name in sorted(computed & lines.keys()):
        sources = "the nodes with a ~ that it comes from"
        with suppress(Exception):
            tree = parse(code)
            parents = roles.drawn_from(tree, [one.value for one in tree.definitions[name]])
            sources = ", ".join(sorted(parents)) or sources
        warn(
            f"inits: line {lines[name]} of model.code computes {name}, so its initial value is not used. Leave it "
            f"out, or give one for {sources}."
        )
    return [{name: start[name] for name in start if name not in computed} for start in starts]


def _nothing_observed(code: str, data: Data) -> Iterator[str]:
    found = outline(code)
    drawn = [one.node for one in found.relations if one.stochastic and not one.in_data_block]
    if drawn and not any(has_values(data, name) or name in found.made_as_data for name in drawn):
        last = [name for name in dict.fromkeys(drawn) if name not in found.read]
        remedy = f"give data for {' or '.join(last[:4])}" if last else "check the names in the data"
        yield (
            "The model has no observed node: nothing on the left of a ~ has data, so the results are only the "
            f"priors. Unless you mean that, {remedy}."
        )


def _unreached_data(code: str, data: Data) -> Iterator[str]:
    """Only whole rows or columns at an array's ends count, since ragged loops rightly pass over single cells."""
    tree = parse(code)
    reach = Reach(tree, data)
    for name, values in data.items():
        uses, observed = reach.uses.get(name, []), name in tree.stochastic
        if not observed and not any(use.loops for use in uses):
            continue
        for axis, size in enumerate(values.shape):
            if any(use.looks_up(axis) for use in uses):
                continue
            span = reach.span(uses, axis)
            if span is None:
                continue
            # A covariate is often one longer than the intervals, and a series is often taken from its second value.
            before = range(1, min(span.start, size + 1)) if observed and axis == 0 else range(0)
            after = range(max(span.stop, 1), size + 1)
            for missed, allowed in ((before, 1), (after, 0 if observed else 1)):
                count = np.count_nonzero(~np.isnan(values.take(np.array(missed, int) - 1, axis)))
                if len(missed) > allowed and count:
                    yield (
                        f"No loop reaches {_slab(name, values.ndim, axis, missed)}, so the model leaves out "
                        f"{count:,} of the values given for {name}. Check the ranges for line "
                        f"{uses[0].variable.line} of model.code, and the sizes in the data."
                    )


def _slab(name: str, axes: int, axis: int, cells: range) -> str:
    indices = [""] * axes
    indices[axis] = f"{cells[0]}:{cells[-1]}" if len(cells) > 1 else str(cells[0])
    return f"{name}[{', '.join(indices)}]"


def _parameters_as_data(code: str, data: Data) -> Iterator[str]:
    """Its distribution has nothing to estimate, and other nodes are drawn from it: so that is a prior."""
    tree = parse(code)
    for name in _nodes_to_trace(tree):
        if name not in data or np.isnan(data[name]).any():
            continue
        statements = tree.definitions[name]
        if roles.drawn_from(tree, [one.value for one in statements]) or not _governs_others(tree, name):
            continue
        yield (
            f"{name} is in the data, but line {statements[0].line} of model.code gives it a prior, as for a "
            "parameter. It is held at that value, and not estimated. If it is a starting value, move it to inits."
        )


def _nodes_to_trace(tree: Tree) -> list[str]:
    return tree.stochastic if len(tree.model) <= _MOST_STATEMENTS else []


def _governs_others(tree: Tree, name: str) -> bool:
    """A covariate may have a distribution in case of gaps. It then stands in the loop of the observations."""
    own_loops = {one.loops for one in tree.definitions[name] if one.loops}
    others = [one.value for one in tree.model if one.stochastic and one.loops not in own_loops]
    return name in roles.drawn_from(tree, others)


def _states_without_inits(code: str, data: Data, starts: Sequence[Data]) -> Iterator[str]:
    tree = parse(code)
    for node in _nodes_to_trace(tree):
        if not has_values(data, node) or not np.nansum(data[node]):
            continue
        for state in roles.states_that_rule_out(tree, data, node):
            started = starts and all(has_values(start, state) for start in starts)
            known_in_part = has_values(data, state)
            if not started and not known_in_part:
                yield (
                    f"The latent {state}, on line {tree.definitions[state][-1].line} of model.code, has no initial "
                    f"values. JAGS guesses them without looking at {node}, and stops if its guess makes {node} "
                    f"impossible. Give {state} in inits, for every chain."
                )
