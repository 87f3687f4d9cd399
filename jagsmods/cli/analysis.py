"""jagsmods init, fit and run"""

import atexit
import gc
import re
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jagsmods.cli.screen import say
from jagsmods.engine import stopping
from jagsmods.errors import AnalysisWarning, DataError, warn

if TYPE_CHECKING:
    from jagsmods.cli.destination import Destination

Out = Annotated[
    Path,
    typer.Option(
        file_okay=False, help="Folder for summary.csv, report.html, model.bug and fit.nc or optimum.nc."
    ),
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 3 if the run has not converged.")]
_METHODS = ("fit", "optimize", "estimate", "two_step")


def init(
    model: Annotated[
        str, typer.Argument(help="A model's name in lower case with hyphens, such as cjs or dead-recovery.")
    ],
    folder: Annotated[Path, typer.Argument(file_okay=False)],
    template: Annotated[
        str | None, typer.Option(help="A shipped template to copy in place of plain, such as latent.")
    ] = None,
) -> None:
    """Write example data, analysis.toml and a template to edit."""
    from jagsmods.cli.example import write_example

    typer.echo(f"Wrote {', '.join(write_example(model, folder, template))} in {folder}")
    typer.echo(f"Next: jagsmods fit {folder / 'analysis.toml'} --out {folder / 'results'}")


def fit(
    analysis: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    out: Out,
    strict: Strict = False,
    sampler: Annotated[
        str | None, typer.Option(help="jags or nuts, in place of the one under \\[fit].")
    ] = None,
) -> None:
    """Run an analysis.toml."""
    _collect_garbage_rarely()
    from jagsmods.cli import config

    settings = config.read(analysis, {"model", "method", "title", "arguments", *_METHODS})
    method, arguments = settings.get("method", "fit"), settings.get("arguments", {})
    known = [name for name in _METHODS if hasattr(settings["model"], name)]
    if method not in known:
        raise DataError(f"{analysis.name}: method is {method!r}. Choose from: {', '.join(known)}.")
    if idle := [name for name in _METHODS if name != method and settings.get(name)]:
        warn(
            f"{analysis.name}: method is {method!r}, so [{idle[0]}] is not used. Its settings go under [{method}]."
        )
    if sampler and method != "fit":
        raise DataError(f"{analysis.name}: method is {method!r}, which uses no sampler. Leave out --sampler.")
    destination = _claim(out, ["fit", analysis, settings["model"].__name__], config.files_in(arguments))
    try:
        model = config.call(settings["model"], arguments, f"{analysis.name}, [arguments]")
    except DataError as error:
        raise DataError(config.in_toml(str(error))) from None
    say(f"{model}\n")
    options, where = settings.get(method, {}), f"{analysis.name}, [{method}]"
    if sampler:
        options = options | {"sampler": sampler}
    # Sampling lets signals in, and keeps its draws.
    with stopping.held() if method == "fit" else nullcontext():
        # The printed result has these warnings.
        with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
            result = config.call(getattr(model, method), options, where)
        _write(result, model, destination, settings.get("title"), strict)


def run(
    model: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A JAGS model file.")],
    out: Out,
    data: Annotated[
        list[Path] | None,
        typer.Option(exists=True, help="A file of R, WinBUGS, JSON or a table. Repeat it for each file."),
    ] = None,
    inits: Annotated[
        list[Path] | None, typer.Option(exists=True, help="The same. One file for all chains, or one each.")
    ] = None,
    monitor: Annotated[str, typer.Option(help="Nodes to keep, as a,b. By default, those with a prior.")] = "",
    modules: Annotated[str, typer.Option(help="JAGS modules, as glm,mix.")] = "",
    chains: int = 4,
    draws: Annotated[
        int | None, typer.Option(help="Kept by each chain. By default, until converged.")
    ] = None,
    burn_in: int = 1000,
    adapt: int = 1000,
    thin: int = 1,
    seed: int | None = None,
    jobs: Annotated[int | None, typer.Option(help="Chains at once. By default, one per core.")] = None,
    strict: Strict = False,
    sampler: Annotated[str, typer.Option(help="jags, or nuts if every unknown is continuous.")] = "jags",
) -> None:
    """Run any JAGS model."""
    _collect_garbage_rarely()
    from jagsmods.models.bugs_model import BugsModel

    sources = [model, *(data or [])]
    destination = _claim(out, ["run", *sources], [*sources, *(inits or [])])
    built = BugsModel(
        model,
        data,
        inits,
        re.findall(r"[^\s,\[]+(?:\[[^\]]*\])?", monitor),
        modules=modules.replace(",", " ").split(),
    )
    with stopping.held():
        with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
            result = built.fit(chains, draws, burn_in, adapt, thin, seed, jobs, sampler=sampler)  # type: ignore[arg-type]
        _write(result, built, destination, None, strict)


def _collect_garbage_rarely() -> None:
    """One fit leaves little garbage, and searching the imported libraries for it takes over a second."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _claim(out: Path, job: list[str | Path], inputs: list[Path]) -> "Destination":
    from jagsmods.cli.destination import Destination
    from jagsmods.study.store import FILE

    if (out / FILE).exists():
        raise DataError(f"{out} holds a study, whose summary.csv this would replace. Choose another --out.")
    return Destination(out, ["fit.nc", "optimum.nc", "model.bug", "summary.csv", "report.html"], job, inputs)


def _write(result: Any, model: Any, destination: "Destination", title: str | None, strict: bool) -> None:
    """The draws are saved first, so that a failure after that loses nothing. The estimates always print."""
    import pandas as pd

    from jagsmods.data.writing import csv_text

    summary = result.summary()
    table = summary.assign(converged=result._trusted)
    if spans := result._words.spans(result._rows):
        table = table.join(pd.DataFrame(list(spans.values()), list(spans)))
    table = table.rename_axis(index="quantity").reset_index()
    files = {"model.bug": model.code, "summary.csv": csv_text(table)}
    if hasattr(result, "save"):
        files["fit.nc" if hasattr(result, "diagnostics") else "optimum.nc"] = result._netcdf()
    try:
        destination.write(files)
    except OSError:
        say(result)
        if len(result._brief()[0]) < len(summary):
            say(f"\nNothing could be saved, so here is every estimate:\n{summary.to_string()}")
        raise
    say(result)
    report = destination.folder / "report.html"
    report.unlink(missing_ok=True)  # the last run's must not stand beside these, if the new one fails
    destination.warn_of_leftovers(files)

    from jagsmods.results.reporting import report_page  # slow to import

    destination.write({"report.html": report_page(result, title)})
    say(f"\nWrote {report}")
    if not result._trusted:
        say("Warning: NOT CONVERGED. Do not use these estimates.", err=True)
        raise typer.Exit(3 if strict else 0)
