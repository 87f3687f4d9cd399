"""What an edit has changed between a model's parameters and its own data."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from jagsmods.bugs.syntax import Call, Number, Statement, Tree, variables, walk
from jagsmods.bugs.terms import distribution_of

_PIECEWISE = frozenset(
    {"min", "max", "abs", "step", "equals", "round", "trunc", "sort", "rank", "order", "interp.lin"}
    | {"<", "<=", ">", ">=", "==", "!="}
)


@dataclass(frozen=True)
class Changes:
    tree: Tree
    shipped: Sequence[Tree]
    data: Collection[str]
    """The names of all the data."""
    added: Collection[str]
    """Those that the user brought."""

    @cached_property
    def statements(self) -> list[Statement]:
        """Those that lead to the model's own data, are no priors, and are in no shipped template."""
        own = {name for name in self.tree.stochastic if name in self.data and name not in self.added}
        leading = self.tree.ancestors(own)
        new = [one for one in self.tree.model if one.node in leading and one not in self._known]
        return [one for one in new if one.node in own or not one.stochastic]

    @cached_property
    def _known(self) -> set[Statement]:
        """The statements of all the shipped templates."""
        return {one for tree in self.shipped for one in tree.model}

    def leave(self, node: str, parameters: Collection[str]) -> bool:
        """Whether a node follows from these parameters by shipped statements alone. Priors may differ."""
        between = self.tree.ancestors([node], stop=parameters) - set(parameters)
        return all(one in self._known or one.stochastic for one in self.tree.model if one.node in between)

    def doubts(self, rates: Sequence[str], derived: str) -> list[str]:
        """A caution, if a changed statement reads one of the rates from which these quantities are derived."""
        read = [name for name in rates if any(name in one.parents for one in self.statements)]
        if not read:
            return []
        return [
            f"The edit uses {' and '.join(read)} in a new way, but {derived} are derived as in the shipped "
            "template. If the edit changes what that means, compute your own in the block derived."
        ]

    def rewrite(self, node: str) -> bool:
        """Whether any statement of this node is in no shipped template."""
        return any(one not in self._known for one in self.tree.definitions.get(node, ()))

    def has_piecewise(self, among: Collection[Statement]) -> bool:
        """Whether a change to these statements acts only at some values of the parameters, as a cap does."""
        unknown = set(self.tree.stochastic) - set(self.data)
        known = set(walk(one.value for one in self._known))
        for part in walk(one.value for one in self.statements if one in among):
            is_new_switch = isinstance(part, Call) and part.name in _PIECEWISE and part not in known
            if is_new_switch and unknown & self.tree.ancestors(one.name for one in variables([part])):
                return True
        return False

    def move_off_scale(self, name: str, ends: tuple[float, float]) -> bool:
        """Whether a node is used in a new way, and has a prior beyond these ends: a probability made a hazard."""
        if name not in self.tree.ancestors(parent for one in self.statements for parent in one.parents):
            return False
        supports = [_support(one) for one in self.tree.definitions.get(name, ()) if one.stochastic]
        return any(lower < ends[0] or upper > ends[1] for lower, upper in supports)


def _support(prior: Statement) -> tuple[float, float]:
    """As far as plain numbers narrow it."""
    distribution = distribution_of(prior)
    lower, upper = distribution.lower, distribution.upper
    limits = [prior.bounds]
    arguments = prior.distribution.arguments
    if prior.distribution.name == "dunif" and len(arguments) == 2:
        limits.append((arguments[0], arguments[1]))
    for least, most in limits:
        if isinstance(least, Number):
            lower = max(lower, least.value)
        if isinstance(most, Number):
            upper = min(upper, most.value)
    return lower, upper
