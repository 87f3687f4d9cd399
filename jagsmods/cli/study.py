"""jagsmods study"""

import logging
from pathlib import Path
from typing import Annotated

import typer

from jagsmods.cli.screen import say

_PLOTS = ("relative_error", "rmse", "coverage", "cv")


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
    from jagsmods.cli.destination import Destination
    from jagsmods.data.writing import Content, csv_text
    from jagsmods.engine import stopping
    from jagsmods.study.study import Study
    from jagsmods.style import png

    keys = {field.name for field in fields(Study)} - {"simulate"}
    chosen = config.read(settings, keys)
    names = ["summary.csv", "replicates.csv", *(f"{metric}.png" for metric in _PLOTS)]
    destination = Destination(out, names, ["study"], config.files_in(chosen))  # a folder holds one study
    if scheduler:  # what a lost client leaves unfinished is reported whenever it is collected, even at exit
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    try:
        result = Study(**chosen).run(out, jobs=jobs, scheduler=scheduler)
    except stopping.STOPS:
        say(f"Stopped. The finished replicates are in {out}: run the same command to resume.", err=True)
        raise
    say(result)
    summary = result.summary()
    files: dict[str, Content] = {
        "summary.csv": csv_text(summary),
        "replicates.csv": csv_text(result.replicates()),
    }
    for metric in _PLOTS:
        if metric in summary and summary[metric].notna().any():
            files[f"{metric}.png"] = png(result.plot(metric))
    with stopping.held():
        destination.write(files)
    say(f"\nWrote {out / 'summary.csv'}")
