"""What the graph cannot follow is refused by name and line, and JAGS still runs it."""

import subprocess
import sys

import numpy as np
import pytest

import jagsmods as jm
from jagsmods.bugs.graph import Graph
from jagsmods.bugs.parser import parse, tokens
from jagsmods.bugs.routine import Routine
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.unknowns import Coordinates

from . import examples
from .judge import deviance_of

DATA = {"x": np.arange(1.0, 7), "y": 1, "v": [1, np.nan, 2]}


def follow(code, data):
    coordinates = Coordinates(tape := Tape())
    graph = Graph(parse(code), data, tape, coordinates)
    outputs = [deviance_of(graph), *map(graph.node, graph.tree.definitions)]
    Routine(tape, coordinates.ids, outputs)(np.zeros((2, len(coordinates.ids))), np.random.default_rng(1))


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("y ~ dhyper(3, 3, 2, a)", "dhyper"),
        ("m <- qnorm(a, 0, 1)", "qnorm"),
        ("sqrt(m) <- a", "sqrt is no link"),
        ("m <- exp(a, 2)", "exp cannot take"),
        ("y ~ dnorm(a)", "dnorm takes 2"),
        ("y ~ dnorm(a, 1) I(0, )", "dinterval for censoring"),
        ("m ~ dcat(x) T(2, )", "dcat cannot be truncated"),
        ("m <- x[7]", "index 7 is outside x"),
        ("m <- x[1.5]", "index of x is not a whole number"),
        ("m <- min(x[2:1])", "empty"),
        ("m <- sum(x[1:a])", "unknown node"),
        ("m <- b", "b has no value"),
        ("m <- v[2]", r"v\[2\] has no value"),
        ("m <- x + x[1:2]", "different sizes"),
        ("m <- interp.lin(a, x, x[1:3])", "interp.lin"),
        ("m <- m + 1", "m depends on itself"),
        ("m[1] <- 1; m[1] <- 2", "m is defined twice"),
        ("v ~ dmulti(x[1:3], 4)", "partly observed"),
    ],
)
def test_refused_by_name_and_line(statement, named):
    with pytest.raises(Unsupported, match=f"Line 3 of model.code: .*{named}"):
        follow(f"model {{\n a ~ dunif(0, 1)\n {statement}\n}}", DATA)


def mutants(seed, count):
    """Models in which one name, number or sign has been replaced."""
    rng = np.random.default_rng(seed)
    codes = [examples.with_mean(f"for (i in 1:3) {{ m[i] <- {one} }}") for one in examples.EXPRESSIONS[-12:]]
    codes += [examples.with_mean(one, "var m[3];") for one in examples.STRUCTURES.values()]
    codes += [examples.with_distribution(name) for name in [*examples.OF_ARRAYS, "dcat", "dinterval"]]
    codes += [examples.with_distribution(name, "T(1, 4)") for name in ("dpois", "dbin", "dnorm")]
    others = [
        "0",
        "1",
        "7",
        "-1",
        "0.5",
        "1e999",
        "(0/0)",
        "u",
        "P",
        "k",
        "m",
        "y",
        "i",
        "u[1]",
        "1:2",
        "3:1",
        "",
    ]
    for _ in range(count):
        code = codes[rng.integers(len(codes))]
        own = [one for one in tokens(code) if one.line not in (3, 4) and one.type != "SIGN"]
        token = own[rng.integers(len(own))]
        end = token.end_pos
        if code[end] == "[" and rng.random() < 0.5:
            end = code.index("]", end) + 1
        yield code[: token.start_pos] + rng.choice(others) + code[end:]


def test_a_slip_never_gives_a_raw_error():
    followed = 0
    for code in mutants(seed=1, count=200):
        try:
            follow(code, examples.known_numbers(1))
            followed += 1
        except Unsupported as error:
            assert error.line, code
    assert followed > 10


UNDER_A_CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from jagsmods.bugs.graph import Graph
from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.tape import Tape
from jagsmods.bugs.unknowns import Coordinates

for statements in [
    "m <- " + "exp(" * 5000 + "1" + ")" * 5000,
    "m <- " + "x[" * 5000 + "1" + "]" * 5000,
    "m <- " + "-" * 5000 + "1",
    "m <- 1" + "/2" * 5000,
    "for (i in 1:2) {" * 5000 + "m <- 1" + "}" * 5000,
    "m <- 1" + " + 1" * 300_000,
    "for (i in 1:1e12) { m[i] <- 1 }",
    "for (i in 1:1e5) { for (j in 1:1e5) { m[i, j] <- 1 } }",
    "m[1e6, 1e6] <- 1",
    "m <- sum(1:1e12)",
    "m <- rep(rep(1, 1e6), 1e6)",
    "x <- 1:1e5; for (i in 1:1e5) { m[i] <- sum(x[1:i]) }",
    "x <- 1:1e5; for (i in 1:1e5) { m[i] <- sum(x * i) }",
    "x <- 1:1e5; for (i in 1:1e5) { z[i] ~ dbern(0.5); m[i] <- x[z[i] + 1] }",
    "m <- rank(1:1e5)",
    "a ~ dexp(1); m <- ppois(1e12, a)",
    "m[1] <- 1; for (i in 2:2e5) { m[i] <- m[i - 1] + 1 }",
]:
    try:
        Graph(parse("model {" + statements + "}"), {}, tape := Tape(), Coordinates(tape)).node("m")
        print("followed", statements[:60])
    except Unsupported as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_sizes_past_the_limits_are_refused_under_a_cap_on_memory():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    refusals = done.stdout.splitlines()
    assert len(refusals) == 17
    for refusal in refusals:
        assert refusal.startswith("Line 1 ") and ("limit" in refusal or "nested more than 100" in refusal)


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning")
@pytest.mark.parametrize(
    ("mean", "named"),
    [("qnorm(phi(a), 0, 1)", "qnorm"), ("abs(" * 120 + "a + 9" + ")" * 120 + " - 9", "nested")],
)
def test_jags_fits_what_cannot_be_followed(mean, named, near):
    model = jm.BugsModel(f"model {{\n a ~ dnorm(0, 1)\n y ~ dnorm({mean}, 1)\n}}", {"y": 1})
    near(model.fit(chains=2, draws=500, seed=1, jobs=1, progress=False), "a", 0.5)
    with pytest.raises(jm.ModelError, match=f"Line 3 .*{named}"):
        model.optimize()
