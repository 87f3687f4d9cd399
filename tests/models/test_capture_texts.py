"""The capture models' numbers come from their BUGS text, as shipped or as edited."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize

import jagsmods as jm
from jagsmods.engine.checks import AtDraws

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
RUN = {"chains": 1, "adapt": 100, "burn_in": 100, "seed": 1, "jobs": 1, "progress": False}
SPANS = [1, 0.5, 2, 1]

TEXTBOOK = """model {
  phi ~ dunif(0, 1)
  p ~ dunif(0, 1)
  for (t in 1:(n - 1)) {
    for (j in 1:(t - 1)) { pr[t, j] <- 0 }
    for (j in t:(n - 1)) { pr[t, j] <- pow(phi, j - t + 1) * pow(1 - p, j - t) * p }
    pr[t, n] <- 1 - sum(pr[t, 1:(n - 1)])
    marr[t, 1:n] ~ dmulti(pr[t, ], released[t])
  }
}"""


def test_a_textbook_m_array_gives_marks_dipper_estimates(reference):
    marr = np.zeros((6, 7))
    for ch in pd.read_csv(reference / "histories/dipper.csv", dtype=str).ch:
        seen = [t for t, code in enumerate(ch) if code == "1"]
        for release, then in zip(seen, [*seen[1:], 7], strict=True):
            if release < 6:
                marr[release, then - 1] += 1
    found = jm.BugsModel(TEXTBOOK, {"marr": marr, "released": marr.sum(axis=1), "n": 7}).optimize().summary()
    assert found.estimate[["phi", "p"]].tolist() == approx([0.560243, 0.902584], abs=1e-5)
    assert found.sd[["phi", "p"]].tolist() == approx([0.025133, 0.028586], rel=1e-3)


def edited(tmp_path, model, old, new):
    assert old in model.code
    (path := tmp_path / "mine.bug").write_text(model.code.replace(old, new))
    return path


def with_tag_loss(ch, phi, p, kept):
    """A history's log probability, summed over the last occasion on which the fish lives and has its tag."""
    first, last, total = ch.index("1"), ch.rindex("1"), 0
    for end in range(last, len(ch)):
        caught = ch[first + 1 : end + 1].count("1")
        staying = np.prod(kept[first:end]) * phi ** (end - first)
        leaving = 1 - phi * kept[end] if end < len(kept) else 1
        total = total + staying * leaving * p**caught * (1 - p) ** (end - first - caught)
    return np.log(total)


@pytest.mark.parametrize(
    ("template", "old", "new"),
    [
        ("plain", "* survival[row_stratum[r], t - 1]", "* survival[row_stratum[r], t - 1] * kept[t - 1]"),
        ("default", "survival[s, t] <- phi[s, t]", "survival[s, t] <- phi[s, t] * kept[t]"),
    ],
)
def test_an_edit_for_tag_loss_gives_the_right_maximum_loo_and_check(template, old, new, tmp_path):
    import arviz as az

    kept = np.array([0.95, 0.5, 0.95, 0.5])
    frame = jm.CJS.simulate(phi=0.85 * kept, p=0.6, releases=150, occasions=5, seed=1).data["histories"]
    frame = frame.to_frame().groupby("ch", as_index=False).freq.sum()
    path = edited(tmp_path, jm.CJS(frame, template=template), old, new)
    model = jm.CJS(frame, template=path, data={"kept": kept})

    def by_history(phi, p):
        return np.stack([with_tag_loss(ch, phi, p, kept) for ch in frame.ch], axis=-1)

    exact = minimize(lambda x: -by_history(*x) @ frame.freq, [0.7, 0.5], bounds=[(0.1, 0.99)] * 2, tol=1e-12)
    best = model.optimize()
    assert best.summary().estimate[["phi", "p"]].tolist() == approx(exact.x, abs=1e-5)
    assert best.minus2loglik == approx(2 * exact.fun)

    fit = model.fit(draws=400, **RUN)
    terms = by_history(*(fit.idata["posterior"][name].to_numpy() for name in ("phi", "p")))
    animals = {"y": terms.repeat(frame.freq, axis=-1)}
    theirs = az.loo(az.from_dict({"posterior": {"x": terms[..., 0]}, "log_likelihood": animals}), reff=1)
    assert fit.criteria().loo == approx(-2 * theirs.elpd)

    assert fit.posterior_predictive(200, seed=1).p_value > 0.01
    assert jm.CJS(frame).fit(draws=200, **RUN).posterior_predictive(200, seed=1).p_value < 0.01


def awkward_sets():
    """Two groups, an unfished occasion, losses, and fish with both tags, put on together or not."""
    captures = pd.DataFrame(
        [
            ("11.01", "a", 1, 1),
            ("10.10", "a", 1, 2),
            ("10.01", "a", 1, 3),
            ("00.11", "a", 1, 4),
            ("11.00", "a", -1, 5),
            ("01.10", "a", 1, 6),
            ("11010", "b", 1, 7),
            ("01100", "b", 1, 8),
            ("00001", "b", 1, 9),
            ("10100", "b", -1, 10),
        ],
        columns=["ch", "group", "freq", "id"],
    )
    telemetry = pd.DataFrame(
        [
            ("11110", "a", 1),
            ("00011", "a", 2),
            ("01100", "a", 3),
            ("11.10", "a", 4),
            ("1101.", "b", 7),
            ("01011", "b", 11),
        ],
        columns=["ch", "group", "id"],
    )
    return [jm.read_histories(frame, intervals=SPANS) for frame in (captures, telemetry)]


