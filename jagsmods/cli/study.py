"""jagsmods study"""

from pathlib import Path
from typing import Annotated

import typer


def study(
    settings: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A study.toml.")],
    out: Annotated[
        Path, typer.Option(file_okay=False, help="The study's folder. A stopped study resumes from it.")
    ],
    jobs: Annotated[int | None, typer.Option(help="Local processes. By default, one per core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
) -> None:
    """Run a simulation study, and write summary.csv, replicates.csv and plots."""
    from dataclasses import fields

    from jagsmods.cli import config
    from jagsmods.data.writing import write_csv
    from jagsmods.study.study import Study

    keys = {field.name for field in fields(Study)} - {"simulate"}
    result = Study(**config.read(settings, keys)).run(out, jobs=jobs, scheduler=scheduler)
    summary = result.summary()
    write_csv(summary, out / "summary.csv")
    write_csv(result.replicates(), out / "replicates.csv")
    for metric in ("relative_error", "rmse", "coverage", "cv"):
        if summary[metric].notna().any():
            result.plot(metric).savefig(out / f"{metric}.png", dpi=130)
    typer.echo(f"{result}\n\nWrote {out / 'summary.csv'}")
