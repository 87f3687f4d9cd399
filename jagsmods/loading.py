"""Open a saved fit, a study folder or CODA files."""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

import jagsmods
from jagsmods.engine.render import Rendered
from jagsmods.errors import AnalysisWarning, ConvergenceWarning, DataError
from jagsmods.models.arguments import decode
from jagsmods.models.base import Model
from jagsmods.results import coda, storage
from jagsmods.results.diagnostics import diagnose
from jagsmods.results.fit import Fit
from jagsmods.study.result import StudyResult
from jagsmods.study.store import Store


def load(path: str | os.PathLike[str]) -> Any:
    """The ``Fit`` that ``fit.save(path)`` wrote, or the ``StudyResult`` in a study's folder."""
    if Path(path).expanduser().is_dir():
        return StudyResult(Store(Path(path).expanduser()))
    idata, diagnostics, record, run = storage.read(path)
    if not diagnostics.converged:
        warnings.warn(str(diagnostics), ConvergenceWarning, stacklevel=2)
    return Fit(idata, diagnostics, record, run, partial(_rebuild, record))


def read_coda(path: str | os.PathLike[str]) -> Fit:
    """Draws from CODA files, with their summary and checks. ``path`` is the index file, or its folder."""
    quantities = coda.read(path)
    diagnostics = diagnose(quantities)
    if not diagnostics.converged:
        warnings.warn(str(diagnostics), ConvergenceWarning, stacklevel=2)
    record = storage.Record("CODA", {}, {"code": ""}, {"seed": None}, storage.package_versions(), [], [])
    idata = xr.DataTree.from_dict({"posterior": quantities.dataset()})
    return Fit(idata, diagnostics, record, storage.Run({}, {}), partial(_rebuild, record))


def _rebuild(record: storage.Record) -> Model | None:
    if record.model == "CODA":
        return None
    model = getattr(jagsmods, record.model) if record.model in jagsmods.__all__ else None  # type: ignore[attr-defined]
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise DataError(
            f"This fit is of a model {record.model!r} that jagsmods does not have. Upgrade jagsmods."
        )
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):  # said when it was fitted
        return model._rebuild(decode(record.arguments), Rendered(**record.rendered))
