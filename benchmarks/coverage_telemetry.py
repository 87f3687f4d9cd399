"""Coverage of TelemetryAbundance's 95% intervals in the triggerfish design: [replicates]."""

import sys
import warnings

import triggerfish
from joblib import Parallel, delayed
from measure import against_truth, coverage

import jagsmods as jm

LABELS = [
    *(f"{rate}_coef[{term}]" for rate in ("exit", "entry") for term in ("Intercept", "wov")),
    "psi",
    "X_prime[22]",
    "X_prime[43]",
    *(
        f"{name}[{event}]"
        for name in ("N", "N_petersen", "N_closed")
        for event in ("22, trap", "22, video", "43, video")
    ),
]


def replicate(seed):
    warnings.simplefilter("ignore", jm.AnalysisWarning)
    study = triggerfish.study(seed)
    fit = triggerfish.model(study).fit(chains=2, draws=750, seed=seed, jobs=1, progress=False)
    return against_truth(fit, study.truth, LABELS), fit.diagnostics.converged


count = int(sys.argv[1]) if sys.argv[1:] else 100
tables, converged = zip(*Parallel(n_jobs=-1)(delayed(replicate)(seed) for seed in range(count)), strict=True)
print(coverage(tables).round(3).to_string())
print(f"{sum(converged)} of {count} fits converged")
