"""The errors and warnings that jagsmods raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class DataError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class ModelError(RuntimeError):
    """A model that cannot be rendered, or that JAGS rejects."""


class AnalysisWarning(UserWarning):
    """Something about the data or the result that changes how the numbers should be read."""


class ConvergenceWarning(AnalysisWarning):
    """A run that ended before it converged."""


class SlowRunWarning(UserWarning):
    """Advice on a quicker way, given while a run goes on. It says nothing of the result."""


def warn(*cautions: str, category: type[Warning] = AnalysisWarning) -> None:
    """Raise each caution as a warning that points at the user's own line."""
    for caution in cautions:
        warnings.warn(caution, category, skip_file_prefixes=(str(Path(__file__).parent),))


@contextmanager
def needs_extra(name: str) -> Iterator[None]:
    """Around the import of an optional package."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{error.name} is not installed. Add it with: pip install 'jagsmods[{name}]'"
        ) from None
