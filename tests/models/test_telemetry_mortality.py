"""TelemetryMortality, against fishmethods, enumeration, CJS and the multinomial."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings(
    "ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning"
)

GASTON = "models/mortality/gaston_striped_bass.csv"
BRIEFLY = {"chains": 1, "draws": 4, "adapt": 5, "burn_in": 0, "seed": 1, "jobs": 1, "progress": False}
ONE_INTERVAL = pd.DataFrame({"ch": ["11", "1D", "10"], "freq": [50, 20, 30]})


def with_coefficients(best):
    """fishmethods' lnL has the m-array's multinomial coefficients. Ours, like MARK's, has none."""
    return replace(best, minus2loglik=best.minus2loglik - 2 * 255.84749)


def test_striped_bass(reference, as_printed):
    rows = {"F": (".048957", ".009993"), "M": (".014493", ".005928"), "p": (".756421", ".019326")}
    best = with_coefficients(jm.TelemetryMortality(reference / GASTON).optimize())
    as_printed(best, rows, minus2loglik="328.000", aicc="334.06", k=3, n=437)


def test_striped_bass_with_f_by_period(reference, as_printed):
    period = np.searchsorted([1, 4, 7, 11, 14, 17, 20, 24], np.arange(1, 28), side="right")
    periods = pd.DataFrame({"occasion": range(1, 28), "period": np.array([*" abcdefgh"])[period]})
    model = jm.TelemetryMortality(reference / GASTON, F="~ period", occasion_covariates=periods)
    best = with_coefficients(model.optimize(count_boundary=True))
    rows = {
        "F[4]": (".020125", ".022190"),
        "F[7]": (".047488", ".019687"),
        "F[11]": (".164505", ".048037"),
        "F[14]": (".055272", ".033722"),
        "M": (".013362", ".005458"),
        "p": (".754273", ".019301"),
    }
    zeros = dict.fromkeys(["F[1]", "F[17]", "F[20]", "F[24]"], ".000000")
    as_printed(best, rows | zeros, minus2loglik="301.148", aicc="321.66", k=10)
    assert {best.flags[label] for label in zeros} == {"boundary"}


def by_enumeration(history, lost, F, M, p, intervals):
    """The chance of a history, summed over when and how the fish died. F and M are by interval."""
    first = history.index("1")
    if lost or "E" in history:
        history = history[: history.rindex("1") + 1]
    searches = [t for t in range(first + 1, len(history)) if history[t] != "."]

    def chance_of_codes(findable):
        """``findable`` has the code that each search would give if it found the fish."""
        chances = [{"0": 1 - p, findable[t]: p} if t in findable else {"0": 1} for t in searches]
        return np.prod([chance.get(history[t], 0) for t, chance in zip(searches, chances, strict=True)])

    total, alive = 0, 1
    for t in range(first, len(history) - 1):
        deaths = alive * -np.expm1(-(F[t] + M[t]) * intervals[t])
        before = {search: "1" for search in searches if search <= t}
        carcass = dict.fromkeys([search for search in searches if search > t][:1], "D")
        total += deaths * F[t] / (F[t] + M[t]) * chance_of_codes(before)
        total += deaths * M[t] / (F[t] + M[t]) * chance_of_codes(before | carcass)
        alive -= deaths
    return total + alive * chance_of_codes(dict.fromkeys(searches, "1"))


def test_each_history_has_the_chance_found_by_enumeration_and_all_sum_to_one():
    """With unequal intervals, dots, removals, a free F and a regression for M."""
    every = ["1" + "".join(rest) for rest in product("01D", repeat=3)]
    whole = [history for history in every if "D" not in history.rstrip("0")[:-1]]
    others = {
        "1.D0": 1,
        "1..D": 1,
        "1.0D": 1,
        "01.1": 1,
        "11..": 2,
        "1100": -1,
        "101E": 1,
        ".10D": 3,
        "1E00": 1,
    }
    table = pd.DataFrame({"ch": [*whole, *others], "freq": [1] * len(whole) + [*others.values()]})
    intervals = [0.5, 4, 1]
    histories = jm.read_histories(table, intervals=intervals)
    fit = jm.TelemetryMortality(histories, F="~ time", M="~ Time").fit(**BRIEFLY)
    draw = fit.idata["posterior"].isel(chain=0, draw=0)
    F, M, p, S = (draw[name].to_numpy() for name in "FMpS")
    expected = [by_enumeration(row.ch, row.freq < 0, F, M, p.item(), intervals) for row in table.itertuples()]
    found = np.exp(fit.log_likelihood()[0, 0].to_numpy())
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert found[: len(whole)].sum() == pytest.approx(1)
    np.testing.assert_allclose(S, np.exp(-F - M))


