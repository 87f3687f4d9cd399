"""Runs the papers and makes replication.csv and index.html."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from importlib.metadata import version

import pandas as pd

from jagsmods._version import __version__
from jagsmods.data.writing import csv_text
from jagsmods.report.page import Block, Section, Table, Text, page

from . import claims
from .paper import Part, Replication, Settings
from .rows import BASES, Row, decimals

_VERDICTS = {True: "yes", False: "no", None: ""}


def run(paper: str, settings: Settings) -> Replication:
    """Replicate one of PAPERS. A full run is the last word, so each of its rows has a verdict."""
    result: Replication = import_module(f".{paper}", __package__).replicate(settings)
    if not settings.full:
        return result
    parts = [replace(part, rows=[replace(row, decided=True) for row in part.rows]) for part in result.parts]
    return replace(result, parts=parts)


def tally(rows: Sequence[Row]) -> str:
    return "; ".join(claims.tally(rows)) + "."


def files(results: Mapping[str, Replication], settings: Settings) -> dict[str, str]:
    """The table and the page for the papers that were run, by file name."""
    records = [_record(paper, row) for paper, result in results.items() for row in result.rows]
    used = {row.basis for result in results.values() for row in result.rows}
    legend = pd.DataFrame([item for item in BASES.items() if item[0] in used], columns=["Basis", "Meaning"])
    versions = ", ".join(f"{name} {version(name)}" for name in ("pyjags", "numpy"))
    flags = f"--seed {settings.seed} --full" if settings.full else f"--seed {settings.seed}"
    html = page(
        "Published results, computed again",
        [_claims(results), Table(legend, "Every number carries its basis."), *map(_paper, results.values())],
        footer=f"Made with jagsmods {__version__}, {versions}, and `{flags}`.",
    )
    return {"replication.csv": csv_text(pd.DataFrame(records)), "index.html": html}


def _record(paper: str, row: Row) -> dict[str, object]:
    return {
        "paper": paper,
        "quantity": row.quantity,
        "published": float(row.published),
        "ours": row.ours,
        "basis": row.basis,
        "agrees": row.agrees,
        "rule": _rule(row),
        "why": _why(row),
        "mc_error": None if row.ours is None else row.error,
        "arithmetic": row.is_arithmetic,
    }


def _rule(row: Row) -> str:
    return row.rule if row.decided else f"{row.rule}. This run is too short to tell; --full decides it."


def _why(row: Row) -> str:
    if row.agrees is not False:
        return ""
    if row.why is None:
        return "This difference is not explained."
    if row.unexplained:
        return f"{row.why} It is not there, so this difference is not explained."
    return str(row.why)


def _claims(results: Mapping[str, Replication]) -> Table:
    lines = []
    for result in results.values():
        for claim in result.claims:
            paper = result.title.partition(":")[0]
            lines.append((paper, claim.text, *claims.outcome(claim.rows_in(result.rows))))
    frame = pd.DataFrame(lines, columns=["Paper", "Claim", "Outcome", "Evidence"])
    failing = frame.index[frame.Outcome == "Does not reproduce"].tolist()
    return Table(frame, "Each paper's main claims.", marked=failing)


def _paper(result: Replication) -> Section:
    return Section(result.title, [Text(result.citation), Text(tally(result.rows)), *map(_part, result.parts)])


def _part(part: Part) -> Section:
    blocks: list[Block] = list(part.blocks)
    if part.rows:
        frame = pd.DataFrame(map(_cells, part.rows))
        differing = [position for position, row in enumerate(part.rows) if row.agrees is False]
        blocks.append(Table(frame, numeric=["Published", "Ours", "MC error"], marked=differing))
        blocks += _differences([part.rows[position] for position in differing])
    return Section(part.title, blocks)


def _differences(rows: Sequence[Row]) -> list[Text]:
    """Rows that differ for one reason share a paragraph."""
    reasons: dict[str, list[str]] = {}
    for row in rows:
        if row.why is None or row.unexplained:
            reasons.setdefault(_why(row), []).append(row.quantity)
        else:
            expected = f"{row.quantity} (expected {row.why.low:.4g} to {row.why.high:.4g})"
            reasons.setdefault(row.why.reason, []).append(expected)
    return [Text(f"Differs: {'; '.join(names)}. {why}", alert=True) for why, names in reasons.items()]


def _cells(row: Row) -> dict[str, str]:
    places = max(decimals(row.published), 0)
    our_places = places + 1 if places else 0
    return {
        "Quantity": row.quantity,
        "Published": f"{float(row.published):.{places}f}",
        "Ours": "" if row.ours is None else f"{row.ours:.{our_places}f}",
        "MC error": f"{row.error:.2g}" if row.error else "",
        "Basis": row.basis,
        "Agrees": _VERDICTS[row.agrees],
        "Rule": _rule(row),
    }
