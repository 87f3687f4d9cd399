"""What the benchmark scripts share."""

import statistics
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from jagsmods.engine.chains import Chains


def seconds(action, repeats=3):
    """The median time of a call, and its last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def reference(name):
    return Path(__file__).resolve().parents[2] / "shared" / "reference" / name


def jags_seconds(model, draws, warm_up=250, chains=2):
    """What JAGS spends on the chains, one after the other, compiling included."""

    def run():
        with Chains(model._program, np.random.SeedSequence(1).spawn(chains), 1, lambda _: None) as running:
            running.start()
            running.warm_up(warm_up, warm_up)
            running.draw(draws, 1)

    return seconds(run, 1)[0]


def lowest_ess_rate(model, draws, names=("phi", "p")):
    table = model.fit(chains=2, draws=draws, seed=1).summary(*names)
    return table[["ess_bulk", "ess_tail"]].min(axis=None) / jags_seconds(model, draws)


def verdict(name, ratio, *, at_least=None, at_most=None, detail=""):
    """Print one ratio beside its target."""
    met = ratio >= at_least if at_most is None else ratio <= at_most
    target = f">= {at_least:g}" if at_most is None else f"<= {at_most:g}"
    print(
        f"{'met   ' if met else 'MISSED'} {name}: {ratio:.4g} (target {target}) {detail}".rstrip(), flush=True
    )


def against_truth(result, truth, labels):
    """One replicate's rows of the summary, with the true values beside them."""
    return result.summary().reindex(labels)[["estimate", "sd", "lower", "upper"]].assign(truth=truth[labels])


def coverage(replicates):
    """How often each 95% interval held the truth, and whether binomial error allows that."""
    rows = pd.concat(replicates)
    rows["covered"] = (rows.lower <= rows.truth) & (rows.truth <= rows.upper)
    rows["error"] = rows.estimate - rows.truth
    table = rows.dropna(subset="estimate").groupby(level=0, sort=False)
    table = table.agg(n=("covered", "size"), coverage=("covered", "mean"), mean_error=("error", "mean"))
    low, high = stats.binom.interval(0.95, table.n, 0.95)
    return table.assign(low=low / table.n, high=high / table.n).assign(
        within=lambda t: (t.low <= t.coverage) & (t.coverage <= t.high)
    )
