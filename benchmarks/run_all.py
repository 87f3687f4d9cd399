"""Run every benchmark, or those whose names hold a given word, and end with each ratio beside its target."""

import subprocess
import sys
from pathlib import Path

verdicts = []
for kind in ("speed", "converge", "coverage", "verdicts"):
    for script in sorted(Path(__file__).parent.glob(f"{kind}_*.py")):
        if not sys.argv[1:] or any(word in script.stem for word in sys.argv[1:]):
            print(f"== {script.stem}", flush=True)
            said = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, text=True, timeout=3600)
            print(said.stdout, flush=True)
            verdicts += [line for line in said.stdout.splitlines() if line.startswith(("met", "MISSED"))]
            verdicts += [f"FAILED {script.stem} did not run to its end"] * bool(said.returncode)
print("\n".join(verdicts))
sys.exit(not all(line.startswith("met") for line in verdicts))
