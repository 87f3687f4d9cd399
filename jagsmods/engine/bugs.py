"""Read and tidy BUGS text, as far as is needed without JAGS."""

import re
from dataclasses import dataclass

_COMMENT = re.compile(r"#[^\n]*|/\*.*?\*/", re.DOTALL)
_NAME = r"[A-Za-z][\w.]*"
_INDEX = r"\[(?:[^\[\]]|\[(?:[^\[\]]|\[[^\[\]]*\])*\])*\]"
_RELATION = re.compile(rf"(?<![\w.])({_NAME})\s*(?:{_INDEX})?\s*\)?\s*(~|<-|(?<![<>!=])=(?!=))")


@dataclass(frozen=True)
class Relation:
    """One ``node ~ ...`` or ``node <- ...`` statement."""

    node: str
    stochastic: bool
    line: int


def without_comments(code: str) -> str:
    """The code with its comments removed and its line numbers kept."""
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), code)


def relations(code: str) -> list[Relation]:
    text = without_comments(code)
    return [
        Relation(found[1], found[2] == "~", text.count("\n", 0, found.start()) + 1)
        for found in _RELATION.finditer(text)
    ]


def names(code: str) -> set[str]:
    return set(re.findall(rf"(?<![\w.]){_NAME}", without_comments(code)))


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


def data_block(code: str) -> tuple[str, str, str]:
    """The bare text before any ``data { ... }``, what follows that word, and the model after it."""
    text = without_comments(code)
    data, model = (re.search(rf"(?<![\w.]){word}(?=\s*\{{)", text) for word in ("data", "model"))
    if not (data and model and data.start() < model.start()):
        return "", "", text
    return text[: data.start()], text[data.end() : model.start()], text[model.start() :]


def draws_its_data(code: str) -> bool:
    return any(relation.stochastic for relation in relations(data_block(code)[1]))
