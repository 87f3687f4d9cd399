"""What all models share: a template, its data, and the way from those to a fit."""

import hashlib
import os
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, TypedDict

import numpy as np

from jagsmods.bugs import render
from jagsmods.bugs.needs import needs
from jagsmods.bugs.outline import Outline, outline
from jagsmods.bugs.spelling import refuse_typeset_characters
from jagsmods.data.arrays import Sources, read_arrays
from jagsmods.engine import checks, replicates
from jagsmods.engine.definition import Definition, Ranges
from jagsmods.engine.export import export
from jagsmods.engine.likelihood import Likelihood
from jagsmods.engine.maximum import Options, optimum
from jagsmods.engine.program import Program
from jagsmods.engine.sample import Settings
from jagsmods.engine.search import GraphSearch, Search
from jagsmods.engine.surface import Surface
from jagsmods.errors import DataError, ModelError, warn
from jagsmods.formulas.slot import Slot
from jagsmods.models import fitting
from jagsmods.models.checking import Checks
from jagsmods.models.predicting import Predicting
from jagsmods.models.printing import printed
from jagsmods.models.text import ModelText
from jagsmods.models.wording import words_of
from jagsmods.results.diagnostics import some
from jagsmods.results.fit import Fit
from jagsmods.results.labels import Labels
from jagsmods.results.optimum import Optimum
from jagsmods.results.predictive import PredictiveCheck
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots, Result
from jagsmods.results.words import Words


class Editing(TypedDict, total=False):
    """The keyword arguments with which any model is changed."""

    template: str | os.PathLike[str] | render.Rendered | None
    """A shipped template's name, or the path of your own."""
    priors: Mapping[str, str] | None
    """BUGS distributions by prior name, such as ``{"psi": "dbeta(2, 98)"}``."""
    monitor: Sequence[str] | None
    """Further nodes to keep."""
    data: Sources | None
    """Further data that your template uses: a dict of arrays, or a file."""


