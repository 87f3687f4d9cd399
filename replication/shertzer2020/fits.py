"""The movement model fitted with JAGS, to stand-ins or to the authors' telemetry."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.data.reading import read_table
from jagsmods.data.telemetry import daily
from jagsmods.report.page import Listing, Picture, Table, Text
from jagsmods.results.result import Result

from ..paper import Part, Settings, convergence, interval, quietly
from ..rows import Known, Row, among, needs_full, rounded, unavailable, within
from . import paper_values as paper
from . import projection, stand_ins

_CONSTANT = {"exit": "~ 1", "entry": "~ 1"}
# For many simulated studies. A run this short adds little to the spread between them, so every fit counts.
SHORT_RUN: dict[str, Any] = {
    "chains": 1,
    "draws": 400,
    "adapt": 100,
    "burn_in": 50,
    "jobs": 1,
    "progress": False,
}
_FEWER_ENTRIES = (
    "The printed rates keep more fish inside than ψ implies: only about 3% of studies simulated from them have 480 "
    "fish-days, and those few have fewer entries than the rates that made them."
)
# Each range is the stand-ins' mean in docs/papers.md, give or take 0.17: the SD of one stand-in.
_KNOWN = {
    "β1, median": Known(_FEWER_ENTRIES, -2.44, -2.10),
    "β1, upper limit": Known(_FEWER_ENTRIES, -1.95, -1.61),
}
# The other printed numbers are off the stand-ins' centre, and a short run finds their edge too roughly.
_CLEAR = ("α2",)
_PAPERS_DRAWS = 1000  # effective ones, at the least, from its three chains of 40,000


def parts(settings: Settings) -> list[Part]:
    seeds = settings.seeds("fits")
    file = _file(settings.data) if settings.data else None
    if file:
        telemetry = _original(file)
    else:
        rng = np.random.default_rng(next(seeds))
        telemetry = stand_ins.simulate(rng).data["telemetry"]
    default = _fit(telemetry, next(seeds), settings)
    published = _fit(telemetry, next(seeds), settings, template="published")
    if file:
        source, rows = f"The telemetry is that of {file.name}.", _original_rows(published)
        change_rows = _original_changes(default, _fit(telemetry, next(seeds), settings, **_CONSTANT))
    else:
        count = 1000 if settings.full else 36
        study = jm.Study(
            dict, simulate=stand_ins.simulate, method=_analyse, replicates=count, seed=settings.seed
        )
        found = settings.run("Shertzer stand-ins", study).estimates()
        wide = found.pivot(index="replicate", columns="quantity", values="estimate")
        rows = _stand_in_rows(found)
        change_rows = [_among(name, printed, wide[name]) for name, printed in paper.CHANGES.items()]
        source = (
            f"Daily exits and entries are not printed, so {len(wide)} stand-ins were simulated from the "
            "printed coefficients and real waves, with 30 fish and the six printed losses. They are those "
            f"of {wide.tried.sum():,.0f} that have within 5% of the 480 fish-days that ψ = 0.0125 implies. "
            "Each is fitted by one short JAGS chain; the figures show a full fit to one more. To use the real "
            "counts, give `--data` a table of day, exits, entries and losses, or a folder that has it as "
            "telemetry.csv."
        )
    pictures = {
        "movements": "Fig. 3: exits, entries and waves.",
        "response": "Fig. 4: daily rates against wave orbital velocity.",
        "rates": "Fig. 5: daily exit and entry rates.",
        "abundance": "Fig. 6: tagged fish on the site, and abundance.",
    }
    blocks = [Picture(default.plot(kind), f"Counterpart of {caption}") for kind, caption in pictures.items()]
    constant = "How much the daily X′, and so N, changes when the waves are left out of both rates."
    return [
        Part("The movement model in JAGS", [Text(source), convergence([default]), *blocks], rows),
        Part("Constant rates", [Text(constant)], change_rows),
        _differences(telemetry, default, published, next(seeds), settings),
    ]


def _file(data: Path) -> Path:
    file = data / "telemetry.csv" if data.is_dir() else data
    if not file.is_file():
        raise jm.DataError(
            f"There is no file {file}. Give --data a table of day, exits, entries and losses, or a folder that has "
            "it as telemetry.csv."
        )
    return file


def _original(file: Path) -> pd.DataFrame:
    counts = ("exits", "entries", "losses")
    table = read_table(file, name="telemetry", required=["day", *counts])
    frame, waves = daily(table, counts)[0], paper.waves()
    if len(frame) != len(waves):
        raise jm.DataError(f"{table.name} has {len(frame)} days. Give the study's {len(waves)}.")
    return frame if "wov" in frame else frame.assign(wov=waves.wov)


def _model(telemetry: pd.DataFrame, **changes: Any) -> jm.TelemetryAbundance:
    design = {
        "telemetered": paper.TELEMETERED,
        "tagged": paper.TAGGED,
        "release_survival": paper.RELEASE_SURVIVAL,
    }
    arguments: dict[str, Any] = {**design, "exit": "~ wov", "entry": "~ wov", **changes}
    return jm.TelemetryAbundance(telemetry, paper.RECAPTURES, **arguments)


@quietly()
def _fit(telemetry: pd.DataFrame, seed: int, settings: Settings, **changes: Any) -> jm.Fit:
    """The published template runs on to converge only when that is asked for, or the data are real."""
    brief = "template" in changes and not (settings.full or settings.data)
    return _model(telemetry, **changes).fit(chains=2, draws=1000 if brief else None, seed=seed)


def _changes(varying: Result, constant: Result) -> pd.Series:
    """By day's label, the percentage by which constant rates change X′."""
    return 100 * (constant.summary("X_prime").estimate / varying.summary("X_prime").estimate - 1)


