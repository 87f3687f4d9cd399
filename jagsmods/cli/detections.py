"""jagsmods detections"""

from pathlib import Path
from typing import Annotated, Any

import typer

from jagsmods.cli.screen import say
from jagsmods.errors import DataError, warn

_TABLES = ("screening", "presence", "residency", "histories", "movements")


def _roles(text: str) -> dict[str, str | list[str]] | None:
    pairs = [pair.partition("=") for pair in text.split(",") if pair]
    return {role.strip(): names.split("+") for role, _, names in pairs} or None


def detections(
    files: Annotated[list[Path], typer.Argument(exists=True, help="Receiver exports, or folders of them.")],
    out: Annotated[Path, typer.Option(file_okay=False, help="Folder for the tables and timeline.png.")],
    tags: Annotated[
        Path | None, typer.Option(exists=True, help="A table of tag, release and any fate_date.")
    ] = None,
    tz: Annotated[str | None, typer.Option(help="The study's time zone. UTC by default.")] = None,
    file_tz: Annotated[
        str | None, typer.Option(help="The zone of the files' times, if it is another.")
    ] = None,
    columns: Annotated[
        str, typer.Option(help="For other layouts: time=A,tag=B,receiver=C. A+B joins two.")
    ] = "",
    tag_columns: Annotated[
        str, typer.Option(help="For other tags tables: tag=A,release=B, and animal, fate_date or fate.")
    ] = "",
    drop: Annotated[
        str, typer.Option(help="The kinds that go; isolated is the fifth.")
    ] = "duplicate,unknown,before_release,after_fate",
    isolation: Annotated[float, typer.Option(help="Hours alone that make a detection isolated.")] = 1.0,
    absence: Annotated[float, typer.Option(help="Hours unheard after which a fish has left.")] = 6.0,
    end: Annotated[str | None, typer.Option(help="The study's last day.")] = None,
    dates: Annotated[str, typer.Option(help="Sampling dates, with commas between, for histories.csv.")] = "",
    pool: Annotated[int, typer.Option(help="Days after each date that count towards it.")] = 0,
    dayfirst: Annotated[
        bool | None, typer.Option("--dayfirst/--monthfirst", help="How to read 03/04/2017.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Of the text files, such as cp1250.")] = None,
) -> None:
    """Turn receiver exports into daily presence, movements, residency and histories."""
    from jagsmods.cli.destination import Destination
    from jagsmods.data.detections.reading import read_detections
    from jagsmods.data.files import TableFile
    from jagsmods.data.values import date
    from jagsmods.data.writing import Content, csv_text
    from jagsmods.style import png

    names = [f"{name}.csv" for name in _TABLES if dates or name != "histories"]
    inputs = [*files, tags] if tags else files
    destination = Destination(out, [*names, "timeline.png"], ["detections", *sorted(files)], inputs)

    def file(path: Path) -> TableFile:
        return TableFile(path, dayfirst=dayfirst, encoding=encoding)

    def day(text: str) -> Any:
        return text if dayfirst is None else date(text, dayfirst) or text

    found = read_detections([file(path) for path in files], tz, columns=_roles(columns), file_tz=file_tz)
    kinds = drop.replace(",", " ").split()
    tracks = found.tracks(
        file(tags) if tags else None,
        drop=kinds,
        isolation=isolation,
        absence=absence,
        end=end and day(end),
        columns=_roles(tag_columns),
    )
    tables = {
        "screening": tracks.screening.reset_index(),
        "presence": tracks.presence().rename(columns=lambda day: f"{day:%Y-%m-%d}").reset_index(),
        "residency": tracks.residency().reset_index(),
    }
    if dates:
        days = [day(text) for text in dates.split(",")]
        tables["histories"] = tracks.histories(days, pool=pool)._by_visit()
    try:
        tables["movements"] = tracks.movements()
    except DataError as error:
        warn(f"There is no movements.csv. {error}")
    say(f"{found}\n{tracks}")
    made: dict[str, Content] = {f"{name}.csv": csv_text(table) for name, table in tables.items()}
    made["timeline.png"] = png(tracks.plot())
    destination.write(made)
    destination.warn_of_leftovers(made)
    say(f"Wrote {', '.join(f'{name}.csv' for name in tables)} and timeline.png in {out}")
