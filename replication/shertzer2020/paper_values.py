"""What Shertzer et al. (2020) print, and the daily wave series. Intervals are (median, lower, upper)."""

from pathlib import Path
from typing import Any

import pandas as pd

TELEMETERED = 30
TAGGED = 112
RELEASE_SURVIVAL = 0.6
AREA = 0.48  # km²
LOSS_DAYS = [8, 9, 15, 17, 18, 26]
PSI = 0.0125

# Table 1
RECAPTURES = pd.DataFrame(
    [(22, "trap", 203, 7), (22, "video", 2725, 122), (43, "trap", 173, 0), (43, "video", 1112, 51)],
    columns=["day", "gear", "caught", "marked"],
)
INSIDE = {22: ("42", "28", "57"), 43: ("49", "34", "63")}
MARKED_PERCENT = {(22, "trap"): "3.4", (22, "video"): "4.5", (43, "video"): "4.6"}
ABUNDANCE = {
    (22, "trap"): ("1218", "812", "1653"),
    (22, "video"): ("938", "625", "1273"),
    (43, "video"): ("1068", "741", "1374"),
}

# Results
WITHOUT_MOVEMENT = {
    (22, "trap"): ("1943", "1653", "2233"),
    (22, "video"): ("1497", "1273", "1720"),
    (43, "video"): ("1461", "1243", "1679"),
}
COEFFICIENTS = {
    "exit_coef[Intercept]": ("-2.70", "-3.10", "-2.33"),
    "exit_coef[wov]": ("1.01", "0.77", "1.26"),
    "entry_coef[Intercept]": ("-1.96", "-2.54", "-1.32"),
    "entry_coef[wov]": ("0.31", "0.02", "0.57"),
}
SYMBOLS = dict(zip(COEFFICIENTS, ("α1", "α2", "β1", "β2"), strict=True))

# Discussion
CHANGES = {
    "Constant rates: lowest daily change (%)": "-16",
    "Constant rates: highest daily change (%)": "121",
}

# The summary's column for each number of a printed interval, and its name in a row.
PARTS = {"estimate": "median", "lower": "lower limit", "upper": "upper limit"}
# The Monte Carlo SE of each of those quantiles of a normal, in SDs, times the root of the number of draws.
QUANTILE_ERROR = {"estimate": 1.25, "lower": 2.67, "upper": 2.67}


def coefficients(rate: str) -> dict[str, Any]:
    """For each term of "exit" or "entry", the mean and SD of a normal with the printed median and width.

    The slope is per SD of the waves over the study's 43 days.
    """
    wov = waves().wov
    normals: dict[str, Any] = {"scales": {"wov": (wov.mean(), wov.std())}}
    for term in ("Intercept", "wov"):
        median, lower, upper = map(float, COEFFICIENTS[f"{rate}_coef[{term}]"])
        normals[term] = median, (upper - lower) / (2 * 1.96)
    return normals


def waves() -> pd.DataFrame:
    """Daily wave orbital velocity (m/s) at 37 m, from 15 September to 27 October 2017.

    Computed by `wave_orbital_velocity` from the records of NOAA National Data Buoy Center station 41025.
    """
    return pd.read_csv(Path(__file__).with_name("waves.csv"), comment="#")
