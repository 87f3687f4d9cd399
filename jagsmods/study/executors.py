"""Run replicates here, in local processes or on Dask, and outlive a worker's death."""

import logging
import os
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from typing import Any

from joblib.externals import loky

from jagsmods.errors import needs_extra
from jagsmods.study.plan import Outcome, Plan

# One thread each; and glibc keeps freed memory, which NumPy would otherwise fault in again for every array.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}

type Task = tuple[Plan, int]


class SchedulerLost(Exception):
    """The Dask scheduler has stopped, or was never there."""


def outcomes(tasks: Iterable[Task], jobs: int, scheduler: Any) -> Generator[Outcome]:
    """Each task's outcome, as it finishes. Few are in flight at once, so memory does not grow with their number."""
    if scheduler is not None:
        yield from _on_cluster(iter(tasks), scheduler)
    elif jobs == 1:
        yield from (plan.run(replicate) for plan, replicate in tasks)
    else:
        yield from _locally(iter(tasks), jobs)


def _on_cluster(tasks: Iterator[Task], scheduler: Any) -> Iterator[Outcome]:
    with _client(scheduler) as client:
        address = scheduler if isinstance(scheduler, str) else getattr(client.scheduler, "address", "")
        lost: list[Task] = []
        try:
            width = 4 * max(sum(client.nthreads().values()), 8)
            yield from _stream(client.get_executor(pure=False), tasks, width, lost)
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise SchedulerLost(f"The Dask scheduler {address} stopped answering.") from error
        yield from (_crashed(task) for task in lost)


def _locally(tasks: Iterator[Task], jobs: int) -> Iterator[Outcome]:
    """A dead worker takes down the whole pool. What was in flight is run again alone, to find the cause."""
    while True:
        lost: list[Task] = []
        with _pool(jobs) as pool:
            yield from _stream(pool, tasks, 2 * jobs, lost)
        if not lost:
            return
        for task in lost:
            with _pool(1) as pool:
                yield next(_stream(pool, iter([task]), 1, []), _crashed(task))


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    """Workers are kept for a while after a study, as each takes seconds to start."""
    pool = loky.get_reusable_executor(
        jobs, timeout=60, env=_ENVIRONMENT, initializer=_end_with_parent, initargs=(os.getpid(),)
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)
        raise


def _end_with_parent(parent: int) -> None:
    """Run in each local worker, since a parent that is killed cannot dismiss them."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _stream(executor: Executor, tasks: Iterator[Task], width: int, lost: list[Task]) -> Iterator[Outcome]:
    """Tasks whose worker died go into ``lost``. A broken executor is given no more."""
    running: dict[Future[Outcome], Task] = {}
    broken = False
    try:
        while True:
            while not broken and len(running) < width:
                task = next(tasks, None)
                if task is None:
                    break
                try:
                    running[executor.submit(Plan.run, *task)] = task
                except BrokenExecutor:
                    lost.append(task)
                    broken = True
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, error = running.pop(future), future.exception()
                broken |= isinstance(error, BrokenExecutor)
                if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                    lost.append(task)
                else:
                    yield future.result()
    finally:
        for future in running:
            future.cancel()


def _crashed(task: Task) -> Outcome:
    plan, replicate = task
    message = "Its worker died more than once. It may have run out of memory."
    return Outcome(plan.scenario, replicate, "error", message)


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    with needs_extra("cluster"):
        from distributed import Client
    with _without_dask_logs():
        try:
            client = Client(scheduler, set_as_default=False)
        except OSError as error:
            raise SchedulerLost(f"No Dask scheduler answers at {scheduler}. Check the address.") from error
        with client:
            yield client


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """When its scheduler dies, a client logs a traceback for each thing that it was doing."""
    libraries = ("distributed", "tornado", "asyncio", "concurrent")
    # Dask gives several of their loggers, such as tornado.application, levels of their own.
    names = [name for name in list(logging.root.manager.loggerDict) if name.partition(".")[0] in libraries]
    loggers = [logging.getLogger(name) for name in {*libraries, *names}]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "coroutine .* was never awaited", RuntimeWarning)
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
