"""Coverage of the two-step and joint intervals for N in the sevengill design: [replicates]."""

import sys
import warnings

import sharks
from joblib import Parallel, delayed
from measure import against_truth, coverage

import jagsmods as jm


def replicate(seed):
    warnings.simplefilter("ignore")
    study = jm.JointPOPAN.simulate(**sharks.DESIGN, seed=seed)
    model = jm.JointPOPAN(**study.data, **sharks.MODEL)
    yield against_truth(model.optimize(starts=1), study.truth, ["N"]).rename(lambda _: "N, joint optimize()")
    if seed < 30:
        yield against_truth(model.fit(chains=2, draws=500, seed=seed, jobs=1), study.truth, ["N"]).rename(
            lambda _: "N, joint fit()"
        )
    try:
        yield against_truth(model.two_step(draws=100, seed=seed), study.truth, ["N", "N_published"])
    except jm.DataError as error:
        print(seed, error)


count = int(sys.argv[1]) if sys.argv[1:] else 100
found = Parallel(n_jobs=-1)(delayed(lambda s: list(replicate(s)))(seed) for seed in range(count))
print(coverage([table for tables in found for table in tables]).round(3).to_string())
