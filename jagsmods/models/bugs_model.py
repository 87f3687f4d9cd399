"""Any BUGS model."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.bugs import render
from jagsmods.bugs.outline import blocks, outline
from jagsmods.bugs.parser import parse
from jagsmods.bugs.parts import label_of, node_of, ranges_of
from jagsmods.bugs.reach import Reach
from jagsmods.bugs.review import review
from jagsmods.bugs.roles import derived_scalars, is_stepped, needs_jags
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.text import bare
from jagsmods.data.arrays import Sources, read_arrays
from jagsmods.engine import checks, forwards
from jagsmods.engine.likelihood import Likelihood
from jagsmods.engine.program import Program
from jagsmods.engine.search import GraphSearch, Search
from jagsmods.engine.surface import Surface
from jagsmods.errors import DataError, ModelError, warn
from jagsmods.models.base import Model, fingerprint
from jagsmods.models.bugs_inputs import MODULES, Inits, read_inputs
from jagsmods.models.checking import Checks
from jagsmods.models.simulation import Seed, Simulation
from jagsmods.results.criteria import Pointwise
from jagsmods.results.fit import Fit
from jagsmods.results.labels import Labels
from jagsmods.results.quantities import Nodes, Quantities, cells
from jagsmods.results.result import Plots


class BugsModel(Model):
    """A JAGS model of your own, run and checked like the built-in ones. Labels are JAGS's: ``theta[3]``.

    Args:
        model: The model's file, or its text. It may use Jinja or runjags's tags, or stand in an R script.
        data: A dict, a DataFrame, or a file of R, WinBUGS, JSON or a table. Or a list of these.
        inits: The same, with one set of values for each chain; or a function that returns one set.
        monitor: The nodes to keep. By default, those with a prior, and the single numbers derived from
            them. If you keep a node ``log_lik``, its cells are the units of LOO and WAIC. Otherwise each
            observation is one.
        modules: JAGS modules to load: glm, mix or msm. dic always is.
        variables: Values for the model's Jinja.
        priors: Replacements for its ``prior(name, default)`` calls.
        coords: The labels along each dimension, as in ArviZ: ``{"river": ["Tay", "Dee"]}``.
        dims: The dimensions of each node, which then has labels such as ``theta[Tay]``: ``{"theta": ["river"]}``.
    """

    _folder = "bugs_model"

    def __init__(
        self,
        model: str | os.PathLike[str] | render.Rendered,
        data: Sources | None = None,
        inits: Inits | None = None,
        monitor: Sequence[str] | None = None,
        *,
        modules: Sequence[str] = (),
        variables: Mapping[str, Any] | None = None,
        priors: Mapping[str, str] | None = None,
        coords: Mapping[str, Any] | None = None,
        dims: Mapping[str, Sequence[str | None]] | None = None,
    ) -> None:
        self._modules = (modules,) if isinstance(modules, str) else tuple(modules)
        if unknown := [name for name in self._modules if name not in MODULES]:
            raise DataError(f"There is no module {unknown[0]!r}. Choose from: {', '.join(MODULES)}.")
        inputs = read_inputs(model, data, inits, variables or {}, priors or {})
        self._modules += tuple(name for name in inputs.modules if name not in self._modules)
        rendered, self._given, self._starts = inputs.rendered, inputs.data, inputs.starts.sets
        self._start_of_chain = inputs.starts.of_chain
        arguments = {"data": self._given, "inits": self._starts, "modules": self._modules}
        self._asked = _listed(monitor) or inputs.monitor
        if "pD" in self._asked:
            raise DataError("pD is no node. Monitor deviance, and fit.criteria() gives DIC and its penalty.")
        nodes = [node_of(label) for label in self._asked]
        super().__init__(arguments, {"template": rendered, "monitor": list(dict.fromkeys(nodes))})
        self._arguments |= arguments | {"monitor": self._asked, "variables": variables, "priors": priors}
        self._parts = _parts_by_node(self._asked)
        self._labels = Labels.read(coords, dims, self._outline.names)
        self._arguments |= {name: value for name, value in vars(self._labels).items() if value}
        if coords or dims:
            with suppress(Unsupported):  # then they are checked against the draws
                self._labels.check(self._outline.names, Reach(parse(self.code), self._given).shape)
        self._cautions = review(self.code, self._given, self._starts)
        warn(*self._cautions)

    @classmethod
    def simulate(
        cls,
        model: str | os.PathLike[str],
        data: Sources | None = None,
        *,
        truth: Mapping[str, Any],
        observed: Sequence[str] = (),
        drawn: Sequence[str] = (),
        variables: Mapping[str, Any] | None = None,
        seed: Seed = None,
    ) -> Simulation:
        """Run the model forwards from stated values. Latent states and random effects are drawn.

        Args:
            model: The model's file, or its text.
            data: Its sizes and covariates. Observations may be among them: they are replaced, and an NA stays.
            truth: The value of each parameter, by the name of the node that has the prior.
            observed: The nodes that become data. By default, those on which no other depends.
            drawn: Nodes to draw from their priors, such as the standard normals of a random effect.
            variables: Values for the model's Jinja.
        """
        inputs = read_inputs(model, data, None, variables or {}, {})
        code, given = inputs.rendered.code, inputs.data
        if not isinstance(truth, Mapping):
            raise DataError("truth is not a dict. Give each value by its node's name, as in {'b': 3}.")
        stated = {
            name: np.atleast_1d(values) for name, values in read_arrays(truth, "truth", set(truth)).items()
        }
        made, nodes = forwards.simulate(
            parse(code), given, stated, _listed(observed), _listed(drawn), np.random.default_rng(seed)
        )
        quantities = Quantities()
        for name, values in nodes.items():
            quantities.add_node(name, values[None, None])
        true_values = {cell.label: cell.values.item() for cell in cells(quantities.arrays)}
        arguments: dict[str, Any] = {"model": model, "data": made}
        if variables:
            arguments["variables"] = variables
        return Simulation(arguments, pd.Series(true_values, dtype=float).dropna())

    @classmethod
    def _rebuild(cls, arguments: dict[str, Any], rendered: render.Rendered) -> "BugsModel":
        return cls(rendered, **arguments)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        rng = np.random.default_rng(1)
        length = rng.uniform(200, 600, 40).round()
        weight = (1e-5 * length**3 * rng.lognormal(0, 0.1, 40)).round()
        return {"data": {"n": 40, "length": length, "weight": weight}}

    def _describe(self) -> list[str]:
        lines = []
        for name, values in self._given.items():
            size_or_value = " x ".join(map(str, values.shape)) if values.ndim else f"{values:g}"
            lines.append(f"{name}: {size_or_value}")
        return lines

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        return dict(self._given)

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        return dict(self._starts[rng.integers(len(self._starts))]) if self._starts else {}

    @cached_property
    def _parameters(self) -> list[str]:
        """What a data block defines is data. A parent that the data fix in part, such as b[1] = 0, is not."""
        partly_fixed = [name for name in self._with_gaps if name in self._outline.read]
        return [
            node for node in [*super()._parameters, *partly_fixed] if node not in self._outline.made_as_data
        ]

    @property
    def _with_gaps(self) -> list[str]:
        return [
            name
            for name, values in self._given.items()
            if name in self._outline.stochastic and np.isnan(values).any()
        ]

    def _data_id(self) -> str:
        """Observations may be made in the data block, from any of the data that it names."""
        block = blocks(self.code)[1]
        inputs = [values for name, values in sorted(self._given.items()) if name in outline(block).names]
        text = np.frombuffer(bare(block).encode(), np.uint8)
        observed = any(
            not one.in_data_block and one.node in self._outline.made_as_data
            for one in self._outline.relations
        )
        if not observed:
            return super()._data_id()
        return f"{super()._data_id()} {fingerprint(text, *inputs)}"

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(Program(self.code, self._given, lambda rng, _: self._inits(rng), ()))

    @property
    def _needed_by_checks(self) -> set[str]:
        """The unknown nodes from which the data's distributions are computed."""
        try:
            tree = self._likelihood.tree
        except Unsupported:
            return set()
        observed = [
            name for name in tree.stochastic if name in self._given or name in self._outline.made_as_data
        ]
        parents: set[str] = set()
        for name in observed:
            for statement in tree.definitions[name]:
                parents.update(statement.parents)
        return tree.ancestors(parents, stop=tree.stochastic) & set(self._parameters)

    @cached_property
    def _derived(self) -> list[str]:
        """The single numbers that are kept with the parameters, unless ``monitor`` is given."""
        try:
            names = [] if self._monitor else derived_scalars(parse(self.code), self._given)
        except Unsupported:
            return []
        names = [name for name in names if name not in ("deviance", "log_lik")]
        return names if len(names) <= 100 else []  # so many are the steps of a calculation, and slow to keep

    @cached_property
    def _program(self) -> Program:
        monitors = tuple(dict.fromkeys(self._monitor or [*self._parameters, *self._derived]))
        if not monitors:
            raise DataError(
                "The model has no unobserved node with a prior. Name the nodes to keep with monitor=."
            )
        return Program(
            self.code,
            self._given,
            lambda _, chain: self._start_of_chain(chain),
            monitors,
            modules=self._modules,
            own_inits=True,
            source=self._rendered,
            extras=tuple(sorted(self._needed_by_checks - set(monitors))),
        )

    def _program_for(self, sampler: str) -> Program:
        """JAGS is asked for the parts alone, except of log_lik, all of which LOO needs."""
        program = super()._program_for(sampler)
        if sampler != "jags":
            beyond = [name for name in self._derived if needs_jags(parse(self.code), name)]
            return replace(program, monitors=tuple(name for name in program.monitors if name not in beyond))
        monitors = []
        for name in program.monitors:
            if name in self._parts and name != "log_lik":
                monitors += [label_of(name, ranges) for ranges in self._parts[name]]
            else:
                monitors.append(name)
        return replace(program, monitors=tuple(dict.fromkeys(monitors)))

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        if len(nodes) > 1:
            nodes.pop("log_lik", None)

    def _derive(self, nodes: Nodes, rng: np.random.Generator | None) -> Quantities:
        quantities = Quantities(cautions=list(self._cautions))
        hidden = () if rng is None else self._program.extras
        nodes = {name: values for name, values in nodes.items() if name not in hidden}
        self._report(nodes, quantities, rng)
        for name in dict.fromkeys(map(node_of, nodes)):
            if name not in nodes:
                self._labels.add_node(quantities, name, *_joined_parts(name, nodes))
            elif name in self._parts:
                self._labels.add_node(quantities, name, _only(name, nodes[name], self._parts[name]))
            else:
                self._labels.add_node(quantities, name, nodes[name])
        return quantities

    def _search(self) -> Search:
        """A monitored node that does not follow from the maximum, such as a prediction, is named in a note."""
        wanted = [name for name in self._program.monitors if name not in ("deviance", "log_lik")]
        stepped = [name for name in self._derived if is_stepped(parse(self.code), name)]
        wanted = [name for name in wanted if name not in stepped] or self._parameters
        surface = Surface(self._likelihood, {})
        if not len(surface):
            raise ModelError("The data depend on no parameter, so there is nothing to maximise. Use fit().")

        def derive(nodes: Nodes) -> Quantities:
            if not nodes:
                raise ModelError(
                    f"optimize() has no estimate of {', '.join(wanted)}. Add the parameters to monitor=."
                )
            quantities = self._derive(nodes, None)
            if absent := [name for name in wanted if name not in nodes]:
                quantities.notes.append(
                    f"There is no estimate of {', '.join(absent)}: the data do not depend on it, or it is "
                    "random. fit() gives predictions."
                )
            return quantities

        return GraphSearch(surface, wanted, derive, self._starting_values)

    def _checks(self, fit: Fit) -> Checks:
        usual = super()._checks(fit)
        return _WithOwnLogLik(**vars(usual)) if "log_lik" in fit._nodes else usual

    def _plots(self) -> Plots:
        from jagsmods.report.estimates import plot_all

        return {"estimates": plot_all}


