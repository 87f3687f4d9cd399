"""``jagsmods fit`` on the CJS starter, from a new process to the report, against release 0.1.0."""

import os
import tempfile

from measure import in_turn, verdict
from release import cpu_seconds, run

COMMAND = """import sys
def action():
    from jagsmods.cli import app
    app({arguments!r}, standalone_mode=False)
"""

with tempfile.TemporaryDirectory() as folder:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    os.environ.setdefault("PYTHONPYCACHEPREFIX", f"{folder}/bytecode")

    def starter(name, release):
        """What times a fit of one version's own starter."""
        run(COMMAND.format(arguments=["init", "cjs", f"{folder}/{name}"]) + "action()", release=release)
        fit = ["fit", f"{folder}/{name}/analysis.toml", "--out", f"{folder}/{name}/results"]
        return lambda: cpu_seconds(COMMAND.format(arguments=fit), release=release)

    now, before = in_turn(starter("now", False), starter("before", True), 3)
verdict(
    "jagsmods fit, CJS starter: CPU time over 0.1.0",
    now / before,
    at_most=1,
    detail=f"{now:.1f} s and {before:.1f} s",
)
