"""Histories whose occasions are places."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from jagsmods.data.histories.container import Histories


class RiverHistories(Histories):
    """The occasions are the release and then sites in order down a river, so each interval is a reach."""

    def subset(self, occasions: Iterable[int | str], *, sites: bool = False) -> Histories:
        """Keep these occasions. The reaches on either side of a site that is left out become one."""
        kept = super().subset(occasions, sites=sites)
        return replace(kept, intervals=np.ones_like(kept.intervals))

    @property
    def _interval_names(self) -> tuple[int | str, ...]:
        return tuple(f"{upper} to {lower}" for upper, lower in pairwise(self.occasions))

    def _describe(self, what: str = "animals") -> list[str]:
        return [*super()._describe(what), f"down the river: {', '.join(map(str, self.occasions))}"]