def _listed(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


class _WithOwnLogLik(Checks):
    def pointwise(self) -> Pointwise:
        values = checks.thinned(self.fit._nodes)["log_lik"]
        values = values.reshape(*values.shape[:2], -1)
        values = values[..., ~np.isnan(values[0, 0])]
        return Pointwise(values, np.arange(values.shape[2]), np.ones(values.shape[2]))


def _parts_by_node(labels: list[str]) -> dict[str, list[tuple[slice, ...]]]:
    """For each node that is asked for only in part, the ranges of each part."""
    parts: dict[str, list[tuple[slice, ...]]] = {}
    for label in labels:
        parts.setdefault(node_of(label), []).append(ranges_of(label))
    return {node: ranges for node, ranges in parts.items() if all(ranges)}


def _joined_parts(name: str, nodes: Nodes) -> tuple[np.ndarray, list[list[int]]]:
    """The smallest grid that holds the parts of a node that were kept alone, and its 1-based indices."""
    parts = {label: values for label, values in nodes.items() if node_of(label) == name}
    indices = {}
    for label, values in parts.items():
        firsts = [(along.start or 0) + 1 for along in ranges_of(label)]
        indices[label] = [first + np.arange(n) for first, n in zip(firsts, values.shape[2:], strict=True)]
    axes = [np.unique(np.concatenate(along)) for along in zip(*indices.values(), strict=True)]
    grid = np.full((*values.shape[:2], *map(len, axes)), np.nan)
    for label, values in parts.items():
        places = [axis.searchsorted(own) for axis, own in zip(axes, indices[label], strict=True)]
        at: tuple[Any, ...] = (..., *np.ix_(*places))
        grid[at] = values
    return grid, [axis.tolist() for axis in axes]


def _only(name: str, values: np.ndarray, parts: list[tuple[slice, ...]]) -> np.ndarray:
    """The other cells become undefined, which leaves them out of the summary and its checks."""
    kept, shape = np.zeros(values.shape[2:], bool), values.shape[2:]
    for part in parts:
        if len(part) != len(shape) or any((one.stop or 0) > n for one, n in zip(part, shape, strict=True)):
            raise DataError(
                f"monitor= names cells that {name}, of size {' x '.join(map(str, shape))}, lacks."
            )
        kept[part] = True
    return np.where(kept, values, np.nan)
