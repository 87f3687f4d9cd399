"""Multistate, against MARK, enumeration and CJS."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")


def test_geese(reference, as_printed):
    geese = jm.read_histories(reference / "models/multistate/geese.inp")
    rows = {
        "S[1]": (".6727", ".0069"),
        "S[2]": (".6834", ".0051"),
        "S[3]": (".6381", ".0095"),
        "p": (".4167", ".0047"),
        "psi[1, 2]": (".2409", ".0067"),
        "psi[1, 3]": (".0053", ".0012"),
        "psi[2, 1]": (".1178", ".0036"),
        "psi[2, 3]": (".0220", ".0017"),
        "psi[3, 1]": (".0547", ".0052"),
        "psi[3, 2]": (".2786", ".0098"),
    }
    as_printed(
        jm.Multistate(geese, S="~ state").optimize(), rows, minus2loglik="73743.058", aicc="73763", k=10
    )
    as_printed(jm.Multistate(geese).optimize(), minus2loglik="73762.351", aicc="73778", k=8)


def test_marks_example(reference, as_printed):
    rows = dict.fromkeys(["S[A]", "S[B]"], (".689183", ".014138")) | {"S[C]": (".686058", ".014169")}
    rows |= dict.fromkeys(["p[A]", "p[B]"], (".504711", ".025985")) | {"p[C]": (".506079", ".026209")}
    rows |= dict.fromkeys(["psi[A, B]", "psi[B, A]"], (".199345", ".014125"))
    rows |= dict.fromkeys(["psi[A, C]", "psi[B, C]"], (".198577", ".014136"))
    rows |= dict.fromkeys(["psi[C, A]", "psi[C, B]"], (".200379", ".014222"))
    best = jm.Multistate(reference / "models/multistate/mstrata.inp", "~ state", "~ state").optimize()
    as_printed(best, rows, minus2loglik="30443.705", aicc="30467.731", k=12, n=11879)


def by_enumeration(history, lost, S, p, psi, intervals):
    """The chance of a history, summed over every path of states. None is dead."""
    first = next(t for t, code in enumerate(history) if code in "ABC")
    end = max(t for t, code in enumerate(history) if code in "ABC") if lost else len(history) - 1
    total = 0
    for path in product([*"ABC", None], repeat=end - first):
        chance = 1
        for t, before, after in zip(range(first, end), [history[first], *path], path, strict=False):
            lives = S[before] ** intervals[t] if before else 0
            chance *= lives * psi.get((before, after), 0) if after else 1 - lives
            if history[t + 1] == "0":
                chance *= 1 - p.get(after, 0)
            elif history[t + 1] != ".":
                chance *= p[after] if after == history[t + 1] else 0
        total += chance
    return total


def test_each_history_has_the_chance_found_by_enumeration_and_all_sum_to_one():
    """With unequal intervals, dots, losses, and moves from C to B ruled out."""
    whole = ["A" + "".join(rest) for rest in product("0ABC", repeat=3) if "CB" not in "".join(rest)]
    others = {"B.A0": 1, "0C.B": 1, "BB..": 2, "CA00": -1, "0B0C": -1, ".A0A": 3}
    table = pd.DataFrame({"ch": [*whole, *others], "freq": [1] * len(whole) + [*others.values()]})
    intervals = [0.5, 2, 1]
    model = jm.Multistate(
        jm.read_histories(table, intervals=intervals), "~ state", "~ state", impossible=[("C", "B")]
    )
    with pytest.warns(jm.ConvergenceWarning):
        fit = model.fit(chains=1, draws=4, adapt=5, burn_in=0, seed=1, jobs=1, progress=False)
    draw = fit.idata["posterior"].isel(chain=0, draw=0)
    S, p = (draw[name].to_series().to_dict() for name in ("S", "p"))
    psi = draw["psi"].to_series().dropna().to_dict()
    expected = [by_enumeration(row.ch, row.freq < 0, S, p, psi, intervals) for row in table.itertuples()]
    found = np.exp(fit.log_likelihood()[0, 0].to_numpy())
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert found[: len(whole)].sum() == pytest.approx(1)


def test_with_one_state_it_is_cjs(reference, as_printed):
    best = jm.Multistate(reference / "histories/dipper.csv").optimize()
    rows = {"S": (".560243", ".025133"), "p": (".902584", ".028586")}
    as_printed(best, rows, minus2loglik="666.83766", aicc="670.86603")


def test_a_number_is_the_chance_of_each_move():
    table = pd.DataFrame({"ch": ["12", "11", "23", "30", "33"]})
    best = jm.Multistate(table, p=1, psi=0.1).optimize()
    assert best.summary().estimate[["psi[1, 2]", "psi[1, 1]"]].tolist() == pytest.approx([0.1, 0.8])
    assert best.minus2loglik == pytest.approx(-2 * np.log(0.8**4 * 0.2 * 0.1**2 * 0.8**2))


def test_states_can_be_named_and_ordered():
    table = pd.DataFrame({"ch": ["RL", "RR", "LL", "R0"], "freq": [1, 3, 2, 2]})
    model = jm.Multistate(table, p=1, states={"R": "river", "L": "lake"}, impossible=[("lake", "R")])
    found = model.optimize().summary("psi").estimate
    assert list(found.index) == ["psi[river, river]", "psi[river, lake]", "psi[lake, lake]"]
    assert found.tolist() == pytest.approx([0.75, 0.25, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"impossible": [("2", "1")]}, r"row 3.*impossible with impossible=\[\('2', '1'\)\]"),
        ({"S": 1, "p": 1}, "row 3.*impossible with S=1 and p=1"),
        ({"psi": 1}, "row 2.*impossible with psi=1"),
        ({"impossible": [("2", "3")]}, "state '3'. Choose from: 1, 2"),
        ({"impossible": ("2", "1")}, "list of"),
        ({"impossible": [("1", "1")]}, "staying"),
        ({"states": ["1"]}, "row 1.*the code is '2'"),
        ({"states": [1, 2, 3]}, "'3', in which no animal was seen"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message):
    with pytest.raises(jm.DataError, match=message):
        jm.Multistate(pd.DataFrame({"ch": ["012", "011", "201", "120"]}), **arguments)


def test_an_edit_whose_fates_do_not_sum_to_one_is_refused(cli, tmp_path):
    cli("init", "multistate", tmp_path)
    template = tmp_path / "model.bug.j2"
    template.write_text(
        template.read_text().replace("survival[s, t, i] * psi", "0.9 * survival[s, t, i] * psi")
    )
    with pytest.raises(jm.ModelError, match="would rescale"):
        jm.Multistate(tmp_path / "histories.csv", template=template)
