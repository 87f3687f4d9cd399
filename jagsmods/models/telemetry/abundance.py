"""From movement rates to tagged fish on the site, and from those to abundance (eqs. 7-9)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jagsmods.data.checks import number, probability_or_beta, whole_number
from jagsmods.data.telemetry import Recaptures
from jagsmods.results.quantities import Quantities, cells

DAYS_PER_YEAR = 365


@dataclass(frozen=True)
class Tagging:
    """The conventional tags, all released inside the site on day 1."""

    tagged: int
    release_survival: float | tuple[float, float]
    """A probability, or the shapes of its beta distribution."""
    mortality: float
    area: float | None

    @classmethod
    def checked(cls, tagged: object, release_survival: object, mortality: object, area: object) -> "Tagging":
        return cls(
            whole_number("tagged", tagged, 1),
            probability_or_beta("release_survival", release_survival),
            number("mortality", mortality),
            None if area is None else number("area", area, above=True),
        )

    @property
    def survival_moments(self) -> tuple[float, float]:
        """The mean and variance of release survival."""
        if not isinstance(self.release_survival, tuple):
            return self.release_survival, 0.0
        size = sum(self.release_survival)
        mean = self.release_survival[0] / size
        return mean, mean * (1 - mean) / (size + 1)


def tagged_fish(
    exit_rate: np.ndarray,
    entry_rate: np.ndarray,
    release_survival: np.ndarray | float,
    tagging: Tagging,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw X' and Y', the tagged fish alive inside and outside, for rates of shape (..., day).

    As in the paper, day t has had t days of mortality and t - 1 days of movement. The paper's text
    gives entries the rate a; eqs. 5 and 11 show that it is b.
    """
    survival = np.exp(-tagging.mortality / DAYS_PER_YEAR)
    inside, outside = np.zeros((2, *exit_rate.shape), int)
    x = rng.binomial(tagging.tagged, release_survival, exit_rate.shape[:-1])  # n'
    y = np.zeros_like(x)
    for t in range(exit_rate.shape[-1]):
        if survival < 1:
            x, y = rng.binomial(x, survival), rng.binomial(y, survival)
        inside[..., t], outside[..., t] = x, y
        net = rng.binomial(y, entry_rate[..., t]) - rng.binomial(x, exit_rate[..., t])
        x, y = x + net, y - net  # eqs. 7 and 8
    return inside, outside


def expected_fish(
    exit_rate: np.ndarray, entry_rate: np.ndarray, release_survival: np.ndarray, tagging: Tagging
) -> tuple[np.ndarray, np.ndarray]:
    """The means of what ``tagged_fish`` draws."""
    inside = [np.ones(exit_rate.shape[:-1])]
    for t in range(exit_rate.shape[-1] - 1):
        inside.append(inside[-1] * (1 - exit_rate[..., t]) + (1 - inside[-1]) * entry_rate[..., t])
    days = np.arange(1, len(inside) + 1)
    alive = tagging.tagged * release_survival[..., None] * np.exp(-tagging.mortality * days / DAYS_PER_YEAR)
    return alive * np.stack(inside, axis=-1), alive * (1 - np.stack(inside, axis=-1))


def add_chance_variation(quantities: Quantities, tagging: Tagging) -> None:
    """Even at known rates, the tagged fish in a place are a (beta-)binomial count."""
    mean, variance = tagging.survival_moments
    inside, outside = (quantities.arrays[name].to_numpy()[0, 0] for name in ("X_prime", "Y_prime"))

    def squared_cv(fish: np.ndarray) -> np.ndarray:
        return 1 / np.maximum(fish, 1e-9) - 1 / tagging.tagged + (1 - 1 / tagging.tagged) * variance / mean**2

    for cell in cells(quantities.arrays):
        day = next(iter(cell.at.values())) - 1
        fish = {"Y_prime": outside, "N_closed": inside + outside}.get(cell.variable, inside)[day]
        quantities.extra_variance[cell.label] = float(cell.values[0, 0] ** 2 * max(squared_cv(fish), 0))
        quantities.links[cell.variable] = "log"


def event_labels(recaptures: Recaptures) -> pd.DataFrame:
    return pd.DataFrame({"recapture_day": recaptures.day, "gear": recaptures.gear})


def weights(recaptures: Recaptures) -> np.ndarray:
    """The share of an independent fish that each counted fish is worth."""
    return np.nan_to_num(recaptures.effective / recaptures.caught, nan=1.0)


def report_abundance(
    inside: np.ndarray,
    outside: np.ndarray,
    marked_share: np.ndarray | None,
    recaptures: Recaptures,
    area: float | None,
    quantities: Quantities,
) -> None:
    """Add X', Y' and the three forms of N. Without ``marked_share`` there is no ``N`` or density."""
    events = event_labels(recaptures)
    present = inside[..., recaptures.day - 1]
    alive = present + outside[..., recaptures.day - 1]
    ratio = recaptures.caught / np.where(recaptures.marked > 0, recaptures.marked, np.nan)
    if marked_share is not None:
        abundance = present / marked_share
        quantities.add_rows("N", abundance, events)
        if area is not None:
            quantities.add_rows("density", abundance / area, events)
        quantities.cautions += _cautions(abundance, present, recaptures)
    quantities.add_rows("N_petersen", present * ratio, events)  # eq. 9
    quantities.add_rows("N_closed", alive * ratio, events)
    days = {"day": range(1, inside.shape[-1] + 1)}
    quantities.add("X_prime", inside, days)
    quantities.add("Y_prime", outside, days)


def _cautions(abundance: np.ndarray, present: np.ndarray, recaptures: Recaptures) -> list[str]:
    cautions = []
    for e, (day, gear) in enumerate(zip(recaptures.day, recaptures.gear, strict=True)):
        label = f"N[{day}, {gear}]"
        lower = np.quantile(abundance[..., e], 0.025)
        if recaptures.marked[e] == 0:
            cautions.append(
                f"{label}: no marked fish were caught, so the data give only a lower bound, and N_petersen "
                "is missing. In a sampled fit the prior sets N's estimate and upper limit."
            )
        if np.quantile(present[..., e], 0.025) == 0:
            cautions.append(f"{label}: there may be no tagged fish left on the site, so N is not estimable.")
        elif np.isnan(recaptures.effective[e]) and recaptures.caught[e] > lower:
            cautions.append(
                f"{label}: {recaptures.caught[e]:,} fish were counted, which is above the lower limit of N. "
                "If fish were seen many times, as on video, the interval may be too narrow: give an "
                "effective sample size in a column 'effective'. If all were different fish, N is at least "
                "that count."
            )
    return cautions
