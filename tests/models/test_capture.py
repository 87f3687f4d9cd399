from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import expit, gammaln

import jagsmods as jm
from jagsmods.engine.checks import AtDraws

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
RATE = st.floats(0.05, 0.95)


def table(*ch, **columns):
    return pd.DataFrame({"ch": ch, **columns})


def by_death(start, survival, chance, end=None):
    """Sum over the last occasion alive. chance(t, alive) is that of what was seen at t."""
    end, total = len(survival) if end is None else end, 0
    for last in range(start, end + 1):
        fate = np.prod(survival[start:last]) * (1 - survival[last] if last < end else 1)
        total += fate * np.prod([chance(t, t <= last) for t in range(start + 1, end + 1)])
    return total


def seen(code, p, alive):
    return {"1": p * alive, "0": 1 - p * alive, ".": 1}[code]


def popan_chance(ch, survival, p, pent):
    total = 0
    for start, share in enumerate([1 - pent * len(survival)] + [pent] * len(survival)):
        if "1" not in ch[:start]:
            later = by_death(start, survival, lambda t, alive: seen(ch[t], p, alive))
            total += share * seen(ch[start], p, True) * later
    return total


@settings(max_examples=10)
@given(st.lists(RATE, min_size=6, max_size=6), st.booleans())
def test_cjs_matches_enumeration_for_every_history(rates, lost):
    chs = [ch for ch in map("".join, product("01.", repeat=4)) if "1" in ch]
    freq, spans = np.arange(len(chs)) + 1, np.array([1, 0.5, 2])
    histories = jm.read_histories(table(*chs, freq=-freq if lost else freq), intervals=spans)
    model, phi, p = jm.CJS(histories, "~ time", "~ time"), np.array(rates[:3]), [None, *rates[3:]]
    exact = [
        by_death(
            ch.index("1"),
            phi**spans,
            lambda t, alive, ch=ch: seen(ch[t], p[t], alive),
            ch.rindex("1") if lost else None,
        )
        for ch in chs
    ]
    nodes = {"phi_interval": phi ** spans.mean(), "p_level": np.array(rates[3:])}
    at = AtDraws(model._likelihood, {name: values[None, None] for name, values in nodes.items()})
    (found,) = at.values(model._likelihood.units(at.recorded).log_likelihood)
    assert found.ravel() == approx(np.log(exact))


@settings(max_examples=10)
@given(RATE, RATE, st.floats(0, 0.3))
def test_popan_matches_enumeration_for_every_history(phi, p, pent):
    never, *chs = map("".join, product("01", repeat=4))
    freq, survival = np.arange(15) % 4 + 1, phi ** np.array([1, 0.5, 2])
    model = jm.POPAN(jm.read_histories(table(*chs, freq=freq), intervals=[1, 0.5, 2]), phi, p, pent, N=60)
    new = np.bincount([ch.index("1") for ch in chs], freq)
    exact = freq @ np.log([popan_chance(ch, survival, p, pent) for ch in chs])
    exact += (60 - freq.sum()) * np.log(popan_chance(never, survival, p, pent))
    exact += gammaln(61) - gammaln(61 - freq.sum()) - gammaln(new + 1).sum()
    assert model.optimize().minus2loglik == approx(-2 * exact)


def test_an_animal_with_both_tags_survives_once():
    captures, telemetry = table("1010", "1100", id=["a", "b"]), table("1100", "0110", id=["A", "c"])
    fixed = {"phi": 0.8, "p": 0.3, "pent": 0, "N": 9}
    joint, alone = jm.JointPOPAN(captures, telemetry, **fixed, p_telemetry=0.6), jm.POPAN(captures, **fixed)
    phi = np.full(3, 0.8)
    both = by_death(0, phi, lambda t, alive: seen("1010"[t], 0.3, alive) * seen("1100"[t], 0.6, alive))
    once = by_death(0, phi, lambda t, alive: seen("1010"[t], 0.3, alive))
    other = by_death(1, phi, lambda t, alive: seen("0110"[t], 0.6, alive))
    gain = alone.optimize().minus2loglik - joint.optimize().minus2loglik
    assert gain / 2 == approx(np.log(both / once * other))


