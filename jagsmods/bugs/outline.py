"""What a BUGS text defines and names, as far as is needed to hand it to JAGS.

JAGS is the judge of what runs. So where the text has no syntax tree, its tokens still give an outline.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from jagsmods.bugs.parser import parse, tokens
from jagsmods.bugs.syntax import Unsupported


@dataclass(frozen=True)
class Relation:
    """One ``node ~ ...`` or ``node <- ...`` statement."""

    node: str
    stochastic: bool
    line: int
    in_data_block: bool = False


@dataclass(frozen=True)
class Outline:
    relations: tuple[Relation, ...]
    read: frozenset[str]
    """The names that some statement or declaration reads."""

    @cached_property
    def defined(self) -> frozenset[str]:
        return frozenset(relation.node for relation in self.relations)

    @cached_property
    def names(self) -> frozenset[str]:
        return self.defined | self.read

    @cached_property
    def stochastic(self) -> list[str]:
        return list(dict.fromkeys(relation.node for relation in self.relations if relation.stochastic))

    @cached_property
    def computed(self) -> frozenset[str]:
        return frozenset(relation.node for relation in self.relations if not relation.stochastic)

    @cached_property
    def made_as_data(self) -> list[str]:
        return list(dict.fromkeys(relation.node for relation in self.relations if relation.in_data_block))

    @property
    def draws_its_data(self) -> bool:
        return any(relation.stochastic and relation.in_data_block for relation in self.relations)


@lru_cache(maxsize=32)
def outline(code: str) -> Outline:
    try:
        tree = parse(code)
    except Unsupported:
        return _from_tokens(code)
    in_data = [Relation(one.node, one.stochastic, one.line, in_data_block=True) for one in tree.data]
    in_model = [Relation(one.node, one.stochastic, one.line) for one in tree.model]
    return Outline((*in_data, *in_model), tree.read)


def _from_tokens(code: str) -> Outline:
    """A statement defines the last name before its sign that stands outside square brackets."""
    relations, names = [], set()
    candidate, brackets, in_data_block = None, 0, False
    for token in tokens(code):
        if token == "[":
            brackets += 1
        elif token == "]":
            brackets -= 1
        elif token in ("data", "model"):
            in_data_block = token == "data"
        elif token.type == "NAME":
            names.add(str(token))
            if not brackets:
                candidate = token
        elif token in ("~", "<-", "=") and candidate:
            relations.append(Relation(str(candidate), token == "~", candidate.line or 0, in_data_block))
    return Outline(tuple(relations), frozenset(names))


def blocks(code: str) -> tuple[str, str, str]:
    """The text before the word ``data``; the block after that word; and the model. The first two may be empty."""
    starts: dict[str, int] = {}
    for token in tokens(code):
        if token in ("data", "model"):
            starts.setdefault(str(token), token.start_pos or 0)
    if len(starts) < 2 or starts["data"] > starts["model"]:
        return "", "", code
    return (
        code[: starts["data"]],
        code[starts["data"] + len("data") : starts["model"]],
        code[starts["model"] :],
    )
