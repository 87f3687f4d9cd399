"""Sample a model, and put the draws together with the record of how they were made."""

import warnings
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import joblib
import xarray as xr

from jagsmods.bugs.outline import outline
from jagsmods.data.checks import whole_number
from jagsmods.engine.jags.explain import glm_advice
from jagsmods.engine.program import Program
from jagsmods.engine.sample import Settings, sample
from jagsmods.errors import ConvergenceWarning, warn
from jagsmods.results.arguments import encode
from jagsmods.results.fit import Fit
from jagsmods.results.labels import Labels
from jagsmods.results.storage import Record, package_versions


def fit(
    model: Any,
    program: Program,
    settings: Settings,
    jobs: int | None,
    progress: bool,
    earlier: Fit | None = None,
) -> Fit:
    jobs = joblib.cpu_count() if jobs is None else whole_number("jobs", jobs, 1)
    sampled = program
    if settings.sampler == "jags":
        if not model._monitor:
            sampled = model._text.with_tuned_likelihood(program)
        sampled = model._tuned_for_jags(sampled)
    quantities, diagnostics, run = sample(
        sampled, model._derive, settings, jobs, progress, earlier._run if earlier else None
    )
    if earlier:
        diagnostics = replace(
            diagnostics, divergences=diagnostics.divergences + earlier.diagnostics.divergences
        )
        quantities.notes += [note for note in earlier.notes if note.startswith("Extended")]
        quantities.notes.append(
            f"Extended from {earlier.diagnostics.draws:,} draws a chain by extend({settings.draws or ''})."
        )
    if settings.sampler == "jags":
        advice = glm_advice(program, diagnostics)
        if diagnostics.converged:
            quantities.notes += advice
        else:
            quantities.cautions += advice
    record = Record(
        model=type(model).__name__,
        arguments=encode(model._arguments),
        rendered=asdict(model._rendered),
        settings=earlier.settings if earlier else asdict(settings),
        versions=package_versions(),
        notes=quantities.notes,
        cautions=quantities.cautions,
    )
    warn(*quantities.cautions)
    if not diagnostics.converged:
        warnings.warn(str(diagnostics), ConvergenceWarning, stacklevel=3)
    idata = xr.DataTree.from_dict({"posterior": quantities.dataset(), **_data_groups(program, model._labels)})
    return Fit(idata, diagnostics, record, run, partial(_same, model))


def extend(model: Any, earlier: Fit, draws: int | None, jobs: int | None, progress: bool) -> Fit:
    """The samplers are tuned again, as JAGS does not hand over their tuning."""
    settings = Settings(**earlier.settings)
    needs_burn_in = settings.sampler == "nuts" or not earlier._run.state  # NUTS tunes itself in the burn-in
    settings = replace(settings, draws=draws, burn_in=settings.burn_in if needs_burn_in else 0)
    program = model._program_for(settings.sampler)
    extras = tuple(name for name in program.extras if name in earlier._nodes)
    monitors = tuple(name for name in earlier._nodes if name not in extras)
    return fit(model, replace(program, monitors=monitors, extras=extras), settings, jobs, progress, earlier)


def _same(model: Any) -> Any:
    return model


def _data_groups(program: Program, labels: Labels) -> dict[str, xr.Dataset]:
    groups: dict[str, dict[str, Any]] = {"observed_data": {}, "constant_data": {}}
    for name, values in program.data.items():
        group = groups["observed_data" if name in outline(program.code).defined else "constant_data"]
        group[name] = values
    return {name: labels.dataset(arrays) for name, arrays in groups.items() if arrays}
