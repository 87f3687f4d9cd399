"""Ask JAGS for the values of a model's nodes, and set the graph's beside them."""

from functools import cached_property

import numpy as np

from jagsmods.bugs.derivatives import Differentiable
from jagsmods.bugs.graph import Graph
from jagsmods.bugs.parser import parse
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.traced import Traced
from jagsmods.engine.jags.chains import JagsChains
from jagsmods.engine.program import Program


def from_jags(code, data, names, inits=None, draws=1, seed=1):
    """The draws of each node, with draws on the first axis."""
    program = Program(code, data, lambda *_: inits or {}, tuple(names))
    with JagsChains(program, [np.random.SeedSequence(seed)], 1, lambda _: None) as chains:
        chains.start()
        chains.warm_up(0, 0)
        chains.draw(draws, 1)
        return {name: values[0] for name, values in chains.nodes().items()}


def deviance_of(graph):
    terms = [term for name in graph.observed for term in graph.terms(name, observed=True)]
    with np.errstate(all="ignore"):
        return -2 * np.sum(np.concatenate([np.zeros(1), *(term.log_density for term in terms)]))


class Recording:
    """A graph in which each unobserved cell is an input. ``point`` has their ``values``, on the natural scale."""

    def __init__(self, code, data, values, nodes=()):
        self._tape, self._values, self._terms = Tape(), values, []
        graph = Graph(parse(code), data, self._tape, self._unknown)
        self._deviance = deviance_of(graph)
        self._nodes = {name: graph.node(name) for name in nodes}
        self._ids = self._by_cell(lambda term: term.array.ids[term.cells]).astype(int)
        self.point = self._by_cell(lambda term: values[term.array.name].ravel()[term.cells])
        self._routine = Routine(self._tape, self._ids, [self._deviance, np.zeros(1)])
        self.used = self._routine.used
        self.continuous = (
            self._by_cell(lambda term: np.full(term.cells.shape, not term.distribution.discrete)) > 0
        )

    def deviance(self, points):
        return self._routine(np.atleast_2d(points))[0]

    def nodes(self):
        found = Routine(self._tape, self._ids, list(self._nodes.values()))(self.point[None])
        return dict(zip(self._nodes, found, strict=True))

    @cached_property
    def differentiable(self):
        return Differentiable(self._routine)

    def _unknown(self, term):
        self._terms.append(term)
        return Traced(self._tape, self._tape.inputs(term.cells.size).reshape(term.cells.shape))

    def _by_cell(self, of_term):
        return np.concatenate([np.empty(0), *(of_term(term).ravel() for term in self._terms)])


def assert_as_in_jags(code, data, inits=None, *, seed=1, by_casadi=True, each_node=True):
    """At a draw of JAGS's, the deviance and every node agree, whether the unknowns are numbers or inputs."""
    tree = parse(code)
    names = list(tree.definitions) if each_node else tree.stochastic
    theirs = from_jags(code, data, [*names, "deviance"], inits, seed=seed)
    deviance = theirs.pop("deviance").item()
    assert np.isfinite(deviance)

    known = Graph(tree, data, Tape(), lambda term: theirs[term.array.name].ravel()[term.cells])
    recording = Recording(code, data, theirs, theirs if each_node else ())
    for name, values in recording.nodes().items():
        for mine in (known.node(name), values):
            np.testing.assert_allclose(np.squeeze(mine), np.squeeze(theirs[name]), 1e-9, 1e-12, err_msg=name)
    np.testing.assert_allclose(deviance_of(known), deviance, 1e-8, err_msg="with known values")
    np.testing.assert_allclose(recording.deviance(recording.point), deviance, 1e-8, err_msg="by NumPy")
    if by_casadi:
        value, _ = recording.differentiable(recording.point)
        np.testing.assert_allclose(value, deviance, 1e-8, err_msg="by CasADi")
    return recording


def assert_derivatives(recording, *, hessian=True):
    """The gradient against differences of NumPy's deviance, and the Hessian against those of the gradient."""
    point, exact = recording.point, recording.differentiable
    moved = np.flatnonzero(recording.continuous & recording.used)
    moved = moved[:: 1 + len(moved) // 50]
    assert len(moved)
    steps = 1e-6 * (moved[:, None] == np.arange(len(point)))
    slopes = (recording.deviance(point + steps) - recording.deviance(point - steps)) / 2e-6
    value, gradient = exact(point)
    np.testing.assert_allclose(gradient[moved], slopes, 1e-5, 1e-7 * (1 + abs(value)))
    if hessian:
        curves = np.array([exact(point + step)[1] - exact(point - step)[1] for step in steps]) / 2e-6
        floor = 1e-6 * (1 + np.abs(curves).max())
        np.testing.assert_allclose(exact.hessian(point)[moved], curves, 1e-4, floor)
