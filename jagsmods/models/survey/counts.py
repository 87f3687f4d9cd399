"""The counts of the survey templates: what LOO leaves out, and how they are checked."""

import numpy as np

from jagsmods.engine.definition import Definition, Recorded, Units
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes


class Counts(Definition):
    """With their own levels integrated out, a fished cell's counts are one unit, and so are a trial's."""

    drawn_afresh = frozenset({"density", "index"})

    def __init__(self, *, reefs: bool, trials: bool) -> None:
        names = ["mapped", "count"] if reefs else []
        if trials:
            names += ["before", "after", "removed"]
        self.observations = dict.fromkeys(names, "dnegbin")  # type: ignore[misc]

    def units(self, recorded: Recorded) -> Units:
        each = [recorded.own[name].each(lambda term: term.log_density) for name in self.observations]
        terms = np.concatenate(each)
        return Units(terms, np.ones(len(terms)))

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        kinds: dict[str, Predicted] = {}
        if "mapped" in replicates:
            kinds |= {"reefs in a cell": replicates["mapped"], "counts on a reef": replicates["count"]}
        if "before" in replicates:
            before, after = replicates["before"], replicates["after"]
            kinds |= {
                "first counts": before,
                "second counts": _at_sites_own_level(after, before, after),
                "removals": _at_sites_own_level(replicates["removed"], before, after),
            }
        return kinds


def _at_sites_own_level(counts: Predicted, before: Predicted, after: Predicted) -> Predicted:
    """Judge some counts against the sum of each trial's two counts of the index."""
    share = counts.expected / (before.expected + after.expected)
    return counts._replace(
        expected=share * (before.observed + after.observed),
        expected_again=share * (before.replicated + after.replicated),
    )
