"""Put two results on the same labels and time unit, and compare them."""

import re

import numpy as np
import pandas as pd
import pytest

from .changes import NEW_NAMES, UNITS_IN_A_YEAR, over_time

OLD_NAMES = {new: old for old, new in NEW_NAMES.items()}


def quantities(table):
    """phi, for the label phi[male, 3]."""
    return table.index.str.partition("[").get_level_values(0)


def standard(study, result):
    """The summary under the first names, with estimates and limits per year."""
    table = result.summary()
    description = study.description
    for quantity in (*description.survivals, *description.mortalities, *description.instantaneous):
        rows, columns = quantities(table) == quantity, ["estimate", "lower", "upper"]
        units = UNITS_IN_A_YEAR[study.time_unit]
        table.loc[rows, columns] = over_time(description, quantity, table.loc[rows, columns], units)
        scales = units == 1 or quantity in description.instantaneous
        table.loc[rows, "sd"] = table.sd[rows] * units if scales else np.nan
    return table.rename(index=_with_old_names).sort_index()


def _with_old_names(label):
    quantity, bracket, where = label.partition("[")
    return quantity + bracket + re.sub(r"\w+", lambda word: OLD_NAMES.get(word[0], word[0]), where)


def assert_same_point_estimates(study, other, leave_out=()):
    """Coefficients are left out: they rightly depend on which level is the reference."""
    first, second = study.point_estimates, other.point_estimates
    tables = []
    for table in (standard(study, first), standard(other, second)):
        names = quantities(table)
        tables.append(table[~names.str.endswith("_coef") & ~names.isin(leave_out)])
    if study.time_unit != other.time_unit:  # a rate's limits are symmetric on the logit of its own unit
        rates = quantities(tables[0]).isin([*study.description.survivals, *study.description.mortalities])
        for table in tables:
            table.loc[rates, ["sd", "lower", "upper"]] = np.nan
    pd.testing.assert_series_equal(tables[0].estimate, tables[1].estimate, rtol=1e-3, atol=1e-5)
    spread = ["sd", "lower", "upper"]
    pd.testing.assert_frame_equal(tables[0][spread], tables[1][spread], rtol=1e-2, atol=1e-4)
    if study.point_method == "optimize":
        assert first.converged and second.converged
        assert (second.n_parameters, second.sample_size) == (first.n_parameters, first.sample_size)
        assert second.minus2loglik == pytest.approx(first.minus2loglik, abs=1e-3)


def main_rows(study, result):
    """The main quantities that vary, with the Monte Carlo ``error`` of each median where there are draws."""
    table = standard(study, result)
    table = table[quantities(table).isin(study.description.main) & (table.upper != table.lower)]
    if "ess_bulk" in table:
        # A median's error is 0.53 of the 95% interval over the root of the ESS for a flat density, and
        # less for a peaked one.
        table = table.assign(error=0.53 * (table.upper - table.lower).abs() / np.sqrt(table.ess_bulk))
    return table


def assert_same_posterior(first, second):
    """Medians from ``main_rows`` are within four Monte Carlo errors."""
    assert list(first.index) == list(second.index) != []
    # The median of a count of animals moves in steps of 1, however many draws there are.
    step = (quantities(first) == "N") & (first.estimate % 1 == 0) & (second.estimate % 1 == 0)
    errors = ((first.estimate - second.estimate).abs() - step) / np.hypot(first.error, second.error)
    shown = pd.DataFrame({"first": first.estimate, "second": second.estimate, "errors apart": errors})
    assert (errors < 4).all(), f"\n{shown[~(errors < 4)]}"
