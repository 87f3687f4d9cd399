"""Program MARK's answers, and the marked package's, as listed in the reference folder's README."""

import pandas as pd
import pytest
from pytest import approx

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")


@pytest.fixture(scope="module")
def dipper(reference):
    return jm.read_histories(reference / "histories/dipper.inp", groups=["male", "female"])


def check(best, minus2loglik, aicc=None, **estimates):
    assert best.converged
    assert best.minus2loglik == approx(minus2loglik, abs=1e-3)
    assert aicc is None or best.aicc == approx(aicc, abs=1e-3)
    for name, expected in estimates.items():
        table = best.summary(name)
        if isinstance(expected, tuple):
            assert table.sd[name] == approx(expected[1], rel=0.01)
            expected = [expected[0]]
        assert table.estimate.tolist() == approx(expected, abs=1e-4)


def test_dipper_constant(dipper, reference):
    for histories in (dipper, reference / "histories/dipper.csv"):
        best = jm.CJS(histories).optimize()
        check(best, 666.83766, 670.86603, phi=(0.560243, 0.025133), p=(0.902584, 0.028586))
        assert best.summary().loc["phi", ["lower", "upper"]].tolist() == approx(
            [0.510549, 0.608758], abs=1e-4
        )
        assert best.sample_size == 426


def test_dipper_by_time(dipper):
    phi = [0.625835, 0.454191, 0.478377, 0.624404, 0.607944, 0.583298]
    check(jm.CJS(dipper, phi="~ time").optimize(), 659.7301, 673.998, phi=phi)
    check(jm.CJS(dipper, p="~ time").optimize(), 664.4802, 678.7481)
    best = jm.CJS(dipper, "~ time", "~ time").optimize()
    check(best, 656.9502, 679.58789)
    assert (best.n_parameters, best.flags) == (11, {"phi[6]": "confounded", "p[7]": "confounded"})


def test_dipper_flood_and_sex(dipper, reference):
    flood = pd.DataFrame({"flood": [0, 1, 1, 0, 0, 0]})
    best = jm.CJS(dipper, phi="~ flood", occasion_covariates=flood).optimize()
    check(best, 660.1028, phi=[0.468827 if wet else 0.607096 for wet in flood.flood])
    check(jm.CJS(dipper, phi="~ group").optimize(), 666.6762)
    best = jm.CJS(reference / "histories/dipper.csv", "~ sex", "~ sex").optimize()
    check(best, 666.1518)
    assert list(best.summary().index) == ["phi[Female]", "phi[Male]", "p[Female]", "p[Male]"]


def test_dipper_popan(dipper):
    table = jm.POPAN(dipper.pooled()).optimize().summary()
    present = table.estimate[[f"N_occasion[{t}]" for t in range(1, 6)]]
    assert present.tolist() == approx([24.3, 61.1, 81.6, 93.1, 99.6], abs=0.05)
    assert (round(table.estimate["births[1]"], 1), round(table.sd["births[1]"], 2)) == (47.5, 1.27)
    assert (round(table.estimate["N_gross"]), round(table.sd["N_gross"], 1)) == (400, 10.9)


def test_carp_and_buffalo_with_unequal_intervals(reference):
    histories = jm.read_histories(reference / "histories/carp_buffalo.inp", intervals=[1, 11, 1, 1, 1, 1, 1])
    check(
        jm.CJS(histories).optimize(), 470.71875, 474.72459, phi=(0.662303, 0.052121), p=(0.029861, 0.006568)
    )
    check(jm.CJS(histories, p="~ group").optimize(), 465.82746, phi=[0.667877], p=[0.042025, 0.021469])


def test_massasauga_with_survival_on_the_boundary(reference):
    model = jm.POPAN(reference / "histories/massasauga.inp")
    best = model.optimize()
    check(best, 354.69202, 360.83319, phi=[1], p=[0.374360], pent=[0.132169])
    assert best.summary().estimate["N"] == approx(112.932, abs=5e-4)
    assert best.summary().sd["N"] == approx(6.893, rel=0.01)
    assert best.flags == {"phi": "boundary"}
    assert model.optimize(count_boundary=True).n_parameters == 4


def test_ranking_and_averaging(dipper):
    results = {"time": jm.CJS(dipper, "~ time").optimize(), "constant": jm.CJS(dipper).optimize()}
    weight = 1 / (1 + 2.718282 ** -((673.998 - 670.86603) / 2))
    assert jm.compare(results).weight.to_dict() == approx({"constant": weight, "time": 1 - weight}, abs=1e-4)
    assert jm.compare(results, c_hat=2).qaicc["constant"] == approx(670.86603 - 666.83766 / 2, abs=1e-3)
    averaged = jm.average(results).loc["phi[2]"]
    assert averaged.estimate == approx(weight * 0.560243 + (1 - weight) * 0.454191, abs=1e-4)
    assert averaged.sd > (weight * (1 - weight)) ** 0.5 * (0.560243 - 0.454191)
    assert jm.CJS(dipper).optimize(c_hat=4).summary().sd["phi"] == approx(2 * 0.025133, rel=0.01)
    with pytest.raises(jm.DataError, match="different data"):
        jm.compare(results | {"popan": jm.POPAN(dipper).optimize()})
