"""Run `replicate` with four seeds, and count the verdicts that differ. Having none counts as a verdict of its own.

Name a paper to run only that.
"""

import subprocess
import sys
import tempfile
import time
from itertools import combinations
from pathlib import Path

import pandas as pd
from measure import verdict

SEEDS = (1, 2, 3, 4)
found, minutes, failures = {}, [], 0
for seed in SEEDS:
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("jagsmods"), "replicate", *sys.argv[1:]]
        began = time.perf_counter()
        ended = subprocess.run([*command, "--seed", str(seed), "--out", folder], timeout=1800)
        minutes.append((time.perf_counter() - began) / 60)
        if ended.returncode:
            failures += 1
        table = pd.read_csv(f"{folder}/replication.csv", dtype={"agrees": str})
    found[seed] = table.set_index(["paper", "quantity"]).agrees.fillna("none")

verdicts = pd.DataFrame(found)
print(verdicts[verdicts.nunique(axis=1) > 1].to_string())
most = max((verdicts[one] != verdicts[other]).sum() for one, other in combinations(SEEDS, 2))
verdict("replicate: verdicts that differ between two seeds", most, at_most=3, detail=f"of {len(verdicts)}")
verdict("replicate: seeds with which it fails", failures, at_most=0)
verdict("replicate: minutes", min(minutes), at_most=5, detail=f"at most {max(minutes):.1f}")
