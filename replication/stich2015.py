"""Grass carp in Lake Gaston."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jagsmods as jm
from jagsmods import style
from jagsmods.models.misclassified.model import equation_5
from jagsmods.report.page import Block, Listing, Picture, Table, Text

from .claims import Claim
from .paper import Part, Replication, Settings, convergence, interval, quietly
from .rows import Known, Row, among, rounded, unavailable, within

# Table 3: mean, SD and 95% limits.
TABLE_3 = {
    "psi": ("0.163", "0.015", "0.135", "0.194"),
    "p_live": ("0.779", "0.031", "0.731", "0.860"),
    "p_dead": ("0.354", "0.019", "0.317", "0.392"),
    "delta": ("0.930", "0.121", "0.545", "1.000"),
    "p_false": ("0.175", "0.241", "0.001", "0.873"),
}
CARP = {name: float(values[0]) for name, values in TABLE_3.items() if name != "p_false"} | {"releases": 101}
# Fig. 1
RANGES = {"psi": {"uniform": [0.05, 0.5]}} | {
    name: {"uniform": [0.5, 0.95]} for name in ("p_live", "p_dead", "delta")
}
ESTIMATORS = {"survival": "1 − ψ", "survival_eq5": "Eq. 5", "survival_naive": "Naive"}
_COLUMNS = {"estimate": "mean", "sd": "SD", "lower": "lower limit", "upper": "upper limit"}
_LOOSE = (
    "Stand-ins are fitted with the default model. The published one has a second detection probability that "
    "the data cannot separate from δ and p, which widens both; and the real fish were followed for "
    "differing times."
)


def replicate(settings: Settings) -> Replication:
    return Replication(
        "Stich et al. 2015: grass carp",
        "Life, death, and resurrection: accounting for state uncertainty in survival estimation from tagged "
        "grass carp. North American Journal of Fisheries Management.",
        [_simulation(settings), *_table_3(settings), _life_history()],
        [Claim("Corrected survival has almost no bias.", ["Mean error"])],
    )


def with_equation_5(model: jm.MisclassifiedSurvival, _seed: int) -> pd.DataFrame:
    """At the default model's estimates, where both detection probabilities of a live fish are one."""
    best = model.optimize(starts=1)
    if not best.converged:
        raise jm.ModelError("The optimiser did not converge.")
    table = best.summary()
    table.loc["survival_eq5", "estimate"] = equation_5(*table.estimate[["psi", "p_live", "p_live", "delta"]])
    return table


def _simulation(settings: Settings) -> Part:
    count, sampled = (10_000, 500) if settings.full else (100, 0)
    common: dict[str, Any] = {"model": jm.MisclassifiedSurvival, "design": RANGES, "seed": settings.seed}
    results = {
        "Maximum likelihood": settings.run(
            "Stich", jm.Study(**common, replicates=count, method=with_equation_5, quantities=list(ESTIMATORS))
        )
    }
    if sampled:
        study = jm.Study(
            **common,
            replicates=sampled,
            options={"chains": 2, "burn_in": 100, "adapt": 100},
            quantities=["survival"],
        )
        results["JAGS"] = settings.run("Stich by JAGS", study)
    summary = pd.concat({name: result.summary().set_index("quantity") for name, result in results.items()})
    shown = pd.DataFrame(
        [
            (
                method,
                ESTIMATORS[name],
                row.n,
                f"{row.failed:.1%}",
                f"{row.bias:+.4f} ± {row.bias_mcse:.4f}",
                f"{row.rmse:.3f}",
                f"{row.coverage:.3f}" if row.n_intervals else "",
            )
            for (method, name), row in summary.iterrows()
        ],
        columns=["Fit", "Estimator", "Studies", "Failed", "Mean error", "RMSE", "95% coverage"],
    )
    own = summary.loc["Maximum likelihood"]
    why = (
        "The model already allows for misclassification through δ, so eq. 5 corrects twice. As printed it "
        "also takes the chance of a false signal from survival. The authors' code uses another formula, and "
        "the paper's number of occasions is not printed."
    )
    tolerances = {
        name: 4 * np.hypot(own.bias_mcse[name], own.rmse[name] / 100) for name in ("survival", "survival_eq5")
    }
    small = "Maximum likelihood has a slight bias of its own in 100 fish. Both are far below a single study's error."
    rows = [
        within(
            f"Mean error of monthly survival, by {ESTIMATORS[name]}",
            "0.0029",
            own.bias[name],
            "simulation",
            tolerance,
            "four Monte Carlo SEs",
            error=own.bias_mcse[name],
            why=Known(why, -0.019, -0.012) if "5" in name else Known(small, -0.0035, -0.001),
        )
        for name, tolerance in tolerances.items()
    ]
    text = (
        f"{count:,} studies of 100 fish on 13 monthly occasions, with rates drawn from the ranges of Fig. 1. "
        "`--full` runs the paper's 10,000, and 500 by JAGS."
    )
    picture = Picture(
        _errors_plot(results["Maximum likelihood"].estimates()),
        "Counterpart of Fig. 2: the error of monthly survival under each estimator.",
    )
    return Part(
        "The simulation study",
        [
            Text(text),
            picture,
            Table(shown, "Errors, with their Monte Carlo errors.", list(shown.columns[2:])),
        ],
        rows,
    )


