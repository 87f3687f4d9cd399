"""Every model has one posterior, whichever sampler draws it."""

import pytest

from .descriptions import DESCRIPTIONS
from .studies import USUAL, fullest, run


@pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
@pytest.mark.parametrize("description", DESCRIPTIONS, ids=lambda one: one.model.__name__)
def test_nuts_agrees_with_jags(description, same_posterior):
    model = fullest(description, USUAL).model()
    same_posterior(model.fit(**run(400), sampler="nuts"), model.fit(**run(1500)))
