"""Tags that are shed, or found and not reported: the two options, as the templates take them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from jagsmods.bugs.parser import parse
from jagsmods.bugs.syntax import Unsupported
from jagsmods.data.checks import probability_or_beta
from jagsmods.data.recoveries import Returns
from jagsmods.errors import DataError
from jagsmods.models.recovery.dynamics import Tagged, shedding_rate
from jagsmods.models.uncertain import Stated, mean_of

_FLAT = (1.0, 1.0)
_LOWEST_LOG_M = -4.9  # just inside its prior


@dataclass(frozen=True)
class Tags:
    rates: dict[str, Stated]
    """``shedding`` and ``reporting``, each only if it is in the model."""
    guesses: dict[str, float]
    """A likely value of each of the two, which is its value if it is known."""
    stated: tuple[str, ...]
    """Those that the user gave as a mean and SD."""
    reward: np.ndarray
    """Whether each cohort has high-reward tags, which are always reported."""

    @classmethod
    def of(cls, shedding: object, reporting: object, returns: Returns) -> Self:
        reward, shed = returns.cohorts.reward, probability_or_beta("shedding", shedding)
        rates: dict[str, Stated] = {}
        if shed:
            rates["shedding"] = shed
        if reporting is not None:
            rates["reporting"] = probability_or_beta("reporting", reporting)
        stated = tuple(name for name, rate in rates.items() if isinstance(rate, tuple))
        guesses = {"shedding": mean_of(shed), "reporting": mean_of(rates.get("reporting", 1.0))}
        if guesses["shedding"] == 1 or guesses["reporting"] == 0:
            raise DataError("With shedding of 1 or reporting of 0, no tag could be recovered. Check them.")
        if reward.any():
            rates.setdefault("reporting", _FLAT)
            if isinstance(rates["reporting"], tuple):
                guesses["reporting"] = _ratio_of_return_rates(returns)
        return cls(rates, guesses, stated, reward)

    @property
    def unknown(self) -> list[str]:
        return [name for name, rate in self.rates.items() if isinstance(rate, tuple)]

    @property
    def lowest_log_loss(self) -> float:
        """The log of M and the rate of shedding together, where M is at its lowest."""
        return _LOWEST_LOG_M + np.log1p(shedding_rate(self.guesses["shedding"]) / np.exp(_LOWEST_LOG_M))

    def as_if_all_reported(self, tagged: Tagged) -> Tagged:
        """Smaller cohorts with about the same recoveries, for the model that finds starting values."""
        reported = np.where(self.reward, 1, self.guesses["reporting"])
        return replace(tagged, initial=tagged.initial * reported[:, None])

    def starting_values(self, without_tags: dict[str, Any]) -> dict[str, Any]:
        """From those of a model whose M stands for shedding too."""
        log_loss = max(without_tags["log_M"], self.lowest_log_loss)
        shed_share = shedding_rate(self.guesses["shedding"]) / np.exp(log_loss)
        values = {name: self.guesses[name] for name in self.unknown}
        return without_tags | values | {"log_M": log_loss + np.log1p(-shed_share)}

    def data(self) -> dict[str, Any]:
        if "reporting" not in self.rates:
            return {}
        return {"reward": self.reward, "centre_reporting": self.guesses["reporting"]}

    def describe(self) -> list[str]:
        lines = []
        for name, rate in self.rates.items():
            if name in self.stated:
                lines.append(f"{name} is uncertain, with a prior mean of {mean_of(rate):g}")
            else:
                lines.append(f"{name} is estimated" if isinstance(rate, tuple) else f"{name} is {rate:g}")
        if self.reward.any():
            lines.append(f"{self.reward.sum()} of the cohorts have high-reward tags")
        return ["; ".join(lines)] if lines else []

    def refuse_if_ignored(self, code: str) -> None:
        """A template of the user's own may have no place for an option."""
        if not self.rates:
            return
        try:
            tree = parse(code)
        except Unsupported:
            return  # whatever runs the text will say what is wrong with it
        used = tree.ancestors(["expected", "recovered", "fates", "zero"], stop=["q", "log_q", "movement"])
        for name in self.rates:
            if name not in used:
                raise DataError(
                    f"This template's likelihood does not use {name}, so that option would have no effect. "
                    "Make your edit in a new copy of template='plain'."
                )


def _ratio_of_return_rates(returns: Returns) -> float:
    """Ordinary tags' over high-reward tags', kept well inside 0 to 1."""
    cohorts, recovered = returns.cohorts, returns.recovered.sum(axis=(0, 2))
    ordinary, reward = (
        (recovered[kind].sum() + 1) / cohorts.size[kind].sum() for kind in (~cohorts.reward, cohorts.reward)
    )
    return float(np.clip(ordinary / reward, 0.02, 0.95))
