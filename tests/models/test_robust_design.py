"""RobustDesign, against MARK, enumeration and CJS."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings(
    "ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning"
)


def test_marks_example(reference, as_printed):
    data = jm.read_histories(reference / "models/robust/robust.inp"), [2, 2, 4, 5, 2]
    rows = {
        "S": (".831250", ".007964"),
        "gamma": (".133602", ".010979"),
        "p": (".606411", ".005903"),
        "N[1]": ("1057.379", "15.092"),
        "N[2]": ("810.067", "12.979"),
        "N[3]": ("685.971", "4.232"),
        "N[4]": ("507.288", "2.232"),
        "N[5]": ("343.842", "8.167"),
    }
    as_printed(jm.RobustDesign(*data).optimize(), rows, minus2loglik="-17878.410", k=8)
    rows = {
        "S": (".830841", ".008265"),
        "gamma": (".133561", ".010948"),
        "gamma_prime": (".124682", ".051321"),
        "p": (".606424", ".005904"),
    }
    as_printed(jm.RobustDesign(*data, emigration="markov").optimize(), rows, minus2loglik="-17878.440", k=9)


def test_markovian_emigration_with_a_response_to_capture(reference, as_printed):
    path = reference / "models/robust/roos_simulated.inp"
    rows = {
        "S": (".801521", ".015951"),
        "gamma": (".475735", ".039674"),
        "gamma_prime": (".017418", ".082258"),
        "p[unmarked]": (".378224", ".030093"),
        "p[marked]": (".387805", ".017016"),
        "N[1]": ("323.346", "17.997"),
    }
    rows |= {f"N[{q}]": N for q, N in enumerate(["117.979", "131.143", "100.865", "98.232", "60.053"], 2)}
    best = jm.RobustDesign(path, [3] * 6, p="~ recapture", emigration="markov").optimize()
    as_printed(best, rows, minus2loglik="-1022.0509", aicc="-999.77002", k=11, n=952)


def if_present(codes, p):
    """The chance of one period's codes."""
    chance = 1
    for t, code in enumerate(codes):
        now = p["marked" if "1" in codes[:t] else "unmarked"]
        chance *= {"1": now, "0": 1 - now, ".": 1}[code]
    return chance


def by_enumeration(parts, rates, p, intervals):
    """The chance of a history given capture in its first period, summed over every path of states."""
    first = next(q for q, codes in enumerate(parts) if "1" in codes)
    start = if_present(parts[first], p) / (1 - if_present(parts[first].replace("1", "0"), p))
    total = 0
    for path in product(["here", "away", "dead"], repeat=len(parts) - first - 1):
        chance = start
        for q, before, after in zip(range(first, len(parts)), ["here", *path], path, strict=False):
            lives = 0 if before == "dead" else rates["S"] ** intervals[q]
            away = rates["gamma" if before == "here" else "gamma_prime"]
            chance *= {"here": lives * (1 - away), "away": lives * away, "dead": 1 - lives}[after]
            chance *= if_present(parts[q + 1], p) if after == "here" else "1" not in parts[q + 1]
        total += chance
    return total


def test_each_history_has_the_chance_found_by_enumeration_and_all_sum_to_one():
    """With unequal intervals, a period of one occasion, an unfished occasion and period, and losses."""
    whole = [[a + b, c, "..", f"{d}.{e}"] for a, b, c, d, e in product("01", repeat=5) if "1" in a + b]
    late = [["00", "1", "..", "0.1"], ["00", "0", "..", "1.1"]]
    lost = {"010..1.0": ["01", "0", "..", "1.."], "10......": ["1."]}
    table = pd.DataFrame({"ch": [*map("".join, whole + late), *lost], "freq": [1] * 26 + [-1, -2]})
    intervals = [0.5, 2, 1]
    model = jm.RobustDesign(table, [2, 1, 2, 3], p="~ recapture", emigration="markov", intervals=intervals)
    fit = model.fit(chains=1, draws=4, adapt=5, burn_in=0, seed=1, jobs=1, progress=False)
    draw = fit.idata["posterior"].isel(chain=0, draw=0)
    rates, p = {name: draw[name].item() for name in ("S", "gamma", "gamma_prime")}, draw["p"].to_series()
    expected = [by_enumeration(parts, rates, p, intervals) for parts in [*whole, *late]]
    expected.append(by_enumeration(lost["010..1.0"], rates, p, intervals))
    expected.append(p["unmarked"] / (1 - if_present("00", p)))
    found = np.exp(fit.log_likelihood()[0, 0].to_numpy())
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert found[: len(whole)].sum() == pytest.approx(1)
    assert list(fit.summary("N").index) == ["N[1]", "N[2]", "N[4]"]


