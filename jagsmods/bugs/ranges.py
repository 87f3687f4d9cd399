"""Find the ranges that WinBUGS and JAGS read differently. The syntax tree keeps no brackets, so this reads tokens."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lark import Token

from jagsmods.bugs.parser import tokens

_ARITHMETIC = ("+", "-", "*", "/")


@dataclass
class _Bracket:
    """An open bracket, with the tokens that stand directly in it since its last comma."""

    holds_ranges: bool
    parts: list[Token] = field(default_factory=list)


def ambiguous_ranges(code: str) -> Iterator[str]:
    """A caution for each range of a loop or an index that has arithmetic outside brackets."""
    opened, previous = [_Bracket(False)], ""
    for token in tokens(code):
        if token.type == "COMMENT":
            continue
        bracket = opened[-1]
        if token in ("(", "["):
            bracket.parts.append(token)
            opened.append(_Bracket(token == "[" or previous == "for"))
        elif token in (",", "in", ")", "]"):
            if bracket.holds_ranges and _is_ambiguous(bracket.parts):
                yield _caution(code, bracket.parts)
            bracket.parts = []
            if token in (")", "]") and len(opened) > 1:
                opened.pop()
                opened[-1].parts.append(token)
        else:
            bracket.parts.append(token)
        previous = token


def _is_ambiguous(parts: list[Token]) -> bool:
    return ":" in parts and any(map(_has_arithmetic, _ends(parts)))


def _ends(parts: list[Token]) -> tuple[list[Token], list[Token]]:
    colon = next(place for place, token in enumerate(parts) if token == ":")
    return parts[:colon], parts[colon + 1 :]


def _has_arithmetic(end: list[Token]) -> bool:
    """A sign in front is no operation."""
    return any(token in _ARITHMETIC for token in end[1:])


def _caution(code: str, parts: list[Token]) -> str:
    def text(some: list[Token]) -> str:
        return " ".join(code[some[0].start_pos : some[-1].end_pos].split()) if some else ""

    ends = [f"({text(end)})" if _has_arithmetic(end) else text(end) for end in _ends(parts)]
    return (
        f"Line {parts[0].line} of model.code: WinBUGS reads {text(parts)} as {':'.join(ends)}. JAGS makes the "
        "range first and does the arithmetic on all of it, and the model runs as JAGS reads it. Add brackets to "
        "say which you mean."
    )
