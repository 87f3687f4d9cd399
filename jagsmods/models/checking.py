"""Run a model's checks over draws of its posterior, or of its priors."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jagsmods.data.checks import whole_number
from jagsmods.engine import bugs
from jagsmods.engine.chains import Chains
from jagsmods.engine.explain import explain
from jagsmods.engine.pool import JagsFailure
from jagsmods.engine.program import Nodes
from jagsmods.errors import ModelError
from jagsmods.results.criteria import Pointwise
from jagsmods.results.predictive import PredictiveCheck, overlap
from jagsmods.results.quantities import cells

if TYPE_CHECKING:
    from jagsmods.models.base import Model
    from jagsmods.results.fit import Fit

MOST_DRAWS = 4000
WEAK_OVERLAP = 0.35  # Gimenez et al. (2009)


def spaced(nodes: Nodes, most: int) -> list[Nodes]:
    """Evenly spaced single draws."""
    chains, draws = next(iter(nodes.values())).shape[:2]
    at = np.unique(np.linspace(0, chains * draws - 1, whole_number("draws", most, 1)).astype(int))
    return [{name: values[i // draws, i % draws] for name, values in nodes.items()} for i in at]


def pointwise(model: "Model", nodes: Nodes) -> Pointwise:
    chains, draws = next(iter(nodes.values())).shape[:2]
    step = -(-chains * draws // MOST_DRAWS)
    singles = spaced(
        {name: values[:, ::step] for name, values in model._readable(nodes).items()}, 2 * MOST_DRAWS + chains
    )
    probe = np.round([model._pointwise(one) for one in singles[:: 1 + len(singles) // 4]], 10)
    _, examples, column = np.unique(probe, axis=1, return_index=True, return_inverse=True)
    if model._rendered.own_likelihood:  # with discrete states, units can agree on a few draws by chance
        examples = column = np.arange(probe.shape[1])
    values = np.array([model._pointwise(one)[examples] for one in singles])
    weights = model._unit_weights()
    return Pointwise(
        values.reshape(chains, -1, len(examples)),
        column.ravel(),
        np.ones(probe.shape[1]) if weights is None else weights,
    )


def predictive(model: "Model", nodes: Nodes, kind: str, draws: int, seed: int | None) -> PredictiveCheck:
    rng = np.random.default_rng(seed)
    return PredictiveCheck(kind, [model._predict(one, rng) for one in spaced(model._readable(nodes), draws)])


def prior_draws(model: "Model", draws: int, seed: int | None) -> Nodes:
    """JAGS runs the template up to its likelihood, so an edited prior is followed."""
    if model._rendered.own_likelihood or not (start := re.search(r"(?m)^\s*# Likelihood$", model.code)):
        raise ModelError(
            f"The priors of {model._rendered.template} cannot be told from its likelihood. That needs the "
            "shipped likelihood, under its comment '# Likelihood'."
        )
    code = model.code[: start.start()] + "\n}\n"
    defined = {relation.node for relation in bugs.relations(code)}
    whole = model._program
    program = replace(
        whole,
        code=code,
        monitors=tuple(node for node in whole.monitors if node in defined),
    )
    if not program.monitors:
        raise ModelError("Every rate is fixed, so there are no priors to draw from.")
    with Chains(program, [np.random.SeedSequence(seed)], 1, lambda _: None) as chains:
        try:
            chains.start()
            chains.warm_up(50, 0)
            chains.draw(whole_number("draws", draws, 1), 1)
        except JagsFailure as failure:
            raise explain(str(failure), program) from None
        return chains.nodes()


def prior_overlap(model: "Model", fit: "Fit") -> pd.DataFrame:
    with np.errstate(all="ignore"):
        derived = model._derive(
            model._prior_draws(MOST_DRAWS, fit.settings["seed"]), np.random.default_rng(0)
        )
    names = {*model._informed, *(name for slot in model._slots for name in (slot.node, f"{slot.name}_coef"))}
    names |= {node for node in model._parameters if not node.endswith("_cv")}  # a spread is a nuisance
    priors = {cell.label: cell.values for cell in cells(derived.arrays) if cell.variable in names}
    found = {
        cell.label: overlap(cell.values, priors[cell.label])
        for cell in cells(fit.idata["posterior"].data_vars)
        if cell.label in priors and np.isfinite(cell.values).all() and np.ptp(cell.values) > 0
    }
    table = pd.DataFrame({"overlap": pd.Series(found, dtype=float)})
    return table.assign(weak=table.overlap > WEAK_OVERLAP)
