"""From movement rates to tagged fish on the site, and from those to abundance (eqs. 7-9)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaln

from jagsmods.data.checks import number, probability_or_beta, whole_number
from jagsmods.data.telemetry import Recaptures
from jagsmods.models.uncertain import Stated, mean_of
from jagsmods.results.quantities import Quantities, cells

DAYS_PER_YEAR = 365
_POOLED = (
    "N is one abundance for all {} recapture events. That takes it as constant, and tagged fish as no more or "
    "less catchable than the rest by any gear. Without pool_events, each event's N shows whether they agree. "
    "An event with no marked fish counts towards N, but has no N_petersen or N_closed."
)


@dataclass(frozen=True)
class Tagging:
    """The conventional tags, all released inside the site on day 1."""

    tagged: int
    release_survival: Stated
    mortality: float
    area: float | None
    shedding: Stated
    """Per day."""

    @classmethod
    def checked(
        cls, tagged: object, release_survival: object, mortality: object, area: object, shedding: object
    ) -> "Tagging":
        return cls(
            whole_number("tagged", tagged, 1),
            probability_or_beta("release_survival", release_survival),
            number("mortality", mortality),
            None if area is None else number("area", area, above=True),
            probability_or_beta("shedding", shedding),
        )

    @property
    def survival_moments(self) -> tuple[float, float]:
        """The mean and variance of release survival."""
        if not isinstance(self.release_survival, tuple):
            return self.release_survival, 0.0
        size, mean = sum(self.release_survival), mean_of(self.release_survival)
        return mean, mean * (1 - mean) / (size + 1)

    @property
    def mean_shedding(self) -> float:
        return mean_of(self.shedding)

    def daily_survival(self, shedding: np.ndarray | float) -> np.ndarray:
        """The chance that a tagged fish lives through a day and keeps its tag."""
        return np.asarray(np.exp(-self.mortality / DAYS_PER_YEAR) * (1 - shedding))

    def relative_covariance(self, day: int, other_day: int) -> float:
        """Of the shares of fish that are alive and tagged on two days, as their rates are uncertain."""
        mean, variance = self.survival_moments
        squared_cv = variance / mean**2 if variance else 0.0
        if not isinstance(self.shedding, tuple):
            return squared_cv
        lost, kept = self.shedding
        # The mean of (1 - shedding) ** t is B(lost, kept + t) / B(lost, kept).
        both, none, one, other = betaln(lost, kept + np.array([day + other_day, 0, day, other_day]))
        return float((1 + squared_cv) * np.exp(both + none - one - other) - 1)


def tagged_fish(
    exit_rate: np.ndarray,
    entry_rate: np.ndarray,
    release_survival: np.ndarray | float,
    shedding: np.ndarray | float,
    tagging: Tagging,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw X' and Y', the fish alive and still tagged inside and outside, for rates of shape (..., day).

    As in the paper, day t has had t days of mortality and t - 1 days of movement. Tag loss is timed
    as mortality is. The paper's text gives entries the rate a; eqs. 5 and 11 show that it is b.
    """
    survival = tagging.daily_survival(shedding)
    inside, outside = np.zeros((2, *exit_rate.shape), int)
    x = rng.binomial(tagging.tagged, release_survival, exit_rate.shape[:-1])  # n'
    y = np.zeros_like(x)
    for t in range(exit_rate.shape[-1]):
        if np.any(survival < 1):
            x, y = rng.binomial(x, survival), rng.binomial(y, survival)
        inside[..., t], outside[..., t] = x, y
        net = rng.binomial(y, entry_rate[..., t]) - rng.binomial(x, exit_rate[..., t])
        x, y = x + net, y - net  # eqs. 7 and 8
    return inside, outside


def expected_fish(
    exit_rate: np.ndarray,
    entry_rate: np.ndarray,
    release_survival: np.ndarray,
    shedding: np.ndarray,
    tagging: Tagging,
) -> tuple[np.ndarray, np.ndarray]:
    """The means of what ``tagged_fish`` draws."""
    inside = _chance_inside(exit_rate, entry_rate)
    days = np.arange(1, inside.shape[-1] + 1)
    alive = tagging.tagged * release_survival[..., None] * np.exp(-tagging.mortality * days / DAYS_PER_YEAR)
    still_tagged = alive * (1 - shedding[..., None]) ** days
    return still_tagged * inside, still_tagged * (1 - inside)


def _chance_inside(exit_rate: np.ndarray, entry_rate: np.ndarray) -> np.ndarray:
    """On each day, for a living fish that was inside on the first."""
    inside = [np.ones(exit_rate.shape[:-1])]
    for t in range(exit_rate.shape[-1] - 1):
        inside.append(inside[-1] * (1 - exit_rate[..., t]) + (1 - inside[-1]) * entry_rate[..., t])
    return np.stack(inside, axis=-1)


def add_chance_variation(
    quantities: Quantities,
    exit_rate: np.ndarray,
    entry_rate: np.ndarray,
    recaptures: Recaptures,
    tagging: Tagging,
) -> None:
    """Even at known rates, the tagged fish in a place are a (beta-)binomial count. The rates are by day."""
    inside, outside = (quantities.arrays[name].to_numpy()[0, 0] for name in ("X_prime", "Y_prime"))
    for cell in cells(quantities.arrays):
        if cell.at:
            day = next(iter(cell.at.values()))
            fish = {"Y_prime": outside, "N_closed": inside + outside}.get(cell.variable, inside)[day - 1]
            squared_cv = _chance_covariance(1 / max(fish, 1e-9), day, day, tagging)
        else:  # the one N of pooled events, or its density
            squared_cv = _pooled_squared_cv(inside, exit_rate, entry_rate, recaptures, tagging)
        quantities.extra_variance[cell.label] = float(cell.values[0, 0] ** 2 * max(squared_cv, 0))
        quantities.links[cell.variable] = "log"


