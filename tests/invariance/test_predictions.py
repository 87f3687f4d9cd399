"""In every model with formulas, predict() at the summary's own labels gives the summary."""

import numpy as np
import pandas as pd
import pytest

from .descriptions import DESCRIPTIONS
from .studies import USUAL, fullest

pytestmark = pytest.mark.filterwarnings(
    "ignore::jagsmods.AnalysisWarning", "ignore::jagsmods.ConvergenceWarning"
)

WITHOUT_FORMULAS = ("BugsModel", "DeadRecovery", "IndexRemoval", "ReefSurvey")
STUDIES = [fullest(one, USUAL) for one in DESCRIPTIONS if one.model.__name__ not in WITHOUT_FORMULAS]
COLUMNS = ["estimate", "sd", "lower", "upper"]


def assert_predicts_its_summary(result):
    assert result.model._predictable
    for rate in result.model._predictable:
        summary = result.summary(rate)[COLUMNS]
        labels = pd.DataFrame(list(result._rows.loc[summary.index, "at"]))
        np.testing.assert_allclose(result.predict(rate, labels), summary, rtol=1e-5, atol=1e-9, err_msg=rate)


@pytest.mark.parametrize("study", STUDIES, ids=str)
def test_predict_gives_the_summary(study):
    assert_predicts_its_summary(study.point_estimates)
