"""The two-step estimate of Dudgeon et al. (2015): POPAN refitted with phi fixed at each of many draws."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import logit

from jagsmods.data.histories.container import Histories
from jagsmods.engine import optimise
from jagsmods.engine.definition import Definition
from jagsmods.engine.search import GraphSearch
from jagsmods.errors import AnalysisWarning, ConvergenceWarning, DataError
from jagsmods.formulas.slot import Spec
from jagsmods.models.capture.base import CaptureModel
from jagsmods.models.capture.cjs import CJS
from jagsmods.models.capture.popan import POPAN
from jagsmods.results import delta
from jagsmods.results.result import COLUMNS, Plots, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ANCHORS = 15  # the refits at which N's own SE is computed; it is smooth in phi


@dataclass(frozen=True, repr=False, eq=False)
class TwoStep(Result):
    """``N`` has all of the uncertainty. ``N_published`` has only the spread over draws of phi, as in the paper."""

    cv_published: float
    cv_total: float
    refits: pd.DataFrame
    """For each draw: ``phi``, and the estimate ``N`` and its ``sd`` given that phi."""
    converged: bool
    notes: Sequence[str]
    _estimates: pd.DataFrame
    cautions: Sequence[str] = ()
    model: Any = None
    _call: str = "two_step()"

    @property
    def _rows(self) -> pd.DataFrame:
        return self._estimates

    @property
    def _trusted(self) -> bool:
        return self.converged

    def _heading(self) -> str:
        verdict = "" if self.converged else ": NOT CONVERGED"
        return (
            f"JointPOPAN, in two steps ({len(self.refits):,} refits){verdict}\n"
            f"CV of N: {self.cv_total:.1%} in total, {self.cv_published:.1%} as published"
        )

    def _plots(self) -> Plots:
        return {"abundance": _plot}


class BothGears(CJS):
    """CJS with one phi and a p for each gear. CJS's plain template has one gear, so the default one is read."""

    _definition = Definition()

    def __init__(
        self, histories: Histories, codes: np.ndarray, specs: Mapping[str, Spec], covariates: Any
    ) -> None:
        CaptureModel.__init__(
            self, self._lay_out(histories, codes, specs, covariates, gears=["p", "p_telemetry"]), {}
        )


