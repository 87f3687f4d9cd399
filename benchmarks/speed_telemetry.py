"""A converged default fit against the published template at the paper's run length."""

import warnings

import triggerfish
from measure import seconds, verdict

import jagsmods as jm

warnings.simplefilter("ignore", jm.AnalysisWarning)
studies = [triggerfish.study(seed) for seed in range(3)]
triggerfish.model(studies[0]).fit(draws=10, seed=1)  # imports are paid for outside both timings
default = published = 0.0
for study in studies:
    time, fit = seconds(lambda s=study: triggerfish.model(s).fit(seed=1, progress=False), 1)
    assert fit.diagnostics.converged
    default += time / len(studies)
    paper = {"chains": 3, "jobs": 3, "adapt": 1000, "burn_in": 19_000, "draws": 40_000, "seed": 1}
    time, _ = seconds(
        lambda s=study, p=paper: triggerfish.model(s, template="published").fit(**p, progress=False), 1
    )
    published += time / len(studies)
verdict(
    "telemetry, default time / published time",
    default / published,
    at_most=0.1,
    detail=f"{default:.2f} s and {published:.1f} s",
)
