"""Runs the papers and makes replication.csv and index.html."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.metadata import version

import pandas as pd

from jagsmods.data.writing import csv_text
from jagsmods.report.page import Block, Section, Table, Text, page

from .paper import Part, Replication, Settings
from .rows import BASES, Row, decimals

_VERDICTS = {True: "yes", False: "no", None: ""}


def run(paper: str, settings: Settings) -> Replication:
    """Replicate one of PAPERS."""
    return import_module(f".{paper}", __package__).replicate(settings)


def tally(rows: Sequence[Row]) -> str:
    """How the comparisons came out. Stand-ins are counted apart, since they replicate nothing."""
    counts = []
    for name, stand_in in (("computed numbers agree", False), ("stand-in checks are consistent", True)):
        found = [
            row.agrees for row in rows if row.agrees is not None and (row.basis == "stand-in") == stand_in
        ]
        if found:
            counts.append(f"{sum(found)} of {len(found)} {name}")
    if missing := sum(row.agrees is None for row in rows):
        counts.append(f"{missing} cannot be computed")
    return "; ".join(counts) + "."


def files(results: Mapping[str, Replication], settings: Settings) -> dict[str, str]:
    """The table and the page for the papers that were run, by file name."""
    records = [
        (paper, row.quantity, float(row.published), row.ours, row.basis, row.agrees)
        for paper, result in results.items()
        for row in result.rows
    ]
    columns = ["paper", "quantity", "published", "ours", "basis", "agrees"]
    table = csv_text(pd.DataFrame(records, columns=columns))

    used = {row.basis for result in results.values() for row in result.rows}
    legend = pd.DataFrame([item for item in BASES.items() if item[0] in used], columns=["Basis", "Meaning"])
    overview = [Text(f"{result.title}: {tally(result.rows)}") for result in results.values()]
    versions = ", ".join(f"{name} {version(name)}" for name in ("jagsmods", "pyjags", "numpy"))
    html = page(
        "Published results, computed again",
        [*overview, Table(legend, "Every number carries its basis."), *map(_paper, results.values())],
        footer=f"Made with {versions}, and `--seed {settings.seed}{' --full' if settings.full else ''}`.",
    )
    return {"replication.csv": table, "index.html": html}


def _paper(result: Replication) -> Section:
    return Section(result.title, [Text(result.citation), *map(_part, result.parts)])


def _part(part: Part) -> Section:
    blocks: list[Block] = list(part.blocks)
    if part.rows:
        frame = pd.DataFrame(map(_cells, part.rows))
        differing = [position for position, row in enumerate(part.rows) if row.agrees is False]
        blocks.append(Table(frame, numeric=["Published", "Ours"], marked=differing))
        reasons: dict[str, list[str]] = {}
        for row in (part.rows[position] for position in differing):
            reasons.setdefault(row.why or "This difference is not explained.", []).append(row.quantity)
        blocks += [Text(f"Differs: {'; '.join(names)}. {why}", alert=True) for why, names in reasons.items()]
    return Section(part.title, blocks)


def _cells(row: Row) -> dict[str, str]:
    places = max(decimals(row.published), 0)
    return {
        "Quantity": row.quantity,
        "Published": f"{float(row.published):.{places}f}",
        "Ours": "" if row.ours is None else f"{row.ours:.{places + 1 if places else 0}f}",
        "Basis": row.basis,
        "Agrees": _VERDICTS[row.agrees],
        "Rule": row.rule,
    }
