"""Turn JAGS's messages into errors that point at the model's lines and the user's data."""

import re
from difflib import get_close_matches

from jagsmods.bugs.outline import outline
from jagsmods.bugs.text import bare
from jagsmods.engine.program import Program
from jagsmods.errors import ModelError

_NODE = re.compile(r"(?:in node|supplied for|redefine node|monitor for) ([A-Za-z][\w.]*)(?:\[([\d:,]+)\])?")
_ADVICE = {
    "inconsistent with parents": "The model gives this value no probability. Check the data there, and any "
    "prior, fixed value or edit that could rule it out.",
    "Invalid parent values": "A parameter of this node is out of range, such as a probability above 1 or a "
    "precision of 0.",
}


def blamed_node(message: str) -> str | None:
    found = _NODE.search(message)
    return found[1] if found else None


def explain(message: str, program: Program) -> ModelError:
    said = " ".join(message.replace("RUNTIME ERROR:", "").split())
    parts = [f"JAGS stopped: {said}"]
    numbers = [int(number) for number in re.findall(r"line (\d+)", message)]
    if found := _NODE.search(message):
        node, index = found.groups()
        numbers += [relation.line for relation in outline(program.code).relations if relation.node == node]
        if index and node in program.places:
            position = [int(part.split(":")[0]) - 1 for part in index.split(",")]
            try:
                parts.append(f"{node}[{index}] is {program.places[node](*position)}.")
            except (IndexError, TypeError):
                parts.append(f"{node}[{index}] is not laid out as in the shipped template.")
    if numbers:
        parts += _in_users_file(program, numbers)
        parts.append("In model.code:\n" + _excerpt(program.code, numbers))
    parts += [advice for cause, advice in _ADVICE.items() if cause in message]
    return ModelError("\n".join(parts))


def _in_users_file(program: Program, numbers: list[int]) -> list[str]:
    """Rendering moves lines about, so they are found again by their text."""
    if not program.source or not program.source.source:
        return []
    own, made = ([bare(line) for line in text.splitlines()] for text in (program.source.source, program.code))
    found = set()
    for number in numbers:
        if own == made:
            found.add(number)
        elif number <= len(made) and len(made[number - 1]) > 3:
            found.update(own.index(line) + 1 for line in get_close_matches(made[number - 1], own, 1, 0.75))
    return [f"See {program.source.template}, line {', '.join(map(str, sorted(found)))}."] if found else []


def _excerpt(code: str, numbers: list[int]) -> str:
    return "\n".join(
        f"{'>' if number in numbers else ' '} {number:3} | {line}"
        for number, line in enumerate(code.splitlines(), start=1)
        if any(abs(number - marked) <= 1 for marked in numbers)
    )
