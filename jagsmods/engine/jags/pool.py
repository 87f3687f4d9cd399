"""Start, call and reuse the worker processes in which JAGS runs."""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from typing import Any

# JAGS spends its time following pointers between small nodes. On Linux, huge pages make that a tenth quicker.
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


class JagsFailure(Exception):
    """JAGS's own words for something that it refused, or news that it crashed."""


class Worker:
    """A handle on one process of ``jagsmods.engine.jags.worker``."""

    def __init__(self) -> None:
        theirs, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb")  # never written to: the worker ends when it closes
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "jagsmods.engine.jags.worker", str(theirs)],
            pass_fds=[theirs],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_HUGE_PAGES
            | os.environ
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C goes to the parent alone, which decides what to keep
        )
        os.close(theirs)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, method: str, *arguments: Any) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        try:
            pickle.dump((method, arguments), self._process.stdin)
            self._process.stdin.flush()
            succeeded, value = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise JagsFailure(
                f"The JAGS process ended with status {self._process.wait()}. It may have run out of memory."
            ) from None
        except BaseException:  # Ctrl-C: the reply that is still to come would be taken for the next call's
            self.kill()
            raise
        if not succeeded:
            raise JagsFailure(value)
        return value

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with contextlib.suppress(OSError), self._process:  # closes the pipes and waits
            pass
        self._lifeline.close()


_idle: list[Worker] = []
_lock = threading.Lock()
os.register_at_fork(after_in_child=_idle.clear)


def borrow() -> Worker:
    with _lock:
        while _idle:
            worker = _idle.pop()
            if worker.alive:
                return worker
            worker.close()
    return Worker()


def give_back(worker: Worker) -> None:
    """Keep a worker for the next fit, which then starts at once."""
    try:
        worker.call("clear")
    except JagsFailure:
        worker.close()
    else:
        with _lock:
            _idle.append(worker)


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