class Model(Predicting, ABC):
    """A subclass checks its input, sets ``_slots``, calls this ``__init__``, and fills in the hooks."""

    _folder: ClassVar[str]
    """The model's folder in templates/."""
    _latent: ClassVar[frozenset[str]] = frozenset()
    """Unobserved nodes that are part of the likelihood: not listed as priors, and not kept."""
    _informed: ClassVar[tuple[str, ...]] = ()
    """Labelled parameters, besides the slots, whose overlap with their priors is checked."""
    _slots: tuple[Slot, ...] = ()
    _labels = Labels()
    _definition: Definition = Definition()
    """What the model says of its plain template."""
    _only: Sequence[str] = ()
    """Set by a study that needs only these quantities."""
    _in_study = False
    """A study shows for itself what the data cannot estimate, so its fits skip the test of confounding."""

    def __init__(self, arguments: dict[str, Any], editing: Editing) -> None:
        if unknown := editing.keys() - Editing.__annotations__.keys():
            raise TypeError(f"{type(self).__name__}() got an unexpected keyword argument {min(unknown)!r}")
        template = editing.get("template") or "default"
        monitor = editing.get("monitor") or ()
        if not isinstance(editing.get("priors") or {}, Mapping):
            raise DataError("priors is not a dict. Give each by name, as in {'phi': 'dbeta(2, 2)'}.")
        self._priors = dict(editing.get("priors") or {})
        self._monitor = [monitor] if isinstance(monitor, str) else list(monitor)
        self._arguments: dict[str, Any] = arguments | {"priors": self._priors, "monitor": self._monitor}
        if isinstance(template, render.Rendered):  # saved with a fit: the file may have changed or gone
            self._rendered = template
        else:
            self._rendered = render.render_model(self._folder, template, self._variables, self._priors)
        refuse_typeset_characters(self.code, self._rendered.source, self._rendered.template)
        warn(*self._rendered.unused)
        extra = editing.get("data")
        self._extra = {} if extra is None else read_arrays(extra, "data", needs(self.code))
        self._arguments["data"] = self._extra or None
        if unknown := set(self._monitor) - self._outline.defined - {"deviance"}:
            raise DataError(
                f"monitor= names {', '.join(sorted(unknown))}, which the model does not define. It defines: "
                f"{', '.join(sorted(self._outline.defined))}."
            )

    @property
    def code(self) -> str:
        """The BUGS text."""
        return self._rendered.code

    def fit(
        self,
        chains: int = 4,
        draws: int | None = None,
        burn_in: int = 250,
        adapt: int = 250,
        thin: int = 1,
        seed: int | None = None,
        jobs: int | None = None,
        progress: bool = True,
        *,
        max_draws: int = 50_000,
        sampler: Literal["jags", "nuts"] = "jags",
    ) -> Fit:
        """Sample the posterior with JAGS, or with NUTS, which is far quicker for covariates and large models.

        Each chain adapts for ``adapt`` iterations, discards ``burn_in`` more, then keeps every
        ``thin``-th. With ``draws``, each chain keeps exactly that many. Without, the run goes on until
        R-hat <= 1.01 and bulk and tail ESS >= 400 for every quantity, or until ``max_draws``.

        ``jobs`` chains run at once (by default, one per core); a ``seed`` gives the same draws at any
        ``jobs``. After Ctrl-C, SIGTERM, SIGHUP or a JAGS failure, the draws so far come back, marked unconverged.
        """
        seed = secrets.randbits(31) if seed is None else seed
        settings = Settings(chains, draws, burn_in, adapt, thin, seed, max_draws, sampler)
        return fitting.fit(self, self._program_for(sampler), settings, jobs, progress)

    def optimize(self, *, starts: int = 10, c_hat: float = 1.0, count_boundary: bool = False) -> Optimum:
        """Maximum likelihood of the BUGS text, in the conventions of program MARK.

        Up to ``starts`` starting points are tried, until two reach the same best. ``c_hat`` inflates
        the variances. Like MARK, AICc leaves out parameters on a boundary, unless ``count_boundary``.
        """
        options, search = Options(starts, c_hat, count_boundary), self._search()
        if self._definition.posterior_mode:
            method, cautions = "its posterior mode", []
        else:
            method, cautions = "maximum likelihood", self._unused_priors("optimize()")
        size = self._sample_size()
        return optimum(search, options, model=self, method=method, sample_size=size, cautions=cautions)

    def prior_predictive(self, draws: int = 500, seed: int | None = None) -> PredictiveCheck:
        """Set the data beside replicates made from the priors alone, to see whether those allow such data."""
        return PredictiveCheck(
            "prior", replicates.from_priors(self._prior_likelihood, draws, np.random.default_rng(seed))
        )

    def export(
        self, folder: str | os.PathLike[str], *, chains: int = 4, draws: int = 2000, seed: int = 1
    ) -> None:
        """Write the model, its data, initial values, ``run.jags`` and ``run.R``, which need no jagsmods.

        They keep JAGS's own nodes. What jagsmods derives in Python is not among them.
        """
        program = self._program_for("jags")
        arrays = [
            slot.node
            for slot in self._slots
            if slot.node in self._outline.defined and len(slot.cells.table) <= 200
        ]
        program = replace(program, monitors=tuple(dict.fromkeys([*self._program.monitors, *arrays])))
        export(program, Path(folder).expanduser(), Settings(chains, draws, 1000, 1000, 1, seed, draws))

    def __repr__(self) -> str:
        return printed(
            type(self).__name__, self._rendered, self._describe(), self._slots, self._prior_lines()
        )

    # Hooks

    @abstractmethod
    def _describe(self) -> list[str]:
        """The data's sizes and the settings, a line each."""

    def _prior_lines(self) -> list[str]:
        """The lines of BUGS that the printed model shows."""
        return self._text.lines_of(self._parameters)

    def _context(self) -> dict[str, Any]:
        """The template's variables, besides the slots."""
        return {}

    @abstractmethod
    def _data(self, names: Collection[str]) -> dict[str, Any]:
        """The data for a template that has these names, besides the slots'. NaN is NA."""

    @abstractmethod
    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        """One chain's initial values, for all of this model's templates."""

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        """Those of one search for the maximum."""
        return self._inits(rng)

    def _sample_size(self) -> int:
        """The n of AICc: by default the trials of binomial and multinomial data, and 1 for any other observation."""
        return checks.trials(self._likelihood)

    def _wanted(self) -> list[str]:
        """The nodes that ``_report`` reads, where the template defines them.

        A slot's array can be large. It follows from the coefficients, unless the template is edited.
        """
        return [slot.node for slot in self._slots] if self._rendered.edited else []

    def _places(self) -> dict[str, Callable[..., str]]:
        """For each data node, where a cell of it stands in the user's data."""
        return {}

    @abstractmethod
    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        """Label and derive. Nodes that are left in ``nodes`` are reported under JAGS's own labels.

        ``rng`` is None for an optimised result, whose quantities must be smooth in the parameters.
        """

    @abstractmethod
    def _plots(self) -> Plots:
        """The model's figures by name, the main one first."""

    @classmethod
    @abstractmethod
    def _example(cls) -> dict[str, Any]:
        """Arguments with simulated data, for ``jagsmods init``."""

    def _words(self) -> Words:
        """What the report says: the words.toml beside the templates, and any unit of time and dates."""
        return words_of(self._folder, self._slots, self._rendered.added)

    def _tuned_for_jags(self, program: Program) -> Program:
        """One with the same posterior, which JAGS samples faster."""
        return program

    def _unit_order(self) -> str:
        """Equal for models of the same data whose units are in the same order."""
        return ""

    # Assembly

    @classmethod
    def _rebuild(cls, arguments: dict[str, Any], rendered: render.Rendered) -> "Model":
        return cls(**arguments, template=rendered)  # type: ignore[call-arg]

    def _search(self) -> Search:
        if random := [slot.name for slot in self._slots if slot.random]:
            raise DataError(f"optimize() cannot fit the random effect in {random[0]}. Use fit().")
        surface = Surface(self._likelihood, self._ranges)
        names = [
            name for name in self._program.monitors if name not in surface.held or name in self._wanted()
        ]
        names = names or [slot.node for slot in self._slots]  # every rate is fixed
        return GraphSearch(surface, names, lambda nodes: self._derive(nodes, None), self._starting_values)

    @property
    def _ranges(self) -> Ranges:
        usual = {name: ends for slot in self._slots for name, ends in slot.ranges.items()}
        return self._likelihood.still_holding(usual)

    def _extend(self, fit: Fit, draws: int | None, jobs: int | None, progress: bool) -> Fit:
        return fitting.extend(self, fit, draws, jobs, progress)

    def _checks(self, fit: Fit) -> Checks:
        informed = {
            *self._informed,
            *(name for slot in self._slots for name in (slot.node, f"{slot.name}_coef")),
        }
        informed |= {node for node in self._parameters if not node.endswith("_cv")}  # a spread is a nuisance
        return Checks(
            fit, self._likelihood, self._program, lambda: self._prior_likelihood, self._derive, informed
        )

    @property
    def _prior_likelihood(self) -> Likelihood:
        """One whose priors can be drawn from."""
        return self._likelihood

    def _at_draws(self, result: Result, most: int) -> checks.AtDraws:
        """The likelihood at evenly spaced draws of one of this model's results."""
        source = getattr(result, "model", None)
        if source is None or source.code != self.code or source._data_id() != self._data_id():
            raise DataError("This is not a result of this model. Call the method on result.model.")
        return checks.AtDraws(self._likelihood, checks.spaced(result._nodes, most))

    def _report_slots(self, nodes: Nodes, quantities: Quantities, *slots: Slot) -> None:
        for slot in slots or self._slots:
            slot.report(nodes, quantities, keeps_array=self._rendered.edited)

    def _unused_priors(self, method: str) -> list[str]:
        return [f"{method} uses no priors, so priors= has no effect on it."] if self._priors else []

    def _data_id(self) -> str:
        """Equal for models whose likelihoods can be compared."""
        return self._observed_id()

    def _observed_id(self) -> str:
        """Equal for models that give JAGS the same observations."""
        return f"{type(self).__name__} {fingerprint(*self._text.observations)}"

    def _time_scale(self) -> tuple[float, ...]:
        """Equal for models whose rates are per the same time."""
        return ()

    @property
    def _outline(self) -> Outline:
        return outline(self.code)

    @property
    def _variables(self) -> dict[str, Any]:
        return {slot.name: slot for slot in self._slots} | self._context()

    def _all_data(self, names: Collection[str]) -> dict[str, Any]:
        return self._data(names) | {
            name: value for slot in self._slots for name, value in slot.data().items()
        }

    @cached_property
    def _text(self) -> ModelText:
        return ModelText(
            self._folder, self._rendered, self._variables, self._priors, self._all_data, self._extra
        )

    @cached_property
    def _likelihood(self) -> Likelihood:
        return self._text.likelihood(self._definition, self._inits, self._latent)

    @cached_property
    def _confounded(self) -> list[str]:
        """The labels that the data cannot estimate, as far as the likelihood can be searched."""
        try:
            return self._search().confounded()[0]
        except (DataError, ModelError):
            return []

    def _remedy(self, confounded: list[str]) -> str:
        return "Simplify the formulas."

    @cached_property
    def _parameters(self) -> list[str]:
        """The nodes that have a prior."""
        return [
            node
            for node in self._outline.stochastic
            if node not in self._text.data and node not in self._latent
        ]

    @cached_property
    def _program(self) -> Program:
        wanted = [node for node in self._wanted() if node in self._outline.defined or node == "deviance"]
        monitors = tuple(dict.fromkeys([*wanted, *self._parameters, *self._rendered.added, *self._monitor]))
        states = frozenset() if self._likelihood.has_shipped_statements else self._latent
        extras = tuple(name for name in sorted(states & self._outline.defined) if name not in monitors)
        return replace(
            self._likelihood.program,
            monitors=monitors,
            places=self._places(),
            source=self._rendered,
            extras=extras,
        )

    def _program_for(self, sampler: str) -> Program:
        if not self._program.monitors:
            raise DataError("This model has nothing to estimate. Check the template's priors.")
        return self._program

    def _derive(self, nodes: Nodes, rng: np.random.Generator | None) -> Quantities:
        quantities, fixed = Quantities(), self._fixed_levels(nodes)
        extras = () if rng is None else self._program.extras  # a search has none, and may need no program
        nodes = {name: values for name, values in nodes.items() if name not in extras} | fixed
        asked = {name: nodes[name] for name in self._monitor if name in nodes}
        for slot in self._slots:
            quantities.cautions += slot.misfit(nodes) if f"{slot.name}_at" in self._text.data else []
        self._report(nodes, quantities, rng)
        quantities.cautions += self._rendered.unused
        if rng is not None and self._slots and not self._in_study and self._confounded:
            quantities.cautions.append(
                f"The data cannot estimate {some(self._confounded)}. They give only the product of some parameters, "
                f"or another combination, so the priors decide how it is split. {self._remedy(self._confounded)}"
            )
        if self._text.edits_the_likelihood:
            quantities.notes.append(
                "The likelihood is edited. Derived quantities take each node to mean what it does in the "
                "shipped template."
            )
        for name, values in (nodes | asked).items():
            if name not in quantities.arrays and name not in fixed:
                quantities.add_node(name, values)
        if self._only:
            quantities.narrow(self._only)
        return quantities


def fingerprint(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"|".join(np.asarray(array, float).tobytes() for array in arrays)).hexdigest()[:16]
