"""Parse the language of JAGS 4.3 into a syntax tree."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from jagsmods.bugs.syntax import Call, Expression, Loop, Number, Statement, Tree, Unsupported, Variable

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 100
"""Of loops within loops, and of operations within operations."""
_MOST_TERMS = 1000  # of a sum or product that is kept as one call

_GRAMMAR = r"""
    start: [declarations] ["data" block] "model" block
    declarations: "var" variable ("," variable)* ";"?
    block: "{" (relation ";"? | loop)+ "}"
    loop: _FOR "(" NAME "in" expression ")" block
    relation: variable "~" distribution [bounds]                  -> stochastic
            | variable ("<-" | "=") expression                    -> computed
            | FUNCTION "(" variable ")" ("<-" | "=") expression   -> linked
    distribution: FUNCTION "(" (expression ("," expression)*)? ")" -> function
    bounds: BOUNDS "(" [expression] "," [expression] ")"

    // From the loosest binding to the tightest. So 1:a+b is (1:a)+b, and -a^b is -(a^b).
    ?expression: conjunction | expression OR conjunction          -> operator
    ?conjunction: comparison | conjunction AND comparison         -> operator
    ?comparison: sum | sum COMPARE sum                            -> operator
    ?sum: product | sum (PLUS | MINUS) product                    -> operator
    ?product: special | product (TIMES | OVER) special            -> operator
    ?special: range | special SPECIAL range                       -> operator
    ?range: signed | signed COLON signed                          -> operator
    ?signed: power | MINUS signed                                 -> negative
    ?power: atom | atom POWER signed                              -> operator
    ?atom: variable
         | NUMBER                                                 -> number
         | FUNCTION "(" expression ("," expression)* ")"          -> function
         | "(" expression ")"
    variable: NAME ("[" index ("," index)* "]")?
    index: [expression]

    _FOR.3: /for(?=[ \t]*\()/
    BOUNDS.3: /[TI](?=[ \t]*\()/
    FUNCTION.2: /[A-Za-z][A-Za-z0-9._]*(?=[ \t]*\()/
    NAME: /[A-Za-z][A-Za-z0-9._]*/
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
    COMPARE: /<=|>=|==|!=|>|<(?!-)/
    SPECIAL: /%[^% \t\r\n]*%/
    POWER.2: "^" | "**"
    OR: "||"
    AND: "&&"
    PLUS: "+"
    MINUS: "-"
    TIMES: "*"
    OVER: "/"
    COLON: ":"
    COMMENT.4: /#[^\n]*/ | /\/\*[\s\S]*?\*\//
    %ignore COMMENT
    %ignore /[ \t\r\n\f]+/
"""


@v_args(inline=True)
class _Builder(Transformer):
    """Each method builds the part of the tree for the rule of its name."""

    def start(self, declarations: Any, data: Any, model: Any) -> Tree:
        return Tree(declarations or (), data or (), model)

    def declarations(self, *declared: Variable) -> tuple[Variable, ...]:
        return declared

    def block(self, *parts: tuple[Statement, ...]) -> tuple[Statement, ...]:
        return tuple(statement for part in parts for statement in part)

    def loop(self, counter: Token, over: Expression, body: tuple[Statement, ...]) -> tuple[Statement, ...]:
        _check_depth(1 + max(len(statement.loops) for statement in body), counter)
        loop = Loop(str(counter), over, counter.line or 0)
        return tuple(replace(statement, loops=(loop, *statement.loops)) for statement in body)

    def stochastic(self, target: Variable, distribution: Call, bounds: Any) -> tuple[Statement]:
        letter, lower, upper = bounds or ("T", None, None)
        return (Statement(target, distribution, True, bounds=(lower, upper), censored=letter == "I"),)

    def computed(self, target: Variable, value: Expression) -> tuple[Statement]:
        return (Statement(target, value, False),)

    def linked(self, link: Token, target: Variable, value: Expression) -> tuple[Statement]:
        return (Statement(target, value, False, link=str(link)),)

    def bounds(self, letter: Token, lower: Expression | None, upper: Expression | None) -> tuple[Any, ...]:
        return str(letter), lower, upper

    def operator(self, left: Expression, sign: Token, right: Expression) -> Call:
        """A long sum or product stays one call, so that it does not count as nesting."""
        name = "^" if sign == "**" else str(sign)
        chains = name in ("+", "-", "*")
        if chains and isinstance(left, Call) and left.name == name and len(left.arguments) < _MOST_TERMS:
            depth = max(left.depth, _depth([right], sign))
            return replace(left, arguments=(*left.arguments, right), depth=depth)
        return _call(name, (left, right), sign)

    def negative(self, sign: Token, operand: Expression) -> Call:
        return _call("negative", (operand,), sign)

    def function(self, name: Token, *arguments: Expression) -> Call:
        return _call(str(name), arguments, name)

    def number(self, text: Token) -> Number:
        return Number(float(text))

    def variable(self, name: Token, *indices: Expression | None) -> Variable:
        return Variable(str(name), indices, name.line or 0, name.column or 0, _depth(indices, name))

    def index(self, expression: Expression | None) -> Expression | None:
        return expression


def _call(name: str, arguments: tuple[Expression, ...], at: Token) -> Call:
    return Call(name, arguments, at.line or 0, at.column or 0, _depth(arguments, at))


def _depth(parts: Sequence[Expression | None], at: Token) -> int:
    depth = 1 + max((getattr(part, "depth", 0) for part in parts), default=0)
    _check_depth(depth, at)
    return depth


def _check_depth(depth: int, at: Token) -> None:
    if depth > MAX_DEPTH:
        raise Unsupported(f"this is nested more than {MAX_DEPTH} deep. Name some of its parts.", at.line or 0)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", transformer=_Builder())


@lru_cache(maxsize=32)
def parse(code: str) -> Tree:
    """Raises Unsupported, with the line, for text that is no BUGS or is past the limits."""
    if len(code) > MAX_CHARACTERS:
        raise Unsupported(
            f"the model passes the limit of {MAX_CHARACTERS:,} characters. Use loops, and give numbers as data.",
            code.count("\n", 0, MAX_CHARACTERS) + 1,
        )
    try:
        return _parser().parse(code)  # type: ignore[return-value]
    except UnexpectedInput as error:
        found = getattr(error, "token", None)
        found = getattr(error, "char", "") if found is None else str(found)
        what = f"{found[:20]!r}, in column {error.column}," if found else "the end of the text"
        raise Unsupported(f"{what} is out of place. Check the brackets and commas.", error.line) from None


def tokens(code: str) -> Iterator[Token]:
    """The names, numbers, signs and comments of any text. Other characters are passed over."""
    return _lexer().lex(code)


@cache
def _lexer() -> Lark:
    grammar = r"""
        start: (NAME | NUMBER | SIGN | COMMENT)*
        COMMENT.3: /#[^\n]*/ | /\/\*[\s\S]*?(\*\/|$)/
        NAME.2: /[A-Za-z][A-Za-z0-9._]*/
        NUMBER.2: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
        SIGN: /<-|[<>=!]=|\S/
        %ignore /\s+/
    """
    return Lark(grammar, parser=None, lexer="basic")