def _table_3(settings: Settings) -> list[Part]:
    seeds = settings.seeds("stich")
    histories = settings.data or jm.MisclassifiedSurvival.simulate(**CARP, seed=next(seeds)).data["histories"]  # type: ignore[arg-type]
    with quietly():
        default = jm.MisclassifiedSurvival(histories).fit(chains=2, seed=next(seeds))
        model = jm.MisclassifiedSurvival(histories, template="published")
        published = model.fit(
            chains=2, draws=30_000 if settings.full or settings.data else 800, seed=next(seeds)
        )
    if settings.data:
        rows, source = _original_rows(published), f"The histories are those of {settings.data.name}."
    else:
        count = 1000 if settings.full else 60
        study = jm.Study(
            jm.MisclassifiedSurvival,
            CARP,
            replicates=count,
            method="optimize",
            options={"starts": 1},
            seed=settings.seed,
        )
        found = settings.run("Stich stand-ins", study).estimates().query("status == 'ok'")
        rows = [
            among(
                f"{name}, {part}",
                printed,
                found[column][found.quantity == name].dropna(),
                why=Known(_LOOSE, 0, 1),
            )
            for name in list(TABLE_3)[:4]
            for (column, part), printed in zip(_COLUMNS.items(), TABLE_3[name], strict=True)
        ]
        rows += [
            unavailable("p_false, mean", "0.175", "Only the published model has it, and its prior sets it."),
            unavailable("Deviance", "5451.194", "Needs the real histories."),
        ]
        source = (
            f"The histories are not printed. The rows come from {count} stand-ins of 101 fish followed for "
            "13 months at Table 3's means; with constant rates the three release years make no difference. "
            "The table and figures are JAGS fits to one more. `--data` takes the real histories."
        )
    labels = [*TABLE_3, *ESTIMATORS, "annual_survival", "annual_survival_eq5"]
    fits = {"Default": default, "Published": published}
    columns = {
        name: [interval(fit, label) if label in fit.summary().index else "" for label in labels]
        for name, fit in fits.items()
    }
    blocks: list[Block] = [
        Text(source),
        convergence(list(fits.values())),
        Table(pd.DataFrame({"Quantity": labels, **columns}), "Medians and 95% intervals.", list(fits)),
        Picture(
            _posteriors(published, ["survival", "survival_eq5", "annual_survival", "annual_survival_eq5"]),
            "Counterpart of Fig. 3, from the published template.",
        ),
        Picture(
            _posteriors(published, ["survival_difference", "annual_survival_difference"]),
            "Counterpart of Fig. 4: eq. 5 less 1 − ψ.",
        ),
        Listing("BUGS text: published", published.code),
    ]
    return [Part("Table 3", blocks, rows), _arithmetic()]


