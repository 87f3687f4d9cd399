"""Search a model's likelihood for its maximum, and say what is known there."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from jagsmods.bugs.functions import INVERSE_LINKS
from jagsmods.bugs.syntax import Call, Statement
from jagsmods.bugs.traced import ids_of
from jagsmods.engine import optimise
from jagsmods.engine.surface import Surface
from jagsmods.errors import ModelError
from jagsmods.results import delta
from jagsmods.results.quantities import Nodes, Quantities, cells

_RANGE_OF_LINK = {
    **dict.fromkeys(["logit", "ilogit", "probit", "phi", "cloglog", "icloglog"], (0, 1)),
    **dict.fromkeys(["log", "exp"], (0, np.inf)),
}


class Search(Protocol):
    def solve(self, starts: int) -> optimise.Solution: ...

    def accepts(self, solution: optimise.Solution) -> bool: ...

    def nodes(self, theta: np.ndarray) -> Nodes:
        """As one chain, with a draw for each row of ``theta``."""

    def quantities(self, theta: np.ndarray) -> Quantities: ...

    def log_likelihood(self, theta: np.ndarray) -> float: ...

    def confounded(self, theta: np.ndarray | None = None) -> tuple[list[str], int]:
        """The labels that change along a ridge of the likelihood, and how many ridges there are."""


@dataclass(frozen=True)
class GraphSearch:
    surface: Surface
    names: Sequence[str]
    """The nodes to report."""
    derive: Callable[[Nodes], Quantities]
    starting_values: Callable[[np.random.Generator], Mapping[str, Any]]

    def solve(self, starts: int) -> optimise.Solution:
        surface = self.surface
        surface.basis = None
        points: Iterable[np.ndarray] = self._starts(starts)
        if self._foreign.any():
            points = self._rescaled(list(points))
        return optimise.maximise(surface, points, self._saturating, surface.hessian)

    def accepts(self, solution: optimise.Solution) -> bool:
        return solution.converged

    def nodes(self, theta: np.ndarray) -> Nodes:
        return self.surface.nodes(theta, self.names)

    def quantities(self, theta: np.ndarray) -> Quantities:
        nodes = self.nodes(theta)
        quantities = self.derive(nodes)
        without_range = quantities.arrays.keys() - quantities.links.keys() - self.surface.ranges.keys()
        for name in nodes.keys() & without_range:
            self._add_range(name, quantities)
        own = list(dict.fromkeys(self.surface.names[self._foreign]))
        if own and not self.surface.counts_priors:
            quantities.notes.append(f"Maximised over {', '.join(own)}, whose priors set only their ranges.")
        return quantities

    def log_likelihood(self, theta: np.ndarray) -> float:
        return float(self.surface.values(theta[None], self.surface.log_likelihood)[0].item())

    def confounded(self, theta: np.ndarray | None = None) -> tuple[list[str], int]:
        """A node of the user's own may have no telling start, so then ridges are sought beside the maximum."""
        if self.surface.counts_priors:  # which hold a ridge of the likelihood, so only the curvature can tell
            return [], 0
        points = list(self._starts(3))[1:]
        if theta is not None and self._foreign.any():
            points = self._beside(theta)
        point, directions = self.surface.ridges(points)
        if not directions.size:
            return [], 0
        return delta.changing(self.quantities(delta.neighbours(point, directions))), directions.shape[1]

    @cached_property
    def _foreign(self) -> np.ndarray:
        """The coordinates of nodes that the model does not know, and whose scale may be anything."""
        return ~np.isin(self.surface.names, list(self.surface.ranges))

    @property
    def _saturating(self) -> np.ndarray:
        """The coordinates on a logit-like scale."""
        coefficients = ~self._foreign & ~self.surface.bounded
        return (self.surface.two_ended | coefficients) & ~self._rebased

    @property
    def _rebased(self) -> np.ndarray:
        """The coordinates that are measured in SEs."""
        basis = self.surface.basis
        return np.zeros(len(self.surface), bool) if basis is None else np.diag(basis) != 1

    def _starts(self, count: int) -> Iterator[np.ndarray]:
        rng = np.random.default_rng(0)  # the same model always gives the same answer
        for attempt in range(count):
            point = self.surface.locate(self.starting_values(rng))
            if attempt:
                point = np.where(self._foreign, point + rng.normal(0, 0.5, len(point)), point)
            yield point

    def _beside(self, theta: np.ndarray) -> list[np.ndarray]:
        """Points near a maximum, but well away from any boundary."""
        rng = np.random.default_rng(0)
        may_be_at_an_end = (self.surface.bounded | self._saturating) & ~self._rebased
        inside = np.where(may_be_at_an_end, theta.clip(-3, 3), theta)
        return [self._towards(theta, inside + rng.normal(0, 0.3, len(theta))) for _ in range(3)]

    def _rescaled(self, points: list[np.ndarray]) -> list[np.ndarray]:
        """Find the maximum roughly, and measure the coordinates in their SEs there. Return new starts.

        A user's parameters may be of any size, and as correlated as an intercept and a slope on the year.
        """
        surface, rng = self.surface, np.random.default_rng(0)
        theta = self._rough_maximum(points, rng)
        curvature = surface.hessian(theta)
        scale = self._scale(curvature)
        surface.basis = np.diag(scale)
        ridges = surface.ridges(self._beside(theta / scale))[1].shape[1]
        surface.basis = _uncorrelated(curvature, scale, ridges)
        centre = np.linalg.solve(surface.basis, theta)
        others = [
            np.where(self._rebased, centre + rng.normal(0, 2, len(theta)), point) for point in points[1:]
        ]
        return [centre, *(self._towards(centre, point) for point in others)]

    def _rough_maximum(self, points: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
        """The best of the starts, which are tried until two agree."""
        first, found = self._possible(points[0], rng), []
        for point in points:
            found.append(self._settled(self._towards(first, point)))
            found.sort(key=lambda pair: pair[0])
            if len(found) >= optimise.FEWEST_STARTS and found[1][0] - found[0][0] < 1e-4:
                break
        return found[0][1]

    def _settled(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Descend, on scales that follow the curvature, until that gains nothing."""
        surface, value = self.surface, self.surface(theta)[0]
        for _ in range(12):
            scale = self._scale(surface.hessian(theta))
            surface.basis = np.diag(scale)
            reached, end = optimise.descend(surface, theta / scale)
            surface.basis = None
            if not reached < value - 1e-6:
                break
            value, theta = reached, end * scale
        return value, theta

    def _scale(self, curvature: np.ndarray) -> np.ndarray:
        """Each coordinate's SE if the others were known; but 1 if it is flat, as it is towards a boundary."""
        own = np.abs(np.diag(curvature))
        unlimited = self._foreign & ~self.surface.bounded
        curved = np.isfinite(own) & (own > np.where(unlimited, 1e-30, 1e-2))
        return np.where(curved, own, 1) ** -0.5

    def _possible(self, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        for spread in np.linspace(0, 5, 200):
            trial = point + spread * rng.normal(size=len(point))
            if np.isfinite(self.surface(trial)[0]):
                return trial
        raise ModelError(
            "optimize() found no starting values at which the data are possible. Give some as inits."
        )

    def _towards(self, centre: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The point, or one nearer to the centre if the data are impossible there."""
        for share in (1, 0.3, 0.1, 0.01):
            trial = centre + share * (point - centre)
            if np.isfinite(self.surface(trial)[0]):
                return trial
        return centre

    def _add_range(self, name: str, quantities: Quantities) -> None:
        """Keep a node's limits within its prior's support, or within what its link allows."""
        array, graph, tape = quantities.arrays[name], self.surface.recorded.graph, self.surface.tape
        ids = ids_of(tape, graph.node(name)).ravel()
        if len(ids) != np.prod(array.shape[2:]):
            return
        links = {_link(statement) for statement in graph.tree.definitions[name]}
        link = links.pop() if len(links) == 1 else ""
        usual = _RANGE_OF_LINK.get(link, (-np.inf, np.inf))
        shown = np.atleast_1d(array.attrs.get("cells", np.arange(len(ids))))
        quantities.links[name] = "range"
        for cell, position in zip(cells({name: array}), shown, strict=True):
            ends = self.surface.known_ranges.get(ids[position], usual)
            quantities.floors[cell.label], quantities.ceilings[cell.label] = ends


def _uncorrelated(curvature: np.ndarray, scale: np.ndarray, ridges: int) -> np.ndarray:
    """A basis in which the scaled coordinates have unit curvature. The flattest ``ridges`` directions stay flat."""
    basis, scaled = np.diag(scale), np.ix_(scale != 1, scale != 1)
    sizes, directions = np.linalg.eigh(np.nan_to_num(curvature * np.outer(scale, scale))[scaled])
    sizes[:ridges] = 1
    sizes[sizes < 1e-13] = 1
    basis[scaled] = basis[scaled] @ (directions / np.sqrt(sizes)) @ directions.T
    return basis


def _link(statement: Statement) -> str:
    """The link on its left, or else the function on its right, which may be a link's inverse."""
    if statement.link:
        return statement.link
    if statement.stochastic or not isinstance(statement.value, Call):
        return ""
    function = statement.value.name
    return "" if function in INVERSE_LINKS else function  # x <- logit(p) can be any number
