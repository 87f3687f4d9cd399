"""Turn JAGS's messages into errors that point at the model's lines and the user's data, and advise on slow runs."""

import re
from difflib import get_close_matches

from jagsmods.bugs import roles, spelling
from jagsmods.bugs.outline import outline
from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.text import bare
from jagsmods.engine.program import Program
from jagsmods.errors import ModelError
from jagsmods.results.diagnostics import Diagnostics

_NODE = re.compile(r"(?:in node|supplied for|redefine node|monitor for) ([A-Za-z][\w.]*)(?:\[([\d:,]+)\])?")
_ADVICE = {
    "inconsistent with parents": "The model gives this value no probability. Check the data there, and any "
    "prior, fixed value or edit that could rule it out.",
    "Invalid parent values": "A parameter of this node is out of range, such as a probability above 1 or a "
    "precision of 0.",
    "non-variable node": "inits has a value for a cell that the model computes, or does not define. Put NA there.",
    "overwrite value of observed node": "inits has a value for a cell that the data give. Put NA there.",
}
_SLOW = 0.02  # effective draws for each one made


def blamed_node(message: str) -> str | None:
    found = _NODE.search(message)
    return found[1] if found else None


def blamed_parameters(message: str, code: str) -> set[str]:
    """After ``phi[1] <- level``, JAGS blames phi for a value that the prior of level rules out."""
    node = blamed_node(message)
    if node is None:
        return set()
    if "inconsistent with" not in message:
        return {node}
    try:
        tree = parse(code)
    except Unsupported:
        return {node}
    return tree.ancestors([node], stop=tree.stochastic)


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
    parts += _about_latent_states(message, program)
    parts += spelling.advice(message)
    parts += [advice for cause, advice in _ADVICE.items() if cause in message]
    return ModelError("\n".join(parts))


def glm_advice(program: Program, diagnostics: Diagnostics) -> list[str]:
    """For a user's model that mixes badly and has two or more normal coefficients, which glm samples together."""
    slowest = diagnostics.table.ess_bulk.min()
    if not program.own_inits or "glm" in program.modules:
        return []
    if not slowest < _SLOW * diagnostics.chains * diagnostics.draws:
        return []
    try:
        tree = parse(program.code)
    except Unsupported:
        return []
    unknown = roles.unknown_nodes(tree, program.data) & tree.read
    normal = [
        one
        for one in tree.model
        if one.node in unknown and one.stochastic and one.distribution.name == "dnorm"
    ]
    if len(normal) < 2 and not any(one.loops for one in normal):
        return []
    return [
        "The chains mix slowly. If the model has a regression, JAGS's glm module may mend that: give "
        "modules=['glm'], or --modules glm. R2jags loads it unasked. Centring the covariates helps too."
    ]


def _about_latent_states(message: str, program: Program) -> list[str]:
    """JAGS blames the observation, where the cause is mostly the state at which a chain began."""
    node = blamed_node(message)
    if not (node and program.own_inits and "inconsistent with" in message):
        return []
    try:
        states = " and ".join(roles.states_behind(parse(program.code), program.data, node))
    except Unsupported:
        return []
    if not states:
        return []
    return [
        f"The likely cause is the initial values of the latent {states}: JAGS's own guess ignores the data. Give "
        f"{states} in inits, for every chain, with values under which {node} is possible: alive or present "
        "wherever seen, and no fewer than were counted. Put NA in cells that the model computes or the data give."
    ]


def _in_users_file(program: Program, numbers: list[int]) -> list[str]:
    """Rendering moves lines about, so they are found again by their text."""
    if not program.source or not program.source.source:
        return []
    own = [bare(line) for line in program.source.source.splitlines()]
    made = [bare(line) for line in program.code.splitlines()]
    found = set()
    for number in numbers:
        if own == made:
            found.add(number)
        elif number <= len(made) and len(made[number - 1]) > 3:
            closest = get_close_matches(made[number - 1], own, n=1, cutoff=0.75)
            found.update(own.index(line) + 1 for line in closest)
    return [f"See {program.source.template}, line {', '.join(map(str, sorted(found)))}."] if found else []


def _excerpt(code: str, numbers: list[int]) -> str:
    return "\n".join(
        f"{'>' if number in numbers else ' '} {number:3} | {line}"
        for number, line in enumerate(code.splitlines(), start=1)
        if any(abs(number - marked) <= 1 for marked in numbers)
    )
