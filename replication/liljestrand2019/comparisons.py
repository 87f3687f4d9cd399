"""The paper's results beside ours.

A row marked ``near`` lies within about six of a default run's Monte Carlo errors of its limit, so only a full run
judges it. The ranges of the explanations are those of long runs, unless they give their own arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..rows import Known, Row, between, needs_full, rounding, unavailable
from . import measures
from .measures import Measure, Resampled, Run

_effort = partial(
    Known,
    "This depends on the confidential effort and on the true rates in the missing Appendix A, for which a built "
    "effort and later estimates stand in.",
)
_rare = partial(
    Known,
    "The mean is ruled by four rates below 0.005, which the prior raises where the fishery sees few fish. The "
    "paper's own true rates are in the missing Appendix A.",
)
_whole_fish = partial(
    Known,
    "The monthly M has a mean 2% above its median, and the priors add up to 1%. The paper does not say how its "
    "binomial took a fractional catch. Rounding it down loses the last fish of old cohorts, and gives the "
    "paper's bias.",
)
_process_error = partial(
    Known,
    "Our error in M comes from its monthly process error, which more releases cannot lessen. The bias that "
    "they lessen in the paper is absent here.",
)
_pulled = partial(
    Known,
    "With k = 2.5 the priors keep their pull however many fish are released. Which regions they pull up or down "
    "depends on the confidential effort and on the true rates in the missing Appendix A.",
)
_POSITIVE, _NEGATIVE = (0, np.inf), (-np.inf, 0)


@dataclass(frozen=True)
class Judge:
    study: Resampled

    def row(
        self,
        name: str,
        published: str,
        measure: Measure,
        limits: tuple[float, float],
        rule: str,
        why: Known | None = None,
        *,
        near: bool = False,
    ) -> Row:
        ours, error = self.study(measure)
        row = between(name, published, ours, "simulation", limits, rule, error=error, why=why)
        return needs_full(row) if near else row

    def at_most(
        self, name: str, published: str, measure: Measure, why: Known | None = None, *, near: bool = False
    ) -> Row:
        limits = (-np.inf, float(published) + rounding(published))
        return self.row(name, published, measure, limits, "at most this", why, near=near)

    def span(
        self,
        name: str,
        printed: tuple[str, str],
        values: Callable[[Run], np.ndarray],
        whys: tuple[Known | None, Known | None],
        near: tuple[bool, bool] = (True, True),
    ) -> list[Row]:
        """A printed range holds if both ends of ours lie in it, to its rounding."""
        low, high = printed
        limits, rule = (float(low) - rounding(low), float(high) + rounding(high)), f"from {low} to {high}"
        return [
            self.row(
                f"{name}, least", low, lambda run: values(run).min(), limits, rule, whys[0], near=near[0]
            ),
            self.row(
                f"{name}, most", high, lambda run: values(run).max(), limits, rule, whys[1], near=near[1]
            ),
        ]


def design_rows(judge: Judge) -> list[Row]:
    """What the pattern and number of releases, and the pattern of effort, do to the RMSEs."""

    def fall(pairs: list[tuple[str, str]], *variables: str) -> Callable[[Run], np.ndarray]:
        return partial(measures.falls, variables=variables, pairs=pairs)

    return [
        *judge.span(
            "Fall in movement RMSE with uniform effort (%)",
            ("9", "33"),
            fall(measures.MORE_EVEN_EFFORT, "movement"),
            (_effort(33, 41), _effort(53, 59)),
            near=(True, False),
        ),
        *judge.span(
            "Fall in catchability RMSE with uniform effort (%)",
            ("19", "38"),
            fall(measures.MORE_EVEN_EFFORT, "q"),
            (None, _effort(38, 46)),
        ),
        judge.row(
            "Fall in movement RMSE with uniform releases (%), mean",
            "0",
            lambda run: measures.falls(run, ["movement"], measures.MORE_EVEN_RELEASES).mean(),
            (-9, 9),
            '"little to no effect": less than the 9 that uniform effort gives at least',
            _effort(19, 25),
        ),
        *judge.span(
            "Rise in movement RMSE with both uniform (%)",
            ("5", "22"),
            lambda run: -measures.falls(run, ["movement"], measures.BOTH_MORE_EVEN),
            (_effort(-61, -55), _effort(-58, -52)),
            near=(False, False),
        ),
        *judge.span(
            "Fall in catchability RMSE with both uniform (%)",
            ("9", "18"),
            fall(measures.BOTH_MORE_EVEN, "q"),
            (_effort(37, 43), _effort(39, 45)),
        ),
        *judge.span(
            "Fall in RMSE with twice the releases (%)",
            ("2", "18"),
            fall(measures.DOUBLED, "movement", "q"),
            (_effort(-15, 2), _effort(29, 36)),
        ),
        judge.row(
            "Fall in M's RMSE with twice the releases (%), mean",
            "20",
            lambda run: measures.falls(run, ["M"], measures.DOUBLED).mean(),
            (19.5, 24.5),
            "from 20 to 24",
            _process_error(-5, 5),
            near=True,
        ),
    ]


def movement_rows(judge: Judge) -> list[Row]:
    def mean_error(run: Run, scenario: str) -> float:
        return np.abs(run[scenario]["movement"].median).mean()

    half_years = [
        ("Base", "6", _rare(53, 61)),
        ("Base + Effort", "-20", _rare(2, 6)),
        ("Base + Release", "-6", _rare(52, 60)),
        ("Base + Effort + Release", "-25", _rare(3, 7)),
        ("2Mil", "-0.5", _rare(31, 39)),
    ]
    too_rare = "The true rates of Appendix A are missing, and the rarest of ours are as good as zero."
    return [
        judge.at_most(
            "Largest median relative error, rates above 0.05 (%)",
            "23",
            partial(measures.largest_percent, above=0.05),
            near=True,
        ),
        judge.at_most(
            "Largest median relative error, rates above 0.1 (%)",
            "12",
            partial(measures.largest_percent, above=0.1),
            _effort(11, 13),
            near=True,
        ),
        judge.row(
            "Rates below 0.005 that are over 100% out, base scenario",
            "2",
            lambda run: int(np.sum(measures.rare_percent(run, "Base", 0.005) > 100)),
            (2, np.inf),
            '"several": at least this',
        ),
        judge.at_most(
            "Largest median error of monthly movement, variable scenarios",
            "0.08",
            measures.largest_monthly_error,
        ),
        judge.at_most(
            "Largest median error of any movement, base scenario",
            "0.04",
            lambda run: np.abs(run["Base"]["movement"].median).max(),
            near=True,
        ),
        judge.row(
            "Mean fall in the median error of movement with both uniform",
            "0.001",
            lambda run: mean_error(run, "Base") - mean_error(run, "Base + Effort + Release"),
            (0.0005, 0.0015),
            "rounding",
            _effort(0.0019, 0.0024),
            near=True,
        ),
        *(
            judge.row(
                f"Half-year movement: mean of the median relative errors (%), {scenario}",
                printed,
                partial(measures.winter_percent, scenario=scenario),
                (float(printed) - 2, float(printed) + 2),
                "±2: rounding, and about the error of 500 replicates",
                why,
            )
            for scenario, printed, why in half_years
        ),
        *(
            judge.row(
                f"Half-year movement: median error into region {region}",
                "0.00",
                partial(measures.winter_error_into, region=region),
                limits,
                rule,
            )
            for region, limits, rule in ((1, _POSITIVE, "above this"), (3, _NEGATIVE, "below this"))
        ),
        unavailable("Half-year less monthly mean relative error (%)", "16", too_rare),
        unavailable(
            "Rise in the error from region 4 to 1 with twice the releases (%), least", "0.6", too_rare
        ),
        unavailable("Rise in the error from region 4 to 1 with twice the releases (%), most", "23", too_rare),
        unavailable("Median relative error of rates below 0.001 (%), base scenario", "125", too_rare),
        unavailable("Median relative error of rates below 0.001 (%), uniform effort", "175", too_rare),
    ]


def natural_mortality_rows(judge: Judge) -> list[Row]:
    def bias(*scenarios: str) -> Measure:
        return lambda run: measures.bias_of_m(run, scenarios).mean()

    printed = ((6.5, 19.5), "from 7 to 19")
    return [
        judge.at_most("Largest median error of M, a month", "0.02", measures.largest_error_of_m),
        judge.row(
            "Median relative error of M (%), mean of the scenarios",
            "7",
            bias(*measures.TABLE_1),
            *printed,
            _whole_fish(2, 3),
        ),
        *judge.span(
            "Median relative error of M (%)",
            ("7", "19"),
            measures.bias_of_m,
            (_whole_fish(1.5, 3), _whole_fish(2, 4)),
        ),
        judge.row(
            "With the catch rounded down, median relative error of M (%)",
            "7",
            bias("Catch rounded down"),
            *printed,
            near=True,
        ),
        *(
            judge.at_most(f"With {name}, median relative error of M (%)", "19", bias(name))
            for name in ("M = 0.05", "M = 0.15")
        ),
    ]


def fishing_rows(judge: Judge) -> list[Row]:
    confidential = "The effort is confidential."
    return [
        judge.at_most("Largest median error of annual F", "0.25", measures.largest_fishing_error, near=True),
        judge.at_most(
            "Error of annual F in 95% of fits, variable effort",
            "0.70",
            partial(measures.fishing_reach, scenarios=measures.VARIABLE_EFFORT),
            near=True,
        ),
        judge.at_most(
            "Error of annual F in 95% of fits, uniform effort",
            "0.40",
            partial(measures.fishing_reach, scenarios=measures.UNIFORM_EFFORT),
            near=True,
        ),
        *judge.span(
            "True annual F, uniform effort",
            ("0.68", "1.05"),
            partial(measures.true_fishing, scenario="Base + Effort"),
            (None, None),
            near=(False, False),
        ),
        unavailable("True annual F, variable effort, least", "0.09", confidential),
        unavailable("True annual F, variable effort, most", "2.16", confidential),
        *_regional_rows(judge),
    ]


def _regional_rows(judge: Judge) -> list[Row]:
    biases = [(1, _pulled(-0.075, -0.055), False), (2, None, True), (3, _pulled(-0.04, 0), True)]
    smallest = [
        ("Base", 4, None),
        ("Base + Release", 4, None),
        ("Base + Effort", 3, _pulled(-0.035, -0.015)),
        ("Base + Effort + Release", 1, _pulled(-0.025, 0)),
    ]
    spreads = [(1, _effort(0.9, 1), True), (2, None, True), (3, None, False), (4, None, False)]
    return [
        *(
            judge.row(
                f"Region {region}: median error of F, base scenario",
                "0.00",
                partial(measures.fishing_bias, scenario="Base", region=region),
                _POSITIVE,
                "above this",
                why,
                near=near,
            )
            for region, why, near in biases
        ),
        *(
            judge.row(
                f"Region {region}: by how much its median error of F is the smallest, {scenario}",
                "0.00",
                partial(measures.fishing_lead, scenario=scenario, region=region),
                _POSITIVE,
                "above this",
                why,
                near=True,
            )
            for scenario, region, why in smallest
        ),
        *judge.span(
            "Region 3: fall in the median error of F with uniform effort",
            ("0.01", "0.14"),
            partial(measures.fishing_gain, region=3),
            (_pulled(-0.05, 0.005), _pulled(-0.03, 0.005)),
        ),
        judge.at_most(
            "Regions 1, 2 and 4: largest rise in the median error of F with uniform effort",
            "0.18",
            lambda run: -min(measures.fishing_gain(run, region).min() for region in (1, 2, 4)),
        ),
        *(
            judge.row(
                f"Region {region}: SD of F's error with uniform effort, over the base scenario's",
                "1.0",
                partial(measures.fishing_spread, region=region),
                (-np.inf, 1) if region == 3 else (1, np.inf),
                "below this" if region == 3 else "above this",
                why,
                near=near,
            )
            for region, why, near in spreads
        ),
    ]
