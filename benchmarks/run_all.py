"""Run every benchmark, or those whose names hold a given word, and end with each ratio beside its target.

A script that lacks its data or its baseline is skipped. The status is 0 only if all ran and met their targets.
"""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import release
from measure import reference

HERE = Path(__file__).parent
KINDS = ("speed", "converge", "coverage", "verdicts")
LONGEST = 3600  # seconds, for one script

MENHADEN = [f"menhaden/{name}.csv" for name in ("releases", "recoveries", "effort", "movement_prior")]
DATA = {
    "speed_capture": ["histories/dipper.inp"],
    "speed_multistate": ["models/multistate/geese.inp"],
    "speed_recovery": MENHADEN,
    "speed_menhaden_nuts": MENHADEN,
    "converge_menhaden": MENHADEN,
}
R_PACKAGE = {"speed_recovery": "TMB", "speed_rjags": "rjags"}
AGAINST_THE_RELEASE = (
    "speed_covariates_jags",
    "speed_covariates_nuts",
    "speed_large",
    "speed_optimize",
    "speed_start",
)


def succeeds(*command):
    if not shutil.which(command[0]):
        return False
    return subprocess.run(command, cwd=HERE, capture_output=True, timeout=120).returncode == 0


def lacking(name):
    """What a script needs, and this computer does not have."""
    missing = [str(path) for path in map(reference, DATA.get(name, [])) if not path.is_file()]
    if name in R_PACKAGE and not succeeds("Rscript", "-e", f"library({R_PACKAGE[name]})"):
        missing.append(f"R with its package {R_PACKAGE[name]}")
    if name in AGAINST_THE_RELEASE and not succeeds("git", "cat-file", "-e", release.COMMIT):
        missing.append(f"a git clone that has commit {release.COMMIT}")
    if name == "speed_numpyro" and not importlib.util.find_spec("numpyro"):
        missing.append("NumPyro (pip install '.[benchmarks]')")
    return missing


def verdicts_of(script):
    """Run it, and show what it prints."""
    if missing := lacking(script.stem):
        skipped = f"SKIPPED {script.stem} needs {', '.join(missing)}. See docs/benchmarks.md."
        print(skipped, flush=True)
        return [skipped]
    try:
        said = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, text=True, timeout=LONGEST)
    except subprocess.TimeoutExpired:
        return [f"FAILED {script.stem} was stopped after {LONGEST} s"]
    print(said.stdout, flush=True)
    verdicts = [line for line in said.stdout.splitlines() if line.startswith(("met", "MISSED"))]
    if said.returncode:
        verdicts.append(f"FAILED {script.stem} did not run to its end")
    return verdicts


def main(words):
    scripts = [script for kind in KINDS for script in sorted(HERE.glob(f"{kind}_*.py"))]
    if words:
        scripts = [script for script in scripts if any(word in script.stem for word in words)]
    if not scripts:
        sys.exit(f"No benchmark has {' or '.join(words)} in its name. docs/benchmarks.md lists them.")
    verdicts = []
    for script in scripts:
        print(f"== {script.stem}", flush=True)
        verdicts += verdicts_of(script)
    print("== Verdicts", *verdicts, sep="\n")
    sys.exit(not all(line.startswith("met") for line in verdicts))


if __name__ == "__main__":
    main(sys.argv[1:])
