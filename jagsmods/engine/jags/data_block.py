"""Run a data block that makes random data, once for all chains."""

from dataclasses import replace

import numpy as np

from jagsmods.bugs.outline import blocks, outline
from jagsmods.engine.jags.chains import JagsChains
from jagsmods.engine.jags.explain import explain
from jagsmods.engine.pool import Failure
from jagsmods.engine.program import Program


def with_drawn_data(program: Program, seed: int) -> Program:
    """JAGS would draw afresh, and unseeded, for each chain. So the block is run as a model of its own."""
    if not outline(program.code).draws_its_data:
        return program
    declarations, block, model = blocks(program.code)
    made = tuple(outline(program.code).made_as_data)
    generator = replace(
        program, code=f"{declarations}model{block}", inits=lambda *_: {}, monitors=made, extras=()
    )
    with JagsChains(generator, [np.random.SeedSequence([seed, 0, 1])], 1, lambda _: None) as chains:
        try:
            chains.start()
            chains.warm_up(0, 0)
            chains.draw(1, 1)
        except Failure as failure:
            raise explain(str(failure), program) from None
        drawn = {name: values[0, 0] for name, values in chains.nodes().items()}
    return replace(
        program, code=declarations + "\n" * block.count("\n") + model, data={**program.data, **drawn}
    )
