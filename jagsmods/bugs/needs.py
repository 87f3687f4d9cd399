"""Which of a model's names need data, and which are its unknowns."""

from jagsmods.bugs.outline import outline
from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Unsupported
from jagsmods.data.arrays import Needs


def needs(code: str) -> Needs:
    found = outline(code)
    random, inputs = frozenset(found.stochastic), found.read - found.defined
    try:
        tree = parse(code)
    except Unsupported:  # without a tree, any random node may be an observation
        return Needs(found.names, inputs | random, random)
    random_parents = {}
    for name in random:
        random_parents[name] = (tree.ancestors(tree.parents_of([name]), stop=random) & random) - {name}
    with_children = set().union(*random_parents.values())
    parameters = {name for name in with_children if not random_parents[name]}
    return Needs(found.names, inputs | (random - with_children), random, parameters)
