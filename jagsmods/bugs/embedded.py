"""Find the BUGS model in a file that holds more: an R script, runjags's blocks and tags, or WinBUGS's lists.

What is taken out leaves its lines empty, so that an error's line number is that of the user's file.
"""

import re
from dataclasses import dataclass, field

from jagsmods.bugs.text import without_comments
from jagsmods.errors import ModelError

_MODEL = re.compile(r"\bmodel\s*\{")
_FUNCTION = re.compile(r"\bfunction\s*\([^()]*\)\s*\{")
_STARTS_AS_BUGS = re.compile(r"\s*((model|data|inits)\s*\{|var\s+[A-Za-z])")
_JINJA = re.compile(r"\{\{|\{%")
_R_COMMENT_OR_STRING = re.compile(
    r"""\#[^\n]* | \b[rR]"(?P<dashes>-*)\((?P<raw>.*?)\)(?P=dashes)"
    | "(?P<double>(?:[^"\\]|\\.)*+)" | '(?P<single>(?:[^'\\]|\\.)*+)'""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": ""}
_BLOCK = re.compile(r"\b(model|data|inits)\s*\{")
_TAG = re.compile(r"#(data|inits|monitor|modules|factories)#([^#\n]*)", re.IGNORECASE)


@dataclass
class Parts:
    code: str
    data: list[str] = field(default_factory=list)
    inits: list[str] = field(default_factory=list)
    """Both are texts in R's dump format."""


def is_model_text(text: str) -> bool:
    """Rather than the name of a file."""
    return bool(_MODEL.search(without_comments(text)) or _FUNCTION.search(text))


def has_jinja(text: str) -> bool:
    return bool(_JINJA.search(without_comments(text)))


def out_of_r(text: str, name: str) -> str:
    """The model that an R script has in quotation marks or as a function. Any other text stays as it is."""
    if _STARTS_AS_BUGS.match(without_comments(text)) or "{%" in text or re.match(r"\s*\{[{#]", text):
        return text
    models = _in_strings(text) + _in_functions(text)
    lines = [text.count("\n", 0, start) + 1 for start, _ in models]
    if len(models) > 1:
        raise ModelError(
            f"{name} has {len(models)} models, at lines {', '.join(map(str, sorted(lines)))}. Copy the one "
            "to run into a file of its own."
        )
    if not models:
        return text
    code = models[0][1]
    bare = without_comments(code)
    if bare.count("{") > bare.count("}"):
        raise ModelError(
            f"{name}, line {lines[0]}: the model's text ends before its last }}. If R pastes it together, "
            "run that part in R and give the file that it writes."
        )
    return "\n" * (lines[0] - 1) + code


def _in_strings(script: str) -> list[tuple[int, str]]:
    models = []
    for found in _R_COMMENT_OR_STRING.finditer(script):
        quoted = found["double"] or found["single"] or ""
        text = found["raw"] or re.sub(r"\\(.)", lambda one: _ESCAPES.get(one[1], one[1]), quoted)
        if _MODEL.search(without_comments(text)):
            models.append((found.start(), text))
    return models


def _in_functions(script: str) -> list[tuple[int, str]]:
    """R2jags's form. To be valid R, it joins T(, ) to its distribution with %_% or a semicolon."""
    code = _R_COMMENT_OR_STRING.sub(_blank, script)
    models = []
    for found in _FUNCTION.finditer(code):
        opening = found.end() - 1
        end = _end_of_block(code, opening)
        if re.search(r"~\s*d[\w.]+\s*\(", code[opening:end]):
            body = re.sub(r"%_%|;(?=\s*[TI]\s*\()", " ", script[opening:end])
            models.append((opening, f"model {body}\n"))
    return models


def split(text: str) -> Parts:
    """JAGS's own data block comes before the model and is BUGS. runjags's blocks are R dumps."""
    code = re.sub(r"#[^\n]*|/\*.*?\*/", _blank, text, flags=re.DOTALL)
    parts, end, model_seen = Parts(text), 0, False
    while found := _BLOCK.search(code, end):
        kind, end = found[1], _end_of_block(code, found.end() - 1)
        if kind == "model":
            model_seen = True
            continue
        looks_like_r = re.search(r"""["`]|\bstructure\(""", code[found.end() : end])
        if kind == "inits" or model_seen or looks_like_r:
            dumps = parts.inits if kind == "inits" else parts.data
            dumps.append(_only(text, found.end(), end - 1))
            parts.code = _without(parts.code, found.start(), end)
    if model_seen and re.search(r"^\s*list\s*\(", code[end:], re.MULTILINE):
        parts.data.append(_only(text, end, len(text)))
        parts.code = _without(parts.code, end, len(text))
    if parts.code != text:
        parts.code = re.sub(r"(?m) +$", "", parts.code).rstrip() + "\n"
    return parts


def tags(text: str) -> dict[str, list[str]]:
    """The entries after each of runjags's tags, as in ``#monitor# N, p[1, 2]``."""
    found: dict[str, list[str]] = {}
    for tag, line in _TAG.findall(text):
        entries = re.findall(r"(?:\[[^\]]*\]|[^,;\[])+", line)
        found.setdefault(tag.lower(), []).extend(entry.strip() for entry in entries if entry.strip())
    return found


def _end_of_block(code: str, opening: int) -> int:
    """The place after the brace that closes the one at ``opening``, or the end of the text."""
    depth = 0
    for brace in re.compile("[{}]").finditer(code, opening):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return brace.end()
    return len(code)


def _blank(found: re.Match[str]) -> str:
    return re.sub(".", " ", found[0])


def _only(text: str, start: int, end: int) -> str:
    return "\n" * text.count("\n", 0, start) + text[start:end]


def _without(text: str, start: int, end: int) -> str:
    return text[:start] + re.sub(".", " ", text[start:end]) + text[end:]
