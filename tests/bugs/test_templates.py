"""The graph of every shipped template gives JAGS's deviance."""

import numpy as np
import pytest

import jagsmods as jm
from jagsmods.bugs.render import locate, shipped_names
from jagsmods.cli.config import models

from .judge import assert_as_in_jags, assert_derivatives

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
TEMPLATES = [(model, name) for model in models().values() for name in shipped_names(model._folder)]
# JAGS takes long to compile these models' own examples.
SMALLER = {
    jm.POPAN: {"N": 60, "phi": 0.8, "p": 0.35, "pent": 0.08},
    jm.MisclassifiedSurvival: {
        "psi": 0.12,
        "p_live": 0.8,
        "p_dead": 0.4,
        "delta": 0.85,
        "releases": [5, 3, 3],
    },
}


@pytest.mark.parametrize(("kind", "template"), TEMPLATES)
def test_the_deviance_is_that_of_jags(kind, template):
    example = kind._example()
    if kind in SMALLER:
        example |= kind.simulate(**SMALLER[kind], seed=1).data
    if kind is jm.BugsModel:
        model = kind(locate(kind._folder, template), **example)
    else:
        model = kind(**example, template=template)
    program = model._program
    inits = program.inits(np.random.default_rng(1), 0)
    recording = assert_as_in_jags(program.code, program.data, inits, each_node=False)
    assert_derivatives(recording, hessian=False)