def _original_rows(fit: jm.Fit) -> list[Row]:
    table = fit.summary()
    why = (
        "The authors' code passes observed states to JAGS as true ones; this template follows the paper's "
        "text."
    )
    return [
        within(
            f"{name}, mean",
            values[0],
            table["mean"][name],
            "original",
            0.0005 + 4 * table.sd[name] / table.ess_bulk[name] ** 0.5,
            "rounding and four Monte Carlo SEs",
            why=Known(why, 0, 1),
        )
        for name, values in TABLE_3.items()
    ]


def _arithmetic() -> Part:
    psi, p_live, _, delta, p_false = (float(values[0]) for values in TABLE_3.values())
    means = (
        "This is the formula at Table 3's means, where the paper has the mean of the formula over skewed "
        "posteriors."
    )
    rows = [
        rounded("Uncorrected monthly survival", "0.837", 1 - psi, "printed"),
        rounded(
            "Uncorrected annual survival", "0.120", (1 - psi) ** 12, "printed", why=Known(means, 0.117, 0.119)
        ),
        rounded(
            "Corrected monthly survival, by eq. 5",
            "0.883",
            equation_5(psi, p_live, p_false, delta),
            "printed",
            why=Known(f"{means} The authors' code also differs from eq. 5.", 0.87, 0.873),
        ),
        within(
            "Corrected monthly survival, as 1 less Table 3's entry",
            "0.883",
            1 - 0.116,
            "printed",
            0.001,
            "two roundings",
        ),
    ]
    return Part(
        "The printed numbers against each other",
        [Text("Table 3 lists 0.116 as the corrected survival. It is a mortality.")],
        rows,
    )


def _life_history() -> Part:
    growth = {"L_inf": 1297, "K": 0.135, "t0": -1.52}
    names = ["age", "annual_survival", "annual_survival_published"]
    rows = [
        (
            length,
            *jm.life_history_survival(growth, length, draws=2).summary().estimate[names].map("{:.2f}".format),
        )
        for length in (350, 450, 550, 650)
    ]
    table = pd.DataFrame(rows, columns=["Length (mm)", "Age", "exp(−M)", "1 − M, as in eq. 6"])
    text = (
        "With the growth curve of Stich et al. (2013), eq. 6 gives the printed 0.69 at "
        f"{1297 * 0.135 / 0.31:.0f} mm."
    )
    missing = unavailable(
        "Annual survival from life history", "0.69", "The tagged fish's mean length is not printed."
    )
    return Part(
        "Survival from life history", [Text(text), Table(table, numeric=list(table.columns))], [missing]
    )


def _errors_plot(found: pd.DataFrame) -> Figure:
    canvas, axes = style.figure(1, 3, width=10, height=3)
    for ax, (name, title) in zip(axes, ESTIMATORS.items(), strict=True):
        errors = (found.estimate - found.truth)[found.quantity == name]
        ax.hist(errors, bins=np.linspace(-0.5, 0.4, 46), color=style.COLOURS[0])
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set(title=f"{title}: mean {errors.mean():+.3f}", xlabel="Estimate less truth")
    axes[0].set_ylabel("Studies")
    return canvas


def _posteriors(fit: jm.Fit, names: list[str]) -> Figure:
    canvas, axes = style.figure(1, len(names), width=10, height=2.8)
    for ax, name in zip(axes, names, strict=True):
        draws = fit.idata["posterior"][name].to_numpy().ravel()
        ax.hist(draws, bins=40, color=style.COLOURS[5])
        ax.axvline(draws.mean(), color="black")
        for limit in np.quantile(draws, [0.025, 0.975]):
            ax.axvline(limit, color="#666666", linestyle="--")
        ax.set(xlabel=name, yticks=[])
    return canvas
