"""What part each node plays in a model, given its data: observed, latent or derived."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

import numpy as np

from jagsmods.bugs.distributions import DISTRIBUTIONS
from jagsmods.bugs.functions import FUNCTIONS
from jagsmods.bugs.syntax import Call, Expression, Number, Statement, Tree, Variable, variables, walk

type Data = Mapping[str, np.ndarray]

_DISCRETE = ("dbern", "dbin", "dbinom", "dcat", "dpois", "dnegbin", "dnbinom", "dmulti", "dhyper", "dbetabin")
_CONSTRAINTS = ("dinterval", "dsum")
_GIVE_ONE_NUMBER = ("sum", "prod", "mean", "sd", "min", "max", "inprod", "length", "logdet", "interp.lin")
_STEPS = ("step", "equals", "round", "trunc", "<", "<=", ">", ">=", "==", "!=", "&&", "||")
_GIVE_ARRAYS = (":", "c", "rep", "dim")


def has_values(data: Data, name: str) -> bool:
    return name in data and not np.isnan(data[name]).all()


def unknown_nodes(tree: Tree, data: Data) -> set[str]:
    """The stochastic nodes that lack data in some or all of their cells."""
    made = {statement.node for statement in tree.data}
    return {name for name in tree.stochastic if name not in made and np.isnan(data.get(name, np.nan)).any()}


def drawn_from(tree: Tree, expressions: Iterable[Expression | None]) -> set[str]:
    """The stochastic nodes that these expressions read, directly or through computed nodes."""
    return tree.nearest_stochastic(one.name for one in variables(expressions))


def states_behind(tree: Tree, data: Data, node: str) -> list[str]:
    """The latent nodes whose initial values may leave this node's value impossible."""
    unknown, found = unknown_nodes(tree, data), set()
    for statement in _drawn(tree, node):
        parents = drawn_from(tree, [statement.value]) & unknown
        if statement.distribution.name not in _CONSTRAINTS:
            parents = {name for name in parents if _is_discrete(tree, name)}
        found |= parents
    return sorted(found)


def states_that_rule_out(tree: Tree, data: Data, node: str) -> list[str]:
    """Those that plainly can: z in ``dbern(z * p)``, N in ``dbin(p, N)``, and a censored value."""
    found: set[str] = set()
    for statement in _drawn(tree, node):
        name, arguments = statement.distribution.name, statement.distribution.arguments
        if name in _CONSTRAINTS:
            found |= drawn_from(tree, arguments)
        elif name in ("dbern", "dbin", "dbinom", "dpois"):
            found |= {factor for argument in arguments for factor in _factors(tree, argument, set())}
    return [name for name in states_behind(tree, data, node) if name in found]


def derived_scalars(tree: Tree, data: Data) -> list[str]:
    """The single numbers that are computed from unknown nodes, such as ``N <- sum(z)``."""
    children: dict[str, list[str]] = {}
    for statement in tree.model:
        if not statement.stochastic:
            for parent in statement.parents:
                children.setdefault(parent, []).append(statement.node)
    derived, waiting = set(), list(unknown_nodes(tree, data))
    while waiting:
        below = children.pop(waiting.pop(), [])
        derived.update(below)
        waiting += below
    derived &= _scalars(tree, data)
    return [name for name in tree.definitions if name in derived]


def is_stepped(tree: Tree, node: str) -> bool:
    """Whether it is an indicator or the like, such as ``step(a - b)``, which can have no standard error."""
    return any(isinstance(one.value, Call) and one.value.name in _STEPS for one in tree.definitions[node])


def needs_jags(tree: Tree, node: str) -> bool:
    """Whether it is computed with a function that jagsmods does not know, such as ``qnorm``."""
    computed = tree.ancestors([node], stop=tree.stochastic) - set(tree.stochastic)
    values = [statement.value for name in computed for statement in tree.definitions.get(name, ())]
    called = {part.name for part in walk(values) if isinstance(part, Call)}
    of_distributions = {prefix + name[1:] for prefix in ("d", "p", "logdensity.") for name in DISTRIBUTIONS}
    return bool(called - {*FUNCTIONS, "length", "dim", *of_distributions})


def _drawn(tree: Tree, node: str) -> list[Statement]:
    return [statement for statement in tree.definitions.get(node, ()) if statement.stochastic]


def _is_discrete(tree: Tree, node: str) -> bool:
    return any(statement.distribution.name in _DISCRETE for statement in _drawn(tree, node))


def _factors(tree: Tree, expression: Expression, seen: set[str]) -> set[str]:
    """The stochastic nodes that make this expression 0 when they are 0."""
    parts: Iterable[Expression] = ()
    if isinstance(expression, Call) and expression.name == "*":
        parts = expression.arguments
    elif isinstance(expression, Variable) and expression.name in tree.stochastic:
        return {expression.name}
    elif isinstance(expression, Variable) and expression.name not in seen:
        seen.add(expression.name)
        parts = [one.value for one in tree.definitions.get(expression.name, ()) if not one.link]
    return {name for part in parts for name in _factors(tree, part, seen)}


def _scalars(tree: Tree, data: Data) -> set[str]:
    """A name with no index may still be an array, as in ``mu <- X %*% b``."""
    found = {name for name, values in data.items() if values.size == 1}
    unindexed = {one.node: one for one in (*tree.data, *tree.model) if not one.target.indices}
    with suppress(CycleError):  # which JAGS will report
        for name in TopologicalSorter({name: one.parents for name, one in unindexed.items()}).static_order():
            if name in unindexed and _gives_scalar(unindexed[name], found):
                found.add(name)
    return found


def _gives_scalar(statement: Statement, scalars: Collection[str]) -> bool:
    if not statement.stochastic:
        return _is_scalar(statement.value, scalars)
    if statement.distribution.name == "dcat":
        return True
    return all(_is_scalar(argument, scalars) for argument in statement.distribution.arguments)


def _is_scalar(expression: Expression | None, scalars: Collection[str]) -> bool:
    if isinstance(expression, Variable):
        if not expression.indices:
            return expression.name in scalars
        return all(_is_scalar(index, scalars) for index in expression.indices)
    if isinstance(expression, Call):
        if expression.name in _GIVE_ONE_NUMBER:
            return True
        each_is = all(_is_scalar(argument, scalars) for argument in expression.arguments)
        return each_is and expression.name not in _GIVE_ARRAYS
    return isinstance(expression, Number)
