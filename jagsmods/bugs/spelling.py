"""What JAGS does not read, and what to write in its place: typeset characters, and WinBUGS's own words."""

import re
import unicodedata

from jagsmods.bugs.text import without_comments
from jagsmods.errors import ModelError

_PLAIN = {"−–—‐‑": "-", "×·∗⋅": "*", "∼˜": "~", "←": "<-", "ˆ": "^", "÷⁄": "/", "≤": "<=", "≥": ">="}
_REPLACEMENTS = {
    "dflat": "JAGS has only proper priors. Write a wide one, such as dnorm(0, 1.0E-6) or dunif(-1000, 1000).",
    "cut": "JAGS has no cut(). Write b <- a if the data may inform a. If they must not, fit the first part "
    "alone, and give its estimate to the second as data or as a prior.",
    "dloglik": "In JAGS, use the zeros trick: zero[i] ~ dpois(C - loglik[i]), with zeros as data.",
    "dscaled.gamma": 'It is in the glm module. Give modules=["glm"], or --modules glm.',
    "dscaled.wishart": 'It is in the glm module. Give modules=["glm"], or --modules glm.',
    "dbetabin": 'It is in the mix module. Give modules=["mix"], or --modules mix.',
    "dnormmix": 'It is in the mix module. Give modules=["mix"], or --modules mix.',
    "dmstate": 'It is in the msm module. Give modules=["msm"], or --modules msm.',
    "mexp": 'It is in the msm module. Give modules=["msm"], or --modules msm.',
}
_BOUNDS = (
    "For a truncated distribution, write T(lower, upper) in place of I(lower, upper). For a censored "
    "observation y, drop I(, ), leave y as NA, and add above ~ dinterval(y, limit), with above as data."
)


def advice(message: str) -> list[str]:
    """JAGS's spelling of what one of its error messages refuses."""
    if "I(,)" in message:
        return [_BOUNDS]
    unknown = re.findall(r"(?:Unknown distribution:|Unknown function:|missing for) ([\w.]+)", message)
    return [f"{name}: {_REPLACEMENTS[name]}" for name in unknown if name in _REPLACEMENTS]


def refuse_typeset_characters(code: str, source: str, name: str) -> None:
    """Text pasted from a book has signs that only look like JAGS's. Comments may hold anything."""
    found = re.search(r"[^\x00-\x7f]", without_comments(code))
    if not found:
        return
    character = found[0]
    if character not in without_comments(source):
        source, name = code, "model.code"
    lines = without_comments(source).split("\n")
    numbers = [number for number, line in enumerate(lines, start=1) if character in line]
    others = f" It is also on line {', '.join(map(str, numbers[1:10]))}." if numbers[1:] else ""
    title = unicodedata.name(character, "control character").lower()
    raise ModelError(
        f"{name}, line {numbers[0]}, column {lines[numbers[0] - 1].index(character) + 1}: JAGS cannot read "
        f"the {title} {character!r} (U+{ord(character):04X}). {_remedy(character)}{others}"
    )


def _remedy(character: str) -> str:
    if character.isspace():
        return "Type an ordinary space in its place."
    if character.isalpha() and character != "ˆ":
        return "Spell names with the letters a to z."
    for typeset, plain in _PLAIN.items():
        if character in typeset:
            return f"Type {plain} in its place."
    return "Delete it, or type the line again."
