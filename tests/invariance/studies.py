"""What a model's description holds, and the seeded studies that are made from it."""

import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

import jagsmods as jm

DOTS = ("leading dots", "inner dots", "trailing dots")
FEATURES = ("groups", "covariates", "unequal intervals", *DOTS, "losses", "fixed rates")
SPARSE, USUAL, AMPLE = 1, 4, 25
"""Sizes of study. A description multiplies its numbers of fish by one of these."""
BRIEF = 25
SPLITS = int(os.environ.get("INVARIANCE_SPLITS", "1"))
QUIETLY = {"jobs": 1, "progress": False}


@dataclass(frozen=True, eq=False)
class Description:
    model: type
    arguments: Callable[[frozenset, int, np.random.Generator], dict]
    """The model's arguments, for some features and a size. Data are DataFrames."""
    features: tuple[str, ...]
    """Those of FEATURES that the model can have."""
    main: tuple[str, ...]
    """The quantities on which two sets of draws, or draws and an optimum, must agree."""
    probabilities: tuple[str, ...] = ()
    signed: tuple[str, ...] = ()
    """Quantities, besides coefficients, that can be negative."""
    limits: Callable[[dict], dict] = lambda arguments: {}
    """The (least, most) that the data allow, by label or by quantity."""
    histories: tuple[str, ...] = ()
    """The arguments that are encounter histories, as ``ch`` tables."""
    pairs: bool = False
    """Whether those are LDLD pairs, whose dates the model itself takes."""
    survivals: tuple[str, ...] = ()
    """Chances of living through one time unit."""
    mortalities: tuple[str, ...] = ()
    """Chances of dying in one."""
    instantaneous: tuple[str, ...] = ()
    """Rates per time unit that add up over time."""
    per_covariate_unit: tuple[str, ...] = ()
    """Quantities that rightly follow a covariate's units."""
    sparse_draws: int = 1000
    """More where they are cheap, as a fault in the priors moves a median only a little."""


@dataclass(frozen=True, eq=False)
class Study:
    description: Description
    features: frozenset
    size: int
    changes: dict = field(default_factory=dict)
    """Arguments that replace the simulated ones."""
    time_unit: str = "year"

    def __str__(self):
        features = [name for name in FEATURES if name in self.features]
        return f"{self.description.model.__name__}({', '.join(features)}) x{self.size}"

    @cached_property
    def arguments(self):
        if self.changes:
            return self.changes
        rng = np.random.default_rng(zlib.crc32(str(self).encode()))
        return self.description.arguments(self.features, self.size, rng)

    @property
    def tables(self):
        return [value for value in self.arguments.values() if isinstance(value, pd.DataFrame)]

    def changed(self, arguments, **others):
        return replace(self, changes=arguments, **others)

    def model(self):
        arguments = dict(self.arguments)
        if self.description.pairs:
            dates = self._dates(len(arguments["histories"].ch.iloc[0]) // 2 + 1)
            return self.description.model(**arguments, dates=dates, time_unit=self.time_unit)
        for name in self.description.histories:
            dates = self._dates(len(arguments[name].ch.iloc[0]))
            arguments[name] = jm.read_histories(arguments[name], dates=dates, time_unit=self.time_unit)
        return self.description.model(**arguments)

    def _dates(self, occasions):
        gaps = [200, 500, 365, 700, 300] if "unequal intervals" in self.features else [365]
        days = np.cumsum([0, *np.resize(gaps, occasions - 1)])
        return list((pd.Timestamp("2010-06-01") + pd.to_timedelta(days, unit="D")).strftime("%Y-%m-%d"))

    @property
    def point_method(self):
        """The name of the model's method that needs no sampling."""
        return "estimate" if hasattr(self.description.model, "estimate") else "optimize"

    @cached_property
    def point_estimates(self):
        return getattr(self.model(), self.point_method)()

    def fit(self, draws, seed=1):
        return self.model().fit(**run(draws, seed))

    @cached_property
    def brief_fit(self):
        return self.fit(BRIEF)


def run(draws, seed=1):
    """Settings for fit(). A brief run is compared only draw for draw, so it need not settle."""
    warm_up = 20 if draws == BRIEF else 150
    return {"chains": 1, "draws": draws, "adapt": warm_up, "burn_in": warm_up, "seed": seed, **QUIETLY}


def combinations(description):
    """Every feature at once, and random splits of them in two: so each feature is met both on and off."""
    rng = np.random.default_rng(zlib.crc32(description.model.__name__.encode()))
    chosen = [frozenset(description.features)]
    for _ in range(SPLITS):
        half = frozenset(map(str, rng.permutation(description.features)[::2]))
        chosen += [half, chosen[0] - half]
    return [Study(description, features, USUAL) for features in dict.fromkeys(chosen)]


def fullest(description, size):
    """The study with every feature that leaves the rates to be estimated."""
    return Study(description, frozenset(description.features) - {"fixed rates"}, size)
