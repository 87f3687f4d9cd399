"""The process in which chains run: ``python -m jagsmods.engine.worker LIFELINE``.

JAGS's binomial, Poisson, gamma and beta generators keep their working values in static variables, so chains on
threads of one process corrupt each other's draws. NUTS calls back into Python, so its threads would only take turns.
Chains that run at the same time therefore get a process each. The parent sends ``(sampler, method, arguments)`` on
standard input and reads ``(succeeded, value)`` from standard output.
The worker ends when its input or its lifeline closes.
"""

import fcntl
import os
import pickle
import select
import signal
import sys

from jagsmods.engine.jags.consoles import Consoles
from jagsmods.engine.nuts.runners import Runners


def _end_with_parent(lifeline: int) -> None:
    """Have the system end this process once the parent's end of a pipe closes, however the parent died.

    No Python code can run while JAGS compiles, which may take minutes. SIGIO needs none: on Linux it is fatal.
    """
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    watch = select.poll()
    watch.register(lifeline, select.POLLIN)
    if watch.poll(0):  # it has closed already
        sys.exit()


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever JAGS prints must not land among the replies
    samplers = {"jags": Consoles(), "nuts": Runners()}
    while True:
        try:
            sampler, method, arguments = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)  # a chain of NUTS may still be waiting on its thread
        try:
            reply = (True, getattr(samplers[sampler], method)(*arguments))
        except Exception as error:
            reply = (False, str(error) or type(error).__name__)
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _end_with_parent(int(sys.argv[1]))
    serve()
