"""Run every benchmark, or those whose names hold a given word, and end with each ratio beside its target."""

import subprocess
import sys
from pathlib import Path

words, verdicts = sys.argv[1:], []
for kind in ("speed", "converge", "coverage", "verdicts"):
    for script in sorted(Path(__file__).parent.glob(f"{kind}_*.py")):
        if not words or any(word in script.stem for word in words):
            print(f"== {script.stem}", flush=True)
            said = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, text=True, timeout=3600)
            print(said.stdout, flush=True)
            verdicts += [line for line in said.stdout.splitlines() if line.startswith(("met", "MISSED"))]
            if said.returncode:
                verdicts.append(f"FAILED {script.stem} did not run to its end")
print("\n".join(verdicts))
sys.exit(not all(line.startswith("met") for line in verdicts))
