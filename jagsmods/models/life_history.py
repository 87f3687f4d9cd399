"""Natural survival from growth, to compare with telemetry (eqs. 6 and 7 of Stich et al. 2015)."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize_scalar

from jagsmods.data.checks import normal_draws, whole_number
from jagsmods.data.reading import TableSource, read_table
from jagsmods.errors import DataError, warn
from jagsmods.results.draws import Draws
from jagsmods.results.quantities import Quantities
from jagsmods.results.words import Term, Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

type Uncertain = float | tuple[float, float]
_NAMES = ("L_inf", "K", "t0")

_WORDS = Words(
    about="Chen and Watanabe's formula gives natural mortality from growth, for fish of one length.",
    answers=[["annual_survival"], ["M"]],
    assumptions=["Growth follows von Bertalanffy's curve, and no fish is harvested."],
    quantities={
        "annual_survival": Term(
            "annual survival", "exp(−M): the chance of escaping natural death for a year."
        ),
        "annual_survival_published": Term("the paper's annual survival", "For comparison only: 1 − M."),
        "M": Term("instantaneous natural mortality", "The rate at that age.", "per year"),
        "age": Term("age", "That at which the curve reaches the length given.", "years"),
        "L_inf": Term("the asymptotic length", "That which the oldest fish approach."),
        "K": Term("the growth coefficient", "How quickly they approach it.", "per year"),
        "t0": Term("the age at length zero", "Where the curve begins.", "years"),
    },
)


def life_history_survival(
    growth: TableSource | Mapping[str, Uncertain],
    length: Uncertain,
    *,
    inverse: bool = False,
    draws: int = 2000,
    seed: int | None = None,
) -> Draws:
    """The age, natural mortality and annual survival of fish of a given length (Chen and Watanabe 1989).

    Args:
        growth: A table of ``age`` (years) and ``length``, to which von Bertalanffy's curve is fitted and
            bootstrapped; or ``L_inf``, ``K`` and ``t0``, each a number or its (mean, SD).
        length: The fish's mean length, or its (mean, SE).
        inverse: Fit age on length (eq. 7), as the paper did, and not length on age.
        draws: Bootstrap samples.
        seed: Of the bootstrap.

    ``annual_survival`` is exp(-M). ``annual_survival_published`` is the paper's 1 - M.
    """
    rng, size, data = np.random.default_rng(seed), whole_number("draws", draws, 2), None
    if isinstance(growth, Mapping):
        if set(growth) != set(_NAMES):
            raise DataError(
                f"growth has {', '.join(growth)}. Give L_inf, K and t0, or a table of age and length."
            )
        curve = np.array([normal_draws(name, growth[name], size, rng) for name in _NAMES])
    else:
        table = read_table(growth, name="growth", required=["age", "length"])
        data = np.array([table.numbers("age", low=0), table.numbers("length", low=0)])
        if len(np.unique(data[0])) < 4:
            raise DataError(
                f"{table.name} has fewer than four ages, too few to fit a growth curve. Add fish."
            )
        samples = rng.integers(len(table), size=(size, len(table)))
        curve = np.transpose(
            [von_bertalanffy(data[0, rows], data[1, rows], inverse=inverse) for rows in samples]
        )
    full_length, k, t0 = curve
    with np.errstate(all="ignore"):
        age = t0 - np.log1p(-normal_draws("length", length, size, rng) / full_length) / k  # eq. 7
        mortality = chen_watanabe(age, k, t0)
    valid = np.isfinite(mortality) & (mortality > 0) & (k > 0) & (age > np.maximum(t0, 0))
    if valid.mean() < 0.5:
        raise DataError(
            f"A length of {length} is before the start or past the end of the growth curve, so it gives no "
            "age. Check its unit."
        )
    quantities = Quantities()
    if not valid.all():
        quantities.cautions.append(
            f"{np.sum(~valid)} of {size} draws give no age or mortality, and are left out."
        )
    found = {
        "age": age,
        "M": mortality,
        "annual_survival": np.exp(-mortality),
        "annual_survival_published": 1 - mortality,
    }
    for name, values in (dict(zip(_NAMES, curve, strict=True)) | found).items():
        quantities.add(name, values[None, valid])
    warn(*quantities.cautions)
    return Draws("Survival from life history", quantities, {"growth": partial(_plot, data)}, _WORDS)


def von_bertalanffy(
    age: np.ndarray, length: np.ndarray, *, inverse: bool = False
) -> tuple[float, float, float]:
    """Least-squares L_inf, K and t0. Given K (or, inversely, L_inf) the other two are a straight line."""

    def line(log_value: float) -> tuple[float, float, float]:
        """The sum of squared errors, the intercept and the slope."""
        if inverse:
            full_length = length.max() * (1 + np.exp(log_value))
            x, y = -np.log1p(-length / full_length), age
        else:
            x, y = np.exp(-np.exp(log_value) * age), length
        slope = (x - x.mean()) @ y / np.sum((x - x.mean()) ** 2)
        errors = y - y.mean() - slope * (x - x.mean())
        return np.sum(errors**2), y.mean() - slope * x.mean(), slope

    with np.errstate(all="ignore"):
        best = minimize_scalar(lambda value: line(value)[0], bounds=(-9, 2), options={"xatol": 1e-7}).x
        _, intercept, slope = line(best)
        if inverse:
            return length.max() * (1 + np.exp(best)), 1 / slope, intercept
        return intercept, np.exp(best), np.log(-slope / intercept) / np.exp(best)


def chen_watanabe(age: np.ndarray, k: np.ndarray, t0: np.ndarray) -> np.ndarray:
    """M is K over the share of full length; past the onset of senescence, over that share's quadratic."""
    onset = t0 - np.log(np.abs(np.expm1(k * t0))) / k
    past = k * np.maximum(age - onset, 0)
    return k / (1 - np.exp(-k * (np.minimum(age, onset) - t0)) * (1 - past + past**2 / 2))


def _plot(data: np.ndarray | None, result: Draws) -> "Figure":
    from jagsmods import style

    figure, (left, right) = style.figure(1, 2, height=3.4)
    full, k, t0 = (result.idata["posterior"][name].to_numpy().T for name in _NAMES)
    found = result.summary().estimate
    ages = np.linspace(
        max(found["t0"] + 0.3, 0),
        max(2 * found["age"], 2 / found["K"]) if data is None else data[0].max(),
        80,
    )
    if data is not None:
        left.plot(*data, ".", color="#999999", markersize=3)
    curves = {left: -full * np.expm1(-k * (ages - t0)), right: np.exp(-np.abs(chen_watanabe(ages, k, t0)))}
    for (ax, values), label in zip(curves.items(), ("Length", "Annual survival"), strict=True):
        style.band(ax, ages, *np.quantile(values, [0.5, 0.025, 0.975], axis=0))
        ax.axvline(found["age"], color=style.COLOURS[1], linestyle="--")
        ax.set(xlabel="Age (dashed: at the given length)", ylabel=label, ylim=(0, None))
    return figure
