"""Tell the user of a long JAGS run, while it is young, that NUTS could do it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import Task

from jagsmods.engine.nuts.density import Density
from jagsmods.engine.program import Program
from jagsmods.errors import DataError, ModelError, SlowRunWarning, warn

LONG_RUN = 90.0
"""Seconds."""


@contextmanager
def advising_nuts(program: Program, task: Task) -> Iterator[None]:
    """``task`` counts the run's iterations, and has no total while JAGS compiles."""
    ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(program, task, ended), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()


def _watch(program: Program, task: Task, ended: threading.Event) -> None:
    began = sampling_since = time.monotonic()
    while not ended.wait(LONG_RUN / 90):
        now = time.monotonic()
        forecast = ""
        if task.total is None:
            sampling_since = now
            if now - began > LONG_RUN / 6:
                forecast = "JAGS is still compiling"
        else:
            sampling = now - sampling_since
            left = sampling * (task.total - task.completed) / max(task.completed, 1)
            pace_is_known = sampling > LONG_RUN / 30
            is_long = now - began + left > LONG_RUN
            if pace_is_known and is_long and left > LONG_RUN / 3:
                forecast = f"JAGS needs about {max(left / 60, 1):,.0f} more minutes at least"
        if forecast:
            if _nuts_can_run(program) and not ended.is_set():
                warn(
                    f"{forecast}. NUTS can run this model, and is usually far quicker on one this large: give "
                    "sampler='nuts' to fit() or under [fit], or --sampler nuts.",
                    category=SlowRunWarning,
                )
            return


def _nuts_can_run(program: Program) -> bool:
    try:
        density = Density(program)
        for name in program.monitors:
            density.node(name)
        return density.differentiable is not None
    except (DataError, ModelError):
        return False