def _analyse(stand_in: dict[str, Any], seed: int) -> pd.DataFrame:
    varying, constant = (
        _model(stand_in["telemetry"], **rates).fit(**SHORT_RUN, seed=seed) for rates in ({}, _CONSTANT)
    )
    changes = _changes(varying, constant)
    extra = pd.DataFrame(
        {"estimate": [changes.min(), changes.max(), stand_in["tried"]]}, [*paper.CHANGES, "tried"]
    )
    return pd.concat([varying.summary("exit_coef", "entry_coef"), extra])


def _among(quantity: str, printed: str, values: pd.Series) -> Row:
    row = among(quantity, printed, values, why=_KNOWN.get(quantity))
    return row if quantity.startswith(_CLEAR) else needs_full(row)


def _stand_in_rows(found: pd.DataFrame) -> list[Row]:
    rows = []
    for label, printed_interval in paper.COEFFICIENTS.items():
        ours = found[found.quantity == label]
        for (column, name), printed in zip(paper.PARTS.items(), printed_interval, strict=True):
            rows.append(_among(f"{paper.SYMBOLS[label]}, {name}", printed, ours[column]))
    missing = "Needs the real fish-days; the stand-ins are built to match it."
    return [*rows, unavailable("Daily loss ψ", "0.0125", missing)]


def _original_rows(fit: jm.Fit) -> list[Row]:
    table = fit.summary()
    rows = [rounded("Daily loss ψ", "0.0125", table.estimate["psi"], "original")]
    for label, printed_interval in paper.COEFFICIENTS.items():
        printed_sd = (float(printed_interval[2]) - float(printed_interval[1])) / (2 * 1.96)
        for (column, name), printed in zip(paper.PARTS.items(), printed_interval, strict=True):
            papers_error = paper.QUANTILE_ERROR[column] * printed_sd / _PAPERS_DRAWS**0.5
            rows.append(
                within(
                    f"{paper.SYMBOLS[label]}, {name}",
                    printed,
                    table.loc[label, column],
                    "original",
                    0.005 + 4 * papers_error,
                    f"rounding, and four Monte Carlo SEs of {_PAPERS_DRAWS:,} draws",
                    error=projection.monte_carlo_error(table, label, column),
                )
            )
    table_1 = projection.inside_rows(table, "original")
    return rows + [replace(row, quantity=f"Fitted {row.quantity}") for row in table_1]


def _original_changes(varying: jm.Fit, constant: jm.Fit) -> list[Row]:
    changes, rows = _changes(varying, constant), []
    tables = varying.summary(), constant.summary()
    for (name, printed), day in zip(paper.CHANGES.items(), (changes.idxmin(), changes.idxmax()), strict=True):
        cvs = [projection.monte_carlo_error(table, day, "estimate") / table.estimate[day] for table in tables]
        error = (100 + changes[day]) * float(np.hypot(*cvs))
        reason = "one fish of about 25, in each of two medians"
        rows.append(within(name, printed, changes[day], "original", 10, reason, error=error))
    return rows


def _differences(
    telemetry: pd.DataFrame, default: jm.Fit, published: jm.Fit, seed: int, settings: Settings
) -> Part:
    numbered = enumerate(paper.COEFFICIENTS, start=1)
    by_sd = {label: f"dnorm(mu[{i}], pow(gamma[{i}], -2))" for i, label in numbered}
    prose = _fit(telemetry, seed, settings, template="published", priors=by_sd | {"gamma": "dt(0, 9, 1)"})
    fits = {"Default": default, "Published": published, "Published, priors as in the prose": prose}
    labels = [*paper.COEFFICIENTS, "X_prime[22]"]
    for day, gear in paper.ABUNDANCE:
        labels += [f"N_petersen[{day}, {gear}]", f"N[{day}, {gear}]"]
    columns = {name: [interval(fit, label) for label in labels] for name, fit in fits.items()}
    shift = (prose.summary().estimate - published.summary().estimate) / published.summary().sd
    text = [
        "Eq. 9 takes K/k as known, yet 7 recaptures alone have a CV near 38%. `N` carries that error, and "
        "`N_petersen` is eq. 9. Video sees a fish many times, so even `N` is too narrow there unless an "
        "effective sample size is given. With k = 0, day 43's traps say only that N is above "
        f"{default.summary().lower['N[43, trap]']:,.0f}.",
        "The paper fixes the loss rate ψ at its estimate; the default estimates it with the rest. The "
        "paper's text gives entries the rate a, where its equations need b.",
        "Eq. 14 gives |γ| to a precision, while the prose has it as an SD with a scale of 1/3. `published` "
        "follows the equation. Following the prose moves no coefficient's median by more than "
        f"{shift[list(paper.COEFFICIENTS)].abs().max():.2f} posterior SDs on these data.",
    ]
    table = Table(
        pd.DataFrame({"Quantity": labels, **columns}),
        "Medians and 95% intervals for the data in the figures.",
        list(fits),
    )
    listings = [Listing(f"BUGS text: {name.lower()}", fits[name].code) for name in ("Default", "Published")]
    return Part(
        "Where the default differs from the paper",
        [*map(Text, text), table, convergence(list(fits.values())), *listings],
    )
