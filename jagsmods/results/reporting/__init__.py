"""One page about one result, for a reader who did not run it."""

from collections.abc import Iterator
from typing import Any

from jagsmods.errors import DataError, ModelError
from jagsmods.report.page import Block, Bullets, Listing, Picture, Section, Text, page
from jagsmods.results.reporting.answer import answer
from jagsmods.results.reporting.checks import Findings, check
from jagsmods.results.reporting.rerun import rerun
from jagsmods.results.reporting.tables import estimates

_USUAL_CAPTION = "The estimates. Lines through the dots, and shaded areas, are 95% intervals."
_EFFECTS = "Each rate against each of its covariates, with 95% intervals."
_OWN_FACTORS = {
    "time",
    "occasion",
    "interval",
    "period",
    "visit",
    "gear",
    "state",
    "to",
    "recapture",
    "mixture",
}


def report_page(result: Any, title: str | None) -> str:
    heading, _, verdict = result._heading().partition("\n")
    words, model = result._words, getattr(result, "model", None)
    findings = check(result) if hasattr(result, "diagnostics") else Findings()

    opening = [Text(answer(result, findings), lead=True)]
    if result._trusted:
        by_formula = "These estimates come from formulas, so there is no convergence to check."
        opening.append(Text(verdict.partition("\n")[0] or by_formula, good=True))
    else:
        opening.insert(0, Text("NOT CONVERGED: do not use these estimates.", alert=True))
        opening += [Text(line.removeprefix("- ")) for line in verdict.splitlines()]
    opening += [Text(caution, alert=True) for caution in result.cautions]

    sections = {
        "Data and assumptions": list(_basis(words, model)),
        "Estimates": list(estimates(result, findings)),
        "Figures": list(_figures(result)),
        "Checks": findings.blocks,
        "Model": list(_listings(result, model)),
        "To run it again": list(rerun(result, model)),
    }
    filled = [Section(name, blocks) for name, blocks in sections.items() if blocks]
    return page(title or heading, [*opening, *filled])


def _basis(words: Any, model: Any) -> Iterator[Block]:
    if words.about:
        yield Text(words.about)
    if model is not None:
        yield Bullets("The data", model._describe())
        formulas = [f"`{slot.describe()[0].replace('`', '')}`" for slot in model._slots]
        yield Bullets("The formulas, in which `~ 1` is one value for all", formulas)
    yield Bullets("The model assumes", words.assumptions)
    if words.assumptions and model is not None and model._rendered.edited:
        yield Text(
            "The template is edited. This page gives the assumptions and meanings of the shipped model, "
            "which the edit may have changed."
        )


def _figures(result: Any) -> Iterator[Block]:
    captions = {"effects": _EFFECTS, **result._words.figures}
    for kind in result._plots():
        if kind == "trace":
            continue  # it is among the checks
        if kind == "effects" and _has_only_its_own_factors(result.model):
            continue  # the model's other figures show those, and with dates
        try:
            yield Picture(result.plot(kind), captions.get(kind, _USUAL_CAPTION))
        except ModelError as error:
            yield Text(f"There is no figure of {kind}. {error}")
        except DataError:
            continue  # the model has nothing of this kind to draw


def _has_only_its_own_factors(model: Any) -> bool:
    return all(set(rate.covariates.names) <= _OWN_FACTORS for rate in model._predictable.values())


def _listings(result: Any, model: Any) -> Iterator[Block]:
    if model is None:
        return
    yield Listing("Data, formulas and priors", repr(model), open=hasattr(result, "diagnostics"))
    if hasattr(result, "predict"):  # estimate() and two_step() do not run it
        yield Listing("BUGS text", model.code)