GRID = (np.arange(120) + 0.5) / 120
SMALL = {"1100": 4, "1010": 2, "1000": 5, "0111": 2, "0100": 3, "0010": 4, "0011": 1, "1101": 1}


@pytest.mark.parametrize("template", ["default", "latent"])
def test_the_cjs_posterior_matches_enumeration(template, near):
    phi, p = np.meshgrid(GRID[1::3], GRID[1::3])
    counts = SMALL | {"1.10": 2}

    def chance(ch, phi, p):
        return by_death(ch.index("1"), phi ** np.array([1, 0.5, 2]), lambda t, alive: seen(ch[t], p, alive))

    weight = np.prod([np.vectorize(chance)(ch, phi, p) ** n for ch, n in counts.items()], axis=0)
    histories = jm.read_histories(table(*counts, freq=counts.values()), intervals=[1, 0.5, 2])
    fit = jm.CJS(histories, template=template).fit(draws=3000, seed=1)
    near(fit, "phi", np.average(phi, weights=weight))
    near(fit, "p", np.average(p, weights=weight))


@pytest.mark.parametrize("form", ["summed", "latent", "prior on N"])
def test_the_popan_posterior_matches_enumeration(form, near):
    """With phi and p fixed, over pent and the number never caught."""
    counts = Counter(SMALL) + Counter({"0001": 3})
    n, survival, pent = counts.total(), np.full(3, 0.8), GRID[:, None] / 3
    missed = (np.arange(600) + 0.5) / 5 if form == "prior on N" else np.arange(120)
    prior = stats.lognorm.pdf(missed, 0.5, scale=np.exp(3)) if form == "prior on N" else 1 / (n + missed)
    weight = prior * np.exp(gammaln(n + missed + 1) - gammaln(missed + 1))
    weight = weight * popan_chance("0000", survival, 0.4, pent) ** missed
    for ch, count in counts.items():
        weight = weight * popan_chance(ch, survival, 0.4, pent) ** count
    options = {"latent": {"template": "latent"}, "prior on N": {"priors": {"N_coef": "dnorm(3, 4)"}}}.get(
        form, {}
    )
    fit = jm.POPAN(table(*counts, freq=counts.values()), 0.8, 0.4, **options).fit(draws=3000, seed=1)
    near(fit, "N", n + (weight * missed).sum() / weight.sum())
    near(fit, "pent", (weight * pent).sum() / weight.sum())


def test_the_joint_fit_agrees_with_its_optimum_and_the_truth(tmp_path):
    study = jm.JointPOPAN.simulate(
        N=4000, phi=0.85, p=0.2, pent=0.05, p_telemetry=0.7, transmitters=60, seed=1
    )
    model = jm.JointPOPAN(**study.data)
    labels = ["N", "phi", "p", "pent", "p_telemetry", "N_occasion[4]"]
    best, fit = model.optimize().summary().loc[labels], model.fit(seed=1)
    assert ((best.estimate - study.truth[labels]).abs() < 4 * best.sd).all()
    assert ((fit.summary().estimate[labels] - best.estimate).abs() < 0.3 * best.sd).all()
    fit.save(tmp_path / "fit.nc")
    assert jm.load(tmp_path / "fit.nc").plot().axes


def test_two_step_refits_equal_cold_ones_and_the_total_cv_is_larger():
    study = jm.JointPOPAN.simulate(
        N=1100, phi=0.93, p=0.04, p_telemetry=0.5, transmitters=3, occasions=10, seed=1
    )
    result = jm.JointPOPAN(**study.data, p="~ time", pent=0).two_step(draws=300, seed=1)
    for row in result.refits.iloc[[0, 77, 299]].itertuples():
        cold = jm.POPAN(study.data["captures"], row.phi, "~ time", 0).optimize().summary().loc["N"]
        assert (row.N, row.sd) == (approx(cold.estimate, rel=1e-4), approx(cold.sd, rel=0.01))
    assert result.converged
    assert result.cv_total > 1.5 * result.cv_published
    assert result.refits.phi.std() == approx(result.summary().sd["phi"], rel=0.2)
    assert result.plot().axes


