"""The movement model fitted with JAGS, to stand-ins or to the authors' telemetry."""

from typing import Any

import numpy as np
import pandas as pd

import jagsmods as jm
from jagsmods.data.reading import read_table
from jagsmods.data.telemetry import daily
from jagsmods.report.page import Listing, Picture, Table, Text
from jagsmods.results.result import Result

from ..paper import Part, Settings, convergence, interval, quietly
from ..rows import Row, among, rounded, unavailable, within
from . import paper_values as paper
from . import projection, stand_ins

_CONSTANT = {"exit": "~ 1", "entry": "~ 1"}
_OWN_SAMPLER = (
    "The paper's numbers have Monte Carlo error of their own, and its wave series may differ from this one."
)
_EXTREME = "An extreme over 43 days depends on the real exits and entries, which are not printed."


def parts(settings: Settings) -> list[Part]:
    seeds = settings.seeds("fits")
    original = settings.data is not None
    telemetry = (
        _original(settings)
        if original
        else stand_ins.simulate(np.random.default_rng(next(seeds))).data["telemetry"]
    )
    default = _fit(telemetry, next(seeds), settings)
    published = _fit(telemetry, next(seeds), settings, template="published")
    if settings.data:
        source, rows = f"The telemetry is that of {settings.data.name}.", _original_rows(published)
        changes = _changes(default, _fit(telemetry, next(seeds), settings, **_CONSTANT))[None]
    else:
        count = 1000 if settings.full else 30
        study = jm.Study(
            dict, simulate=stand_ins.simulate, method=_analyse, replicates=count, seed=settings.seed
        )
        found = settings.run("Shertzer stand-ins", study).estimates()
        wide = found.pivot(index="replicate", columns="quantity", values="estimate")
        rows = _stand_in_rows(found, len(wide) / wide.tried.sum())
        changes = wide[["lowest", "highest"]].to_numpy()
        source = (
            f"Daily exits and entries are not printed, so {len(wide)} stand-ins were simulated from the "
            "printed coefficients and real waves, with 30 fish and the six printed losses. They are those "
            f"of {wide.tried.sum():,.0f} that have within 5% of the 480 fish-days that ψ = 0.0125 implies. "
            "Each is fitted by maximum likelihood; the figures show a JAGS fit to one more. To use the real "
            "counts, give `--data` a table of day, exits, entries and losses."
        )
    pictures = {
        "movements": "Fig. 3: exits, entries and waves.",
        "response": "Fig. 4: daily rates against wave orbital velocity.",
        "rates": "Fig. 5: daily exit and entry rates.",
        "abundance": "Fig. 6: tagged fish on the site, and abundance.",
    }
    blocks = [Picture(default.plot(kind), f"Counterpart of {caption}") for kind, caption in pictures.items()]
    return [
        Part("The movement model in JAGS", [Text(source), convergence([default]), *blocks], rows),
        _constant_rates(changes, original),
        _differences(telemetry, default, published, next(seeds), settings),
    ]


def _original(settings: Settings) -> pd.DataFrame:
    assert settings.data
    counts = ("exits", "entries", "losses")
    table = read_table(settings.data, name="telemetry", required=["day", *counts])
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


def _changes(varying: Result, constant: Result) -> np.ndarray:
    change = 100 * (constant.summary("X_prime").estimate / varying.summary("X_prime").estimate - 1)
    return np.array([change.min(), change.max()])


def _analyse(stand_in: dict[str, Any], _seed: int) -> pd.DataFrame:
    varying, constant = (
        _model(stand_in["telemetry"], **changes).optimize(starts=1) for changes in ({}, _CONSTANT)
    )
    extra = pd.DataFrame(
        {"estimate": [*_changes(varying, constant), stand_in["tried"]]}, ["lowest", "highest", "tried"]
    )
    return pd.concat([varying.summary("exit_coef", "entry_coef"), extra])


def _stand_in_rows(found: pd.DataFrame, share_kept: float) -> list[Row]:
    why = (
        f"The printed rates keep more fish inside than ψ implies: only {share_kept:.0%} of simulated studies "
        "have about 480 fish-days. Those few have more exits and fewer entries than the rates that made "
        "them."
    )
    rows = [
        among(
            f"{paper.SYMBOLS[label]}, {name}",
            printed,
            found[column][found.quantity == label],
            why=why,
        )
        for label, printed_interval in paper.COEFFICIENTS.items()
        for (column, name), printed in zip(paper.PARTS.items(), printed_interval, strict=True)
    ]
    return [
        *rows,
        unavailable(
            "Daily loss ψ", "0.0125", "Needs the real fish-days; the stand-ins are built to match it."
        ),
    ]


def _original_rows(fit: jm.Fit) -> list[Row]:
    table = fit.summary()
    rows = [
        rounded(
            "Daily loss ψ",
            "0.0125",
            table.estimate["psi"],
            "original",
            why="The file has other losses or fish-days.",
        )
    ]
    for label, printed_interval in paper.COEFFICIENTS.items():
        for (column, name), printed in zip(paper.PARTS.items(), printed_interval, strict=True):
            error = (
                (1.25 if column == "estimate" else 2.67) * table.sd[label] / np.sqrt(table.ess_bulk[label])
            )
            quantity, reason = f"{paper.SYMBOLS[label]}, {name}", "rounding and four Monte Carlo SEs"
            rows.append(
                within(
                    quantity,
                    printed,
                    table.loc[label, column],
                    "original",
                    0.005 + 4 * error,
                    reason,
                    why=_OWN_SAMPLER,
                )
            )
    return rows + projection.inside_rows(table, "original", _OWN_SAMPLER)


def _constant_rates(changes: np.ndarray, original: bool) -> Part:
    rows = [
        within(
            name,
            printed,
            values[0],
            "original",
            10,
            "one fish of about 25, in each of two medians",
            why=_OWN_SAMPLER,
        )
        if original
        else among(name, printed, values, why=_EXTREME)
        for name, printed, values in (
            ("Constant rates: lowest daily change (%)", "-16", changes[:, 0]),
            ("Constant rates: highest daily change (%)", "121", changes[:, 1]),
        )
    ]
    text = "How much the daily X′, and so N, changes when the waves are left out of both rates."
    return Part("Constant rates", [Text(text)], rows)


def _differences(
    telemetry: pd.DataFrame, default: jm.Fit, published: jm.Fit, seed: int, settings: Settings
) -> Part:
    by_sd = {
        f"{rate}_coef[{term}]": f"dnorm(mu[{i}], pow(gamma[{i}], -2))"
        for i, (rate, term) in enumerate(
            ((r, t) for r in ("exit", "entry") for t in ("Intercept", "wov")), start=1
        )
    }
    prose = _fit(telemetry, seed, settings, template="published", priors=by_sd | {"gamma": "dt(0, 9, 1)"})
    fits = {"Default": default, "Published": published, "Published, priors as in the prose": prose}
    events = [f"{day}, {gear}" for day, gear in paper.ABUNDANCE]
    labels = [*paper.COEFFICIENTS, "X_prime[22]", *(f"{n}[{e}]" for e in events for n in ("N_petersen", "N"))]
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
