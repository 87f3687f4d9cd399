"""Hold the numerical libraries to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401 (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    """One thread gives the same digits on any number of cores.

    It is also quicker in an optimiser: NumPy and SciPy each keep threads, which spin against each other.
    """
    with _libraries().limit(limits=1):
        yield
