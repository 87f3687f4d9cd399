"""What must hold for every model, through the public API alone."""

from functools import cache
from itertools import cycle

import numpy as np
import pandas as pd
import pytest

import jagsmods as jm

from . import changes
from .comparing import assert_same_point_estimates, assert_same_posterior, main_rows, quantities
from .descriptions import DESCRIPTIONS
from .studies import AMPLE, BRIEF, QUIETLY, SPARSE, Study, combinations, fullest, run

pytestmark = pytest.mark.filterwarnings(
    "ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning"
)

STUDIES = [study for description in DESCRIPTIONS for study in combinations(description)]
POINT_STUDIES = [study for study in STUDIES if study.point_method]
SPARSE_STUDIES = [fullest(description, SPARSE) for description in DESCRIPTIONS]
"""With few fish the priors matter, and limits come near what is possible."""
FIXED_STUDIES = [
    Study(one, frozenset({"fixed rates"}), SPARSE) for one in DESCRIPTIONS if "fixed rates" in one.features
]


def each(studies):
    return pytest.mark.parametrize("study", studies, ids=str)


def timed(studies):
    return [study for study in studies if study.description.histories]


def test_every_model_is_described():
    exported = [getattr(jm, name) for name in jm.__all__]
    models = {thing for thing in exported if isinstance(thing, type) and hasattr(thing, "fit")}
    assert models == {description.model for description in DESCRIPTIONS}


# How a study is written down changes nothing


@each(POINT_STUDIES)
def test_the_order_of_rows_and_groups_changes_no_estimate(study):
    assert_same_point_estimates(study, changes.shuffled(study))
    if "groups" in study.features:
        assert_same_point_estimates(study, changes.reordered(study))


@each([study for study in POINT_STUDIES if "groups" in study.features])
def test_the_names_of_groups_change_no_estimate(study):
    assert_same_point_estimates(study, changes.renamed(study))


@each([study for study in POINT_STUDIES if any("freq" in table for table in study.tables)])
def test_splitting_a_frequency_changes_no_estimate(study):
    assert_same_point_estimates(study, changes.split(study))


@each([study for study in POINT_STUDIES if "covariates" in study.features])
def test_a_covariates_units_change_no_estimate(study):
    assert any(name in table for table in study.tables for name in changes.NEW_UNITS)
    assert_same_point_estimates(study, changes.in_other_units(study), study.description.per_covariate_unit)


@pytest.mark.parametrize(("study", "unit"), list(zip(timed(POINT_STUDIES), cycle(["day", "month"]))), ids=str)
def test_the_time_unit_changes_no_estimate(study, unit):
    assert_same_point_estimates(study, changes.in_time_unit(study, unit))


@cache
def sparse_fit(study, seed=1):
    return study.fit(study.description.sparse_draws, seed)


@each(SPARSE_STUDIES)
def test_order_names_splitting_and_units_leave_the_posterior(study):
    other = study
    for change in (changes.reordered, changes.renamed, changes.split, changes.in_other_units):
        other = change(other)
    assert_same_posterior(main_rows(study, sparse_fit(study)), main_rows(other, sparse_fit(other, seed=2)))


@pytest.mark.parametrize(
    ("study", "unit"),
    [(study, "day") for study in timed(SPARSE_STUDIES)]
    + [(Study(study.description, frozenset({"groups"}), SPARSE), "month") for study in timed(SPARSE_STUDIES)],
    ids=str,
)
def test_the_time_unit_leaves_the_posterior(study, unit):
    other = changes.in_time_unit(study, unit)
    assert_same_posterior(main_rows(study, sparse_fit(study)), main_rows(other, sparse_fit(other, seed=2)))


# The methods agree


@each(POINT_STUDIES)
def test_fit_runs_whatever_gives_point_estimates(study):
    point = study.point_estimates.summary()
    wanted = point.index[quantities(point).isin(study.description.main)]
    assert len(wanted)
    assert np.isfinite(study.brief_fit.summary().estimate[wanted]).all()


