"""What all models share: a template, its data, and the way from those to a fit."""

import hashlib
import os
import secrets
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypedDict

import joblib
import numpy as np
import xarray as xr

from jagsmods.data.arrays import ArraySource, read_arrays
from jagsmods.data.checks import whole_number
from jagsmods.engine import bugs, render
from jagsmods.engine.export import export
from jagsmods.engine.program import Nodes, Program
from jagsmods.engine.sample import Settings, sample
from jagsmods.engine.slot import Slot
from jagsmods.errors import ConvergenceWarning, DataError, ModelError, warn
from jagsmods.models import checking
from jagsmods.models.arguments import encode
from jagsmods.results.fit import Fit
from jagsmods.results.predictive import Predicted, PredictiveCheck
from jagsmods.results.quantities import Quantities
from jagsmods.results.result import Plots, Result
from jagsmods.results.storage import Record, package_versions


class Editing(TypedDict, total=False):
    """The keyword arguments with which any model is changed."""

    template: str | os.PathLike[str] | render.Rendered | None
    """A shipped template's name, or the path of your own."""
    priors: Mapping[str, str] | None
    """BUGS distributions by prior name, such as ``{"psi": "dbeta(2, 98)"}``."""
    monitor: Sequence[str] | None
    """Further nodes to keep."""
    data: ArraySource | None
    """Further data that your template uses: a dict of arrays, or a file."""


