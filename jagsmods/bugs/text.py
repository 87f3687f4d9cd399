"""Tidy and compare BUGS text, whatever it says."""

import re

_COMMENT = re.compile(r"#[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)


def without_comments(code: str) -> str:
    """The code with its comments removed and its line numbers kept."""
    return _COMMENT.sub(line_breaks, code)


def line_breaks(comment: re.Match[str]) -> str:
    """What is left of a comment, so that the lines below it keep their numbers."""
    return "\n" * comment[0].count("\n")


def bare(code: str) -> str:
    """The code without comments or layout, for comparing."""
    return "".join(without_comments(code).split())


def tidy(code: str) -> str:
    """Indent by depth, and keep single blank lines between statements only."""
    lines: list[str] = []
    depth = brackets = 0
    continued = False
    for line, statement in zip(code.split("\n"), without_comments(code).split("\n"), strict=True):
        line, statement = line.strip(), statement.strip()
        if not line:
            if lines and lines[-1] and not lines[-1].endswith("{"):
                lines.append("")
            continue
        indent = depth + 2 if continued else depth
        if statement.startswith("}"):
            indent -= 1
            if lines and not lines[-1]:
                lines.pop()
        lines.append("  " * indent + line)
        depth += statement.count("{") - statement.count("}")
        brackets += statement.count("(") - statement.count(")")
        continued = brackets > 0 or statement.endswith(("+", "-", "*", "/", "~"))
    return "\n".join(lines).rstrip() + "\n"


def comment_text(text: object) -> str:
    """Users' text on one line, so that it cannot leave the comment that holds it."""
    return "".join(c if c.isprintable() else " " for c in str(text))
