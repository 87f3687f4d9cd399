"""The jagsmods command. Each subcommand imports the library only when it runs, so that --help is quick."""

import warnings
from typing import Annotated

import typer

from jagsmods._version import __version__
from jagsmods.cli.analysis import fit, init, run
from jagsmods.cli.detections import detections
from jagsmods.cli.histories import histories
from jagsmods.cli.replicate import replicate
from jagsmods.cli.screen import say
from jagsmods.cli.study import study
from jagsmods.errors import DataError, ModelError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (replicate, init, fit, run, study, detections, histories):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jagsmods {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fish abundance, survival and movement from tagging, telemetry and survey data, with JAGS."""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"Warning: {message}", err=True)


def main() -> None:
    """Run the command line. What a user can put right is told as a message, without a traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(prog_name="jagsmods")
        except (DataError, ModelError, ModuleNotFoundError, OSError) as error:
            say(f"Error: {error}", err=True)
            raise SystemExit(1) from None
