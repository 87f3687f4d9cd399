"""The data of a closed population's likelihood: when each animal is first caught, and whether it is caught again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.bugs.traced import Value, sums
from jagsmods.engine.definition import Definition, Ranges, Recorded, Units
from jagsmods.errors import ModelError
from jagsmods.formulas.strata import distinct_rows
from jagsmods.models.capture import catch
from jagsmods.models.closed.catches import Catches
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes

_OFTEN = 3  # the check pools animals with this many earlier captures, or more


class ClosedSamples(Definition):
    """LOO and the checks are conditional on capture. The full likelihood's maximum also counts the size of the catch.

    A *trial* is the marked animals that have one chance of recapture on one occasion. With ``pi`` among the rates
    that chance depends on the whole history so far, which tells of the animal's class.

    Args:
        alike: Whether the p share a prior, whose own parameters a search leaves alone.
    """

    def __init__(self, rates: Sequence[str], catches: Catches, *, conditional: bool, alike: bool) -> None:
        self.rates, self._catches, self._conditional, self._alike = tuple(rates), catches, conditional, alike
        stratum = catches.strata.of_row
        self._examples, kind = distinct_rows(pd.DataFrame(np.column_stack([stratum, catches.y])))
        history, occasion = np.nonzero(catches.exposed)
        self._history, self._occasion = history, occasion
        trials = pd.DataFrame(
            {
                "group": catches.group[history],
                "stratum": stratum[history],
                "history": kind[history] if "pi" in rates else np.zeros_like(history),
                "occasion": occasion,
                "earlier": catches.earlier[history, occasion].clip(max=_OFTEN),
            }
        )
        none = np.empty(0, int)
        examples, trial = distinct_rows(trials) if len(trials) else (none, none)
        self._trial: np.ndarray = trial
        self._trials = trials.iloc[examples]
        self.observations = {"new": "dmulti"} | ({"recaught": "dbin"} if len(trials) else {})  # type: ignore[misc]

    def data(self) -> dict[str, Any]:
        catches, samples, trials = self._catches, self._catches.samples, self._trials
        history, occasion = np.nonzero(catches.first)
        new = np.zeros((len(samples), len(catches.period)))
        np.add.at(new, (catches.sample_of(history, occasion), occasion), catches.freq[history])
        animals = catches.freq[self._history]
        return {
            "fished": catches.fished[catches.group_of_stratum],
            "n_groups": len(catches.groups),
            "n_samples": len(samples),
            "caught": samples.caught.to_numpy(),
            "new": new,
            "n_trials": len(trials),
            "trial_stratum": trials.stratum.to_numpy() + 1,
            "trial_history": trials.history.to_numpy() + 1,
            "trial_occasion": trials.occasion.to_numpy() + 1,
            "exposed": np.bincount(self._trial, animals),
            "recaught": np.bincount(self._trial, animals * catches.y[self._history, self._occasion]),
            "n_histories": len(self._examples),
            "history_stratum": catches.strata.of_row[self._examples] + 1,
            "y": catches.y[self._examples],
            "marked": catches.earlier[self._examples] > 0,
        }

    def units(self, recorded: Recorded) -> Units:
        catches, count = self._catches, len(self._catches.freq)
        history, occasion = np.nonzero(catches.first)
        first = recorded.own["new"].chances[catches.sample_of(history, occasion), occasion]
        total = sums(history, count, np.log(first))
        if len(self._trials):
            chance = recorded.own["recaught"].chances[self._trial]
            outcome = np.where(catches.y[self._history, self._occasion], chance, 1 - chance)
            total = total + sums(self._history, count, np.log(outcome))
        return Units(total, catches.freq)

    def predictions(
        self, replicates: dict[str, Predicted], rates: Nodes, rng: np.random.Generator
    ) -> dict[str, Predicted]:
        of_group = self._catches.member.any(axis=1)
        found = {"first captures": replicates["new"].pooled(lambda new: of_group @ new)}
        if len(self._trials):
            found["recaptures"] = replicates["recaught"].pooled(lambda counts: self._by("occasion", counts))
            found["recaptures by earlier captures"] = replicates["recaught"].pooled(
                lambda counts: self._by("earlier", counts)
            )
        return found

    def _by(self, column: str, counts: np.ndarray) -> np.ndarray:
        """The trials' counts, summed for each group and each value of the column."""
        group, values = self._trials["group"].to_numpy(), self._trials[column].to_numpy()
        cell = np.unique(group * (values.max() + 1) + values, return_inverse=True)[1]
        return np.bincount(cell, counts)

    def held(self) -> dict[str, np.ndarray]:
        return catch.held_shared_prior() if self._alike else {}

    def ranges(self) -> Ranges:
        shares = {"pi_next": (0.0, 1.0)} if "pi" in self.rates else {}
        return shares if self._conditional else shares | {"never_caught": (0.0, np.inf)}

    def further_terms(self, recorded: Recorded) -> Value:
        return 0.0 if self._conditional else catch.log_likelihood(*self._sizes(recorded))

    def further_evidence(self, recorded: Recorded) -> list[Value]:
        if self._conditional:
            return []
        caught, ever, never = self._sizes(recorded)
        return [np.log((caught + never) * ever)]

    def _sizes(self, recorded: Recorded) -> tuple[np.ndarray, Value, Value]:
        caught = self._catches.samples.caught.to_numpy()
        found = catch.ever_and_never(recorded.graph, len(caught))
        if not found:
            raise ModelError(
                "The full likelihood needs never_caught ~ dnegbin(...), which this template lacks. Put it back, or "
                "give conditional=True."
            )
        return caught, *found
