"""One BUGS file and the same iterations: two chains at once here, and in turn in rjags (needs R and rjags).

Our time includes starting Python, the convergence checks, the saved fit and the report.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import in_turn, seconds, verdict

import jagsmods as jm

PILOT = 8000  # draws, after 2,000 iterations of warming up
RJAGS_SECONDS = 80  # so that the two runs lie either side of a minute on any machine
model = jm.CJS(**jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data, template="latent")


def took(*command):
    return seconds(
        lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=900), 1
    )[0]


def rjags():
    return took("Rscript", "run.R")


def ours(draws):
    options = "--data data.R --inits inits1.R --inits inits2.R --monitor phi_level,p_level,phi,p --chains 2"
    command = f"run model.bug {options} --draws {draws} --out out"
    return took(Path(sys.executable).with_name("jagsmods"), *command.split())


with tempfile.TemporaryDirectory() as folder:
    model.export(folder, chains=2, draws=PILOT)
    ours(100)  # compiles Python's modules, once
    short, pilot = in_turn(lambda: ours(PILOT), rjags, 3)
    print(f"A short run takes {short:.0f} s here and {pilot:.0f} s in rjags")
with tempfile.TemporaryDirectory() as folder:
    draws = round((PILOT + 2000) * RJAGS_SECONDS / pilot) - 2000
    model.export(folder, chains=2, draws=draws)
    own, theirs = in_turn(lambda: ours(draws), rjags, 3)
verdict(
    "jagsmods run with its report, speed over rjags",
    theirs / own,
    at_least=1.5,
    detail=f"{own:.0f} s and {theirs:.0f} s, for {draws:,} draws",
)