@each([study for description in DESCRIPTIONS if (study := fullest(description, AMPLE)).point_method])
def test_on_ample_data_the_posterior_is_at_the_point_estimates(study):
    point, posterior = main_rows(study, study.point_estimates), main_rows(study, study.fit(300))
    assert list(point.index) == list(posterior.index) != []
    # estimate() is another estimator than the likelihood's, so it may stand further off.
    standard_errors = 0.5 if study.point_method == "optimize" else 1
    allowed = standard_errors * point.sd + 4 * posterior.error
    shown = pd.DataFrame({"point": point.estimate, "posterior": posterior.estimate, "allowed": allowed})
    agree = (point.estimate - posterior.estimate).abs() < allowed
    assert agree.all(), f"\n{shown[~agree]}"


# Saving loses nothing


@each([changes.in_time_unit(changes.reordered(study), "month") for study in SPARSE_STUDIES] + FIXED_STUDIES)
def test_a_loaded_fit_is_as_it_was(study, tmp_path):
    fit = study.brief_fit
    fit.save(tmp_path / "fit.nc")
    loaded = jm.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert loaded.notes == fit.notes
    pd.testing.assert_series_equal(loaded.criteria(), fit.criteria())
    checks = [one.posterior_predictive(5, seed=1).table for one in (loaded, fit)]
    pd.testing.assert_frame_equal(*checks)
    longer = [one.extend(5, **QUIETLY).summary() for one in (loaded, fit)]
    pd.testing.assert_frame_equal(*longer)
    pd.testing.assert_frame_equal(loaded.model.fit(**run(BRIEF)).summary(), fit.summary())


OPTIMISED = [study for study in POINT_STUDIES if study.point_method == "optimize"]
FIRST_OF_EACH = {study.description: study for study in reversed(OPTIMISED)}.values()


@each(FIRST_OF_EACH)
def test_a_loaded_optimum_is_as_it_was(study, tmp_path):
    best = study.point_estimates
    best.save(tmp_path / "best.nc")
    loaded = jm.load(tmp_path / "best.nc")
    pd.testing.assert_frame_equal(loaded.summary(), best.summary(), check_exact=True)
    assert (repr(loaded), loaded.flags, repr(loaded.model)) == (repr(best), best.flags, repr(best.model))
    assert jm.compare({"loaded": loaded, "original": best}).delta.tolist() == [0, 0]
    for rate in best.model._predictable:
        pd.testing.assert_frame_equal(loaded.predict(rate), best.predict(rate))


# Nothing is impossible


def assert_possible(study, result):
    description, table = study.description, result.summary()
    limits = dict.fromkeys(description.probabilities, (0, 1)) | description.limits(study.arguments)
    faults = []
    for (label, row), quantity in zip(table.iterrows(), quantities(table), strict=True):
        signed = quantity.endswith("_coef") or quantity in description.signed
        least, most = limits.get(label, limits.get(quantity, (-np.inf if signed else 0, np.inf)))
        in_order = pd.Series([least, row.lower, row.estimate, row.upper, most]).dropna().to_numpy()
        if (in_order[:-1] > in_order[1:] + 1e-6).any():
            faults.append(
                f"{label} is {row.estimate:g} ({row.lower:g}, {row.upper:g}), not in {least} to {most}"
            )
    assert not faults, "\n".join(faults)
    unexplained = [name for name in set(quantities(table)) if not result._words.term(name)]
    assert not unexplained or description.model is jm.BugsModel, "not in the model's words.toml"


@each([study for study in STUDIES + SPARSE_STUDIES if study.point_method])
def test_point_estimates_and_their_limits_are_possible(study):
    assert_possible(study, study.point_estimates)


@each(STUDIES + SPARSE_STUDIES)
def test_posterior_estimates_and_their_limits_are_possible(study):
    assert_possible(study, sparse_fit(study) if study.size == SPARSE else study.brief_fit)
