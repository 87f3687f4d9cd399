"""Tell latent values from parameters. A maximum over latent values is no maximum of the likelihood."""

from collections.abc import Collection, Iterable

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Call, Expression, Number, Statement, Variable, variables, walk
from jagsmods.bugs.terms import Term
from jagsmods.bugs.unknowns import Freed
from jagsmods.errors import ModelError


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
    standard = statement.distribution.arguments[:2] == (Number(0), Number(1))
    return standard and not term.distribution.support_varies and _is_scaled(graph, statement)


def _is_scaled(graph: Graph, statement: Statement) -> bool:
    def is_itself(factor: Expression) -> bool:
        return isinstance(factor, Variable) and factor.name == statement.node

    for part in walk(one.value for one in graph.tree.model):
        if isinstance(part, Call) and part.name in ("*", "/") and any(map(is_itself, part.arguments)):
            others = [factor for factor in part.arguments if not is_itself(factor)]
            if _unknown_in(graph, others):
                return True
    return False


def _unknown_in(graph: Graph, expressions: Iterable[Expression]) -> set[str]:
    """The nodes without data that these expressions are computed from."""
    stochastic = graph.tree.stochastic
    reached = graph.tree.ancestors([one.name for one in variables(expressions)], stop=stochastic)
    return reached & set(stochastic) - set(graph.observed)