class Model(ABC):
    """A subclass checks its input, sets ``_slots``, calls this ``__init__``, and fills in the hooks."""

    _folder: ClassVar[str]
    """The model's folder in templates/."""
    _latent: ClassVar[frozenset[str]] = frozenset()
    """Unobserved nodes that are part of the likelihood: not listed as priors, and not kept."""
    _informed: ClassVar[tuple[str, ...]] = ()
    """Labelled parameters, besides the slots, whose overlap with their priors is checked."""
    _slots: tuple[Slot, ...] = ()
    _only: Sequence[str] = ()
    """Set by a study that needs only these quantities."""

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
            context = {slot.name: slot for slot in self._slots} | self._context()
            self._rendered = render.render_model(self._folder, template, context, self._priors)
        warn(*self._rendered.unused)
        extra = editing.get("data")
        self._extra = {} if extra is None else read_arrays(extra, "data", bugs.names(self.code))
        self._arguments["data"] = self._extra or None
        if unknown := set(self._monitor) - self._defined - {"deviance"}:
            raise DataError(
                f"monitor= names {', '.join(sorted(unknown))}, which the model does not define. It defines: "
                f"{', '.join(sorted(self._defined))}."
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
    ) -> Fit:
        """Sample the posterior with JAGS.

        Each chain adapts for ``adapt`` iterations, discards ``burn_in`` more, then keeps every
        ``thin``-th. With ``draws``, each chain keeps exactly that many. Without, the run goes on until
        R-hat <= 1.01 and bulk and tail ESS >= 400 for every quantity, or until ``max_draws``.

        ``jobs`` chains run at once (by default, one per core); a ``seed`` gives the same draws at any
        ``jobs``. After Ctrl-C, SIGTERM, SIGHUP or a JAGS failure, the draws so far come back, marked unconverged.
        """
        seed = secrets.randbits(31) if seed is None else seed
        settings = Settings(chains, draws, burn_in, adapt, thin, seed, max_draws)
        return self._sample(self._program, settings, jobs, progress)

    def prior_predictive(self, draws: int = 500, seed: int | None = None) -> PredictiveCheck:
        """Set the data beside replicates made from the priors alone, to see whether those allow such data."""
        return self._check(self._prior_draws(draws, seed), "prior", draws, seed)

    def export(
        self, folder: str | os.PathLike[str], *, chains: int = 4, draws: int = 2000, seed: int = 1
    ) -> None:
        """Write the model, its data, initial values, ``run.jags`` and ``run.R``, which need no jagsmods.

        They keep JAGS's own nodes. What jagsmods derives in Python is not among them.
        """
        program = self._program
        arrays = [
            slot.node for slot in self._slots if slot.node in self._defined and len(slot.cells.table) <= 200
        ]
        program = replace(program, monitors=tuple(dict.fromkeys([*program.monitors, *arrays])))
        export(program, Path(folder).expanduser(), Settings(chains, draws, 1000, 1000, 1, seed, draws))

    def __repr__(self) -> str:
        lines = self.code.splitlines()
        numbers = dict.fromkeys(
            r.line for r in self._relations if r.stochastic and r.node in self._parameters
        )
        sections = {
            "Data": self._describe(),
            "Formulas": [line for slot in self._slots for line in slot.describe()],
            "Priors": [lines[number - 1].strip() for number in numbers],
            "Names for priors=": [", ".join(self._rendered.prior_names)] * bool(self._rendered.prior_names),
        }
        text = [f"{type(self).__name__} (template: {self._rendered.template})"]
        for title, entries in sections.items():
            text += [title, *(f"  {entry}" for entry in entries)] if entries else []
        return "\n".join(text)

    # Hooks

    @abstractmethod
    def _describe(self) -> list[str]:
        """The data's sizes and the settings, a line each."""

    def _context(self) -> dict[str, Any]:
        """The template's variables, besides the slots."""
        return {}

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """The data for all of this model's templates, besides the slots'. NaN is NA."""

    @abstractmethod
    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        """One chain's initial values, for all of this model's templates."""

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

    @abstractmethod
    def _pointwise(self, nodes: Nodes) -> np.ndarray:
        """The log-likelihood of each unit, for one draw."""

    def _unit_weights(self) -> np.ndarray | None:
        """How many animals each unit stands for, if not one."""
        return None

    def _unit_order(self) -> str:
        """Equal for models of the same data whose units are in the same order."""
        return ""

    def _predict(self, nodes: Nodes, rng: np.random.Generator) -> dict[str, Predicted]:
        """Counts of each kind, with their expectations and one replicate, for one draw."""
        raise ModelError(
            f"{type(self).__name__} has no predictive check. Compute one in the model, and monitor it."
        )

    # Assembly

    @classmethod
    def _rebuild(cls, arguments: dict[str, Any], rendered: render.Rendered) -> "Model":
        return cls(**arguments, template=rendered)  # type: ignore[call-arg]

    def _sample(
        self,
        program: Program,
        settings: Settings,
        jobs: int | None,
        progress: bool,
        earlier: Fit | None = None,
    ) -> Fit:
        jobs = joblib.cpu_count() if jobs is None else whole_number("jobs", jobs, 1)
        quantities, diagnostics, run = sample(
            program, self._derive, settings, jobs, progress, earlier._run if earlier else None
        )
        if earlier:
            quantities.notes += [note for note in earlier.notes if note.startswith("Extended")]
            quantities.notes.append(
                f"Extended from {earlier.diagnostics.draws:,} draws a chain by "
                f"extend({settings.draws or ''})."
            )
        record = Record(
            model=type(self).__name__,
            arguments=encode(self._arguments),
            rendered=asdict(self._rendered),
            settings=earlier.settings if earlier else asdict(settings),
            versions=package_versions(),
            notes=quantities.notes,
            cautions=quantities.cautions,
        )
        warn(*quantities.cautions)
        if not diagnostics.converged:
            warnings.warn(str(diagnostics), ConvergenceWarning, stacklevel=3)
        idata = xr.DataTree.from_dict({"posterior": quantities.dataset(), **self._data_groups()})
        return Fit(idata, diagnostics, record, run, self._itself)

    def _extend(self, fit: Fit, draws: int | None, jobs: int | None, progress: bool) -> Fit:
        """The samplers are tuned again, as JAGS does not hand over their tuning."""
        settings = Settings(**fit.settings)
        settings = replace(settings, draws=draws, burn_in=0 if fit._run.state else settings.burn_in)
        return self._sample(replace(self._program, monitors=tuple(fit._nodes)), settings, jobs, progress, fit)

    _check = checking.predictive
    _log_likelihood = checking.pointwise
    _overlap = checking.prior_overlap
    _prior_draws = checking.prior_draws

    def _itself(self) -> "Model":
        return self

    def _report_slots(self, nodes: Nodes, quantities: Quantities, *slots: Slot) -> None:
        for slot in slots or self._slots:
            slot.report(nodes, quantities, keeps_array=self._rendered.edited)

    def _refuse_edits(self, method: str) -> None:
        if self._rendered.edited:
            raise ModelError(
                f"{method} cannot follow the edits in {self._rendered.template}: it does not run the "
                "template. Use fit(), or leave out template=."
            )

    def _unused_priors(self, method: str) -> list[str]:
        return [f"{method} does not run the template, so priors= has no effect on it."] * bool(self._priors)

    def _some_draws(self, result: Result, most: int) -> list[Nodes]:
        """The nodes at evenly spaced draws of one of this model's results."""
        source = getattr(result, "model", None)
        if source is None or source.code != self.code or source._data_id() != self._data_id():
            raise DataError("This is not a result of this model. Call the method on result.model.")
        return checking.spaced(self._readable(result._nodes), most)

    def _readable(self, nodes: Nodes) -> Nodes:
        """The nodes, provided that the likelihood written in Python still describes the template."""
        nodes = nodes | self._fixed_levels(nodes)
        arrays = [slot for slot in self._slots if slot.node in self._wanted()]
        if self._rendered.own_likelihood or not all(slot.fits(nodes) for slot in arrays):
            raise ModelError(
                f"This cannot follow {self._rendered.template}, which changes the likelihood or the shape of "
                "its parameters. Compute it in the template, and keep it with monitor=."
            )
        return nodes

    def _fixed_levels(self, nodes: Nodes) -> Nodes:
        """A template writes a fixed rate as a number, so JAGS keeps no draws of it. These stand in."""
        none = np.empty((*next(iter(nodes.values())).shape[:2], 0))
        fixed = [slot.nodes_at(none) for slot in self._slots if slot.kind == "fixed"]
        return {name: values for one in fixed for name, values in one.items() if name not in nodes}

    def _data_id(self) -> str:
        """Equal for models whose likelihoods can be compared."""
        return self._observed_id()

    def _observed_id(self) -> str:
        """Equal for models that give JAGS the same observations."""
        observed = [values for name, values in sorted(self._used_data.items()) if name in self._defined]
        return f"{type(self).__name__} {fingerprint(*observed)}"

    def _time_scale(self) -> tuple[float, ...]:
        """Equal for models whose rates are per the same time."""
        return ()

    @property
    def _draws_its_data(self) -> bool:
        return bugs.draws_its_data(self.code)

    @cached_property
    def _relations(self) -> list[bugs.Relation]:
        return bugs.relations(self.code)

    @cached_property
    def _defined(self) -> set[str]:
        return {relation.node for relation in self._relations}

    @cached_property
    def _stochastic(self) -> list[str]:
        return list(dict.fromkeys(relation.node for relation in self._relations if relation.stochastic))

    @cached_property
    def _computed(self) -> set[str]:
        return {relation.node for relation in self._relations if not relation.stochastic}

    @cached_property
    def _used_data(self) -> dict[str, np.ndarray]:
        data = self._data()
        for slot in self._slots:
            data |= slot.data()
        if taken := self._extra.keys() & (data.keys() | self._computed):
            raise DataError(f"data= has {min(taken)}, which this model already defines. Choose another name.")
        data |= self._extra
        named = bugs.names(self.code) - self._computed
        return {name: np.asarray(value, float) for name, value in data.items() if name in named}

    @cached_property
    def _parameters(self) -> list[str]:
        """The nodes that have a prior."""
        return [node for node in self._stochastic if node not in self._used_data and node not in self._latent]

    @cached_property
    def _program(self) -> Program:
        wanted = [node for node in self._wanted() if node in self._defined or node == "deviance"]
        monitors = tuple(dict.fromkeys([*wanted, *self._parameters, *self._rendered.added, *self._monitor]))
        if not monitors:
            raise DataError("This model has nothing to estimate. Check the template's priors.")
        return Program(
            self.code,
            self._used_data,
            lambda rng, _: self._inits(rng),
            monitors,
            self._places(),
            source=self._rendered,
        )

    def _derive(self, nodes: Nodes, rng: np.random.Generator | None) -> Quantities:
        quantities, fixed = Quantities(), self._fixed_levels(nodes)
        nodes = nodes | fixed
        asked = {name: nodes[name] for name in self._monitor if name in nodes}
        for slot in self._slots:
            quantities.cautions += slot.misfit(nodes) if f"{slot.name}_at" in self._used_data else []
        self._report(nodes, quantities, rng)
        quantities.cautions += self._rendered.unused
        if self._rendered.own_likelihood:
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

    def _data_groups(self) -> dict[str, xr.Dataset]:
        groups: dict[str, dict[str, Any]] = {"observed_data": {}, "constant_data": {}}
        for name, values in self._used_data.items():
            group = groups["observed_data" if name in self._defined else "constant_data"]
            group[name] = ([f"{name}_dim_{i}" for i in range(values.ndim)], values)
        return {name: xr.Dataset(arrays) for name, arrays in groups.items() if arrays}


def fingerprint(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"|".join(np.asarray(array, float).tobytes() for array in arrays)).hexdigest()[:16]