def run(first: CaptureModel, second: POPAN, draws: int, rng: np.random.Generator) -> TwoStep:
    # Of the first step only phi is used, and it is checked below.
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        survival = first.optimize()
    phi = survival.summary().loc["phi"]
    size = phi.estimate * (1 - phi.estimate) / phi.sd**2 - 1 if phi.sd > 0 else 0
    if not size > 0:
        raise DataError(
            f"The first step gives phi = {phi.estimate:.3g} with an SE of {phi.sd:.3g}, which no beta "
            "distribution has. Use fit(), which needs none."
        )
    values = np.sort(rng.beta(phi.estimate * size, (1 - phi.estimate) * size, draws)).clip(1e-9, 1 - 1e-9)
    total, sd, settled = _refit(second, values)
    caught = second._caught.sum()
    spread = np.sqrt(np.log1p((sd / (total - caught)) ** 2))
    mixture = caught + (total - caught) * np.exp(spread * rng.normal(size=(20, draws)))
    median, total_sd = np.median(total), np.sqrt(total.var(ddof=1) + np.mean(sd**2))
    name = "N" if len(second._caught) == 1 else "N_total"
    rows = {
        name: [median, total_sd, *np.quantile(mixture, [0.025, 0.975])],
        "N_published": [median, total.std(ddof=1), *np.quantile(total, [0.025, 0.975])],
        "phi": phi.tolist(),
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).assign(
        variable=list(rows), at=[{}] * 3
    )
    converged = settled and survival.converged
    if not converged:
        message = (
            "NOT CONVERGED: some refits found no maximum, or no SE for N. Simplify the model, or use fit()."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    notes = ["N_published leaves out N's sampling error at a given phi, so its interval is too narrow."]
    refits = pd.DataFrame({"phi": values, "N": total, "sd": sd})
    return TwoStep(total.std(ddof=1) / median, total_sd / median, refits, converged, notes, table)


class _GivenPhi:
    """POPAN's likelihood, and its total N, over the coordinates other than that of a constant phi."""

    def __init__(self, model: POPAN) -> None:
        search = model._search()
        assert isinstance(search, GraphSearch)
        self._model, self._surface = model, search.surface
        self._rest = ~np.isin(self._surface.names, list(model._phi.ranges))
        self._total = self._surface.routine(np.sum(self._surface.recorded.graph.node("N")))

    def start(self, rng: np.random.Generator) -> np.ndarray:
        return self._surface.locate(self._model._starting_values(rng))[self._rest]

    def objective(self, phi: float, rest: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self._surface(self._whole(phi, rest))
        return value, gradient[self._rest]

    def hessian(self, phi: float, rest: np.ndarray) -> np.ndarray:
        return self._surface.hessian(self._whole(phi, rest))[np.ix_(self._rest, self._rest)]

    def abundance(self, phi: float | np.ndarray, rest: np.ndarray) -> np.ndarray:
        """At each row of ``rest``."""
        return self._total(self._whole(phi, rest))[0].ravel()

    def log_slope(self, phi: float, rest: np.ndarray) -> np.ndarray:
        """Of the log of N, along each coordinate."""
        steps = delta.STEP * np.eye(len(rest))
        above, below = self.abundance(phi, rest + steps), self.abundance(phi, rest - steps)
        return np.log(above / below) / (2 * delta.STEP)

    def _whole(self, phi: float | np.ndarray, rest: np.ndarray) -> np.ndarray:
        theta = np.empty((*rest.shape[:-1], len(self._rest)))
        theta[..., self._rest] = rest
        theta[..., self._rest.argmin()] = logit(phi**self._model._phi.span)
        return theta


def _refit(model: POPAN, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Work outwards from the median phi, each refit starting where its neighbour ended."""
    given, middle, rng = _GivenPhi(model), len(phi) // 2, np.random.default_rng(0)
    starts = [given.start(rng) for _ in range(10)]
    centre = optimise.maximise(
        partial(given.objective, phi[middle]),
        starts,
        np.zeros(len(starts[0]), bool),
        partial(given.hessian, phi[middle]),
    )
    anchors = {*np.searchsorted(phi, np.linspace(phi[0], phi[-1], _ANCHORS)).tolist(), middle}
    maxima, relative, settled = np.empty((len(phi), len(centre.theta))), {}, True
    for path in (range(middle, len(phi)), range(middle, -1, -1)):
        near, theta = centre, centre.theta
        for i in path:
            objective = partial(given.objective, phi[i])
            theta, reached = optimise.follow(objective, theta, near)
            if i in anchors or not reached:
                if not reached:
                    theta = optimise.descend(objective, theta)[1]
                near = optimise.polish(objective, theta, partial(given.hessian, phi[i]))
                theta, slope = near.theta, given.log_slope(phi[i], near.theta)
                relative[i] = np.linalg.norm(slope @ near.root)
                settled &= near.converged and bool(np.all(np.abs(slope @ near.flat) < 1e-3))
            maxima[i] = theta
    total, at = given.abundance(phi, maxima), sorted(relative)
    return total, total * np.interp(phi, phi[at], [relative[i] for i in at]), settled


def _plot(result: TwoStep) -> "Figure":
    from jagsmods import style

    figure, (ax,) = style.figure(height=3.6)
    heights = ax.hist(result.refits.N, bins=40, color=style.COLOURS[5], label="Refits")[0]
    for i, (label, row) in enumerate(
        zip(("Total", "As published"), result.summary().itertuples(), strict=False)
    ):
        y, colour = np.max(heights) * (1.2 - 0.1 * i), style.COLOURS[i]
        ax.plot([row.lower, row.upper], [y, y], color=colour, label=f"{label}: 95% interval")
        ax.plot(row.estimate, y, "o", color=colour)
    ax.set(xlabel="Abundance, N", ylabel="Refits")
    ax.legend(frameon=False, loc="center right")
    return figure
