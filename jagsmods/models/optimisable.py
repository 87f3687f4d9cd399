"""Maximum likelihood, for models whose likelihood is also written in NumPy."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, whole_number
from jagsmods.engine import optimise
from jagsmods.engine.program import Nodes
from jagsmods.errors import ConvergenceWarning, DataError, warn
from jagsmods.models.base import Model
from jagsmods.results import confounding, delta
from jagsmods.results.diagnostics import some
from jagsmods.results.optimum import Optimum
from jagsmods.results.quantities import Quantities
from jagsmods.results.result import COLUMNS


class Optimisable(Model):
    """The parameters are the slots' coefficients, end to end, unless a subclass says otherwise."""

    def optimize(self, *, starts: int = 10, c_hat: float = 1.0, count_boundary: bool = False) -> Optimum:
        """Maximum likelihood, in the conventions of program MARK.

        Up to ``starts`` starting points are tried, until two reach the same best. ``c_hat`` inflates
        the variances. Like MARK, AICc leaves out parameters on a boundary, unless ``count_boundary``.
        """
        self._refuse_edits()
        return self._optimum("maximum likelihood", starts, c_hat, count_boundary)

    # Hooks

    @abstractmethod
    def _loglik(self, nodes: Nodes) -> np.ndarray:
        """The log-likelihood at ``_nodes_at``. It must also work in complex numbers."""

    @abstractmethod
    def _sample_size(self) -> int: ...

    def _shown_by_data(self) -> list[Callable[[Nodes], np.ndarray]]:
        """Functions of one draw that together give all that the likelihood depends on, the cheapest first.

        With none, confounding is judged by the curvature at the maximum alone.
        """
        return []

    def _nodes_at(self, theta: np.ndarray) -> Nodes:
        """The template's nodes, for parameters of shape (..., parameter)."""
        edges = np.cumsum([len(slot.terms) for slot in self._slots])
        nodes: Nodes = {}
        for slot, coefficients in zip(self._slots, np.split(theta, edges, axis=-1), strict=False):
            nodes |= slot.nodes_at(coefficients)
        return nodes

    def _start(self, rng: np.random.Generator) -> np.ndarray:
        return np.concatenate([slot.start(rng, 0.15, 0.85) for slot in self._slots])

    # Assembly

    def _refuse_edits(self, method: str = "optimize()") -> None:
        super()._refuse_edits(method)
        if random := [slot.name for slot in self._slots if slot.random]:
            raise DataError(f"optimize() cannot fit the random effect in {random[0]}. Use fit().")

    @cached_property
    def _objective(self) -> optimise.Objective:
        cells = max(len(slot.cells.table) for slot in self._slots)
        return optimise.with_gradient(
            lambda theta: self._loglik(self._nodes_at(theta)), max(1, 500_000 // cells)
        )

    def _solve(self, starts: int = 10) -> optimise.Solution:
        rng = np.random.default_rng(0)  # the same model always gives the same answer
        points = [self._start(rng) for _ in range(starts)]
        logit = [slot.link == "logit" for slot in self._slots for _ in slot.terms]
        saturating = np.array(logit + [False] * (len(points[0]) - len(logit)), bool)
        return optimise.maximise(self._objective, points, saturating)

    def _optimum(self, method: str, starts: int, c_hat: float, count_boundary: bool) -> Optimum:
        c_hat, solution = number("c_hat", c_hat, 1), self._solve(whole_number("starts", starts, 1))
        quantities, rows, flat = self._estimates(solution, c_hat)
        hidden, ridges = self._confounded
        rows.loc[hidden, COLUMNS], rows.loc[hidden, "flag"] = np.nan, "confounded"
        with_boundary = max(len(solution.theta) - max(flat, ridges), solution.root.shape[1])
        advice = {
            "boundary": "On a boundary, so with no SE, and taken as known in the other SEs: {}. "
            "fit() gives an interval.",
            "confounded": "The data cannot estimate {}: confounded, or with no data. Simplify the formulas.",
        }
        cautions = (
            self._unused_priors("optimize()")
            + quantities.cautions
            + [
                text.format(some(rows.index[rows.flag == flag]))
                for flag, text in advice.items()
                if any(rows.flag == flag)
            ]
        )
        if not solution.confirmed:
            cautions.append(
                "Only one start reached this maximum, so there may be a higher one. Raise starts=."
            )
        if c_hat != 1:
            quantities.notes.append(f"The variances are multiplied by c_hat = {c_hat:g}.")
        warn(*cautions)
        steepest = float(np.abs(solution.gradient).max(initial=0))
        if not (converged := self._accepts(solution)):
            message = (
                f"NOT CONVERGED: the gradient is still {steepest:.2g}. Simplify the model, or use fit()."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return Optimum(
            minus2loglik=-2 * float(self._loglik(self._nodes_at(solution.theta))),
            n_parameters=with_boundary if count_boundary else solution.root.shape[1],
            sample_size=self._sample_size(),
            converged=converged,
            largest_gradient=steepest,
            c_hat=c_hat,
            notes=(*cautions, *quantities.notes),
            cautions=tuple(cautions),
            _title=f"{type(self).__name__}, by {method}",
            _estimates=rows,
            _n_with_boundary=with_boundary,
            _nodes=self._nodes_at(solution.theta[None, None]),
            _call=f"optimize({starts=}, {c_hat=}, {count_boundary=})",
            model=self,
        )

    def _estimates(
        self, solution: optimise.Solution, c_hat: float = 1.0
    ) -> tuple[Quantities, pd.DataFrame, int]:
        spread = np.linalg.norm(solution.root, axis=0)
        points = delta.neighbours(solution.theta, np.hstack([solution.root / spread, solution.flat]))
        quantities = self._derive(self._nodes_at(points[None]), None)
        return quantities, *delta.table(quantities, spread * np.sqrt(c_hat))

    @cached_property
    def _confounded(self) -> tuple[list[str], int]:
        """The labels that change along a ridge of the likelihood, and how many ridges there are."""
        if not (parts := self._shown_by_data()):
            return [], 0
        rng = np.random.default_rng(0)
        shown = [lambda theta, part=part: part(self._nodes_at(theta)) for part in parts]
        point, directions = confounding.ridges(shown, [self._start(rng) for _ in range(2)])
        if not directions.size:
            return [], 0
        quantities = self._derive(self._nodes_at(delta.neighbours(point, directions)[None]), None)
        return delta.changing(quantities), directions.shape[1]

    def _derive(self, nodes: Nodes, rng: np.random.Generator | None) -> Quantities:
        quantities = super()._derive(nodes, rng)
        has_maximum = not self._rendered.edited and not any(slot.random for slot in self._slots)
        if rng is not None and has_maximum and (labels := self._confounded[0]):
            quantities.cautions.append(
                f"The data cannot estimate {some(labels)}. They give only the product of some parameters, or "
                f"another combination, so the priors decide how it is split. {self._remedy(labels)}"
            )
        return quantities

    def _remedy(self, confounded: list[str]) -> str:
        return "Simplify the formulas."

    def _accepts(self, solution: optimise.Solution) -> bool:
        return solution.converged
