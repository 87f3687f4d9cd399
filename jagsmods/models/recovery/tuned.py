"""The matrix templates hide log q and movement behind a flat z. These likelihoods bring them out again."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jagsmods.bugs.graph import Graph, Unknown
from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Statement, Tree
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.terms import Term
from jagsmods.bugs.traced import Value
from jagsmods.engine.definition import Recorded
from jagsmods.engine.likelihood import Likelihood, Text
from jagsmods.errors import ModelError
from jagsmods.models.recovery.posterior import Posterior


@dataclass(frozen=True)
class _InLogOdds(Likelihood):
    """z's last cells are movement rates. They are searched as log odds, which cannot leave their range."""

    model: Posterior = field(kw_only=True)

    def record(
        self, tape: Tape, unknown: Unknown, given: Mapping[str, Value] | None = None, **options: Any
    ) -> Recorded:
        def value(term: Term) -> Value:
            return self._as_rates(unknown(term)) if term.array.name == "z" else unknown(term)

        return super().record(tape, value, given, **options)

    def _as_rates(self, z: Value) -> Value:
        free, n_q = self.model.free, self.model.fished.sum()
        column = np.where(free, np.cumsum(free).reshape(free.shape), 0)
        odds = (self.model.prior > 0) * np.exp(np.concatenate([np.zeros(1), z[n_q:]])[column])
        return np.concatenate([z[:n_q], (odds / np.sum(odds, axis=-1, keepdims=True))[free]])


def unmapped(model: Posterior) -> dict[str, Any]:
    """The data of a map that leaves z as it is."""
    size = model.fished.sum() + model.free.sum()
    sizes = {"n_z": size, "n_free": size}
    return sizes | {"centre_M": 0, "centre": np.zeros(size), "with_M": np.zeros(size), "spread": np.eye(size)}


def for_search(likelihood: Likelihood, model: Posterior) -> Likelihood:
    """A text with the ``unmapped`` data, with z as log q and the log odds of movement."""
    if "log_odds" in likelihood.tree.definitions:
        return likelihood
    return _InLogOdds(**_parts(likelihood), model=model)


class _WithPlainPriors(Likelihood):
    def record(
        self, tape: Tape, unknown: Unknown, given: Mapping[str, Value] | None = None, **options: Any
    ) -> Recorded:
        code, data = self.plain_text
        plain = Graph(parse(code), data, tape, unknown)
        rates = {name: plain.node(name) for name in ("log_q", "movement")}
        return super().record(tape, unknown, {**rates, **(given or {})}, **options)


def with_plain_priors(likelihood: Likelihood) -> Likelihood:
    """The same text, with log q and movement from the plain template's priors, which can be drawn from."""
    codes = [] if likelihood.shipped is None else likelihood.shipped()
    shipped = [_rate_priors(parse(code)) for code in codes]
    if shipped and _rate_priors(likelihood.tree) not in shipped:
        raise ModelError(
            "The edited priors of q and movement act through a zeros trick, so they cannot be drawn from. "
            "Make the edit in template='plain'."
        )

    def plain() -> Text:
        code, data = likelihood.plain_text
        if "log_odds" in likelihood.tree.definitions and "prior_counts" in data:  # the paper's has no added 1
            data = {**data, "prior_counts": data["prior_counts"] - data["possible"]}
        return code, data

    return _WithPlainPriors(**_parts(replace(likelihood, plain=plain)))


def _rate_priors(tree: Tree) -> set[Statement]:
    others = {"log_M", "M", "shedding", "reporting"}
    nodes = tree.ancestors(["zero_prior", "valid", "log_q", "movement"], stop=others) - others
    return {statement for statement in tree.model if statement.node in nodes}


def _parts(likelihood: Likelihood) -> dict[str, Any]:
    return {name: getattr(likelihood, name) for name in Likelihood.__dataclass_fields__}