@pytest.mark.parametrize("kind", [jm.CJS, jm.POPAN, jm.JointPOPAN])
@pytest.mark.parametrize("form", [0, 1, 2])
def test_jagss_deviance_of_each_template_is_the_plain_likelihood(kind, form):
    specs = [
        {"phi": "~ time", "p": "~ group", "pent": "~ time"},
        {"phi": 0.8, "p": "~ Time", "N": "~ 1"},
        {"phi": "~ group", "p": 0.4, "pent": 0.1, "N": 30},
    ][form]
    specs = {name: specs[name] for name in ("phi", "p")} if kind is jm.CJS else specs
    for template in ("default", "plain"):
        model = kind(
            *awkward_sets()[: 1 + (kind is jm.JointPOPAN)], **specs, template=template, monitor="deviance"
        )
        nodes = model.fit(draws=8, **RUN | {"adapt": 10, "burn_in": 0})._nodes
        at = AtDraws(model._likelihood, nodes)
        units = model._likelihood.units(at.recorded)
        catch = [node.kernel for node in at.recorded.conditioned_on.values()]
        by_unit, *of_catch = at.values(units.log_likelihood, *catch)
        total = by_unit @ units.weights + sum(part.sum(axis=-1) for part in of_catch)
        assert np.ptp(total) > 0.1
        assert np.ptp(nodes["deviance"].ravel() + 2 * total.ravel()) < 1e-8


@pytest.mark.parametrize("kind", [jm.POPAN, jm.JointPOPAN])
@pytest.mark.parametrize("options", [{}, {"priors": {"N_coef": "dnorm(5, 1)"}}])
def test_an_edit_that_halves_capture_doubles_p_and_changes_nothing_else(kind, options, tmp_path):
    more = {"p_telemetry": 0.6, "transmitters": 8} if kind is jm.JointPOPAN else {}
    data = kind.simulate(N=600, phi=0.8, p=0.3, pent=0.1, occasions=5, seed=1, **more).data
    usual = kind(**data, **options, template="plain")
    path = edited(tmp_path, usual, "* open[s, t]", "* open[s, t] / 2")
    path.write_text(path.read_text().replace("* sought[r, t]", "* sought[r, t] / 2"))
    model = kind(**data, template=path)
    before, after = usual.optimize(), model.optimize()
    assert after.minus2loglik == approx(before.minus2loglik)
    for column in ("estimate", "sd"):
        expected = before.summary()[column][["N", "phi", "p"]] * [1, 1, 2]
        assert after.summary()[column][["N", "phi", "p"]].tolist() == approx(expected.tolist(), rel=1e-3)
    fits = [one.fit(draws=400, **RUN) for one in (usual, model)]
    assert fits[1].criteria().loo == approx(fits[0].criteria().loo, abs=1.5)
    checks = [fit.posterior_predictive(200, seed=1) for fit in fits]
    assert {"recaptures", "first captures"} <= set(checks[1].table.index)
    assert checks[1].p_value == approx(checks[0].p_value, abs=0.2)


def test_the_maximum_follows_an_edit_to_the_catch_alone_or_says_that_it_cannot(tmp_path):
    frame = pd.DataFrame({"ch": ["11", "10", "01"], "freq": [250, 250, 250]})
    fixed = {"phi": 1, "p": 0.5, "pent": 0}
    usual = jm.POPAN(frame, **fixed)
    path = edited(tmp_path, usual, "dnegbin(ever_caught[s]", "dnegbin(ever_caught[s] / 2")
    found = jm.POPAN(frame, **fixed, template=path).optimize().summary().estimate["N"]
    assert found == approx(750 / 0.375 - 0.5, abs=0.01)  # where a binomial's likelihood in N is highest
    path = edited(tmp_path, usual, "dnegbin(ever_caught[s], caught[s])", "dpois(250)")
    with pytest.raises(jm.ModelError, match="dnegbin"):
        jm.POPAN(frame, **fixed, template=path).optimize()


def test_with_certain_capture_a_shared_n_is_the_catch():
    frame = pd.DataFrame({"ch": ["110", "011", "100", "001"] * 2, "freq": 5, "group": [*"aaaabbbb"]})
    best = jm.POPAN(frame, phi="~ group", p=1, N="~ 1").optimize()
    assert best.converged
    assert (best.summary().estimate["N[a]"], best.flags["N[a]"]) == (approx(20, abs=1e-3), "boundary")


def test_two_step_refuses_an_edit(tmp_path):
    data = jm.JointPOPAN._example()
    path = edited(tmp_path, jm.JointPOPAN(**data), "<- phi[s, t]", "<- 0.9 * phi[s, t]")
    with pytest.raises(jm.ModelError, match="cannot follow the edits"):
        jm.JointPOPAN(**data, template=path).two_step()
