"""jagsmods replicate"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from jagsmods.cli.screen import say
from jagsmods.replication import PAPERS


def replicate(
    out: Annotated[Path, typer.Option(file_okay=False, help="Folder for replication.csv and index.html.")],
    paper: Annotated[str | None, typer.Argument(help=f"{', '.join(PAPERS)}. All if omitted.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of every simulation and fit.")] = 1,
    full: Annotated[bool, typer.Option("--full", help="Run the full numbers of replicates.")] = False,
    data: Annotated[
        Path | None,
        typer.Option(
            exists=True, help="The authors' data, in place of stand-ins: a file, or a folder of tables."
        ),
    ] = None,
) -> None:
    """Compute a paper's results again, and set them beside the printed ones."""
    if paper is not None and paper not in PAPERS:
        raise typer.BadParameter(f"{paper!r} is not one of {', '.join(PAPERS)}.", param_hint="PAPER")
    if data is not None and paper is None:
        raise typer.BadParameter("name the PAPER that the data belong to.", param_hint="--data")

    from jagsmods.cli.destination import Destination
    from jagsmods.engine import stopping
    from jagsmods.replication import output
    from jagsmods.replication.paper import Settings

    job: list[str | Path] = ["replicate", paper or "all", "full" if full else "quick", data or "stand-ins"]
    inputs = []
    if data is not None:
        inputs = sorted(data.iterdir()) if data.is_dir() else [data]
    destination = Destination(out, ["replication.csv", "index.html"], job, inputs)
    settings = Settings(seed, full, data, out)
    results = {}
    with stopping.at_once(), stopping.whole_runs_only():
        for name in [paper] if paper else PAPERS:
            if sys.stderr.isatty():
                say(f"{name} ...", err=True)
            results[name] = output.run(name, settings)
            say(f"{name}: {output.tally(results[name].rows)}")
    with stopping.held():
        destination.write(output.files(results, settings))
    say(f"Wrote {out / 'replication.csv'} and {out / 'index.html'}")

    unexplained = [row.quantity for result in results.values() for row in result.rows if row.unexplained]
    if unexplained:
        say(f"Error: no known explanation covers the difference in {'; '.join(unexplained)}.", err=True)
        raise typer.Exit(1)
