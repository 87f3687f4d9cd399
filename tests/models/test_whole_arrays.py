"""With many strata JAGS runs a text in whole arrays. JAGS's deviance of it is held against the plain template's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.engine import checks
from jagsmods.engine.jags.chains import JagsChains

ROWS = 210


def table(model, rows=ROWS):
    """Arbitrary histories with dots, repeats and, for CJS, losses on capture."""
    rng = np.random.default_rng(1)
    codes = rng.choice(list("00112." if model is jm.MisclassifiedSurvival else "0001."), (rows, 5))
    freq = rng.integers(1, 4, rows)
    if model is not jm.Occupancy:
        first = rng.integers(5, size=rows)
        codes[np.arange(5) < first[:, None]] = "0"
        codes[np.arange(rows), first] = "1"
    if model is jm.CJS:
        freq[::9] *= -1
    columns = {"x": rng.normal(size=rows), "site": rng.choice(list("abc"), rows), "freq": freq}
    return pd.DataFrame({"ch": ["".join(row) for row in codes], **columns})


UNEQUAL = {"intervals": [1, 2.5, 0.5, 2.5]}
MONTHS = UNEQUAL | {"time_unit": "month"}
CASES = [
    (jm.CJS, {}, {"phi": "~ x", "p": "~ time"}),
    (jm.CJS, MONTHS, {"phi": "~ x + Age", "p": "~ x + (1 | site)"}),
    (jm.CJS, MONTHS, {"phi": "~ x + (1 | time)", "p": 0.4, "priors": {"phi_coef[x]": "dnorm(1, 4)"}}),
    (jm.CJS, MONTHS, {"phi": "~ time", "p": "~ 0 + x"}),
    (jm.CJS, UNEQUAL, {"phi": 1, "p": "~ x"}),
    (jm.CJS, {}, {"phi": 0.7, "p": "~ x"}),
    (jm.Occupancy, {}, {"psi": "~ x + (1 | site)", "p": "~ visit"}),
    (jm.Occupancy, {}, {"psi": "~ 1", "p": "~ x + visit", "priors": {"psi": "dbeta(2, 3)"}}),
    (jm.Occupancy, {}, {"psi": 1, "p": "~ x"}),
    (jm.MisclassifiedSurvival, MONTHS, {"psi": "~ x", "p_live": "~ time", "shedding": (0.05, 0.01)}),
    (jm.MisclassifiedSurvival, {}, {"p_live": "~ x", "p_dead": 0.3, "delta": "~ x + site", "shedding": 0.1}),
]


def is_tuned(model):
    return model._tuned_for_jags(model._program).code != model.code


@pytest.mark.parametrize(("kind", "reading", "arguments"), CASES)
def test_the_likelihood_and_priors_are_the_plain_templates(kind, reading, arguments):
    histories = jm.read_histories(table(kind), **reading)
    model, plain = kind(histories, **arguments), kind(histories, **arguments, template="plain")
    assert is_tuned(model)
    program = model._tuned_for_jags(model._program)
    with JagsChains(
        replace(program, monitors=(*program.monitors, "deviance")),
        np.random.SeedSequence(1).spawn(1),
        1,
        lambda _: None,
    ) as chains:
        chains.start()
        chains.warm_up(0, 0)
        chains.draw(5, 1)
        nodes = dict(chains.nodes())
    found = nodes.pop("deviance").ravel()
    expected = checks.deviance(plain._likelihood, nodes).ravel()
    assert np.ptp(expected) > 0.1
    assert np.ptp(found - expected) < 1e-6
    priors = [code.partition("# Priors")[2].partition("# Linear")[0] for code in (program.code, plain.code)]
    assert priors[0] == priors[1] != ""


def test_the_models_own_text_is_run_where_arrays_would_differ_or_be_slower(tmp_path):
    fish = table(jm.CJS)
    edit = tmp_path / "edit.bug.j2"
    edit.write_text(jm.CJS(fish, "~ x").code.replace("<- phi[s, t]", "<- 0.9 * phi[s, t]"))
    assert not is_tuned(jm.CJS(fish, "~ x", template=edit))
    assert not is_tuned(jm.CJS(fish, "~ x", template="plain"))
    assert not is_tuned(jm.CJS(fish, "~ x", monitor=["chi"]))
    assert not is_tuned(jm.CJS(fish, "~ x", monitor=["deviance"]))
    assert not is_tuned(jm.CJS(fish[:100], "~ x"))
    assert not is_tuned(jm.CJS(fish.assign(pen=[f"p{i}" for i in range(ROWS)]), "~ (1 | pen)"))


@pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning")
def test_a_fit_agrees_with_the_maximum_and_keeps_the_models_own_data(tmp_path):
    fish = jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data["histories"].to_frame()
    fish = pd.DataFrame({"ch": fish.ch.repeat(fish.freq).to_numpy()})
    model = jm.CJS(fish.assign(x=np.random.default_rng(1).normal(size=len(fish))), "~ x")
    assert is_tuned(model)
    model.fit(chains=1, draws=200, seed=1, progress=False).save(tmp_path / "fit.nc")
    fit = jm.load(tmp_path / "fit.nc").extend(200, progress=False)
    posterior, maximum = fit.summary("phi_coef", "p"), model.optimize().summary("phi_coef", "p")
    assert np.all(np.abs(posterior["mean"] - maximum["estimate"]) < 0.5 * posterior["sd"])
    assert "recaught" in fit.idata["observed_data"]
