"""What Ctrl-C, SIGTERM (a time limit, a shutdown) and SIGHUP (a closed connection) do to a run."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Terminated(SystemExit):
    """SIGTERM or SIGHUP. If nothing catches it, Python ends quietly with the shell's status for the signal."""


STOPS = (KeyboardInterrupt, Terminated)

_PYTHONS_OWN = (signal.SIG_DFL, signal.default_int_handler)
_unanswered: list[int] = []
"""Signals that must still stop the next run. SIGTERM and SIGHUP stay here, as they ask the process to end."""
_whole_runs = ContextVar("whole_runs", default=False)


@contextmanager
def at_once() -> Iterator[None]:
    """A signal raises one of ``STOPS``. So does one that came earlier, and is still unanswered."""
    with _handled_by(_stop):
        if _unanswered and _in_charge():
            _stop(_unanswered[-1], None)
        yield


@contextmanager
def held() -> Iterator[None]:
    """Signals wait, while finished work is made safe. A second Ctrl-C does not."""
    outermost = signal.getsignal(signal.SIGINT) is not _note
    try:
        with _handled_by(_note):
            yield
    finally:
        if outermost:
            _forget_ctrl_c()


@contextmanager
def whole_runs_only() -> Iterator[None]:
    """A fit that is stopped raises, rather than hand a short run to a study that would count it."""
    before = _whole_runs.set(True)
    try:
        yield
    finally:
        _whole_runs.reset(before)


def short_runs_wanted() -> bool:
    return not _whole_runs.get()


def _stop(number: int, _frame: object) -> None:
    if number == signal.SIGINT:
        _forget_ctrl_c()
        raise KeyboardInterrupt
    _unanswered.append(number)
    for repeat in (signal.SIGTERM, signal.SIGHUP):  # they often come twice, and must not upset the tidying
        if signal.getsignal(repeat) is _stop:
            signal.signal(repeat, _note)
    raise Terminated(128 + number)


def _note(number: int, _frame: object) -> None:
    if number == signal.SIGINT and number in _unanswered:
        _stop(number, None)
    _unanswered.append(number)


def _forget_ctrl_c() -> None:
    while signal.SIGINT in _unanswered:
        _unanswered.remove(signal.SIGINT)


@contextmanager
def _handled_by(handler: Callable[[int, object], None]) -> Iterator[None]:
    """Signals that the user ignores (as nohup does) or handles are left alone, as are a pool's processes."""
    before = {}
    if _in_charge():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) in (*_PYTHONS_OWN, _stop, _note):
                before[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _in_charge() -> bool:
    main_process = multiprocessing.current_process().name == "MainProcess"
    return main_process and threading.current_thread() is threading.main_thread()
