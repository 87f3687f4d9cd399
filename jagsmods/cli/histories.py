"""jagsmods histories"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jagsmods.cli.screen import say
from jagsmods.errors import DataError, warn

if TYPE_CHECKING:
    import pandas as pd

    from jagsmods.data.histories.container import Histories

_WIDEST_M_ARRAY = 30


def histories(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A capture log, table of histories or .inp.")
    ],
    out: Annotated[
        Path | None, typer.Option(file_okay=False, help="Folder for the histories, occasions and m-array.")
    ] = None,
    columns: Annotated[
        str, typer.Option(help="Which column is what: id=A,date=B or occasion=B. A+B+C joins a date's parts.")
    ] = "",
    untagged: Annotated[str | None, typer.Option(help="skip leaves out the rows with no tag.")] = None,
    pool: Annotated[
        str | None, typer.Option(help="Days that an occasion lasts after its first, or week, month or year.")
    ] = None,
    occasions: Annotated[str, typer.Option(help="The occasions' columns, labels or number.")] = "",
    covariates: Annotated[
        str | None, typer.Option(help="The covariates' names, with commas between.")
    ] = None,
    groups: Annotated[str, typer.Option(help="The names of an .inp file's frequency columns.")] = "",
    dates: Annotated[str, typer.Option(help="The first date of each occasion.")] = "",
    intervals: Annotated[str, typer.Option(help="The time from each occasion to the next.")] = "",
    time_unit: Annotated[str | None, typer.Option(help="day, week, month or year.")] = None,
    check_ldld: Annotated[bool, typer.Option(help="Refuse what looks like live-dead pairs.")] = True,
    sep: Annotated[str | None, typer.Option(help="What separates the columns; tab for a tab.")] = None,
    header: Annotated[bool | None, typer.Option(help="Whether the first row names the columns.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, . or ,")] = None,
    dayfirst: Annotated[
        bool | None, typer.Option("--dayfirst/--monthfirst", help="How to read 03/04/2017.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a text file, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(help="A worksheet's name.")] = None,
) -> None:
    """Show how a file is read as encounter histories, and write them."""
    from jagsmods.cli.destination import Destination
    from jagsmods.data.files import TableFile
    from jagsmods.data.histories.reading import read_histories
    from jagsmods.data.values import date
    from jagsmods.data.writing import csv_text

    sep = "\t" if sep in ("tab", r"\t") else sep
    source = TableFile(
        file, encoding=encoding, decimal=decimal, dayfirst=dayfirst, sheet=sheet, sep=sep, header=header
    )
    days = [text if dayfirst is None else date(text, dayfirst) or text for text in _listed(dates)]
    options: dict[str, Any] = {
        "columns": _roles(columns) or None,
        "untagged": untagged,
        "pool": int(pool) if pool and pool.isdecimal() else pool,
        "occasions": int(occasions) if occasions.isdecimal() else _listed(occasions) or None,
        "covariates": None if covariates is None else _listed(covariates),
        "groups": _listed(groups) or None,
        "dates": days or None,
        "intervals": _intervals(intervals),
        "time_unit": time_unit,
    }
    found = read_histories(source, check_ldld=check_ldld, **options)
    say(_overview(found))
    if out is not None:
        tables = {
            "histories.csv": _to_read_again(found),
            "occasions.csv": found.summary().reset_index(),
            "m_array.csv": found.m_array().reset_index(),
        }
        destination = Destination(out, list(tables), ["histories", file], [file])
        destination.write({name: csv_text(table) for name, table in tables.items()})
        say(f"Wrote {', '.join(tables)} in {out}")


def _overview(found: "Histories") -> str:
    summary = found.summary()
    totals = f"{summary.caught.sum():,} captures, of which {summary.recaptured.sum():,} are recaptures"
    m_array = f"m-array\n{found.m_array().to_string()}"
    if len(found.occasions) > _WIDEST_M_ARRAY:
        m_array = (
            "The m-array is too wide to print; --out writes it. --pool joins dates into fewer occasions."
        )
    table = summary.to_string(na_rep="", float_format="{:.3g}".format)
    return f"{found}\n  {totals}\n\n{table}\n\n{m_array}"


def _to_read_again(found: "Histories") -> "pd.DataFrame":
    """A ``ch`` table has no place for times, so the user is told how to give them back."""
    unit = f", time_unit={found.time_unit!r}" if found.time_unit else ""
    if found.dates:
        warn(f"histories.csv has no dates. Read it with dates={list(found.dates)}{unit}.")
    elif unit or any(found.intervals != 1):
        warn(f"histories.csv has no intervals. Read it with intervals={found.intervals.tolist()}{unit}.")
    return found.to_frame()


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _roles(text: str) -> dict[str, str | list[str]]:
    roles: dict[str, str | list[str]] = {}
    for pair in _listed(text):
        role, _, names = pair.partition("=")
        if not names:
            raise DataError(f"--columns has {pair!r}. Write each as a role and a column: id=Tag,date=When.")
        roles[role.strip()] = names.split("+") if "+" in names else names
    return roles


def _intervals(text: str) -> float | list[float] | None:
    try:
        numbers = [float(part) for part in _listed(text)]
    except ValueError:
        raise DataError(f"--intervals is {text!r}. Give numbers with commas between.") from None
    if len(numbers) == 1:
        return numbers[0]
    return numbers or None
