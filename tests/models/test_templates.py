from pathlib import Path

import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.bugs.text import bare
from jagsmods.cli.config import models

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
        "exit_coef[wov] ~ dnorm(1, 4)",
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
@pytest.mark.parametrize(("template", "before"), [("plain", " p ~ "), ("default", 'alike, free="')])
def test_an_edited_prior_that_the_formulas_do_not_use_is_said(
    tmp_path, cli, recwarn, p, used, template, before
):
    cli("init", "popan", tmp_path, "--template", template)
    path = tmp_path / "model.bug.j2"
    path.write_text(path.read_text().replace(f"{before}dbeta(1, 1)", f"{before}dbeta(2, 8)"))
    model = jm.POPAN(tmp_path / "histories.csv", p=p, template=path)
    assert ("dbeta(2, 8)" in model.code) is used
    assert ["dbeta(2, 8) is not in this model" in str(one.message) for one in recwarn] == [True] * (not used)


def test_a_copy_of_the_shipped_macros_beside_the_template_is_the_one_used(tmp_path, cli):
    cli("init", "cjs", tmp_path, "--template", "default")
    macros = (Path(__file__).parents[2] / "templates/captures.j2").read_text()
    (tmp_path / "captures.j2").write_text(macros.replace('else "phi[s, t]"', 'else "0.9 * phi[s, t]"'))
    model = jm.CJS(tmp_path / "histories.csv", template=tmp_path / "model.bug.j2")
    assert "survival[s, t] <- 0.9 * phi[s, t]" in model.code


def test_macros_and_priors_that_a_template_never_reaches_are_said(tmp_path, cli):
    cli("init", "cjs", tmp_path, "--template", "default")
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


@pytest.mark.parametrize("name", sorted(models().keys() - {"bugs-model"}))
@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning")
def test_init_writes_one_whole_file_that_counts_as_unedited(name, cli, tmp_path):
    cli("init", name, tmp_path)
    path, kind = tmp_path / "model.bug.j2", models()[name]
    for unwanted in ("{% extends", "{% block", "1e-300"):
        assert unwanted not in path.read_text()
    model = kind(**kind._example(), template=path)
    assert not model._rendered.edited
    assert "_level[" not in str(model)
    usual = kind(**kind._example())
    assert [bare(line) for line in usual._prior_lines()] == [bare(line) for line in model._prior_lines()]
    sampled = model._text.with_tuned_likelihood(model._program)
    assert (sampled is model._program) == (name == "dead-recovery")


def test_init_names_the_templates_that_it_can_copy(cli, tmp_path):
    assert "default, latent, plain" in cli("init", "cjs", tmp_path, "--template", "paper")[2]


@pytest.fixture
def starter(cli, tmp_path):
    """A model of fish of two sexes over uneven intervals, from init's file with one change."""
    frame = jm.CJS.simulate(phi=0.7, p=0.5, seed=1).data["histories"].to_frame()
    frame = frame.assign(sex=["male", "female"] * 150, length=[30, 40, 55] * 100)
    histories = jm.read_histories(frame, intervals=[2, 3, 2, 4, 2, 3], time_unit="month")

    def make(old="", new="", name="cjs", **arguments):
        cli("init", name, tmp_path)
        text = (tmp_path / "model.bug.j2").read_text()
        assert old in text
        (path := tmp_path / "mine.bug.j2").write_text(text.replace(old, new, 1))
        return models()[name](histories, **{"template": path} | arguments)

    return make


def before_likelihood(model):
    return bare(model.code.partition("# Likelihood")[0])


@pytest.mark.parametrize("formula", ["~ time", "~ sex + length", "~ sex + (1 | time)", 0.9])
@pytest.mark.parametrize("name", ["cjs", "popan"])
def test_the_plain_file_has_the_default_priors_under_any_formula(starter, name, formula):
    arguments = {"name": name, "phi": formula, "p": formula}
    if name == "popan":
        arguments = {"name": name, "phi": "~ sex", "p": formula, "pent": "~ Time", "N": "~ 1"}
        arguments["p"] = str(formula).replace("length", "Time") if isinstance(formula, str) else formula
    assert before_likelihood(starter(**arguments)) == before_likelihood(
        starter(**arguments, template="default")
    )