def test_with_no_natural_deaths_it_is_cjs(reference, as_printed):
    best = jm.TelemetryMortality(reference / "histories/dipper.csv", M=0).optimize()
    rows = {"S": (".560243", ".025133"), "p": (".902584", ".028586")}
    as_printed(best, rows, minus2loglik="666.83766", aicc="670.86603")


@pytest.mark.parametrize("interval", [1, 1 / 365, 365])
def test_with_every_fish_found_it_is_the_multinomial(interval):
    best = jm.TelemetryMortality(jm.read_histories(ONE_INTERVAL, intervals=interval), p=1).optimize()
    found = best.summary().estimate[["F", "M"]] * interval
    assert found.tolist() == pytest.approx([0.6 * np.log(2), 0.4 * np.log(2)], rel=1e-5)
    assert best.minus2loglik == pytest.approx(-2 * np.log([0.5, 0.2, 0.3]) @ [50, 20, 30])


@pytest.mark.parametrize("interval", [1, 1e-4, 365])
def test_a_rate_of_zero_is_on_a_boundary_in_any_unit(interval):
    histories = jm.read_histories(ONE_INTERVAL[:2], intervals=interval)
    assert jm.TelemetryMortality(histories, p=1).optimize().flags == {"F": "boundary"}


def test_a_given_prior_is_per_unit_and_the_others_stay_over_the_mean_interval():
    histories = jm.read_histories(pd.DataFrame({"ch": ["111", "1D0", "100"]}), intervals=30)
    model = jm.TelemetryMortality(histories, F="~ time", priors={"F[1]": "dexp(9)"})
    for line in (
        "F_level[1] ~ dexp(9)",
        "F_level[2] ~ dgamma(0.5, F_span)",
        "M_interval[1] ~ dgamma(0.5, 1)",
    ):
        assert line in model.code


def test_survival_follows_an_edit_of_total_mortality(cli, tmp_path):
    cli("init", "telemetry-mortality", tmp_path)
    template = tmp_path / "model.bug.j2"
    template.write_text(template.read_text().replace("F[s, t] + M[s, t]", "F[s, t] + M[s, t] + 0.1"))
    found = jm.TelemetryMortality(ONE_INTERVAL, p=1, template=template).optimize().summary().estimate
    assert found[["S", "F"]].tolist() == pytest.approx([0.5, 0.6 * np.log(2) - 0.1], rel=1e-5)


@pytest.mark.parametrize(
    ("history", "arguments", "message"),
    [
        ("1D10", {}, "row 3.*occasion 3: the 1 follows a D or an E"),
        ("1DD0", {}, "row 3.*occasion 3: the D follows a D or an E"),
        ("1E01", {}, "row 3.*occasion 4: the 1 follows a D or an E"),
        ("10E0", {}, "row 3.*occasion 3: the E does not follow a 1"),
        ("0D00", {}, "row 3.*never found alive"),
        ("1200", {}, "row 3.*the code is '2'"),
        ("1D00", {"M": 0}, "row 3.*impossible with M=0"),
        ("10D0", {"F": 1, "p": 1}, "row 3.*impossible with p=1"),
        ("1100", {"F": 0, "p": 1}, "row 3.*impossible with F=0 and p=1"),
        ("1111", {"F": 0, "M": 0}, "both 0"),
        ("1111", {"F": -1}, "at least 0"),
    ],
)
def test_what_does_not_fit_is_refused(history, arguments, message):
    with pytest.raises(jm.DataError, match=message):
        jm.TelemetryMortality(pd.DataFrame({"ch": ["1111", "0111", history]}), **arguments)
