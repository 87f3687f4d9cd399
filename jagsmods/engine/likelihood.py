"""A model's likelihood, read from its BUGS text."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from jagsmods.bugs.graph import Graph, Unknown
from jagsmods.bugs.parser import parse
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Statement, Tree, Unsupported
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.terms import distribution_of
from jagsmods.bugs.traced import Value
from jagsmods.bugs.unknowns import Coordinates, Locator
from jagsmods.engine.changes import Changes
from jagsmods.engine.definition import Definition, Ranges, Recorded, Units
from jagsmods.engine.observed import Observed
from jagsmods.engine.program import Program

type Text = tuple[str, Mapping[str, np.ndarray]]
"""BUGS code, and its data."""


@dataclass(frozen=True)
class Likelihood:
    program: Program
    definition: Definition = field(default_factory=Definition)
    plain: Callable[[], Text] | None = None
    shipped: Callable[[], list[str]] | None = None
    """The code of each shipped template for this model. None if the program's is known to be one of them."""
    added: Collection[str] = ()
    """The names of the data that the user brought."""
    latent: Collection[str] = ()
    """The unobserved nodes that are part of a shipped likelihood, and no parameters."""

    @property
    def tree(self) -> Tree:
        return parse(self.program.code)

    @cached_property
    def changes(self) -> Changes | None:
        """None for a shipped template, and for a text that cannot be read."""
        if self.shipped is None:
            return None
        try:
            return Changes(self.tree, [parse(code) for code in self.shipped()], self.program.data, self.added)
        except Unsupported:
            return None

    def still_holding(self, ranges: Ranges) -> Ranges:
        """Those of the parameters' usual ranges that no edit has made void."""
        changes = self.changes
        return {
            name: ends
            for name, ends in ranges.items()
            if changes is None or not changes.move_off_scale(name, ends)
        }

    @cached_property
    def follows_plain(self) -> bool:
        """Whether the text's likelihood is the plain template's, given the rates."""
        try:
            return self.plain is not None and (self.has_shipped_statements or self._agrees())
        except Unsupported:
            return False

    @cached_property
    def has_shipped_statements(self) -> bool:
        """Whether it leads from the rates to the data just as some shipped template does."""
        if self.shipped is None:
            return True
        try:
            mine = self._after_rates(self.tree)
            return any(mine == self._after_rates(parse(code)) for code in self.shipped())
        except Unsupported:
            return False

    def record(
        self,
        tape: Tape,
        unknown: Unknown,
        given: Mapping[str, Value] | None = None,
        *,
        redrawn: Collection[str] = (),
        as_plain: bool | None = None,
    ) -> Recorded:
        graph = Graph(self.tree, self.program.data, tape, unknown, given, redrawn)
        names = [name for name in graph.observed if name not in self.definition.priors_as_data]
        added = {name: Observed(name, graph) for name in names if name in self.added}
        source, rates = graph, {}
        own = [name for name in names if name not in added]
        if as_plain is None:
            as_plain = self.follows_plain
        if as_plain:
            code, data = self.plain_text
            if self.has_shipped_statements:
                rates = self.definition.rates_in(graph)
            else:
                rates = self.definition.rates_in_edited(graph)
            source = Graph(parse(code), data, tape, unknown, rates)
            own = source.observed
            for name in self.definition.taken_over:
                if name not in (given or {}):
                    graph.give(name, source.node(name))
        nodes = {name: Observed(name, source) for name in own}
        apart = {name: nodes.pop(name) for name in own if name in self.definition.conditioned_on}
        return Recorded(graph, nodes, added, rates, apart)

    @cached_property
    def random_effects(self) -> list[str]:
        """The continuous nodes of ``drawn_afresh`` on which no other unknown node of the likelihood depends."""
        tree, data = self.tree, self.program.data
        observed = set(tree.stochastic) & set(data)
        unknown = tree.ancestors(observed) & (set(tree.stochastic) - observed)
        lowest = unknown - tree.ancestors(tree.parents_of(unknown))
        found = []
        for name in sorted(self.definition.drawn_afresh & lowest):
            kinds = [distribution_of(one) for one in tree.definitions[name] if one.stochastic]
            if not any(kind.discrete or kind.axes for kind in kinds):
                found.append(name)
        return found

    def is_free_of_random_effects(self, name: str) -> bool:
        return not self.random_effects or self.tree.ancestors([name]).isdisjoint(self.random_effects)

    def knows_units(self, recorded: Recorded) -> bool:
        """Whether the observed nodes are those that the model can trace to its animals."""
        expected = self.definition.observations
        return bool(expected) and all(
            name in recorded.own and recorded.own[name].distributions == {distribution}
            for name, distribution in expected.items()
        )

    def units(self, recorded: Recorded) -> Units:
        """The model's own units, if it knows them; then each other observation."""
        others, parts = recorded.observed, []
        if self.knows_units(recorded):
            others = {name: node for name, node in others.items() if name not in self.definition.observations}
            with np.errstate(all="ignore"):
                parts.append(self.definition.units(recorded))
        for node in others.values():
            terms = node.each(lambda term: term.log_density)
            parts.append(Units(terms, np.ones(len(terms))))
        return Units(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    @cached_property
    def plain_text(self) -> Text:
        assert self.plain is not None
        return self.plain()

    def _after_rates(self, tree: Tree) -> set[Statement]:
        """The statements that lead from the rates to the model's own data."""
        before = tree.ancestors(self.definition.rates) | self.definition.priors_as_data
        data = [name for name in tree.stochastic if name in self.program.data and name not in self.added]
        after = tree.ancestors(set(data) - before, stop=self.definition.rates) - before
        return {
            one
            for one in tree.model
            if one.node in after and (one.node in self.latent or one.node in data or not one.stochastic)
        }

    def _agrees(self) -> bool:
        """Whether the two log-likelihoods differ by a constant, at several sets of parameters."""
        if self.changes and self.changes.has_piecewise(self._after_rates(self.tree)):
            return False  # it may agree at every set that is tried, and differ at the maximum
        totals = []
        for as_plain in (False, True):
            tape = Tape()
            coordinates = Coordinates(tape)
            recorded = self.record(tape, coordinates, as_plain=as_plain)
            total = log_density((recorded.own | recorded.conditioned_on).values())
            totals.append((Locator(tape, coordinates), Routine(tape, coordinates.ids, [total])))
        rng, found = np.random.default_rng(0), []
        for _ in range(4):
            values = dict(self.program.inits(rng, 0))
            spare: dict[str, float] = {}  # for a value outside its prior, whose centre may undo the edit
            for locate, total in totals:
                otherwise = [np.empty(0)]
                for freed in locate.freed:  # nodes with no initial value get the same one in both
                    array = freed.term.array
                    values.setdefault(array.name, rng.uniform(0.2, 0.8, array.shape))
                    coordinate = spare.setdefault(array.name, rng.uniform(-1, 1))
                    otherwise.append(np.full(len(freed.coordinates), coordinate))
                point = locate(values, np.concatenate(otherwise))
                found.append(total(point[None])[0].item())
        mine, plain = np.reshape(found, (-1, 2)).T
        with np.errstate(invalid="ignore"):
            return bool(np.ptp(mine - plain) <= 1e-9 * np.abs(plain).max() < np.inf)


def log_density(nodes: Iterable[Observed]) -> Value:
    """With every constant, so that -2 times it is JAGS's deviance."""
    densities = [term.log_density for node in nodes for term in node.terms]
    return np.sum(np.concatenate([np.zeros(1), *densities]))
