"""LiveDead, against MARK, Stan, enumeration and CJS; and the reading of LDLD pairs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")


def test_geese(reference, as_printed):
    rows = {
        "S": (".063442", ".014941"),
        "p": (".031977", ".011946"),
        "r": (".042921", ".002433"),
        "F": "1.0000",
    }
    best = jm.LiveDead(reference / "models/live_dead/arkansas_geese.inp").optimize()
    as_printed(best, rows, minus2loglik="2768.1323", aicc="2774.1357", k=3, n=7075)


def test_a_study_with_no_last_interval(reference, as_printed):
    path = reference / "models/live_dead/bpa_simulated.inp"
    with pytest.warns(jm.AnalysisWarning, match="give last_interval=False"):
        jm.LiveDead(path)
    model = jm.LiveDead(path, last_interval=False)
    rows = {"S": ".80811", "p": ".49083", "r": ".11082", "F": ".57754"}
    as_printed(model.optimize(), rows, minus2loglik="2477.6066")

    # Stan's means are known to about 0.003. r has a long tail, so its SD is not compared.
    found = model.fit(chains=1, draws=3000, sampler="nuts", seed=1, jobs=1, progress=False).summary()
    stan = pd.DataFrame(
        {"mean": [0.820, 0.492, 0.128, 0.572], "sd": [0.054, 0.030, np.nan, 0.043]}, [*"SprF"]
    )
    assert ((found["mean"] - stan["mean"]).abs() < 0.003 + 4 * found.sd / np.sqrt(found.ess_bulk)).all()
    assert found.sd[[*"SpF"]].tolist() == pytest.approx(stan.sd.dropna().tolist(), rel=0.15)


def by_enumeration(ch, lost, S, p, r, F, intervals):
    """The chance of a history, summed over the interval of death and that of leaving. ``size`` is never."""
    live, dead, size = ch[::2], ch[1::2], len(ch) // 2
    first, end = live.index("1"), live.rindex("1") if lost else size

    def lasts_until(rate, event):
        return rate ** sum(intervals[first:event]) * (1 - rate ** intervals[event] if event < size else 1)

    def recorded(code, chance):
        return {"1": chance, "0": 1 - chance, ".": 1}[code]

    total = 0
    for dies, leaves in product(range(first, size + 1), repeat=2):
        chance = lasts_until(S, dies) * lasts_until(F, leaves)
        for t in range(first, end):
            chance *= recorded(dead[t], r[t] * (t == dies))
            if t + 1 < size:
                chance *= recorded(live[t + 1], p[t] * (t < min(dies, leaves)))
        total += chance
    return total


def test_each_history_has_the_chance_found_by_enumeration_and_all_sum_to_one():
    every = ["1" + "".join(rest) for rest in product("01", repeat=5)]
    whole = [ch for ch in every if "1" not in ch[1::2] or "1" not in ch[2 * ch[1::2].index("1") + 2 :]]
    others = {"10.001": 1, "1.0.10": 2, "..1001": 1, "1000..": 1, "101000": -1, "000011": 3, "000010": 1}
    table = pd.DataFrame({"ch": [*whole, *others], "freq": [1] * len(whole) + [*others.values()]})
    intervals = [0.5, 2, 1.5]
    model = jm.LiveDead(table, p="~ time", r="~ time", intervals=intervals)
    with pytest.warns(jm.ConvergenceWarning):
        fit = model.fit(chains=1, draws=4, adapt=5, burn_in=0, seed=1, jobs=1, progress=False)
    draw = [fit.idata["posterior"][name].to_numpy()[0, 0] for name in "SprF"]
    expected = [by_enumeration(row.ch, row.freq < 0, *draw, intervals) for row in table.itertuples()]
    found = np.exp(fit.log_likelihood()[0, 0].to_numpy())
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert found[: len(whole)].sum() == pytest.approx(1)


def test_with_no_recoveries_it_is_cjs(reference, as_printed):
    dippers = jm.read_histories(reference / "histories/dipper.csv").to_frame()
    best = jm.LiveDead(dippers.assign(ch=dippers.ch.map("0".join) + "0"), r=0, F=1).optimize()
    as_printed(best, {"S": (".560243", ".025133"), "p": (".902584", ".028586")}, minus2loglik="666.83766")


def test_both_regressions_are_over_the_mean_interval_whatever_the_unit():
    table = jm.LiveDead.simulate(S=0.7, p=0.6, r=0.5, F=0.7, releases=200, occasions=4, seed=1).data[
        "histories"
    ]
    dates = ["2020-01-01", "2020-07-01", "2021-07-01", "2022-03-01", "2023-01-01"]
    years, months = (
        jm.LiveDead(table, S="~ Time", F="~ Age", dates=dates, time_unit=unit).optimize().summary().estimate
        for unit in ("year", "month")
    )
    timed = years.index.str.match(r"[SF]\[")
    np.testing.assert_allclose(months ** np.where(timed, 12, 1), years, atol=1e-4)


def test_rmarks_file_gives_its_groups_and_intervals(tmp_path):
    path = tmp_path / "both.inp"
    path.write_text(
        "proc chmatrix occasions=2 groups=2 etype=Both; glabel(1)=male; glabel(2)=female; time interval 2 3;"
        "1010 1 2; 1001 3 0; 1100 0 1; proc stop;"
    )
    assert "intervals: 2 3\n  covariates: group" in repr(jm.LiveDead(path))
    assert "intervals: 4 1\n" in repr(jm.LiveDead(path, intervals=[4, 1]))
    with pytest.raises(jm.DataError, match="KnownFate or LiveDead"):
        jm.CJS(path)


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        ({"0110": 1}, {}, "row 2, occasion 1: the pair is 01, a death before any release"),
        ({"1110": 1}, {}, "row 2, occasion 2: the pair is 10, after the animal's death"),
        ({"1101": 1}, {}, "row 2, occasion 2.*after the animal's death"),
        ({"1200": 1}, {}, "row 2, occasion 1.*only 0, 1"),
        ({"0000": 1}, {}, "row 2.*never released"),
        ({"1001": -1}, {}, "row 2.*lost on capture"),
        ({"1001": 1}, {"last_interval": False}, "row 2, occasion 2.*last_interval is False"),
        ({"1001": 1}, {"r": 0}, "row 2.*impossible with r=0"),
        ({"1001": 1}, {"p": 1, "F": 1}, "row 2.*impossible with p=1 and F=1"),
        ({}, {"intervals": [1]}, "Give 2.*last pair's interval"),
        ({}, {"dates": ["2020-01-01", "2021-01-01"]}, "all 3 occasions"),
    ],
)
def test_what_does_not_fit_is_refused(rows, arguments, message):
    with pytest.raises(jm.DataError, match=message):
        jm.LiveDead(pd.DataFrame({"ch": ["1010", *rows], "freq": [1, *rows.values()]}), **arguments)


def test_histories_that_are_not_plain_pairs_are_refused():
    with pytest.raises(jm.DataError, match=r"occasions=4.*Say so to read_histories"):
        jm.LiveDead(pd.DataFrame({"ch": [1010, 11]}))
    with pytest.raises(jm.DataError, match="3 characters"):
        jm.LiveDead(pd.DataFrame({"ch": ["101"]}))
    with pytest.raises(jm.DataError, match="needs a column ch"):
        jm.LiveDead(pd.DataFrame({"L1": [1], "D1": [0], "L2": [1], "D2": [0]}))
    with pytest.raises(jm.DataError, match="intervals= or dates= to the model"):
        jm.LiveDead(jm.read_histories(pd.DataFrame({"ch": ["1010"]}), intervals=2))
