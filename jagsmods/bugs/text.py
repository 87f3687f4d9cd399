"""Tidy and compare BUGS text, whatever it says."""

import re

_COMMENT = re.compile(r"#[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)


def without_comments(code: str) -> str:
    """The code with its comments removed and its line numbers kept."""
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), code)


def bare(code: str) -> str:
    """The code without comments or layout, for comparing."""
    return "".join(without_comments(code).split())


def tidy(code: str) -> str:
    """Indent by depth, and keep single blank lines between statements only."""
    lines: list[str] = []
    depth = brackets = 0
    continued = False
    for raw, bare in zip(code.split("\n"), without_comments(code).split("\n"), strict=True):
        line, bare = raw.strip(), bare.strip()
        if not line:
            if lines and lines[-1] and not lines[-1].endswith("{"):
                lines.append("")
            continue
        closes = bare.startswith("}")
        if closes and lines and not lines[-1]:
            lines.pop()
        lines.append("  " * (depth - closes + 2 * continued) + line)
        depth += bare.count("{") - bare.count("}")
        brackets += bare.count("(") - bare.count(")")
        continued = brackets > 0 or bare.endswith(("+", "-", "*", "/", "~"))
    return "\n".join(lines).rstrip() + "\n"


def comment_text(text: object) -> str:
    """Users' text on one line, so that it cannot leave the comment that holds it."""
    return "".join(c if c.isprintable() else " " for c in str(text))
