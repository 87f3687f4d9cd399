from pathlib import Path

import pandas as pd
import pytest

import jagsmods as jm

EXTENDS = '{% extends "telemetry_abundance/default.bug.j2" %}\n'


@pytest.fixture
def edited(tmp_path, tiny_telemetry):
    def make(text, **arguments):
        (path := tmp_path / "mine.bug.j2").write_text(text)
        return tiny_telemetry(template=path, **arguments)

    return make


def test_printing_a_model_shows_its_data_formulas_and_priors(tiny_telemetry):
    text = str(tiny_telemetry(exit="~ wov", priors={"exit_coef[wov]": "dnorm(1, 4)"}))
    for part in (
        "5 telemetered fish",
        "exit ~ wov",
        "standardised",
        "exit_coef[2] ~ dnorm(1, 4)",
        "psi ~ dbeta",
    ):
        assert part in text
    assert "lost_outside" not in text


def test_a_replaced_prior_takes_effect(tiny_telemetry, near):
    fit = tiny_telemetry(priors={"marked_share": "dbeta(30, 70)"}).fit(seed=1)
    near(fit, "marked_share[2, trap]", 37 / 200)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"phi": "dbeta(1, 1)"}}, "no such prior. It has: exit_coef"),
        ({"priors": {"psi": "dbeta(1, 1)"}, "template": "published"}, "no such prior"),
        ({"priors": {"psi": "dbeta(1, 1)\n x <- 1"}}, "one BUGS distribution"),
        ({"priors": {"psi": 0.1}}, "one BUGS distribution"),
        ({"template": "paper"}, "default, latent, plain, published"),
        ({"monitor": ["zeta"]}, "does not define"),
    ],
)
def test_a_change_that_cannot_take_effect_is_refused(tiny_telemetry, arguments, message):
    with pytest.raises(jm.DataError, match=message):
        tiny_telemetry(**arguments)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{{ depth }}", "'depth' is undefined"),
        ("{% if %}", "expression"),
        ("{{ exit.__class__.x }}", "unsafe"),
    ],
)
def test_template_errors_point_at_the_users_line(edited, line, message):
    with pytest.raises(jm.ModelError, match=f"mine.bug.j2, line 3: .*{message}"):
        edited(EXTENDS + "{% block derived %}\n" + line + "\n{% endblock %}")


def test_labels_and_derived_quantities_follow_an_edit(edited, near):
    block = """{% block linear_models %}
    for (t in 1:n_days) { exit_rate[t] <- t / 4 - t * t / 25
      entry_rate[t] <- ilogit(entry_coef[1]) }
    {% endblock %}"""
    fit = edited(EXTENDS + block).fit(seed=1)
    assert fit.summary().loc["exit_rate[2]", "estimate"] == pytest.approx(0.34)
    near(fit, "X_prime[2]", 240 * 0.79)


def test_an_edit_that_takes_away_an_input_of_n_is_said(edited, tiny_telemetry):
    with pytest.warns(jm.AnalysisWarning, match="cannot be derived.*exit_rate"):
        fit = edited(tiny_telemetry().code.replace("exit_rate", "a")).fit(seed=1)
    assert "X_prime[1]" not in fit.summary().index


def test_users_text_stays_inside_its_comment(tiny_telemetry):
    telemetry = pd.DataFrame(
        {"day": [1, 2], "exits": 1, "entries": 0, "losses": 0, "sea": ["a", "b\n} x <- 1 /*"]}
    )
    code = tiny_telemetry(telemetry=telemetry, exit="~ sea").code
    assert "x <- 1" in code
    assert all("x <- 1" not in line.split("#")[0] for line in code.splitlines())


def test_a_jags_error_names_the_users_day(edited, tiny_telemetry):
    with pytest.raises(jm.ModelError, match=r"ones\[\d\] is telemetry, row \d \(day"):
        edited(tiny_telemetry().code.replace("entry_rate[t] <- ", "entry_rate[t] <- 0 * ")).fit(seed=1)


@pytest.mark.parametrize("line", ["stay <- 1 / / mean(exit_rate)", "stay <- 1 / average(exit_rate)"])
def test_a_mistake_in_the_bugs_points_at_the_users_line(edited, line):
    with pytest.raises(jm.ModelError, match=r"See mine.bug.j2, line 4"):
        edited(EXTENDS + "{% block derived %}\n\n  " + line + "\n{% endblock %}").fit(seed=1)


