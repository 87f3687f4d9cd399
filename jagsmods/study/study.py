"""A simulation study: its scenarios, and running or resuming it."""

import contextlib
import inspect
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import joblib

from jagsmods.data.checks import whole_number
from jagsmods.data.writing import check_writable
from jagsmods.engine import stopping
from jagsmods.engine.progress import progress_bar
from jagsmods.errors import DataError, warn
from jagsmods.models.simulation import Simulation
from jagsmods.results.arguments import encode
from jagsmods.results.storage import package_versions
from jagsmods.study.describe import describe
from jagsmods.study.executors import SchedulerLost, outcomes
from jagsmods.study.plan import Plan, pack, walk
from jagsmods.study.result import StudyResult
from jagsmods.study.store import Store


@dataclass(frozen=True)
class Study:
    """Simulate a design many times, fit each data set, and see how the estimates do.

    Args:
        model: A model class, such as ``jagsmods.CJS``.
        design: Arguments of its ``simulate()``: sizes and true values. ``{"uniform": [low, high]}`` in place
            of a number draws it afresh for each replicate.
        arguments: Further arguments of the model: formulas, priors, an edited template.
        grid: Values to cross, by the name of a design setting. A dotted name reaches into one
            (``"exit.wov"``), and ``"arguments.name"`` varies the model.
        scenarios: Named sets of such settings. Each is crossed with the grid.
        replicates: For each scenario.
        method: "fit", "optimize", "estimate" or "two_step"; or a function of (model, seed) that returns a result.
        options: Arguments of the method.
        quantities: Variables or labels to keep. By default, all whose truth is known.
        simulate: Your own simulator, for truths that the model's cannot make. It takes the design and a
            ``seed`` (a NumPy generator), and returns a ``Simulation``.
        seed: With a replicate's scenario name and number, this fixes all of its random draws.
    """

    model: Callable[..., Any]
    design: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    arguments: Mapping[str, Any] = field(default_factory=dict)
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    replicates: int = 100
    method: str | Callable[..., Any] = "fit"
    options: Mapping[str, Any] = field(default_factory=dict)
    quantities: Sequence[str] = ()
    simulate: Callable[..., Simulation] | None = None
    seed: int = 1

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        jobs: int | None = None,
        scheduler: Any = None,
        progress: bool | str = True,
    ) -> StudyResult:
        """Run the replicates that the folder ``out`` does not yet hold. With no folder, nothing is saved.

        ``jobs`` is the number of local processes (one per core by default). ``scheduler``, a Dask
        address or client, runs them on a cluster instead. ``progress`` may be the bar's text.
        """
        count = whole_number("replicates", self.replicates, 1)
        jobs = joblib.cpu_count() if jobs is None else whole_number("jobs", jobs, 1)
        plans = self._plans()
        _check(plans[0][0])
        store = Store(None if out is None else Path(out).expanduser())
        _open(store, self._settings(plans, count))
        done = {plan.scenario: store.done(plan.scenario) for plan, _ in plans}
        tasks = (
            (plan, number)
            for number in range(1, count + 1)
            for plan, _ in plans
            if number not in done[plan.scenario]
        )
        planned, completed = count * len(plans), sum(map(len, done.values()))
        if store.folder and completed < planned:
            check_writable(store.folder)
        with (
            stopping.at_once(),
            progress_bar(bool(progress)) as bar,
            contextlib.closing(outcomes(tasks, jobs, scheduler)) as finished,
        ):
            text = progress if isinstance(progress, str) else "Replicates"
            task = bar.add_task(text, total=planned, completed=completed)
            try:
                for outcome in finished:
                    store.add(outcome)
                    bar.advance(task)
            except SchedulerLost as error:
                raise ConnectionError(f"{error} {_how_to_resume(store)}") from None
        result = StudyResult(store)
        table = result.replicates()
        failed = table[table.status != "ok"]
        if len(failed):
            first = failed.iloc[0]
            warn(
                f"{len(failed):,} of {len(table):,} replicates failed, and count only in the column failed. "
                f"The first was {first.status}. {first.message}"
            )
        doubtful = table[(table.status == "ok") & (table.message != "")]
        if len(doubtful):
            warn(
                f"{len(doubtful):,} of {len(table):,} replicates count, but came with a caution; replicates() "
                f"lists them. The first: {doubtful.message.iloc[0]}"
            )
        return result

    def _plans(self) -> list[tuple[Plan, dict[str, Any]]]:
        simulate = self.simulate or getattr(self.model, "simulate", None)
        if simulate is None:
            raise DataError(
                f"{describe(self.model)} has no simulator. Give a model class, or your own as simulate=."
            )
        for name in ("design", "arguments", "grid", "scenarios", "options"):
            if not isinstance(getattr(self, name), Mapping):
                raise DataError(f"{name} is a {type(getattr(self, name)).__name__}. Give a dict, by name.")
        grid = _dotted(self.grid)
        for name, values in grid.items():
            if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
                raise DataError(f"grid has no list of values for {name}. Give one, or move it to the design.")
        scenarios = self.scenarios or {"": {}}
        plans: dict[str, tuple[Plan, dict[str, Any]]] = {}
        for (name, changes), values in product(scenarios.items(), product(*grid.values())):
            point = dict(zip(grid, values, strict=True))
            labels = {key: _label(value) for key, value in point.items()}
            title = _title(name, labels)
            if title in plans:
                raise DataError(f"The scenario {title} occurs twice. Give each value once.")
            settings = {**self.design, "arguments": self.arguments}
            for key, value in {**changes, **point}.items():
                settings = _with(settings, key.split("."), value)
            design = walk(settings, pack)
            arguments = design.pop("arguments")
            quantities = (self.quantities,) if isinstance(self.quantities, str) else tuple(self.quantities)
            plan = Plan(
                title,
                self.model,
                simulate,
                design,
                arguments,
                self.method,
                dict(self.options),
                quantities,
                whole_number("seed", self.seed, 0),
            )
            if name and point:
                labels = {"name": name} | labels
            plans[title] = plan, labels
        return list(plans.values())

    def _settings(self, plans: list[tuple[Plan, dict[str, Any]]], count: int) -> dict[str, Any]:
        first = plans[0][0]
        shared = {
            name: describe(getattr(first, name))
            for name in ("model", "simulate", "method", "options", "quantities", "seed")
        }
        scenarios = {
            plan.scenario: {
                "labels": labels,
                "design": describe(plan.design),
                "arguments": describe(plan.arguments),
            }
            for plan, labels in plans
        }
        return json.loads(json.dumps(shared | {"replicates": count, "scenarios": scenarios}))