def test_individual_covariates_and_time_since_marking_are_recovered():
    rng = np.random.default_rng(1)
    length, alive, ch = rng.normal(size=1500).round(1), np.ones(1500, bool), [np.ones(1500, int)]
    for age in range(4):
        alive &= rng.random(1500) < expit(1.5 + 0.7 * length - (age == 0))
        ch.append(alive & (rng.random(1500) < 0.7))
    frame = table(
        *["0" * (i % 2) + "".join(map(str, row))[: 5 - i % 2] for i, row in enumerate(np.array(ch).T)],
        length=length,
    )
    found = jm.CJS(frame, phi="~ length + I(Age < 1)").optimize().summary()
    truth = {
        "phi_coef[length]": 0.7 * length.std(),
        "phi_coef[Age < 1]": -1,
        "phi[0]": expit(0.5),
        "phi[2]": expit(1.5),
        "p": 0.7,
    }
    for label, value in truth.items():
        assert abs(found.estimate[label] - value) < 4 * found.sd[label], label


def test_the_ends_of_p_can_be_tied():
    data = jm.POPAN.simulate(N=800, phi=0.8, p=0.4, pent=0.1, occasions=5, seed=1).data
    specs = {"phi": "~ time", "p": "~ time", "pent": "~ time"}
    free = jm.POPAN(**data, **specs).optimize()
    tied = jm.POPAN(**data, **specs, constrain_ends=True).optimize()
    assert free.flags["N"] == "confounded"
    assert (free.n_parameters, tied.n_parameters) == (12, 12)  # 3T - 3
    p = tied.summary("p").estimate.tolist()
    assert (p[0], p[3], tied.flags) == (p[1], p[4], {})