def test_with_one_fished_occasion_in_each_period_and_no_emigration_it_is_cjs(reference, as_printed):
    dipper = jm.read_histories(reference / "histories/dipper.csv").pooled().to_frame()
    model = jm.RobustDesign(
        dipper.assign(ch=dipper.ch + "."), [1] * 6 + [2], emigration="none", conditional=True
    )
    rows = {"S": (".560243", ".025133"), "p": (".902584", ".028586")}
    as_printed(model.optimize(), rows, minus2loglik="666.83766")


@pytest.fixture(scope="module")
def table():
    study = jm.RobustDesign.simulate(N=60, S=0.8, p=0.5, gamma=0.2, primaries=[2, 2, 2], seed=1)
    return study.data["histories"].to_frame()


def test_dated_periods_are_taken_at_their_middles_and_others_are_instants(table):
    def survival(histories, **arguments):
        return jm.RobustDesign(histories, [2, 2, 2], **arguments).optimize().summary().estimate["S"]

    dates = [f"2020-01-{day:02}" for day in (1, 3, 5, 7, 8, 16)]
    assert survival(jm.read_histories(table, dates=dates, time_unit="day")) == pytest.approx(
        survival(table, intervals=[4, 6]), abs=1e-5
    )
    assert survival(jm.read_histories(table, intervals=[9, 2, 9, 2, 9])) ** 2 == pytest.approx(
        survival(table), abs=1e-5
    )


def test_rates_between_periods_read_the_covariate_of_the_earlier_ones_last_occasion(table):
    flows = pd.DataFrame({"flow": [5, 1, 5, 2, 5, 5]})
    by_flow, by_period = (
        jm.RobustDesign(table, [2, 2, 2], S, emigration="none", occasion_covariates=flows)
        .optimize()
        .summary("S")
        for S in ("~ flow", "~ period")
    )
    assert list(by_flow.index) == list(by_period.index) == ["S[1]", "S[2]"]
    assert by_flow.estimate.tolist() == pytest.approx(by_period.estimate.tolist(), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"primaries": [2, 2]}, "counts 4 occasions, but the histories have 6"),
        ({"primaries": 3}, "each period's number"),
        ({"primaries": [6]}, "ClosedCaptures"),
        ({"primaries": [1] * 6}, "POPAN"),
        ({"primaries": [0, 3, 3]}, "Period 1"),
        ({"primaries": [3, 3], "emigration": "markov"}, "two periods"),
        ({"emigration": "markovian"}, "Choose from"),
        ({"emigration": "none", "gamma": "~ period"}, "emigration is 'none'"),
        ({"gamma_prime": 0.5}, "is for emigration='markov'"),
        ({"intervals": [0, 1, 0, 1, 0]}, "list of 2"),
        ({"p": 1, "emigration": "none"}, "row 2.*impossible with p=1 and emigration='none'"),
        ({"gamma_prime": 1, "p": 1, "emigration": "markov"}, "row 2.*impossible"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message):
    with pytest.raises(jm.DataError, match=message):
        jm.RobustDesign(pd.DataFrame({"ch": ["111100", "110011"]}), **{"primaries": [2, 2, 2]} | arguments)


def test_occasions_that_subset_leaves_out_do_not_lengthen_the_time_between_periods():
    histories = jm.RobustDesign.simulate(N=60, S=0.8, p=0.5, primaries=[3, 3], seed=1).data["histories"]
    with pytest.raises(jm.DataError, match="time between the periods is unknown"):
        jm.RobustDesign(histories.subset([1, 2, 4, 5]), [2, 2])
    assert "between periods: 1\n" in repr(
        jm.RobustDesign(histories.subset([1, 2, 4, 5]), [2, 2], intervals=[1])
    )
    assert "between periods: 1\n" in repr(jm.RobustDesign(histories.subset([1, 3, 4, 6]), [2, 2]))
