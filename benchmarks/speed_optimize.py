"""optimize() with an individual covariate, and the throughput of studies, against release 0.1.0."""

import covariates
from measure import in_turn, peak_memory, verdict
from release import cpu_seconds

FIT = f"""{covariates.IMPORT}
frame = covariates.fish(2000)
jm.CJS(covariates.fish(100)).optimize()  # so that neither side's imports count
action = lambda: jm.CJS(frame, **covariates.CJS).optimize()"""
now, before = in_turn(lambda: cpu_seconds(FIT), lambda: cpu_seconds(FIT, release=True), 3)
verdict(
    "optimize(), 2,000 fish: speed over 0.1.0",
    before / now,
    at_least=8,
    detail=f"{now:.2f} s and {before:.1f} s",
)

took, memory = peak_memory(
    f"{covariates.IMPORT}\njm.CJS(covariates.fish(20_000), **covariates.CJS).optimize()"
)
verdict(
    "optimize(), 20,000 fish: memory over 2 GB",
    memory / 2048,
    at_most=1,
    detail=f"{memory:.0f} MB, {took:.1f} s",
)

STUDIES = {
    "CJS by optimize()": 'jm.CJS, design={"phi": 0.7, "p": 0.5}, arguments={"phi": "~ time"}, method="optimize"',
    "POPAN by optimize()": 'jm.POPAN, design={"N": 500, "phi": 0.8, "p": 0.4, "pent": 0.05}, method="optimize"',
    "Occupancy by optimize()": 'jm.Occupancy, design={"psi": 0.6, "p": 0.5}, method="optimize"',
    "MisclassifiedSurvival by optimize()": (
        'jm.MisclassifiedSurvival, design={"psi": 0.12, "p_live": 0.8, "p_dead": 0.4, "delta": 0.85}, method="optimize"'
    ),
    "CJS by fit()": 'jm.CJS, design={"phi": 0.7, "p": 0.5}',
}
for name, study in STUDIES.items():
    code = f"""import jagsmods as jm
jm.Study({study}, replicates=2).run(jobs=1)
action = lambda: jm.Study({study}, replicates=20).run(jobs=1)"""
    now, before = in_turn(lambda c=code: cpu_seconds(c), lambda c=code: cpu_seconds(c, release=True), 5)
    verdict(
        f"study of {name}: throughput over 0.1.0",
        before / now,
        at_least=0.8,
        detail=f"{now:.1f} s and {before:.1f} s",
    )
