"""The POPAN form of the Jolly-Seber model."""

from typing import Any, Unpack

import numpy as np

from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.formulas.slot import Spec
from jagsmods.models.base import Editing
from jagsmods.models.capture import simulator
from jagsmods.models.capture.shedding import Shedding, SheddingSource
from jagsmods.models.capture.superpopulation import SuperPopulation
from jagsmods.models.capture.tallies import captures


class POPAN(SuperPopulation):
    """Abundance, entry and survival from captures of marked and unmarked animals (Schwarz and Arnason 1996).

    ``N`` is the super-population: every animal present on at least one occasion. ``pent`` is the share
    of it that enters in each interval. Derived: ``N_occasion``, ``births`` and ``N_gross``.

    Args:
        histories: From ``read_histories``, or anything that it reads.
        phi: The formula of survival per time unit, or a number that fixes it.
        p: The same for capture.
        pent: The same for entry, on the multinomial logit scale. 0 is a population with no entry.
        N: The formula of the log of the number never caught, or a number that fixes N in each group.
            By default each group has its own.
        occasion_covariates: A row per occasion. An interval reads the row of the occasion that opens it.
        constrain_ends: In ``p="~ time"``, make the first p equal the second, and the last the one before.
        augment: Animals added to each group by the "latent" template. By default, four times those caught.
        shedding: The probability per time unit of losing a tag; its (mean, SD); or a table of recaught fish
            that estimates it, with the columns ``time``, ``tags``, ``recaught`` and ``shed``.
        **editing: ``template`` ("latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "popan"

    simulate = staticmethod(simulator.simulate_popan)

    def __init__(
        self,
        histories: HistorySource,
        phi: Spec = "~ 1",
        p: Spec = "~ 1",
        pent: Spec = "~ 1",
        N: Spec | None = None,
        *,
        occasion_covariates: TableSource | None = None,
        constrain_ends: bool = False,
        augment: int | None = None,
        shedding: SheddingSource = 0.0,
        **editing: Unpack[Editing],
    ) -> None:
        histories = as_histories(histories)
        self._shedding = Shedding.read(shedding)
        specs = {"phi": phi, "p": p, "pent": pent}
        codes = captures(histories)[None]
        arguments = self._lay_out_entry(
            histories, codes, specs, N, occasion_covariates, constrain_ends, augment, editing
        )
        super().__init__({"histories": histories, **arguments}, editing)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = cls.simulate(N=600, phi=0.8, p=0.35, pent=0.08, seed=1)
        return study.data | {"phi": "~ 1", "p": "~ 1", "pent": "~ 1"}

    def _animal_data(self) -> dict[str, Any]:
        """The animals caught, then those added to each stratum."""
        data, rows, size = super()._animal_data(), self._histories._animals, self._new.shape[1]
        added = np.repeat(np.arange(len(self._strata)), self._augment)
        stratum = np.append(self._tallies.stratum[rows], added)
        return {
            "n_animals": len(stratum),
            "stratum": stratum + 1,
            "member": stratum[:, None] == np.arange(len(self._strata)),
            "last": np.append(data["last"], np.full(len(added), size)),
            "y": np.vstack([self._tallies.codes[0, rows] == 1, np.zeros((len(added), size))]),
            "real": np.append(np.ones(len(rows)), np.full(len(added), np.nan)),
        }

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        inits = super()._inits(rng)
        if "real" in self._text.data:  # all are there throughout, which any capture allows
            real, t = self._text.data["real"], np.arange(self._new.shape[1])
            inits |= {
                "real": np.where(np.isnan(real), rng.random(len(real)) < rng.uniform(0.05, 0.5), np.nan),
                "entered": np.ones(len(real)),
                "z": np.where((t > 0) & (t < self._text.data["last"][:, None]), 1, np.nan),
                "inclusion": rng.uniform(0.2, 0.8, len(self._strata)),
            }
            if self._gears[0].spec == 1:  # unless none can be missed
                seen = self._text.data["y"] == 1
                until = t[-1] if self._phi.spec == 1 else (seen * t).max(axis=1, keepdims=True)
                inits["real"] *= 0
                if self._pent.spec != 0:
                    inits["entered"] += seen.argmax(axis=1)
                inits["z"] *= t <= until
        return inits
