"""Keeping one cell of a large node, and checking many cells against release 0.1.0."""

from measure import in_turn, verdict
from release import cpu_seconds

SET_UP = """import numpy as np, jagsmods as jm
CODE = '''model {
  a ~ dnorm(0, 1)
  b ~ dnorm(0, 1)
  for (i in 1:length(x)) { fitted[i] <- a + b * x[i] }
}'''
def fit(cells, monitor, draws=1000):
    model = jm.BugsModel(CODE, {"x": np.linspace(0, 1, cells)}, monitor=monitor)
    return model.fit(chains=2, draws=draws, seed=1, jobs=1, progress=False)
fit(2, ["a"]).summary()  # so that neither side's imports count
"""


def compare(name, first, second, **target):
    detail = f"{first:.2f} s and {second:.2f} s"
    verdict(name, first / second, detail=detail, **target)


one, none = in_turn(
    lambda: cpu_seconds(SET_UP + "action = lambda: fit(25_000, ['a', 'fitted[1]']).summary()"),
    lambda: cpu_seconds(SET_UP + "action = lambda: fit(25_000, ['a']).summary()"),
    1,
)
compare("keeping one cell of 25,000: time over keeping none", one, none, at_most=2)

MANY = f"""{SET_UP}
from jagsmods.results.diagnostics import diagnose
from jagsmods.results.draws import summarise
from jagsmods.results.quantities import Quantities
quantities = Quantities()
quantities.add_node("fitted", np.random.default_rng(1).normal(size=(2, 1000, 5000)))
action = lambda: (diagnose(quantities), summarise(quantities.dataset()))"""
compare(
    "checking and summarising 5,000 cells: speed over 0.1.0",
    cpu_seconds(MANY, release=True),
    cpu_seconds(MANY),
    at_least=5,
)