def test_small_and_odd_designs():
    assert jm.CJS(table("101")).optimize().flags["phi"] == "boundary"
    assert jm.CJS(table("101")).fit(seed=1).diagnostics.converged
    two = table("11", "10", "01", freq=[30, 70, 20])
    assert jm.CJS(two).optimize().flags == {"phi": "confounded", "p": "confounded"}
    assert jm.CJS(two, p=1).optimize().summary().estimate["phi"] == approx(0.3)
    size = np.arange(120, 300, 0.01)  # the two-sample closed model, with each p profiled out
    profile = (
        gammaln(size + 1)
        - gammaln(size - 119)
        + sum(n * np.log(n / size) + (size - n) * np.log(1 - n / size) for n in (100, 50))
    )
    closed = jm.POPAN(two, phi=1, p="~ time", pent=0).optimize()
    assert closed.summary().estimate["N"] == approx(size[profile.argmax()], abs=0.01)
    with pytest.warns(jm.AnalysisWarning, match="only the product"):
        jm.CJS(two).fit(draws=50, seed=1)
    assert jm.POPAN(two, phi=1, pent=0).fit(seed=1).diagnostics.converged
    empty = table("1011", "1001", "1010", "1000", "0011", "0010", freq=9, sex="f")
    assert jm.CJS(empty, "~ sex", "~ time").optimize().flags["p[2]"] == "boundary"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jm.CJS(table("1A0")), "row 1, occasion 2: the code is 'A'"),
        (lambda: jm.CJS(table("110", "000")), "row 2: this animal was never caught"),
        (lambda: jm.CJS(table("1")), "one occasion"),
        (lambda: jm.CJS(table("001")), "No animal was released"),
        (lambda: jm.CJS(table("110", "101"), p=1), "row 2: this history is impossible with p=1"),
        (lambda: jm.POPAN(table("110", "1.1")), "row 2: it has a dot"),
        (lambda: jm.POPAN(table("110", freq=[5]), N=3), "5 animals were caught"),
        (lambda: jm.JointPOPAN(table("1100"), table("11")), "line them up"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(jm.DataError, match=message):
        make()


@pytest.mark.parametrize("kind", [jm.CJS, jm.POPAN])
@pytest.mark.parametrize("template", ["default", "plain", "latent"])
def test_a_copy_of_any_template_has_the_same_maximum_whatever_its_priors(kind, template, tmp_path):
    frame = table(*SMALL, freq=SMALL.values())
    (path := tmp_path / "mine.bug").write_text(
        kind(frame, template=template).code.replace("dbeta(1, 1)", "dbeta(9, 1)")
    )
    usual, copied = kind(frame).optimize(), kind(frame, template=path).optimize()
    assert copied.minus2loglik == approx(usual.minus2loglik)
    assert copied.summary().estimate.to_dict() == approx(usual.summary().estimate.to_dict(), rel=1e-4)


def test_goodness_of_fit_is_calibrated_and_finds_transients():
    tests = [
        jm.CJS(**jm.CJS.simulate(phi=0.7, p=0.5, seed=seed).data).goodness_of_fit() for seed in range(30)
    ]
    chi2, df = sum(test.chi2 for test in tests), sum(test.df for test in tests)
    assert chi2 == approx(df, abs=4 * (2 * df) ** 0.5)
    transients = table("110", "111", "010", "011", freq=[20, 30, 80, 20])
    expected = stats.chi2_contingency([[30, 20], [20, 80]], correction=False).statistic
    assert jm.CJS(transients).goodness_of_fit().chi2 == approx(expected * 149 / 150)


def test_a_subset_keeps_each_occasions_own_individual_covariate():
    rng = np.random.default_rng(1)
    mass = rng.normal(size=(400, 3))
    frame = table(*["111" + ch for ch in np.where(rng.logistic(size=400) < 2 * mass[:, 2], "1", "0")])
    histories = jm.read_histories(
        frame.join(pd.DataFrame(mass, columns=["w1", "w2", "w3"])), covariates=["w1", "w2", "w3"]
    )
    effect = jm.CJS(histories.subset([3, 4]), phi="~ w", p=1).optimize().summary().loc["phi_coef[w]"]
    assert abs(effect.estimate - 2) < 4 * effect.sd


def test_numbered_groups_are_a_factor():
    frame = table(*["11", "10"] * 3, freq=[8, 2, 4, 6, 8, 2], group=[1, 1, 2, 2, 3, 3])
    assert jm.CJS(frame, "~ group", 1).optimize().summary("phi").estimate.tolist() == approx([0.8, 0.4, 0.8])


def test_confounding_is_found_in_any_time_unit():
    frame = jm.CJS.simulate(phi=0.75, p=0.5, releases=200, occasions=5, seed=1).data["histories"].to_frame()
    best = jm.CJS(jm.read_histories(frame, intervals=365), "~ time", "~ time").optimize()
    assert best.flags == {"phi[4]": "confounded", "p[5]": "confounded"}


def test_dots_are_not_taken_for_transients():
    frame = jm.CJS.simulate(phi=0.9, p=0.6, releases=300, seed=1).data["histories"].to_frame()
    cut = [
        ch[:end].ljust(7, ".") if i % 2 else ch
        for i, ch in enumerate(frame.ch)
        for end in [ch.index("1") + 3]
    ]
    assert jm.CJS(table(*cut)).goodness_of_fit().p_value > 0.001


def test_what_would_mislead_is_refused_or_said():
    data = jm.POPAN.simulate(N=300, phi=0.8, p=0.4, pent=0.1, occasions=4, intervals=[1, 4, 1], seed=1).data
    with pytest.raises(jm.DataError, match=r"no such prior.*pent_weight"):
        jm.POPAN(**data, priors={"pent": "dbeta(10, 90)"})
    with pytest.raises(jm.DataError, match="Write time for occasion"):
        jm.POPAN(**data, p="~ occasion", constrain_ends=True)
    with pytest.warns(jm.AnalysisWarning, match="short interval as in a long one"):
        jm.POPAN(**data).optimize()
    with pytest.warns(jm.AnalysisWarning, match="transmitter before their first capture"):
        jm.JointPOPAN(table("011", "110", id=["a", "b"]), table("110", id=["a"]), 0.8, 0.5, 0).optimize()


def test_numbers_by_occasion_follow_an_edited_survival(tmp_path):
    data = {"histories": table(*SMALL, freq=SMALL.values()), "phi": 0.8, "pent": 0}
    (path := tmp_path / "mine.bug").write_text(
        jm.POPAN(**data).code.replace("<- phi[s, t]", "<- 0.5 * phi[s, t]")
    )
    present = jm.POPAN(**data, template=path).fit(draws=20, seed=1).summary("N_occasion").estimate
    assert present.iloc[1] / present.iloc[0] == approx(0.4)


def test_an_n_that_runs_away_is_not_given_as_an_estimate():
    best = jm.POPAN(table("100", "010", "001", freq=[20, 15, 18]), pent=0).optimize()
    assert best.flags["N"] == "confounded"


def test_many_small_capture_probabilities_do_not_pull_n_down():
    study = jm.POPAN.simulate(N=1100, phi=1, p=0.012, occasions=15, seed=1)
    model = jm.POPAN(**study.data, phi=1, p="~ time", pent=0)
    fit, best = model.fit(chains=2, seed=1).summary().loc["N"], model.optimize().summary().loc["N"]
    assert abs(fit.estimate - best.estimate) < 0.75 * best.sd


def test_the_two_sets_must_share_a_time_unit_but_not_the_names_of_occasions():
    months, years = (
        jm.read_histories(table("110", "011"), intervals=3, time_unit=u) for u in ("month", "year")
    )
    with pytest.raises(jm.DataError, match="one time_unit"):
        jm.JointPOPAN(months, years)
    named = pd.DataFrame([[1, 1, 0], [0, 1, 1]], columns=[2001, 2002, 2003])
    assert jm.JointPOPAN(named, table("101")).code == jm.JointPOPAN(table("110", "011"), table("101")).code


def test_dots_before_marking_leave_the_goodness_of_fit_tests_as_they_are():
    frame = jm.CJS.simulate(phi=0.8, p=0.5, seed=1).data["histories"].to_frame()
    dotted = frame.assign(ch=[ch.lstrip("0").rjust(len(ch), ".") for ch in frame.ch])
    plain = jm.CJS(frame).goodness_of_fit().table
    assert set(plain.test) == {"3.SR", "3.Sm", "2.C"}
    pd.testing.assert_frame_equal(jm.CJS(dotted).goodness_of_fit().table, plain)


def test_two_step_refuses_and_cautions_as_the_joint_model_does():
    data = jm.JointPOPAN.simulate(
        N=600, phi=0.8, p=0.3, pent=0.08, p_telemetry=0.6, transmitters=10, seed=1
    ).data
    with pytest.raises(jm.DataError, match="cannot estimate N"):
        jm.JointPOPAN(**data, p="~ time", pent="~ time").two_step()
    frames = {name: histories.to_frame() for name, histories in data.items()}
    grouped = {
        name: pd.concat([one.assign(group="a"), one.assign(group="b")]) for name, one in frames.items()
    }
    sets = {name: one[["ch", "group"]] for name, one in grouped.items()}
    result = jm.JointPOPAN(**sets, N="~ 1").two_step(draws=10, seed=1)
    assert "same number of animals never caught" in result.cautions[0]


@pytest.mark.parametrize(("tracked", "cautioned"), [("0011", True), ("1011", False)])
def test_telemetry_that_lacks_its_release_is_cautioned(tracked, cautioned):
    model = jm.JointPOPAN(table("1001", "1100", "0110", id=[1, 2, 3]), table(tracked, id=[1]), pent=0)
    assert ("telemetry begins on an occasion" in " ".join(model.optimize().cautions)) == cautioned
