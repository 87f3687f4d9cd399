"""Run a data block that makes random data, once for all chains."""

from dataclasses import replace

import numpy as np

from jagsmods.engine import bugs
from jagsmods.engine.chains import Chains
from jagsmods.engine.explain import explain
from jagsmods.engine.pool import JagsFailure
from jagsmods.engine.program import Program


def with_drawn_data(program: Program, seed: int) -> Program:
    """JAGS would draw afresh, and unseeded, for each chain. So the block is run as a model of its own."""
    if not bugs.draws_its_data(program.code):
        return program
    declarations, block, model = bugs.data_block(program.code)
    made = tuple(dict.fromkeys(relation.node for relation in bugs.relations(block)))
    generator = replace(program, code=f"{declarations}model{block}", inits=lambda *_: {}, monitors=made)
    with Chains(generator, [np.random.SeedSequence([seed, 0, 1])], 1, lambda _: None) as chains:
        try:
            chains.start()
            chains.warm_up(0, 0)
            chains.draw(1, 1)
        except JagsFailure as failure:
            raise explain(str(failure), program) from None
        drawn = {name: values[0, 0] for name, values in chains.nodes().items()}
    return replace(
        program, code=declarations + "\n" * block.count("\n") + model, data={**program.data, **drawn}
    )
