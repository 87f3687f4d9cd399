"""The kinds of row in a table."""

import numpy as np
import pandas as pd
import pytest

from jagsmods.formulas.strata import distinct_rows


@pytest.mark.parametrize("columns", [["count", "flag"], ["site", "length"], ["text", "count", "maybe"]])
def test_distinct_rows_are_the_groups_of_pandas(columns):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "count": rng.integers(-2, 3, 200),
            "flag": rng.random(200) < 0.5,
            "site": pd.Categorical.from_codes(rng.integers(-1, 3, 200), ["weir", "dam", "mouth", "unused"]),
            "length": rng.choice([0.25, 0.5, np.nan], 200),
            "text": rng.choice(np.array(["b", "a", None]), 200),
            "maybe": pd.array(rng.choice(np.array([2, 1, None]), 200), "Int64"),
        }
    )[columns]
    expected = frame.groupby(columns, observed=True, dropna=False).ngroup().to_numpy()
    examples, kind = distinct_rows(frame)
    np.testing.assert_array_equal(kind, expected)
    np.testing.assert_array_equal(examples, np.unique(expected, return_index=True)[1])
