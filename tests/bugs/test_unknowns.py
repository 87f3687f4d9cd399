"""Draws and means, the coordinates of each kind of support, and the special functions."""

import casadi as ca
import numpy as np
import pytest
from scipy import special, stats

from jagsmods.bugs import derivatives
from jagsmods.bugs.graph import Graph
from jagsmods.bugs.parser import parse
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.unknowns import Coordinates, Locator, draw

from . import examples
from .examples import COUNTS, OF_ARRAYS, OF_NUMBERS, UNTRUNCATED
from .judge import from_jags

DRAWS = 4000
DATA = examples.known_numbers(1) | {"u": np.array([0.25, 0.6, 0.75, 0.5, 0.35, 0.7])}


def drawn(code, data, name="y", draws=DRAWS):
    tape = Tape()
    graph = Graph(parse(code), data, tape, lambda term: draw(tape, term))
    routine = Routine(tape, np.empty(0, int), [graph.node(name)])
    return graph, routine(np.empty((draws, 0)), np.random.default_rng(1))[0]


def assert_same_distribution(mine, theirs):
    """Cell by cell, and for the sum of the cells, which shows their correlation.

    With about 400 comparisons in this file, a false alarm has a chance below 1 in 2,000.
    """
    for part in (lambda y: y, lambda y: y[:, 0].reshape(DRAWS, -1).sum(axis=1).round(9)):
        a, b = part(mine).reshape(DRAWS, -1), part(theirs).reshape(DRAWS, -1)
        assert stats.ks_2samp(a, b, method="asymp").pvalue.min() > 1e-6


@pytest.mark.parametrize("name", OF_NUMBERS | OF_ARRAYS)
def test_draws_and_means_are_those_of_jags(name):
    code = examples.with_distribution(name)
    graph, mine = drawn(code, DATA)
    theirs = from_jags(code, DATA, ["y"], draws=DRAWS)["y"]
    assert_same_distribution(mine, theirs)
    error = theirs.std(axis=0).ravel() / np.sqrt(DRAWS)
    for term in graph.terms("y", observed=False):
        apart = term.distribution.mean(*term.parameters) - theirs.mean(axis=0).ravel()[term.cells]
        assert np.all(np.abs(apart) <= 5 * error[term.cells])


@pytest.mark.parametrize("name", [name for name in OF_NUMBERS if name not in UNTRUNCATED])
def test_truncated_draws_are_those_of_jags(name):
    code = examples.with_distribution(name, "T(k[i], 5)" if name in COUNTS else "T(0.6, 0.95)")
    assert_same_distribution(drawn(code, DATA)[1], from_jags(code, DATA, ["y"], draws=DRAWS)["y"])


@pytest.mark.parametrize(
    "right",
    [
        "dbern(1 - a)",
        "dbin(a, 3)",
        "dpois(a)",
        "dnorm(0, a)",
        "dexp(1) T(1, 1 + a)",
        "ddirch(c(1, a))",
        "dcat(c(2, a))",
    ],
)
def test_a_parameter_out_of_its_range_gives_no_draw(right):
    code = f"model {{ b ~ dbern(0.5); a <- b - 0.5; y ~ {right}; both <- c(b, y[1] > 9) }}"
    b, test = drawn(code, {}, "both", 50)[1].T
    assert np.array_equal(np.isnan(test), b == 0) and 0 < b.sum() < 50


def test_nothing_follows_from_a_draw_that_is_not_made():
    coordinates = Coordinates(tape := Tape())
    code = "model { z ~ dbern(0.5); m <- c(step(z - 1), x[z + 1], ifelse(z, 1, 2)) }"
    nodes = Graph(parse(code), DATA, tape, coordinates).node("m")
    assert np.isnan(Routine(tape, coordinates.ids, [nodes])(np.empty((1, 0)))[0]).all()


