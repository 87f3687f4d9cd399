"""One page about one result, for a reader who did not run it."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.errors import AnalysisWarning, DataError, ModelError
from jagsmods.report.page import Block, Listing, Picture, Section, Table, Text, page
from jagsmods.results.numbers import short
from jagsmods.results.storage import package_versions

_HEADINGS = {
    "estimate": "Estimate",
    "sd": "SD",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "r_hat": "R-hat",
    "ess_bulk": "ESS",
}
_LONG = 24
_MOST_REPLICATED = 5_000_000  # numbers: a large data set gets fewer replicates


def report_page(result: Any, title: str | None) -> str:
    heading, _, verdict = result._heading().partition("\n")
    if result._trusted:
        opening = [
            Text(
                verdict.partition("\n")[0]
                or "These estimates come from formulas, so there is no convergence to check.",
                good=True,
            )
        ]
    else:
        opening = [
            Text("NOT CONVERGED: do not use these estimates.", alert=True),
            *map(Text, verdict.splitlines()),
        ]
    model = getattr(result, "model", None)
    sections = [Section("Estimates", list(_estimates(result))), Section("Figures", list(_figures(result)))]
    sampled = hasattr(result, "diagnostics")
    if sampled:
        sections.append(Section("Checks", list(_checks(result))))
    if model is not None:
        listings = [
            Listing("Data, formulas and priors", repr(model), open=True),
            Listing("BUGS text", model.code),
        ]
        sections.append(Section("Model", listings if sampled else listings[:1]))
    sections.append(Section("To run it again", list(_rerun(result, model))))
    return page(
        title or heading, [*opening, *(Text(note, alert=True) for note in result.cautions), *sections]
    )


def _table(rows: pd.DataFrame, first: str, caption: str = "", marked: Any = ()) -> Table:
    cells = rows.map(short).rename_axis(index=first, columns=None).reset_index()
    return Table(cells, caption, list(rows.columns), np.flatnonzero(marked).tolist())


def _estimates(result: Any) -> Iterator[Block]:
    table = result.summary()
    table = table[[name for name in _HEADINGS if name in table]].rename(columns=_HEADINGS)
    variables = result._rows.variable
    long = variables.map(variables.value_counts()) > _LONG
    if not long.all():
        meaning = (
            "Posterior medians, with equal-tailed intervals."
            if "R-hat" in table
            else "SD is the standard error."
        )
        yield _table(table[~long], "Quantity", meaning)
    for name, rows in table[long].groupby(variables, sort=False):
        yield Listing(f"{name}: {len(rows)} values", rows.to_string(float_format=short))
    for label, excludes in result.effects().excludes_zero.dropna().head(_LONG).items():
        yield Text(f"The interval of {label} {'excludes' if excludes else 'includes'} zero.")
    yield from (Text(note) for note in result.notes if note not in result.cautions)


def _figures(result: Any) -> Iterator[Block]:
    for kind in result._plots():
        try:
            if kind != "trace":
                yield Picture(
                    result.plot(kind), f"{kind.capitalize()}. Any bars and bands are 95% intervals."
                )
        except ModelError as error:
            yield Text(f"There is no figure of {kind}. {error}")
        except DataError:
            continue  # the model has nothing of this kind to draw


def _checks(fit: Any) -> Iterator[Block]:
    yield Picture(
        fit.plot("trace"),
        "The quantities that mixed worst. The chains should cover each other, with no drift.",
    )
    checks: dict[str, Callable[[Any], Iterator[Block]]] = {
        "predictive check": _predictive,
        "prior overlap": _overlap,
    }
    for name, check in checks.items():
        try:
            with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
                blocks = list(check(fit))
        except (ModelError, DataError, MemoryError) as error:
            blocks = [Text(f"There is no {name}. {error}")]
        yield from blocks


def _observations(fit: Any) -> int:
    arrays = fit.idata["observed_data"].data_vars.values() if "observed_data" in fit.idata else ()
    return sum(array.size for array in arrays)


def _predictive(fit: Any) -> Iterator[Block]:
    draws = int(np.clip(_MOST_REPLICATED // max(_observations(fit), 1), 100, 500))
    with warnings.catch_warnings(record=True, action="always", category=AnalysisWarning) as said:
        check = fit.posterior_predictive(draws, fit.settings["seed"])
    yield from (Text(str(one.message)) for one in said if one.category is AnalysisWarning)
    values = check.table.p_value
    poor = values.index[(values < 0.05) | (values > 0.95)]
    meaning = (
        f"The model may not suit the data: see {', '.join(poor)}."
        if len(poor)
        else "Data made by the model look like the real ones."
    )
    yield Text(f"The Bayesian p-value is {values['all']:.2f}. {meaning}", alert=bool(len(poor)))
    yield Picture(
        check.plot(), "The posterior predictive check. Points should fall on both sides of each line."
    )


def _overlap(fit: Any) -> Iterator[Block]:
    table = fit.prior_overlap().sort_values("overlap", ascending=False)
    verdict = (
        f"{table.weak.sum()} of {len(table)} parameters share over 35% of their posterior with their prior"
    )
    yield Text(
        f"{verdict}{', so the data say little about them' * bool(table.weak.any())}.",
        alert=bool(table.weak.any()),
    )
    if len(top := table.head(10)):
        yield _table(
            (100 * top[["overlap"]]).round().set_axis(["Overlap (%)"], axis=1),
            "Parameter",
            "The largest overlaps.",
            top.weak,
        )


def _rerun(result: Any, model: Any) -> Iterator[Block]:
    settings = getattr(result, "settings", None)
    if model is not None:
        given = [
            f"    {name}={_shown(value, name)},"
            for name, value in model._arguments.items()
            if value is not None and _shown(value, name) not in ("{}", "[]", "()")
        ]
        template = f"    {'model' if type(model).__name__ == 'BugsModel' else 'template'}={model._rendered.template!r},"
        action = (
            f"fit({', '.join(f'{name}={value}' for name, value in settings.items())})"
            if settings
            else result._call
        )
        yield Listing(
            "Python",
            "\n".join([f"jagsmods.{type(model).__name__}(", *given, template, f").{action}"]),
            open=True,
        )
        yield Text(
            "The tables are not in this page."
            + " A saved fit holds them: `jagsmods.load(path).model`." * bool(settings)
        )
    versions = getattr(result, "versions", None) or package_versions()
    yield Text("Made with " + ", ".join(f"{name} {version}" for name, version in versions.items()) + ".")


def _shown(value: Any, name: str) -> str:
    """A table stands under its argument's name."""
    text = repr(value)
    return name if "\n" in text or "array(" in text or len(text) > 200 else text
