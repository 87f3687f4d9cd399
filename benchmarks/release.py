"""Run code with release 0.1.0, as a baseline. It is taken from git, and shares this environment's libraries."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

COMMIT = "7722128"
_TIMED = """
import psutil, warnings
warnings.simplefilter("ignore")
{code}
def spent():
    me = psutil.Process()
    return sum(sum(process.cpu_times()[:4]) for process in [me, *me.children(recursive=True)])
began = spent()
action()
print(spent() - began)"""


@cache
def folder():
    """One that holds the release's package."""
    made = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, made)
    archive = subprocess.run(
        ["git", "archive", COMMIT], cwd=Path(__file__).parents[1], check=True, capture_output=True
    )
    subprocess.run(["tar", "x", "-C", made], input=archive.stdout, check=True)
    for part in ("templates", "replication"):
        (made / part).rename(made / "jagsmods" / part)
    return made


def run(code, *, release=False, timeout=1800):
    """What the code prints, in a new process."""
    environment = os.environ | ({"PYTHONPATH": str(folder())} if release else {})
    command = [sys.executable, "-P", "-c", code]
    return subprocess.run(
        command, env=environment, check=True, stdout=subprocess.PIPE, text=True, timeout=timeout
    ).stdout


def cpu_seconds(code, *, release=False):
    """What the ``action`` that the code defines costs, its workers included."""
    return float(run(_TIMED.format(code=code), release=release).split()[-1])
