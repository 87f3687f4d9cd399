"""One scenario of a study, complete in itself, and the running of one replicate."""

import hashlib
import inspect
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import is_pair
from jagsmods.data.files import FILE_TYPES, TableFile
from jagsmods.engine.stopping import whole_runs_only
from jagsmods.engine.threads import one_thread
from jagsmods.errors import DataError
from jagsmods.models.bugs_model import BugsModel
from jagsmods.models.simulation import IndexedSimulation, Simulation
from jagsmods.results.result import COLUMNS, Result


@dataclass(frozen=True)
class Carried:
    """A file that travels with the plan, so that workers need no shared disk. A template brings its neighbours."""

    file: TableFile
    contents: dict[str, bytes]

    @classmethod
    def of(cls, file: TableFile) -> "Carried":
        path = Path(file.path).expanduser()
        if not path.is_file():
            raise DataError(f"There is no file {path}. Check the path.")
        beside = sorted(path.parent.glob("*.j2")) if path.suffix == ".j2" else []
        return cls(replace(file, path=path.name), {one.name: one.read_bytes() for one in (path, *beside)})

    def unpack(self, folder: str) -> Path | TableFile:
        own = Path(tempfile.mkdtemp(dir=folder))
        for name, data in self.contents.items():
            (own / name).write_bytes(data)
        path = own / self.file.path
        return path if self.file == TableFile(self.file.path) else replace(self.file, path=path)


def walk(value: Any, change: Callable[[Any, str], Any], name: str = "") -> Any:
    """Apply ``change`` to a value and its dotted name, and then to whatever it holds."""
    value = change(value, name)
    if isinstance(value, Mapping):
        return {key: walk(entry, change, f"{name}.{key}".lstrip(".")) for key, entry in value.items()}
    if isinstance(value, list | tuple) and name.rpartition(".")[2] in ("data", "inits"):  # several files
        return [walk(entry, change, name) for entry in value]
    return value


def pack(value: Any, _: str = "") -> Any:
    if isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix.lower() in FILE_TYPES):
        return Carried.of(TableFile(value))
    return Carried.of(value) if isinstance(value, TableFile) else value


@dataclass(frozen=True)
class Outcome:
    scenario: str
    replicate: int
    status: str
    """ "ok", "unconverged" or "error"."""
    message: str = ""
    """Why it failed; or, if it did not, its result's cautions."""
    drawn: dict[str, float] = field(default_factory=dict)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    """Quantity, truth, estimate, sd, lower, upper."""


@dataclass(frozen=True)
class Plan:
    scenario: str
    model: Callable[..., Any]
    simulate: Callable[..., Simulation]
    design: dict[str, Any]
    arguments: dict[str, Any]
    method: str | Callable[[Any, int], Any]
    options: dict[str, Any]
    quantities: tuple[str, ...]
    seed: int

    def generator(self, replicate: int) -> np.random.Generator:
        name = int.from_bytes(hashlib.sha256(self.scenario.encode()).digest()[:8])
        return np.random.default_rng([self.seed, name, replicate])

    def build(self, rng: np.random.Generator, drawn: dict[str, float], folder: str) -> tuple[Any, Simulation]:
        def settle(value: Any, name: str) -> Any:
            if isinstance(value, Mapping) and list(value) == ["uniform"]:
                if not is_pair(value["uniform"]) or not value["uniform"][0] <= value["uniform"][1]:
                    raise DataError(f"{name} is {value}. Give the range as {{'uniform': [low, high]}}.")
                drawn[name] = float(rng.uniform(*value["uniform"]))
                return drawn[name]
            return value.unpack(folder) if isinstance(value, Carried) else value

        simulation = self.simulate(**walk(self.design, settle), seed=rng)
        return self.model(**simulation.data | walk(self.arguments, settle)), simulation

    def run(self, replicate: int) -> Outcome:
        """A failure is an outcome too. Being stopped is not: it raises, so that the replicate is run again."""
        rng = self.generator(replicate)
        drawn: dict[str, float] = {}
        try:
            with (
                warnings.catch_warnings(action="ignore"),
                one_thread(),
                whole_runs_only(),
                tempfile.TemporaryDirectory() as folder,
            ):
                model, simulation = self.build(rng, drawn, folder)
                result = self._analyse(model, int(rng.integers(2**31)))
                table = result if isinstance(result, pd.DataFrame) else result.summary()
                truth = _truth_for(result, simulation)
                if isinstance(model, BugsModel) and self.simulate == model.simulate:  # it knows no coords
                    truth = truth.rename(model._labels.relabelled)
                rows = self._rows(table, truth)
        except Exception as error:
            return Outcome(self.scenario, replicate, "error", f"{type(error).__name__}: {error}", drawn)
        if getattr(result, "_trusted", True):
            status, message = "ok", " ".join(getattr(result, "cautions", ()))
        else:
            status, message = "unconverged", str(getattr(result, "diagnostics", ""))
        return Outcome(self.scenario, replicate, status, message, drawn, rows)

    def _analyse(self, model: Any, seed: int) -> Any:
        if callable(self.method):
            return self.method(model, seed, **self.options)
        action = getattr(model, self.method)
        given = {"seed": seed, "jobs": 1, "progress": False}
        taken = inspect.signature(action).parameters
        model._only, model._in_study = self.quantities, True
        options = self.options | {name: value for name, value in given.items() if name in taken}
        return action(**options)

    def _rows(self, table: pd.DataFrame, truth: pd.Series) -> list[tuple[Any, ...]]:
        """By default, every quantity whose truth the simulator gives."""
        labels, known = table.index.tolist(), truth.to_dict()
        variables = [label.partition("[")[0] for label in labels]
        if absent := [name for name in self.quantities if name not in labels and name not in variables]:
            raise DataError(
                f"There is no quantity {absent[0]}. Choose from: {', '.join(dict.fromkeys(variables))}."
            )
        wanted = set(self.quantities or known or labels)
        keep = [i for i, label in enumerate(labels) if label in wanted or variables[i] in wanted]
        if not keep:
            raise DataError(
                "The simulator's truth has none of the summary's labels. Name some with quantities=."
            )
        values = np.transpose([table[column].array[keep].to_numpy(float) for column in COLUMNS]).tolist()
        return [
            (labels[i], known.get(labels[i], known.get(variables[i])), *row)
            for i, row in zip(keep, values, strict=True)
        ]


def _truth_for(result: object, simulation: Simulation) -> pd.Series:
    if isinstance(simulation, IndexedSimulation) and isinstance(result, Result):
        return simulation.truth_for(result._rows)
    return simulation.truth