def test_a_derived_node_is_kept_and_a_line_outside_the_blocks_is_refused(edited):
    line = "stay <- 1 / mean(exit_rate)\n"
    assert (
        "stay"
        in edited(EXTENDS + "{% block derived %}" + line + "{% endblock %}").fit(seed=1).summary().index
    )
    with pytest.raises(jm.ModelError, match="line 4: this stands outside every block"):
        edited(EXTENDS + "\n# a comment\n" + line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{% block prior %}psi ~ dbeta(2, 8){% endblock %}", "line 2: .* no block prior, .*loss_prior"),
        (
            "{% for i in [1, 2] %}\nx[{{ i }}] <- psi\n{% endfor %}",
            "line [23]: this stands outside every block",
        ),
    ],
)
def test_text_that_jinja_would_drop_is_refused(edited, text, message):
    with pytest.raises(jm.ModelError, match=message):
        edited(EXTENDS + text)


def test_an_edit_to_a_block_that_this_model_does_not_use_is_said(edited):
    text = EXTENDS + "{% block latent_losses %}\n  Y[1] <- 2\n{% endblock %}"
    with pytest.warns(jm.AnalysisWarning, match=r"line 3: Y\[1\] <- 2 is not in this model"):
        model = edited(text)
    with pytest.warns(jm.AnalysisWarning):
        assert "has no effect" in " ".join(model.optimize().cautions)


@pytest.mark.parametrize(("p", "used"), [("~ 1", True), ("~ time", False), ("~ Time", False)])
def test_an_edited_prior_that_the_formulas_do_not_use_is_said(tmp_path, cli, recwarn, p, used):
    cli("init", "popan", tmp_path)
    path = tmp_path / "model.bug.j2"
    path.write_text(path.read_text().replace('alike, free="dbeta(1, 1)"', 'alike, free="dbeta(2, 8)"'))
    model = jm.POPAN(tmp_path / "histories.csv", p=p, template=path)
    assert ("dbeta(2, 8)" in model.code) is used
    assert ["dbeta(2, 8) is not in this model" in str(one.message) for one in recwarn] == [True] * (not used)


def test_a_copy_of_the_shipped_macros_beside_the_template_is_the_one_used(tmp_path, cli):
    cli("init", "cjs", tmp_path)
    macros = (Path(__file__).parents[2] / "templates/captures.j2").read_text()
    (tmp_path / "captures.j2").write_text(macros.replace('else "phi[s, t]"', 'else "0.9 * phi[s, t]"'))
    model = jm.CJS(tmp_path / "histories.csv", template=tmp_path / "model.bug.j2")
    assert "survival[s, t] <- 0.9 * phi[s, t]" in model.code


def test_macros_and_priors_that_a_template_never_reaches_are_said(tmp_path, cli):
    cli("init", "cjs", tmp_path)
    path, data = tmp_path / "model.bug.j2", tmp_path / "histories.csv"
    path.write_text(path.read_text().replace('intercept="dlogis(0, 1)"', 'intercept="dnorm(0, 0.25)"', 1))
    with pytest.warns(jm.AnalysisWarning, match=r"dnorm\(0, 0.25\) is not in this model"):
        jm.CJS(data, template=path)
    (tmp_path / "macros.j2").write_text("{% macro slot_priors(slot) %}{% endmacro %}")
    path.write_text('{% extends "cjs/default.bug.j2" %}')
    with pytest.warns(jm.AnalysisWarning, match="macros.j2 beside model.bug.j2 has no effect"):
        jm.CJS(data, template=path)


def test_a_derived_node_may_have_a_name_that_another_template_uses(tmp_path):
    path = tmp_path / "mine.bug.j2"
    path.write_text(
        '{% extends "occupancy/default.bug.j2" %}{% block derived %}z <- 1 - psi[1]{% endblock %}'
    )
    data = jm.Occupancy.simulate(psi=0.6, p=0.5, seed=1).data
    means = jm.Occupancy(**data, template=path).fit(seed=1).summary()["mean"]
    assert means["z"] == pytest.approx(1 - means["psi"])


def test_saved_text_without_its_formula_is_cautioned(tmp_path):
    data = jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data
    (tmp_path / "own.bug").write_text(jm.CJS(**data, phi="~ time").code.replace("dbeta(1, 1)", "dbeta(2, 2)"))
    for phi, cautioned in (("~ 1", True), ("~ time", False)):
        fit = jm.CJS(**data, phi=phi, template=tmp_path / "own.bug").fit(chains=1, draws=10, seed=1)
        assert ("has 6 values of phi" in " ".join(fit.cautions)) == cautioned
