"""Printing that cannot cost a run its results."""

from contextlib import suppress

import typer


def say(message: object, *, err: bool = False) -> None:
    """The terminal or pipe may have closed during a long run. The files must still be written."""
    with suppress(OSError):
        typer.echo(message, err=err)
