"""jagsmods replicate"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from jagsmods.replication import PAPERS


def replicate(
    out: Annotated[Path, typer.Option(file_okay=False, help="Folder for replication.csv and index.html.")],
    paper: Annotated[str | None, typer.Argument(help=f"{', '.join(PAPERS)}. All if omitted.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of every simulation and fit.")] = 1,
    full: Annotated[bool, typer.Option("--full", help="Run the full numbers of replicates.")] = False,
    data: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="The authors' data, in place of stand-ins."),
    ] = None,
) -> None:
    """Compute a paper's results again, and set them beside the printed ones."""
    if paper is not None and paper not in PAPERS:
        raise typer.BadParameter(f"{paper!r} is not one of {', '.join(PAPERS)}.", param_hint="PAPER")
    if data is not None and paper is None:
        raise typer.BadParameter("name the PAPER that the file belongs to.", param_hint="--data")
    out.mkdir(parents=True, exist_ok=True)

    from jagsmods.replication import output
    from jagsmods.replication.paper import Settings

    settings = Settings(seed, full, data, out)
    results = {}
    for name in [paper] if paper else PAPERS:
        if sys.stderr.isatty():
            typer.echo(f"{name} ...", err=True)
        results[name] = output.run(name, settings)
        typer.echo(f"{name}: {output.tally(results[name].rows)}")
    output.write(results, settings, out)
    typer.echo(f"Wrote {out / 'replication.csv'} and {out / 'index.html'}")

    unexplained = [row.quantity for result in results.values() for row in result.rows if row.unexplained]
    if unexplained:
        typer.echo(
            f"Error: no explanation is known for the difference in {'; '.join(unexplained)}.", err=True
        )
        raise typer.Exit(1)
