"""The graph gives JAGS's own values and deviance, and exact derivatives."""

import numpy as np
import pytest

from jagsmods.bugs.distributions import DISTRIBUTIONS
from jagsmods.bugs.functions import FUNCTIONS, INVERSE_LINKS
from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Call, Unsupported, walk

from . import examples
from .examples import BOUNDS, COUNTS, EXPRESSIONS, OF_ARRAYS, OF_NUMBERS, STRUCTURES, UNTRUNCATED
from .judge import Recording, assert_as_in_jags, assert_derivatives

# CasADi has no incomplete beta or gamma function, which their truncation needs.
NO_DERIVATIVE_IF_TRUNCATED = ("dt", "dbeta", "dgamma", "dchisqr", "dchisq", "df", "dgen.gamma")


def check(code, seed=1, **options):
    return assert_as_in_jags(code, *examples.simulated(code, seed), seed=seed, **options)


def of_expression(expression):
    return examples.with_mean(f"for (i in 1:3) {{ m[i] <- {expression} }}")


def test_the_examples_cover_all_that_is_supported():
    codes = [*map(of_expression, EXPRESSIONS), *map(examples.with_mean, STRUCTURES.values())]
    statements = [statement for code in codes for statement in parse(code).model]
    called = {part.name for part in walk(one.value for one in statements) if isinstance(part, Call)}
    assert FUNCTIONS.keys() - called == set()
    assert INVERSE_LINKS.keys() - {one.link for one in statements} == set()
    assert DISTRIBUTIONS.keys() == OF_NUMBERS.keys() | OF_ARRAYS.keys()


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_functions(expression):
    assert_derivatives(check(of_expression(expression)))


@pytest.mark.parametrize("name", OF_NUMBERS | OF_ARRAYS)
def test_distributions(name):
    assert_derivatives(check(examples.with_distribution(name)))


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("name", [name for name in OF_NUMBERS if name not in UNTRUNCATED])
def test_truncation(name, bounds):
    code = examples.with_distribution(name, BOUNDS[bounds] if name in COUNTS else bounds)
    if name in NO_DERIVATIVE_IF_TRUNCATED:
        recording = check(code, by_casadi=False)
        with pytest.raises(Unsupported, match=r"Line 5 .* no derivative"):
            assert_derivatives(recording)
    else:
        assert_derivatives(check(code))


@pytest.mark.parametrize("name", STRUCTURES)
def test_structures(name):
    assert_derivatives(check(examples.with_mean(STRUCTURES[name])))


@pytest.mark.parametrize("seed", range(10))
def test_random_models(seed):
    """Functions of functions feed a distribution, some of whose data are missing."""
    rng = np.random.default_rng(seed)
    first, second = rng.choice(EXPRESSIONS, 2)
    name = rng.choice([name for name in OF_NUMBERS if name not in ("dunif", "dpar", "dinterval")])
    code = examples.model(f"""
        {rng.choice(list(STRUCTURES.values()))}
        for (i in 1:3) {{
          v[i] <- 0.5 + sin(m[i] + {first}) / 4
          v[i + 3] <- 0.5 + cos({second}) / 4
          y[i] ~ {name}({OF_NUMBERS[name].replace("u[", "v[")})
        }}""")
    data, inits = examples.simulated(code, seed)
    data["y"][rng.integers(3)] = np.nan
    assert_derivatives(assert_as_in_jags(code, data, inits, seed=seed))


def test_declarations_and_a_data_block():
    before = """var a[3, 4], m[n], centred[6];
        data { centred <- x - mean(x); for (i in 1:3) { logged[i] <- log(k[i]) } D <- dim(x) }"""
    statements = "for (i in 1:(D[1] - 3)) { a[i, ] <- u[1:4] * centred[i]; m[i] <- sum(a[i, ]) + logged[i] }"
    code = examples.with_mean(statements, before)
    assert_derivatives(assert_as_in_jags(code, examples.known_numbers(1) | {"n": 3, "y": [1, 0, 2]}))


def test_censoring():
    code = examples.model("for (i in 1:3) { t[i] ~ dweib(1 + u[1], u[2]); over[i] ~ dinterval(t[i], 2) }")
    data = {"t": [1.2, np.nan, 0.4], "over": [0, 1, 0]}
    assert_derivatives(assert_as_in_jags(code, data, {"t": [np.nan, 3, np.nan]}))


@pytest.mark.parametrize(
    ("statement", "y"),
    [
        ("y ~ dbin(u[1] * 0, 4)", 0),
        ("y ~ dbin(u[1], 0)", 0),
        ("y ~ dbern(pow(u[1], 0))", 1),
        ("y ~ dpois(u[1] * 0)", 0),
        ("y ~ dnegbin(u[1], 0)", 0),
        ("y ~ dmulti(c(u[1], 0, u[2]), 3)", [1, 0, 2]),
        ("y ~ ddirch(c(u[1], 0, u[2]))", [0.3, 0, 0.7]),
        ("y ~ dexp(u[1])", 0),
        ("y ~ dweib(1 + u[1], 1) T(0, 3)", 1),
        ("y ~ dlnorm(u[1], u[2]) T(0, )", 1),
        ("y ~ dbeta(u[1], u[2]) T(0, 1)", 0.4),
        ("y ~ dnorm(u[1], u[2]) T(log(0), 2)", 1),
        ("y ~ dnorm(1, 1) I(u[1], )", 1),
        ("y ~ dpois(u[1] * 1.0E-12) T(1, )", 2),
        ("y ~ dpois(u[1]) T(1.5, )", 2),
        ("y ~ dbin(u[1], 4) T(0, 9)", 2),
        ("y ~ dlogis(u[1], 1)", -600),
        ("y ~ dnorm(u[1], 1) T(9, )", 9.1),
        ("y ~ dnorm(u[1], 1) T(-10, -9)", -9.1),
        ("y ~ dpois(u[1] / 100) T(12, )", 13),
        ("y ~ dbin(u[1] / 100, 20) T(12, )", 13),
        ("y ~ dnegbin(1 - u[1] / 100, 2) T(12, 15)", 13),
        ("y ~ dnorm(probit(u[1] * 1.0E-14), 1)", -7),
    ],
)
def test_the_edges_of_a_range(statement, y):
    code = examples.model(f"{statement}\n w ~ dnorm(u[1], 1)")
    assert_derivatives(assert_as_in_jags(code, {"y": y, "w": 0}))


@pytest.mark.parametrize(
    "right", ["dgamma(a, 2)", "dbeta(a, a)", "dweib(a, 2)", "dlogis(a - 0.7, 2)", "ddexp(a - 1, 1) T(, 2)"]
)
def test_derivatives_at_round_values(right):
    """A search often starts at exactly 1, where a power's exponent or base is 0."""
    code = f"model {{ a ~ dexp(1)\n y ~ {right} }}"
    assert_derivatives(Recording(code, {"y": 1 - 0.7}, {"a": np.ones(1)}))
