"""How much sooner NUTS converges than JAGS on the menhaden data.

JAGS's time is estimated from timed iterations, and the 2 x 2,080 that converge_menhaden.py finds it to need for M and
the larger movement rates. NUTS runs until every quantity has converged.
"""

import covariates
import menhaden
import psutil
from fit_cost import cost
from measure import jags_chains, verdict

JAGS_ITERATIONS, ADAPT, TIMED = 2 * 2080, 60, 20
IMPORTS = f"{covariates.IMPORT}, menhaden"


def workers_seconds():
    return sum(sum(worker.cpu_times()[:2]) for worker in psutil.Process().children())


def jags_iteration():
    with jags_chains(menhaden.model()) as chain:
        chain.start()
        chain.warm_up(ADAPT, 0)
        began = workers_seconds()
        chain.draw(TIMED, 1)
        return (workers_seconds() - began) / TIMED


per_iteration = jags_iteration()
nuts = cost("menhaden.model().fit(chains=2, seed=1, sampler='nuts')", imports=IMPORTS)
jags = per_iteration * JAGS_ITERATIONS
verdict(
    "menhaden, NUTS's speed over JAGS",
    jags / nuts.seconds if nuts.converged else 0,
    at_least=5,
    detail=f"{nuts.seconds:.0f} s for 2 x {nuts.draws} draws; JAGS {jags:.0f} s, at {per_iteration:.2f} s an iteration",
)
verdict(
    "menhaden, M's distance from 0.0897",
    abs(nuts.estimate["M"] - 0.0897),
    at_most=0.001,
    detail=f"median {nuts.estimate['M']:.5f}",
)
