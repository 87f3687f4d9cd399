import numpy as np
import pandas as pd
import pytest

import jagsmods as jm
from jagsmods.formulas.formula import design

TABLE = pd.DataFrame(
    {
        "x": [1.0, 2, 3, 4, 5, 9],
        "flood": [0, 1, 1, 0, 0, 0],
        "site": ["north", "north", "bay", "bay", "north", "bay"],
        "gap": [1, 2, np.nan, 4, 5, 6],
        "flat": 3.0,
    }
)


def build(formula):
    return design(formula, TABLE, lambda i: f"row {i + 1}")


def test_covariates_are_standardised_as_r_scales_them_and_switches_are_not():
    built = build("~ X + flood")
    assert built.terms == ("Intercept", "X", "flood")
    np.testing.assert_allclose(built.matrix[:, 1], (TABLE.x - 4) / 8**0.5)
    np.testing.assert_array_equal(built.matrix[:, 2], TABLE.flood)


def test_the_first_level_is_the_reference():
    assert build("~ site * x").terms == ("Intercept", "site=bay", "x", "site=bay:x")
    assert build("~ 0 + site").terms == ("site=north", "site=bay")


def test_standardising_never_changes_the_model():
    """Slopes by site with one intercept meet at x = 0, and centring would move that point."""
    raw = np.column_stack([np.ones(6), TABLE.x * (TABLE.site == "north"), TABLE.x * (TABLE.site == "bay")])
    assert np.linalg.matrix_rank(np.hstack([raw, build("~ x:site").matrix])) == 3


def test_functions_apply_before_standardising():
    logs = np.log(TABLE.x)
    np.testing.assert_allclose(build("~ log(x)").matrix[:, 1], (logs - logs.mean()) / logs.std())
    np.testing.assert_array_equal(build("~ I(x > 3)").matrix[:, 1], [0, 0, 0, 1, 1, 1])


def test_a_term_that_adds_nothing_is_named():
    assert build("~ x + I(2 * x)").aliased == ("2 * x",)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~ depth", "no variable 'depth'"),
        ("~ gap", "row 3: gap is missing"),
        ("~ log(x - 1)", "row 1"),
        ("~ flat", "same value throughout"),
        ("y ~ x", "right-hand side"),
        ("~ x +* site", "cannot be read"),
        ("~ (x | site)", "random effect|cannot be read"),
        ("~ 0", "no terms"),
        ("~ I(site * 2)", "cannot be worked out"),
        ("~ I(x.mean())", "cannot hold"),
        ("~ print(x)", "cannot hold"),
    ],
)
def test_bad_formulas_are_refused(formula, message):
    with pytest.raises(jm.DataError, match=message):
        build(formula)


def test_logic_inside_a_term_means_what_it_does_in_r_or_is_refused():
    steps = build("~ I((x > 1) + (x > 4))")
    centre, scale = next(iter(steps.scales.values()))
    assert steps.matrix[:, 1] * scale + centre == pytest.approx([0, 1, 1, 1, 2, 2])
    assert build("~ I((x > 2) & flood)").matrix[:, 1].tolist() == [0, 0, 1, 0, 0, 0]
    for formula, message in (
        ("~ I(x > 2 & flood)", "Bracket each"),
        ("~ I(site == 'North')", "always False"),
    ):
        with pytest.raises(jm.DataError, match=message):
            build(formula)


def test_c_keeps_the_first_text_level_as_the_reference():
    assert build("~ C(site)").terms == ("Intercept", "site=bay")
