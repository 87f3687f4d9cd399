"""Open a saved fit or optimum, a study folder or CODA files."""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import jagsmods
from jagsmods.bugs.render import Rendered
from jagsmods.errors import AnalysisWarning, ConvergenceWarning, DataError
from jagsmods.models.base import Model
from jagsmods.results import coda, saved_optimum, storage
from jagsmods.results.arguments import decode
from jagsmods.results.diagnostics import diagnose
from jagsmods.results.fit import Fit
from jagsmods.results.optimum import Optimum, Scored
from jagsmods.study.result import StudyResult
from jagsmods.study.store import Store


def load(path: str | os.PathLike[str]) -> Any:
    """The ``Fit`` or ``Optimum`` that ``save(path)`` wrote, or the ``StudyResult`` in a study's folder."""
    path = Path(path).expanduser()
    if path.is_dir():
        return StudyResult(Store(path))
    tree = storage.opened(path)
    if saved_optimum.is_optimum(tree):
        return _optimum(tree, path)
    idata, diagnostics, record, run = storage.read(tree, path)
    if not diagnostics.converged:
        warnings.warn(str(diagnostics), ConvergenceWarning, stacklevel=2)
    return Fit(idata, diagnostics, record, run, partial(_rebuild, record, idata))


def read_coda(path: str | os.PathLike[str]) -> Fit:
    """Draws from CODA files, with their summary and checks. ``path`` is the index file, or its folder."""
    quantities = coda.read(path)
    diagnostics = diagnose(quantities)
    if not diagnostics.converged:
        warnings.warn(str(diagnostics), ConvergenceWarning, stacklevel=2)
    record = storage.Record("CODA", {}, {"code": ""}, {"seed": None}, storage.package_versions(), [], [])
    idata = xr.DataTree.from_dict({"posterior": quantities.dataset()})
    return Fit(idata, diagnostics, record, storage.Run({}, {}), partial(_rebuild, record, idata))


def _optimum(tree: xr.DataTree, path: Path) -> Optimum:
    fields, record = saved_optimum.read(tree, path)
    fields |= {"_scored": Scored(*fields["_scored"]), "model": _rebuild(record, xr.DataTree())}
    optimum = Optimum(**fields)
    if not optimum.converged:
        message = f"NOT CONVERGED: the gradient was still {optimum.largest_gradient:.2g} when this was saved."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return optimum


def _rebuild(record: storage.Record, idata: xr.DataTree) -> Model | None:
    if record.model == "CODA":
        return None
    model = getattr(jagsmods, record.model) if record.model in jagsmods.__all__ else None  # type: ignore[attr-defined]
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise DataError(
            f"This fit is of a model {record.model!r} that jagsmods does not have. Upgrade jagsmods."
        )
    arguments = decode(record.arguments)
    if record.model == "ReefSurvey" and isinstance(arguments["calibration"], dict):
        arguments["calibration"] = _in_fitted_order(arguments["calibration"], idata)
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):  # said when it was fitted
        return model._rebuild(arguments, Rendered.from_saved(record.rendered))


def _in_fitted_order(calibration: dict[str, Any], idata: xr.DataTree) -> dict[str, Any]:
    """A ReefSurvey's calibrations, with the sets of trials in the order in which JAGS was given them.

    Release 0.1.0 saved them by the species' names, whatever order the BUGS text and the draws had.
    """
    given: dict[Any, np.ndarray] = {}
    for group in ("observed_data", "constant_data"):
        if group in idata:
            given |= {name: values.to_numpy() for name, values in idata[group].data_vars.items()}
    columns = [name for name in ("before", "removed", "after") if name in given]
    if "trial_set" not in given or not columns:
        return calibration
    fitted = pd.DataFrame({name: given[name] for name in columns})
    sets = [trials.to_numpy().tolist() for _, trials in fitted.groupby(given["trial_set"])]

    def place(species: str) -> int:
        trials = calibration[species]
        if not isinstance(trials, pd.DataFrame):
            return len(sets)
        return sets.index(trials[columns].to_numpy(float).tolist())

    return {species: calibration[species] for species in sorted(calibration, key=place)}
