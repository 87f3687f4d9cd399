"""The paper's numbers, and what follows from them by arithmetic."""

import pandas as pd
from scipy import stats

import jagsmods as jm
from jagsmods.models.misclassified.model import equation_5
from jagsmods.report.page import Table, Text

from ..paper import Part
from ..rows import Known, Row, rounded, rounding, unavailable, within

# Table 3 and the Results: a name; then the mean, SD and 95% limits, where they are printed.
RESULTS = {
    "psi": ("Monthly mortality ψ", "0.163", "0.015", "0.135", "0.194"),
    "p_live": ("Detection of a live signal", "0.779", "0.031", "0.731", "0.860"),
    "p_dead": ("Detection of a dead fish", "0.354", "0.019", "0.317", "0.392"),
    "delta": ("Correct classification δ", "0.930", "0.121", "0.545", "1.000"),
    "p_false": ("Detection of a false signal", "0.175", "0.241", "0.001", "0.873"),
    "survival": ("Uncorrected monthly survival", "0.837", "", "0.806", "0.865"),
    "survival_eq5": ("Corrected monthly survival", "0.883", "0.017", "0.855", "0.928"),
    "annual_survival": ("Uncorrected annual survival", "0.120", "", "0.075", "0.176"),
    "annual_survival_eq5": ("Corrected annual survival", "0.233", "", "0.152", "0.406"),
    "survival_difference": ("Monthly difference", "0.047", "", "0.032", "0.089"),
    "annual_survival_difference": ("Annual difference", "0.113", "", "0.068", "0.278"),
}
MEANS = {label: float(values[1]) for label, values in RESULTS.items()}
_HALF = 0.0005  # the rounding of every entry in Table 3


def arithmetic() -> Part:
    at_means = Known(
        "The formula at the means is not the mean of the formula. δ is low only when the false signal's "
        "detection is, so the product of their means overstates the term that eq. 5 subtracts.",
        0.870,
        0.873,
    )
    eq_5 = equation_5(*(MEANS[name] for name in ("psi", "p_live", "p_false", "delta")))
    both = "the roundings of all"
    rows = [
        *_from_mortality("survival", "0.163", "0.015", "0.135", "0.194"),
        *_from_mortality("survival_eq5", "0.116", "0.017", "0.072", "0.145"),
        rounded("Eq. 5 at Table 3's means", "0.883", eq_5, "printed", why=at_means),
        within("Monthly difference, of the printed means", "0.047", 0.883 - 0.837, "printed", 0.0015, both),
        within("Annual difference, of the printed means", "0.113", 0.233 - 0.120, "printed", 0.0015, both),
        within("Underestimate (%), from the printed means", "49", 100 * 0.113 / 0.233, "printed", 0.82, both),
        within("Life history less corrected survival", "0.45", 0.69 - 0.233, "printed", 0.0105, both),
    ]
    text = (
        "Table 3 lists 0.116 as the corrected survival. It is a mortality. An annual mean is that of the "
        "12th power of a beta distribution with Table 3's mean and SD. The abstract rounds these same figures."
    )
    return Part("The printed numbers against each other", [Text(text)], rows)


def _from_mortality(label: str, mean: str, sd: str, lower: str, upper: str) -> list[Row]:
    """Monthly and annual survival, from a line of Table 3. The limits change places."""
    monthly = {"mean": 1 - float(mean), "lower limit": 1 - float(upper), "upper limit": 1 - float(lower)}
    size = monthly["mean"] * float(mean) / float(sd) ** 2 - 1
    annual = {statistic: value**12 for statistic, value in monthly.items()}
    annual["mean"] = stats.beta(monthly["mean"] * size, float(mean) * size).moment(12)
    rows = []
    for key, power, values in ((label, 1, monthly), (f"annual_{label}", 12, annual)):
        name, printed_mean, _, *limits = RESULTS[key]
        for (statistic, ours), published in zip(values.items(), [printed_mean, *limits], strict=True):
            tolerance = rounding(published) + _HALF * power * ours / monthly[statistic]
            quantity = f"{name} from Table 3, {statistic}"
            rows.append(within(quantity, published, ours, "printed", tolerance, "the roundings of both"))
    return rows


def life_history() -> Part:
    growth = {"L_inf": 1297, "K": 0.135, "t0": -1.52}
    names = ["age", "annual_survival", "annual_survival_published"]
    lines = []
    for length in (350, 450, 550, 650):
        estimates = jm.life_history_survival(growth, length, draws=2).summary().estimate[names]
        lines.append((length, *estimates.map("{:.2f}".format)))
    table = pd.DataFrame(lines, columns=["Length (mm)", "Age", "exp(−M)", "1 − M, as in eq. 6"])
    text = (
        "With the growth curve of Stich et al. (2013), eq. 6 gives the printed 0.69 at "
        f"{1297 * 0.135 / 0.31:.0f} mm."
    )
    rows = [
        unavailable(
            f"Life-history survival, {statistic}", value, "The tagged fish's lengths are not printed."
        )
        for statistic, value in (("mean", "0.69"), ("lower limit", "0.52"), ("upper limit", "0.78"))
    ]
    return Part("Survival from life history", [Text(text), Table(table, numeric=list(table.columns))], rows)