def _chance_covariance(same_fish: float, day: int, later_day: int, tagging: Tagging) -> float:
    """The covariance of two days' counts, over the product of their means.

    ``same_fish`` is the chance that a fish in the first count is in the later one, over the later one's mean.
    """
    each = 1 / tagging.tagged
    return same_fish - each + (1 - each) * tagging.relative_covariance(day, later_day)


def _pooled_squared_cv(
    inside: np.ndarray,
    exit_rate: np.ndarray,
    entry_rate: np.ndarray,
    recaptures: Recaptures,
    tagging: Tagging,
) -> float:
    """Of the events' weighted mean X'. Many of the same tagged fish are on the site at each."""
    caught = effective_counts(recaptures)[0]
    present = np.maximum(inside, 1e-9)
    parts = pd.Series(caught * present[recaptures.day - 1]).groupby(recaptures.day).sum()
    shares = (parts / parts.sum()).to_dict()
    survival, total = tagging.daily_survival(tagging.mean_shedding), 0.0
    for day, share in shares.items():
        staying = _chance_inside(exit_rate[day - 1 :], entry_rate[day - 1 :])
        for later in (other for other in shares if other >= day):
            same_fish = staying[later - day] * survival ** (later - day) / present[later - 1]
            pairs = 1 if later == day else 2
            total += pairs * share * shares[later] * _chance_covariance(same_fish, day, later, tagging)
    return total


def event_labels(recaptures: Recaptures) -> pd.DataFrame:
    return pd.DataFrame({"recapture_day": recaptures.day, "gear": recaptures.gear})


def weights(recaptures: Recaptures) -> np.ndarray:
    """The share of an independent fish that each counted fish is worth."""
    return np.nan_to_num(recaptures.effective / recaptures.caught, nan=1.0)


def effective_counts(recaptures: Recaptures) -> tuple[np.ndarray, np.ndarray]:
    """The independent fish that each event's catch, and its marked fish, are worth."""
    return weights(recaptures) * recaptures.caught, weights(recaptures) * recaptures.marked


def report_abundance(
    inside: np.ndarray,
    outside: np.ndarray,
    marked_share: np.ndarray | None,
    recaptures: Recaptures,
    tagging: Tagging,
    quantities: Quantities,
    *,
    pooled: bool,
) -> None:
    """Add X', Y' and the three forms of N. Without ``marked_share`` there is no ``N`` or density.

    If the events are ``pooled``, there is one share and one N: Schnabel's sum(K X') / sum(k).
    """
    events = event_labels(recaptures)
    present = inside[..., recaptures.day - 1]
    alive = present + outside[..., recaptures.day - 1]
    ratio = recaptures.caught / np.where(recaptures.marked > 0, recaptures.marked, np.nan)
    if marked_share is not None:
        marked_fish, labels = present, events
        if pooled:
            marked_fish = np.average(present, -1, effective_counts(recaptures)[0], keepdims=True)
            labels = pd.DataFrame()
            quantities.notes.append(_POOLED.format(len(events)))
        abundance = marked_fish / marked_share
        quantities.add_rows("N", abundance, labels)
        if tagging.area is not None:
            quantities.add_rows("density", abundance / tagging.area, labels)
        quantities.cautions += _cautions(abundance, marked_fish, recaptures, pooled)
    quantities.add_rows("N_petersen", present * ratio, events)  # eq. 9
    quantities.add_rows("N_closed", alive * ratio, events)
    days = {"day": range(1, inside.shape[-1] + 1)}
    quantities.add("X_prime", inside, days)
    quantities.add("Y_prime", outside, days)
    last_day = recaptures.day.max()
    kept = (1 - tagging.mean_shedding) ** last_day
    if kept < 0.5:
        quantities.cautions.append(
            f"shedding is a daily probability, so {tagging.mean_shedding:g} leaves only {kept:.1%} of tags on day "
            f"{last_day}. If it is the share lost over a period, give 1 - (1 - share) ** (1 / days)."
        )


def _cautions(abundance: np.ndarray, present: np.ndarray, recaptures: Recaptures, pooled: bool) -> list[str]:
    """The last axis of the arrays has an N for each event, or one for all."""
    names = [f"{day}, {gear}" for day, gear in zip(recaptures.day, recaptures.gear, strict=True)]
    samples = {f"N[{name}]": [event] for event, name in enumerate(names)}
    if pooled:
        samples = {"N": list(range(len(names)))}
    cautions = []
    for i, (label, events) in enumerate(samples.items()):
        if not recaptures.marked[events].any():
            cautions.append(
                f"{label}: no marked fish were caught, so the data give only a lower bound, and N_petersen "
                "is missing. In a sampled fit the prior sets N's estimate and upper limit."
            )
        if np.quantile(present[..., i], 0.025) == 0:
            cautions.append(f"{label}: there may be no tagged fish left on the site, so N is not estimable.")
            continue
        lower = np.quantile(abundance[..., i], 0.025)
        for event in events:
            caught = recaptures.caught[event]
            if np.isnan(recaptures.effective[event]) and caught > lower:
                place = f"N, at day {names[event]}" if pooled else label
                cautions.append(
                    f"{place}: {caught:,} fish were counted, which is above the lower limit of N. "
                    "If fish were seen many times, as on video, the interval may be too narrow: give an "
                    "effective sample size in a column 'effective'. If all were different fish, N is at least "
                    "that count."
                )
    return cautions
