"""Properties of the parser."""

import string

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jagsmods.bugs.graph import Graph
from jagsmods.bugs.outline import outline
from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Call, Loop, Number, Statement, Tree, Unsupported, Variable
from jagsmods.bugs.tape import Tape

from . import examples
from .judge import from_jags

SIGNS = ["||", "&&", "<", "<=", ">", ">=", "==", "!=", "+", "-", "*", "/", "%*%", ":", "^"]

# Some begin like a word of the language.
names = st.sampled_from(
    ["a", "T", "I", "N.obs", "p_2", "e1", "format", "index", "variance", "model2", "data.x"]
)
numbers = st.floats(0, 1e300).map(abs).map(Number)


def indexed(parts):
    return st.builds(Variable, names, st.lists(st.none() | parts, max_size=3).map(tuple))


def operation(sign, left, right):
    if sign in "+-*" and isinstance(left, Call) and left.name == sign:
        return Call(sign, (*left.arguments, right))
    return Call(sign, (left, right))


def calls(parts):
    return st.builds(Call, names, st.lists(parts, min_size=1, max_size=3).map(tuple))


def larger(parts):
    negative = parts.map(lambda part: Call("negative", (part,)))
    return (
        indexed(parts) | calls(parts) | negative | st.builds(operation, st.sampled_from(SIGNS), parts, parts)
    )


expressions = st.recursive(numbers | st.builds(Variable, names), larger, max_leaves=4)
loops = st.lists(st.builds(Loop, names, expressions), max_size=2).map(tuple)
links = st.sampled_from([None, "log", "logit"])
bounds = st.tuples(st.none() | expressions, st.none() | expressions)
computed = st.builds(Statement, indexed(numbers), expressions, st.just(False), links, loops=loops)
stochastic = st.builds(
    Statement, indexed(numbers), calls(expressions), st.just(True), bounds=bounds, censored=st.booleans()
)


def several(things, least):
    return st.lists(things, min_size=least, max_size=2).map(tuple)


trees = st.builds(Tree, several(indexed(numbers), 0), several(computed, 0), several(computed | stochastic, 1))


def printed(part):
    match part:
        case None:
            return ""
        case Number(value):
            return repr(value)
        case Variable(name, indices):
            return f"{name}[{listed(indices)}]" if indices else name
        case Call("negative", (operand,)):
            return f"(-{printed(operand)})"
        case Call(name, arguments) if name in SIGNS:
            return "(" + f" {name} ".join(map(printed, arguments)) + ")"
        case Call(name, arguments):
            return f"{name}({listed(arguments)})"


def listed(parts):
    return ", ".join(map(printed, parts))


def printed_block(statements, gap):
    lines = []
    for one in statements:
        left = f"{one.link}({printed(one.target)})" if one.link else printed(one.target)
        text = f"{left} {'~' if one.stochastic else '<-'}{gap}{printed(one.value)}"
        if one.stochastic:
            text += f" {'I' if one.censored else 'T'}({listed(one.bounds)})"
        for loop in reversed(one.loops):
            text = f"for ({loop.counter} in {printed(loop.over)}){gap}{{{text}}}"
        lines.append(text)
    return "{" + gap.join(lines) + "}"


@given(trees, st.sampled_from([" ", "\n", "\r\n\t", " # a ~ } comment\n", "/* a\n<- */"]))
def test_a_printed_tree_is_read_back(tree, gap):
    code = f"var {listed(tree.declarations)};" if tree.declarations else ""
    code += f"data {printed_block(tree.data, gap)}" if tree.data else ""
    assert parse(f"{code}model{gap}{printed_block(tree.model, gap)}") == tree


@st.composite
def unbracketed(draw):
    """At most one comparison, which JAGS does not chain. No power has a negative base or can overflow."""
    signs = draw(st.lists(st.sampled_from(["+", "-", "*", "/", "&&", "||"]), min_size=1, max_size=5))
    signs.insert(draw(st.integers(0, len(signs))), draw(st.sampled_from(SIGNS[2:12])))
    terms = st.sampled_from(
        ["2", "3", "-2", ".5", "7.", "-3^2", "2^-1", "2^3^.5", "2**2", "- -5", "1e1", "2%*%3"]
    )
    return draw(terms) + "".join(f" {sign} {draw(terms)}" for sign in signs)


def assert_evaluated_as_in_jags(texts):
    code = "model { q ~ dnorm(0, 1)\n" + "\n".join(f"m{i} <- {text}" for i, text in enumerate(texts)) + "}"
    graph = Graph(parse(code), {}, Tape(), None)
    theirs = from_jags(code, {}, [f"m{i}" for i in range(len(texts))])
    for i, text in enumerate(texts):
        np.testing.assert_allclose(graph.node(f"m{i}"), theirs[f"m{i}"][0], 1e-12, 1e-12, err_msg=text)


@given(st.lists(unbracketed(), min_size=4, max_size=4))
def test_precedence_is_that_of_jags(texts):
    assert_evaluated_as_in_jags(texts)


def test_ranges_bind_as_in_jags():
    assert_evaluated_as_in_jags(
        ["1:3 + 1", "2 * 1:3", "-1:2", "1:2 - 2^2", "1:3 %*% 2:4", "2:4 / 2", "1:3 > 1"]
    )


OTHER_WORDS = "model data var for in T I ( ) [ ] { } , ; ~ <- = # /* */ % ! a f( 1 1e . \n é \0"
WORDS = [*SIGNS, *OTHER_WORDS.split(" ")]
MODEL = examples.with_mean(examples.STRUCTURES["links"])


@settings(max_examples=150)
@given(
    st.text(string.printable) | st.lists(st.sampled_from(WORDS)).map("".join),
    st.integers(0, len(MODEL)),
    st.integers(0, 3) | st.integers(0, len(MODEL)),
)
def test_any_text_gives_a_tree_or_a_line(text, start, lost):
    for code in (text, MODEL[:start] + text + MODEL[start + lost :]):
        try:
            assert isinstance(parse(code), Tree)
        except Unsupported as error:
            assert 1 <= error.line <= code.count("\n") + 1
        outline(code)


def test_a_mistake_is_placed():
    with pytest.raises(Unsupported, match=r"Line 4 of model.code: '\)', in column 12,"):
        parse("model {\n /* two\n lines */ a <- 1\n b <- (a + )\n}")
