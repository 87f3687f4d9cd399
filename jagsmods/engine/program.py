"""Everything that a sampler needs to run one model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jagsmods.bugs.render import Rendered


@dataclass(frozen=True)
class Program:
    """BUGS text with its inputs. Data and initial values that the text does not use are left out."""

    code: str
    data: Mapping[str, Any]
    inits: Callable[[np.random.Generator, int], Mapping[str, Any]]
    """From a chain's generator and its 0-based number."""
    monitors: tuple[str, ...]
    places: Mapping[str, Callable[..., str]] = field(default_factory=dict)
    """For a data node, a function from its 0-based indices to the user's row, day or animal."""
    modules: tuple[str, ...] = ()
    source: Rendered | None = None
    own_inits: bool = False
    """Whether the initial values are the user's, so that one which JAGS rejects is an error."""
    extras: tuple[str, ...] = ()
    """Nodes that the checks need, and the summary does not. They are kept only while they are small."""