def _label(value: Any) -> int | float | str:
    """A value of the grid, as the summary shows it."""
    plain = encode(value)
    return plain if isinstance(plain, int | float | str) else str(value)


def _title(name: str, labels: Mapping[str, Any]) -> str:
    parts = [name] if name else []
    parts += [f"{key}={value}" for key, value in labels.items()]
    return ", ".join(parts) or "base"


def _how_to_resume(store: Store) -> str:
    if store.folder is None:
        return "Run the study again, with a folder so that it can resume."
    return (
        f"The finished replicates are in {store.folder}: run the study again on that folder, with or "
        "without a scheduler, to resume."
    )


def _dotted(grid: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted arguments.phi as one table inside another."""
    flat: dict[str, Any] = {}
    for name, values in grid.items():
        if isinstance(values, Mapping):
            flat |= _dotted(values, f"{prefix}{name}.")
        else:
            flat[prefix + name] = values
    return flat


def _with(settings: Mapping[str, Any], path: list[str], value: Any) -> dict[str, Any]:
    """A copy with one setting changed. A whole ``arguments`` adds to those that are there."""
    name, *deeper = path
    if not deeper and name != "arguments":
        return {**settings, name: value}
    inner = settings.get(name, {})
    if not isinstance(inner, Mapping):
        raise DataError(
            f"{'.'.join(path)} reaches into {name}, which is {inner!r} and has no parts. Use {name}."
        )
    if deeper:
        return {**settings, name: _with(inner, deeper, value)}
    return {**settings, name: {**inner, **value}}


def _check(plan: Plan) -> None:
    """Stop at once for a misspelt setting, which would fail in every replicate."""
    if isinstance(plan.method, str) and not hasattr(plan.model, plan.method):
        raise DataError(
            f"{describe(plan.model)} has no method {plan.method!r}. Choose from: fit, optimize, estimate, "
            "two_step."
        )
    for attempt in range(1, 6):
        try:
            with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
                model, _ = plan.build(plan.generator(attempt), {}, folder)
            if isinstance(plan.method, str):
                inspect.signature(getattr(model, plan.method)).bind(**plan.options)
        except (TypeError, DataError) as error:
            if attempt == 5:
                raise DataError(f"The scenario {plan.scenario} cannot be set up: {error}") from error
        else:
            return


def _open(store: Store, settings: dict[str, Any]) -> None:
    versions = package_versions()
    header = store.header()
    if header is None:
        store.create(settings, versions)
        return
    old_settings, old_versions = header
    changed = [name for name in settings if json.dumps(old_settings.get(name)) != json.dumps(settings[name])]
    if changed:
        raise DataError(
            f"{store.folder} holds a study with other {', '.join(changed)}. Put them back to resume it, or "
            "choose a new folder."
        )
    moved = [name for name, version in versions.items() if old_versions.get(name) != version]
    if moved:
        warn(
            f"{store.folder} was begun with other versions of {', '.join(moved)}, so its replicates may "
            "differ from new ones."
        )
