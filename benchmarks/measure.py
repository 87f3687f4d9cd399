"""What the benchmark scripts share."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats

from jagsmods.engine.jags.chains import JagsChains


def seconds(action, repeats=3):
    """The median time of a call, and its last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def in_turn(first, second, rounds=5):
    """The median result of each of two measurements. They take turns, as a shared machine's speed drifts."""
    results = [(first(), second()) for _ in range(rounds)]
    return [statistics.median(side) for side in zip(*results, strict=True)]


def reference(name):
    return Path(__file__).resolve().parents[2] / "shared" / "reference" / name


def jags_chains(model, chains=1):
    """A model's chains in one worker, with none of a fit's checks. Use it in a with statement."""
    seeds = np.random.SeedSequence(1).spawn(chains)
    return JagsChains(model._program, seeds, 1, lambda _: None)


def jags_seconds(model, draws, warm_up=250, chains=2):
    """What JAGS spends on the chains, one after the other, compiling included."""

    def run():
        with jags_chains(model, chains) as running:
            running.start()
            running.warm_up(warm_up, warm_up)
            running.draw(draws, 1)

    return seconds(run, 1)[0]


def lowest_ess_rate(model, draws, names=("phi", "p")):
    table = model.fit(chains=2, draws=draws, seed=1).summary(*names)
    return table[["ess_bulk", "ess_tail"]].min(axis=None) / jags_seconds(model, draws)


def verdict(name, ratio, *, at_least=None, at_most=None, detail=""):
    """Print one ratio beside its target."""
    if at_most is None:
        met, target = ratio >= at_least, f">= {at_least:g}"
    else:
        met, target = ratio <= at_most, f"<= {at_most:g}"
    outcome = "met   " if met else "MISSED"
    print(f"{outcome} {name}: {ratio:.4g} (target {target}) {detail}".rstrip(), flush=True)


def short_fit(model, seed):
    """Every fit counts, though a run this short often misses the ESS limit: it is enough for 95% limits."""
    return model.fit(chains=2, draws=500, adapt=100, burn_in=100, seed=seed, jobs=1, progress=False).summary()


def coverage(study):
    """How often each 95% interval held the truth, whether binomial error allows that, and how true the SEs were."""
    result = study.run()
    table, found = result.summary(), result.estimates().query("status == 'ok'")
    low, high = np.divide(stats.binom.interval(0.95, table.n_intervals, 0.95), table.n_intervals.to_numpy())
    claimed = (found.sd**2).groupby([found.scenario, found.quantity]).mean() ** 0.5
    table["within"] = (low <= table.coverage) & (table.coverage <= high)
    by_row = claimed.reindex(zip(table.scenario, table.quantity, strict=True))
    table["se_over_rmse"] = by_row.to_numpy() / table.rmse
    shown = [
        "scenario",
        "quantity",
        "n_intervals",
        "failed",
        "relative_error",
        "cv",
        "se_over_rmse",
        "coverage",
        "within",
    ]
    print(f"{study.model.__name__} by {getattr(study.method, '__name__', study.method)}")
    print(table[shown].round(3).to_string(index=False), flush=True)


def peak_memory(code):
    """The seconds and peak megabytes of a new Python process that runs this code."""
    began = time.perf_counter()
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    said = subprocess.run(
        [sys.executable, "-c", code + report], check=True, capture_output=True, text=True, timeout=1800
    )
    return time.perf_counter() - began, int(said.stdout.split()[-1]) / 1024
