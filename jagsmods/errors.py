"""The errors and warnings that jagsmods raises."""


class DataError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class ModelError(RuntimeError):
    """A model that cannot be rendered, or that JAGS rejects."""


class AnalysisWarning(UserWarning):
    """Something about the data or the result that changes how the numbers should be read."""


class ConvergenceWarning(AnalysisWarning):
    """A run that ended before it converged."""
