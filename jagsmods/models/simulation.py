"""What a model's simulator returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Simulation:
    """One simulated study."""

    data: dict[str, Any]
    """Keyword arguments for the model: ``Model(**simulation.data, ...)``."""
    truth: pd.Series
    """The true values, under the labels of ``summary()``."""
