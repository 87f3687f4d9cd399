"""Tell latent values from parameters. A maximum over latent values is no maximum of the likelihood."""

from collections.abc import Collection, Iterable
from itertools import permutations

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.roles import drawn_from
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Call, Expression, Number, Statement, Variable, walk
from jagsmods.bugs.terms import Term
from jagsmods.bugs.unknowns import Freed
from jagsmods.errors import ModelError

_LINEAR = {"+", "-", "negative", "*", "/", "%*%", "inprod", "sum", "mean", "t"}


def refuse_latent(graph: Graph, likelihood: Routine, searched: list[Freed], held: Collection[str]) -> None:
    if likelihood.drawn:
        step = likelihood.drawn[0]
        raise ModelError(
            f"optimize() cannot sum over {step.node}, a discrete latent node on line {step.line} of model.code. "
            "Use fit(), or write the likelihood with it summed out."
        )
    for term in (freed.term for freed in searched):
        if _is_missing_data(graph, term) or _is_random_effect(graph, term, held):
            raise ModelError(
                f"optimize() cannot integrate over {term.array.name}, a random effect or latent value on line "
                f"{term.statement.line} of model.code. Use fit()."
            )


def _is_missing_data(graph: Graph, term: Term) -> bool:
    """Other passes of its statement have data, and their distribution has unknown parameters."""
    name = term.array.name
    if name not in graph.observed or not _unknown_in(graph, term.statement.distribution.arguments):
        return False
    return any(other.statement is term.statement for other in graph.terms(name, observed=True))


def _is_random_effect(graph: Graph, term: Term, held: Collection[str]) -> bool:
    """Its distribution has unknown parameters; or it is standard, and an unknown scales it."""
    statement = term.statement
    parents = _unknown_in(graph, statement.distribution.arguments) - set(held)
    if not statement.loops and not term.distribution.axes:
        # One parameter's prior may lean on others of its node, and its range may begin at another parameter.
        return bool(parents - {statement.node}) and not term.distribution.support_varies
    if parents:
        return True
    return not term.distribution.support_varies and is_non_centred(graph, statement)


def is_non_centred(graph: Graph, statement: Statement) -> bool:
    """Whether it has a standard distribution, and an unknown scales its node."""
    return _is_standard(statement) and _is_scaled(graph, statement.node)


def _is_standard(statement: Statement) -> bool:
    """About 0, and too narrow to be meant as a vague prior."""
    match statement.distribution.arguments:
        case (Number(0), Number(precision), *_):
            return precision >= 0.1
    return statement.distribution.name in ("dmnorm", "dmnorm.vcov", "dmt")


def _is_scaled(graph: Graph, node: str) -> bool:
    for part in walk(one.value for one in graph.tree.model):
        if isinstance(part, Call) and part.name in ("*", "/", "%*%", "inprod"):
            for factor, other in permutations(part.arguments, 2):
                if _is_linear_in(graph, factor, node) and _unknown_in(graph, [other]) - {node}:
                    return True
    return False


def _is_linear_in(graph: Graph, expression: Expression, node: str, seen: Collection[str] = ()) -> bool:
    """Whether it is the node, or a sum or multiple of its cells, under whatever name."""
    if _unknown_in(graph, [expression]) != {node}:
        return False
    if isinstance(expression, Call):
        parts = expression.arguments if expression.name in _LINEAR else ()
        return any(_is_linear_in(graph, part, node, seen) for part in parts)
    assert isinstance(expression, Variable)
    if expression.name == node:
        return True
    statements = [] if expression.name in seen else graph.tree.definitions.get(expression.name, [])
    return any(
        not one.link and _is_linear_in(graph, one.value, node, [*seen, expression.name]) for one in statements
    )


def _unknown_in(graph: Graph, expressions: Iterable[Expression]) -> set[str]:
    """The nodes without data that these expressions are computed from."""
    return drawn_from(graph.tree, expressions) - set(graph.observed)
