"""What the benchmark scripts share."""

import statistics
import time

import pandas as pd
from scipy import stats


def seconds(action, repeats=3):
    """The median time of a call, and its last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def verdict(name, ratio, *, at_least=None, at_most=None, detail=""):
    """Print one ratio beside its target."""
    met = ratio >= at_least if at_most is None else ratio <= at_most
    target = f">= {at_least:g}" if at_most is None else f"<= {at_most:g}"
    print(
        f"{'met   ' if met else 'MISSED'} {name}: {ratio:.3g} (target {target}) {detail}".rstrip(), flush=True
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
