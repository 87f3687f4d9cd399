"""Put a fault into each paper's template, in a copy of the package, and see that `replicate` fails.

Name papers to try only those.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import verdict

PROJECT = Path(__file__).parents[1]

# For each paper: the template, a piece of it, and what takes its place.
FAULTS = {
    # Exits are counted out of all transmitters, and not out of those inside the array.
    "shertzer2020": (
        "telemetry_abundance/default.bug.j2",
        "dbin(exit_rate[t], X[t] - losses[t])",
        "dbin(exit_rate[t], telemetered - losses[t])",
    ),
    "dudgeon2015": ("captures.j2", "(1 - chi[c, t + 1] *", "(1 -"),  # chi looks one occasion ahead
    "liljestrand2019": (  # fish that die of natural causes can still be caught in that month
        "dead_recovery/default.bug.j2",
        'F / (M + F{{ " + shed_rate" if shedding else "" }}) * (1 - survival)',
        "(1 - pow(exp(-1), F))",
    ),
    "powers2023": (
        "occupancy/plain.bug.j2",
        "ifelse(y[h, t], if_present[h, t], 1 - if_present[h, t])",
        "ifelse(y[h, t], if_present[h, t], 1 - chance[h, t])",  # a miss is taken to say nothing of presence
    ),
    "stich2015": (
        "misclassified_survival/default.bug.j2",
        "signal[2, s, t, 3] <- 1 - p_dead[s, t]",
        "signal[2, s, t, 3] <- 1 - p_live[s, t]",  # the wrong state's detection
    ),
}


def copy_with_fault(folder, template, sound, faulty):
    package = shutil.copytree(PROJECT / "jagsmods", folder / "jagsmods")
    for part in ("templates", "replication"):
        shutil.copytree(PROJECT / part, package / part)
    file = package / "templates" / template
    if sound not in file.read_text():
        sys.exit(f"{template} no longer has {sound!r}. Choose another fault.")
    file.write_text(file.read_text().replace(sound, faulty))


for paper in sys.argv[1:] or FAULTS:
    with tempfile.TemporaryDirectory() as folder:
        copy_with_fault(Path(folder), *FAULTS[paper])
        command = [Path(sys.executable).with_name("jagsmods"), "replicate", paper, "--out", f"{folder}/out"]
        environment = os.environ | {"PYTHONPATH": folder}
        ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=1800)
    print(ended.stdout + ended.stderr)
    caught = ended.returncode == 1 and "no known explanation" in ended.stderr  # and not a crash
    verdict(f"{paper}: faults that the verdicts catch", int(caught), at_least=1)
