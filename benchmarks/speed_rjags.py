"""One BUGS file and the same iterations: two chains at once here, and in turn in rjags (needs R and rjags)."""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import seconds, verdict

import jagsmods as jm

DRAWS = 28_000
with tempfile.TemporaryDirectory() as folder:
    study = jm.CJS.simulate(phi=0.7, p=0.5, seed=1)
    jm.CJS(**study.data, template="latent").export(folder, chains=2, draws=DRAWS)
    options = (
        "--data data.R --inits inits1.R --inits inits2.R --monitor phi_level,p_level,phi,p --chains 2 "
        f"--draws {DRAWS} --out out"
    )
    commands = (
        ["Rscript", "run.R"],
        [Path(sys.executable).with_name("jagsmods"), "run", "model.bug", *options.split()],
    )
    theirs, ours = (
        seconds(lambda c=c: subprocess.run(c, cwd=folder, check=True, capture_output=True, timeout=900), 1)[0]
        for c in commands
    )
verdict(
    "jagsmods run with its report, speed over rjags",
    theirs / ours,
    at_least=1.5,
    detail=f"{ours:.0f} s and {theirs:.0f} s",
)