@pytest.mark.parametrize(
    ("formula", "name", "prior"),
    [
        ("~ 1", "phi", "dbeta(8, 2)"),
        ("~ sex", "phi[male]", "dbeta(8, 2)"),
        ("~ sex + length", "phi_coef[length]", "dnorm(1, 4)"),
        ("~ (1 | time)", "phi_sd", "dunif(0, 2)"),
    ],
)
@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning")
def test_a_prior_in_the_file_acts_and_prints_as_one_given_by_name(starter, formula, name, prior):
    old = {"phi": "phi ~ dbeta(1, 1)", "phi_sd": "phi_sd ~ dnorm(0, 0.25) T(0, )"}.get(name)
    added = "" if old else "\n{% endcall %}"
    model = starter(old or "{% endcall %}", f"{name} ~ {prior}{added}", phi=formula)
    assert before_likelihood(model) == before_likelihood(starter(phi=formula, priors={name: prior}))
    assert f"  {name} ~ {prior}" in str(model)


def test_a_new_prior_for_the_effects_leaves_the_intercept_its_own_line(starter):
    text = str(starter("phi_coef ~ dnorm(0, 0.25)", "phi_coef ~ dnorm(0, 9)", phi="~ length"))
    assert "phi_coef[Intercept] ~ dlogis(0, 1)\n  phi_coef[length] ~ dnorm(0, 9)" in text


@pytest.mark.parametrize(
    ("old", "new", "arguments"),
    [
        ("phi ~ dbeta(1, 1)", "phi ~ dbeta(8, 2)", {"phi": "~ length"}),
        ("phi ~ dbeta(1, 1)", "phi ~ dbeta(8, 2)", {"priors": {"phi": "dbeta(3, 3)"}}),
        ("{% endcall", "phi_coef[lenght] ~ dnorm(1, 4)\n{% endcall", {"phi": "~ length"}),
        ("logit(p_level", "cloglog(p_level", {}),
        ("logit({{", "cloglog({{", {"phi": "~ time"}),
        ("N_coef ~ dnorm(0, 0.04)", "N_coef ~ dnorm(0, 1)", {"name": "popan"}),
    ],
)
def test_an_idle_edit_to_the_plain_file_is_said(starter, old, new, arguments):
    with pytest.warns(jm.AnalysisWarning, match="has no effect"):
        starter(old, new, **arguments)


@pytest.mark.parametrize(
    ("line", "message"), [("trap ~ dnorm(0, 1)", "Put other BUGS below"), ("phi ~ dbeta(2, 2)", "two priors")]
)
def test_a_stray_line_among_a_rates_priors_is_refused(starter, line, message):
    with pytest.raises(jm.ModelError, match=rf"mine.bug.j2, line \d+: .*{message}"):
        starter("{% endcall", line + "\n{% endcall")


@pytest.mark.parametrize(
    ("old", "new", "tuned"),
    [
        ("logit({{", "cloglog({{", True),
        ("# Derived quantities", "# Derived quantities\nlife <- -1 / log(phi[1, 1])", True),
        ("# Derived quantities", "# Derived quantities\nchi <- 1 - phi[1, 1]", False),
        ("# Derived quantities", "# Derived quantities\nfirst <- next_caught[1, 2]", False),
        ("pow(phi[s, t],", "pow(0.9 * phi[s, t],", False),
    ],
)
@pytest.mark.filterwarnings("error::jagsmods.AnalysisWarning")
def test_jags_is_given_the_tuned_likelihood_only_for_the_plain_one(starter, old, new, tuned):
    model = starter(old, new, phi="~ length")
    code = model._text.with_tuned_likelihood(model._program).code
    assert ("marr" not in code) is tuned
    assert new.split("\n")[-1].removesuffix("{{") in code
