"""Self-contained HTML pages: one file with its styles and pictures inside, and no scripts."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from jagsmods.style import png


@dataclass(frozen=True)
class Text:
    """A paragraph, in which `backticks` mark code. An alert or good news stands out, and the lead is larger."""

    text: str
    alert: bool = False
    good: bool = False
    lead: bool = False


@dataclass(frozen=True)
class Bullets:
    """A list under its title. With no items, nothing is shown."""

    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Picture:
    """A figure with its caption."""

    figure: Figure
    caption: str

    @property
    def source(self) -> str:
        return "data:image/png;base64," + base64.b64encode(png(self.figure)).decode("ascii")


@dataclass(frozen=True)
class Table:
    """A table shown cell for cell as text, without its index.

    The columns named in `numeric` are set flush right; the rows at the positions in `marked` stand out.
    `headings` has a title and a text to set above the row at each position.
    """

    frame: pd.DataFrame
    caption: str = ""
    numeric: Sequence[str] = ()
    marked: Sequence[int] = ()
    headings: Mapping[int, tuple[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Listing:
    """Preformatted text, folded under its title unless `open`."""

    title: str
    text: str
    open: bool = False


type Block = Text | Bullets | Picture | Table | Listing


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. Sections nest; the outermost make the table of contents."""

    title: str
    blocks: Sequence["Block | Section"]


def page(title: str, blocks: Sequence[Block | Section], *, footer: str = "") -> str:
    """A page's HTML. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jagsmods.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    contents = [block for block in blocks if isinstance(block, Section)]
    return environment.get_template("page.html.j2").render(
        title=title, blocks=blocks, contents=contents, footer=footer
    )