# The statements, and the cells that fix all the others.
SUPPORTS = {
    "none": ("a ~ dnorm(0, 1)", "a"),
    "an interval": ("for (i in 1:2) { a[i] ~ dunif(-i, 3) }", "a"),
    "one bound": ("a ~ dgamma(2, 1); b ~ dnorm(0, 1) T(, 2); d ~ dpar(2, 3)", "c(a, b, d)"),
    "some bounds infinite": ("for (i in 1:2) { a[i] ~ dnorm(0, 1) T(log(i - 1), ) }", "a"),
    "bounds from other nodes": (
        "a ~ dexp(1); b ~ dunif(a, 3 * a); d ~ dgamma(2, 1) T(a, b); e ~ dnorm(0, 1) T(, d)",
        "c(a, b, d, e)",
    ),
    "an ordered vector": ("a[1] ~ dnorm(0, 1); for (i in 2:9) { a[i] ~ dnorm(0, 1) T(a[i - 1], ) }", "a"),
    "a simplex": ("a ~ ddirch(c(1, 3, 2, 1))", "a[1:3]"),
    "a simplex with zeros": ("a ~ ddirch(c(0, 1, 0, 3, 2))", "a[c(2, 5)]"),
    "a simplex with unknown counts": ("b ~ dexp(1); a ~ ddirch(c(0, b, 0.5, 2 * b))", "c(b, a[2:3])"),
    "a vector": ("a ~ dmnorm(x[1:3], R)", "a"),
    "positive definite": ("a ~ dwish(R, 4)", "c(a[1:3, 1], a[2:3, 2], a[3, 3])"),
}


@pytest.mark.parametrize("name", SUPPORTS)
def test_coordinates_have_the_right_jacobian_and_can_be_found_again(name):
    statements, cells = SUPPORTS[name]
    coordinates = Coordinates(tape := Tape())
    graph = Graph(
        parse(f"model {{ {statements}\n free <- {cells} }}"), DATA | {"R": np.eye(3)}, tape, coordinates
    )
    free, nodes = graph.node("free"), {node: graph.node(node) for node in graph.tree.stochastic}
    log_jacobian = sum(np.sum(freed.log_jacobian) for freed in coordinates.freed)
    margins = [margin for freed in coordinates.freed for margin in freed.term.value_margins]

    def at(points, *outputs):
        return Routine(tape, coordinates.ids, outputs)(np.atleast_2d(points))

    point = np.random.default_rng(1).normal(size=len(coordinates.ids))
    steps = 1e-6 * np.eye(len(point))
    slopes = (at(point + steps, free)[0] - at(point - steps, free)[0]) / 2e-6
    assert at(point, log_jacobian)[0].item() == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)
    assert all(np.all(margin >= 0) for margin in at(point, *margins))
    values = dict(zip(nodes, at(point, *nodes.values()), strict=True))
    np.testing.assert_allclose(Locator(tape, coordinates)(values), point, atol=1e-8)


def normal_density(x):
    return stats.norm.pdf(x)


@pytest.mark.parametrize(
    ("mine", "exact", "slope", "x", "floor"),
    [
        (derivatives.log_gamma, special.gammaln, special.digamma, np.geomspace(1e-12, 1e15, 300), 1e-12),
        (derivatives.normal_cdf, special.ndtr, normal_density, np.linspace(-30, 8, 381), 0),
        (
            derivatives.normal_quantile,
            special.ndtri,
            lambda p: 1 / normal_density(special.ndtri(p)),
            np.r_[np.geomspace(1e-100, 0.01, 100), np.arange(1, 100) / 100, 1 - 1e-9],
            1e-12,
        ),
    ],
)
def test_special_functions_are_those_of_scipy(mine, exact, slope, x, floor):
    symbol = ca.MX.sym("x", len(x))
    values, slopes = ca.Function("f", [symbol], [mine(symbol), ca.gradient(ca.sum1(mine(symbol)), symbol)])(x)
    np.testing.assert_allclose(np.ravel(values), exact(x), 1e-10, floor)
    np.testing.assert_allclose(np.ravel(slopes), slope(x), 1e-9, floor)
