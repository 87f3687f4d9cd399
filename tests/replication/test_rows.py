import numpy as np
import pytest
from jagsmods.replication.rows import among, rounded, unavailable, within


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
    assert not within("x", "42", 44, "public", 1, "whole fish", why="A misprint.").unexplained
    assert not unavailable("x", "42", "No data.").unexplained


def test_a_published_value_is_placed_among_stand_ins():
    stand_ins = np.arange(201)
    row = among("x", "30", stand_ins)
    assert (row.ours, row.basis, row.agrees) == (100, "stand-in", True)
    assert row.rule == "95% of 201 stand-ins: 5 to 195; 30 below the paper, 170 above"
    assert [among("x", value, stand_ins).agrees for value in ("4", "5", "195", "196")] == [
        False,
        True,
        True,
        False,
    ]
