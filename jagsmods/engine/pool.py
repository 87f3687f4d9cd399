"""Start, call and reuse the worker processes in which chains run."""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import Any

# JAGS spends its time following pointers between small nodes. On Linux, huge pages make that a tenth quicker.
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


class Failure(Exception):
    """The sampler's own words for something that it refused, or news that it crashed."""


class Worker:
    """A handle on one process of ``jagsmods.engine.worker``."""

    def __init__(self) -> None:
        self.sampler = "jags"
        """The one that calls go to."""
        theirs, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb")  # never written to: the worker ends when it closes
        needed = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "jagsmods.engine.worker", str(theirs)],
            pass_fds=[theirs],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_HUGE_PAGES | os.environ | needed,
            start_new_session=True,  # Ctrl-C goes to the parent alone, which decides what to keep
        )
        os.close(theirs)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, method: str, *arguments: Any) -> Any:
        self.send(method, *arguments)
        return self.receive()

    def send(self, method: str, *arguments: Any) -> None:
        assert self._process.stdin
        with self._talking():
            pickle.dump((self.sampler, method, arguments), self._process.stdin)
            self._process.stdin.flush()

    def receive(self) -> Any:
        assert self._process.stdout
        with self._talking():
            succeeded, value = pickle.load(self._process.stdout)
        if not succeeded:
            raise Failure(value)
        return value

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, pickle.UnpicklingError):
            raise Failure(
                f"The sampler's process ended with status {self._process.wait()}. It may have run out of memory."
            ) from None
        except BaseException:  # Ctrl-C: the reply that is still to come would be taken for the next call's
            self.kill()
            raise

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


def borrow(sampler: str) -> Worker:
    worker = _an_idle_one() or Worker()
    worker.sampler = sampler
    return worker


def _an_idle_one() -> Worker | None:
    with _lock:
        while _idle:
            worker = _idle.pop()
            if worker.alive:
                return worker
            worker.close()
    return None


def give_back(worker: Worker) -> None:
    """Keep a worker for the next fit, which then starts at once."""
    try:
        worker.call("clear")
    except Failure:
        worker.close()
    else:
        with _lock:
            _idle.append(worker)


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
