"""The menhaden mode against TMB (needs R and its TMB package), its scaling, and the two JAGS templates."""

import shutil
import subprocess
import tempfile
import time
import timeit
import tracemalloc
import warnings
from pathlib import Path

import menhaden
import numpy as np
import pandas as pd
from jagsmods.replication.liljestrand2019 import scenarios
from measure import jags_chains, seconds, verdict

import jagsmods as jm
from jagsmods.data.rdump import dump

warnings.simplefilter("ignore")
R = """library(TMB); compile("recovery_tmb.cpp", "-O2"); dyn.load(dynlib("recovery_tmb"))
d <- new.env(); source("data.R", local = d); d <- as.list(d); start <- list(theta = d$theta); d$theta <- NULL
runs <- replicate(5, {
  took <- system.time({
    f <- MakeADFun(d, start, silent = TRUE)
    o <- nlminb(f$par, f$fn, f$gr, control = list(iter.max = 5000, eval.max = 5000))
  })[[3]]
  c(took, o$objective, max(abs(f$gr(o$par))), f$fn(start$theta))
})
cat("\\n", format(apply(runs, 1, min), digits = 15))"""


def against_tmb():
    """From the same start. Ours also computes the exact Hessian; TMB's compiling is not counted.

    The two take turns, and each has its best of 25 runs, as a shared machine's speed drifts.
    """
    model = menhaden.model()
    ours = model._posterior
    mode = ours.mode(ours.start())
    own, theirs = [], []
    data = {
        "recovered": np.where(model._grid.possible, model._grid.returns.recovered, -1),
        "initial": ours.tagged.initial,
        "start": ours.tagged.start,
        "season": ours.fishery.season_of,
        "effort": ours.fishery.effort,
        "detection": ours.fishery.detection,
        "q_at": ours.q_at,
        "counts": ours.weight * ours.prior,
        "odds_at": np.where(ours.free, np.cumsum(ours.free).reshape(ours.free.shape) + ours.fished.sum(), -1),
        "theta": ours.start(),
    }
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).with_name("recovery_tmb.cpp"), folder)
        Path(folder, "data.R").write_text(dump(data))
        Path(folder, "run.R").write_text(R)
        for _ in range(5):
            said = subprocess.check_output(["Rscript", "run.R"], cwd=folder, text=True, timeout=900)
            theirs.append([float(word) for word in said.splitlines()[-1].split()])
            own += timeit.repeat(lambda: ours.mode(ours.start()), number=1, repeat=5)
    took, value, gradient, at_start = min(theirs)
    assert abs(at_start - ours(ours.start())[0] - ours.counts.constant(2.5)) < 1e-4, "the objectives differ"
    gap = value - mode.value - ours.counts.constant(2.5)
    detail = (
        f"{min(own):.3f} s and {took:.3f} s; TMB ends {gap:.2g} higher, with a gradient of {gradient:.1g}"
    )
    verdict("menhaden mode, speed over TMB", took / min(own), at_least=3, detail=detail)
    verdict("menhaden mode, largest gradient", np.abs(mode.gradient).max(), at_most=1e-4)


def uniform(steps):
    cells = pd.MultiIndex.from_product([range(1, steps + 1), range(1, 5)], names=["time", "region"])
    grid = cells.to_frame(index=False)
    effort = grid.assign(season=(grid.time + 5) % 12 + 1, effort=28)
    prior = scenarios.table("movement_prior")
    study = jm.DeadRecovery.simulate(
        releases=grid.assign(released=6347), effort=effort, M=0.1, q=0.0025, movement=prior, seed=1
    )
    return jm.DeadRecovery(**study.data, movement_prior=prior, overdispersion=2.5)._posterior


def gradient_seconds(posterior):
    theta = posterior.start()
    return seconds(lambda: posterior(theta), 41)[0]


def scaling():
    small, large = uniform(42), uniform(133)
    times = gradient_seconds(small), gradient_seconds(large)
    verdict(
        "recovery gradient, time for 10x the cells",
        times[1] / times[0],
        at_most=10,
        detail=f"{len(small.cells):,} and {len(large.cells):,} cells",
    )
    tracemalloc.start()
    large.mode(large.start())
    verdict(
        "recovery mode at 10x the cells, MB of arrays",
        tracemalloc.get_traced_memory()[1] / 2**20,
        at_most=1000,
    )
    tracemalloc.stop()


def iteration(template):
    with jags_chains(menhaden.model(template=template)) as chain:
        chain.start()
        began = time.perf_counter()
        chain.warm_up(5, 0)
        return (time.perf_counter() - began) / 5


against_tmb()
scaling()
fast, slow = iteration("default"), iteration("cellwise")
verdict(
    "menhaden JAGS iteration, speed over a node per cell",
    slow / fast,
    at_least=8,
    detail=f"{fast:.2f} s and {slow:.1f} s",
)
