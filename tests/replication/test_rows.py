import numpy as np
import pytest
from jagsmods.replication import claims
from jagsmods.replication.rows import (
    Known,
    among,
    from_model,
    needs_full,
    percent_below,
    rounded,
    unavailable,
    within,
)


@pytest.mark.parametrize(
    ("published", "ours", "agrees"),
    [
        ("0.08", 0.0849, True),
        ("0.08", 0.0851, False),
        ("0.080", 0.082, False),
        ("-2.70", -2.704, True),
        ("1943", 1943.6, False),
        ("2e3", 2400, True),
        ("2e3", 2600, False),
        ("1", np.nan, False),
    ],
)
def test_the_last_printed_digit_sets_the_tolerance(published, ours, agrees):
    assert rounded("x", published, ours, "printed").agrees is agrees


def test_only_a_disagreement_needs_an_explanation():
    assert not within("x", "42", 43, "public", 1, "whole fish").unexplained
    assert within("x", "42", 44, "public", 1, "whole fish").unexplained
    assert not unavailable("x", "42", "No data.").unexplained


@pytest.mark.parametrize(
    ("ours", "fails"), [(44, False), (45, False), (46, True), (40, True), (np.nan, True)]
)
def test_an_explanation_excuses_only_what_it_predicts(ours, fails):
    misprint = Known("A misprint.", 44, 45)
    assert within("x", "42", ours, "public", 1, "whole fish", why=misprint).unexplained is fails


def test_an_explanation_cannot_excuse_everything():
    with pytest.raises(ValueError, match="finite range"):
        Known("Anything goes.", 0, np.inf)


@pytest.mark.parametrize(("ours", "agrees"), [(42.6, True), (42.8, None), (43.2, None), (43.4, False)])
def test_there_is_no_verdict_within_three_errors_of_the_limit(ours, agrees):
    assert within("x", "42", ours, "simulation", 1, "whole fish", error=0.1).agrees is agrees


@pytest.mark.parametrize(
    ("count", "total", "agrees"), [(0, 4, None), (0, 300, None), (0, 350, True), (4, 4, False)]
)
def test_a_rare_failure_takes_many_trials_to_rule_out(count, total, agrees):
    """0.98 ** 327 is the normal tail beyond three SDs."""
    assert percent_below("x", "2", count, total, "simulation").agrees is agrees


def test_a_row_left_to_a_full_run_can_still_fail():
    assert needs_full(rounded("x", "42", 42, "public")).agrees is None
    assert needs_full(rounded("x", "42", 50, "public")).unexplained


def test_a_published_value_is_placed_among_stand_ins():
    stand_ins = np.arange(201)
    row = among("x", "40", stand_ins)
    assert (row.ours, row.basis, row.agrees) == (100, "stand-in", True)
    assert row.rule == "95% of 201 stand-ins: 5 to 195; 40 below the paper, 160 above"
    rows = [among("x", value, stand_ins) for value in ("4", "5", "195", "196")]
    assert [row.inside for row in rows] == [False, True, True, False]
    assert [row.agrees for row in rows] == [None] * 4
    assert among("x", "250", stand_ins).agrees is False


def test_the_error_of_a_median_of_stand_ins_is_its_spread_over_runs():
    rows = [among("x", "0", values) for values in np.random.default_rng(1).normal(size=(400, 100))]
    assert np.mean([row.error for row in rows]) == pytest.approx(np.std([row.ours for row in rows]), rel=0.15)


def test_claims_rest_on_computed_rows_and_arithmetic_is_counted_apart():
    summed, wrong = rounded("a", "1", 1, "printed"), rounded("b", "1", 2, "public")
    near = rounded("c", "1", 1.4, "simulation", error=1)
    stand_in = among("d", "100", np.arange(201))
    assert claims.outcome([summed, from_model(summed)]) == (
        "Reproduces",
        "1 of 1 results of models agree; 1 of 1 results of arithmetic agree",
    )
    assert claims.outcome([summed, near])[0] == "Needs --full"
    assert claims.outcome([summed, stand_in])[0] == "Cannot be checked"
    assert claims.outcome([wrong, stand_in])[0] == "Does not reproduce"
