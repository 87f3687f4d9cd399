"""Tag loss in the capture models, against every path that one animal can take."""

from collections import Counter
from functools import cache
from itertools import product
from math import prod

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jagsmods as jm

PHI, P, HEARD, PENT, SHEDDING, INTERVALS = 0.8, 0.4, 0.6, 0.1, 0.15, [1, 2, 0.5]
DOUBLE = pd.DataFrame({"time": [2.0], "tags": 2, "recaught": 200, "shed": 60})
pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")


def histories(rows, **columns):
    return jm.read_histories(pd.DataFrame({"ch": rows, **columns}), intervals=INTERVALS)


@cache
def paths(start, shedding=SHEDDING, p=P):
    """The chance of each set of histories, one for each tag, of an animal that is present from `start`."""
    found = Counter()
    for events in product([0, 1], repeat=10):
        caught, lives, sheds = events[:4], events[4:7], events[7:]
        chances = [p] * 4 + [PHI**t for t in INTERVALS] + [1 - (1 - shedding) ** t for t in INTERVALS]
        chance = prod(c if event else 1 - c for event, c in zip(events, chances, strict=True))
        seen = [t >= start and caught[t] and all(lives[start:t]) for t in range(4)]
        rows = ["".join("01"[seen[t] and sum(sheds[:t]) == tag] for t in range(4)) for tag in range(4)]
        found[tuple(row for row in rows if "1" in row)] += chance
    return found


def given_release(row, **rates):
    start = row.index("1")
    released = {rows: c for rows, c in paths(start, **rates).items() if rows and rows[0][start] == "1"}
    return sum(c for rows, c in released.items() if rows[0] == row) / sum(released.values())


ROWS = ["1000", "1010", "1101", "0110", "0100", "0011", "0001"]


@pytest.mark.parametrize("template", ["default", "plain"])
def test_cjs_matches_enumeration(template):
    model = jm.CJS(histories(ROWS), PHI, "~ 1", shedding=SHEDDING, template=template)
    best = model.optimize()
    expected = sum(np.log(given_release(row, p=best.summary().estimate["p"])) for row in ROWS)
    assert best.minus2loglik == pytest.approx(-2 * expected)


@pytest.mark.parametrize("template", ["default", "plain"])
def test_popan_has_the_enumerated_mean_and_variance_of_new_animals(template):
    every = Counter()
    for start, share in enumerate([1 - 3 * PENT, PENT, PENT, PENT]):
        every.update({rows: share * chance for rows, chance in paths(start).items()})
    new = [sum(c for rows, c in every.items() for row in rows if row.index("1") == t) for t in range(4)]
    mean = sum(new)
    variance = sum(c * len(rows) ** 2 for rows, c in every.items()) - mean**2
    nodes = ["first_caught", "times_new", "ever_caught"]
    model = jm.POPAN(histories(ROWS), PHI, P, PENT, shedding=SHEDDING, template=template, monitor=nodes)
    found = model.optimize().summary
    assert found("first_caught").estimate.tolist() == pytest.approx(new)
    assert found("times_new").estimate.item() == pytest.approx(mean)
    assert mean * (1 - found("ever_caught").estimate.item()) == pytest.approx(variance)


def test_a_fish_with_a_transmitter_loses_nothing():
    """The first fish must keep its tag only until it gets a transmitter, on occasion 2."""
    captures = histories(["1100", "1010"], id=["both", "tag"])
    telemetry = histories(["0101", "1100"], id=["both", "transmitter"])

    def log_likelihood(shedding):
        model = jm.JointPOPAN(captures, telemetry, PHI, P, p_telemetry=HEARD, pent=PENT, shedding=shedding)
        return model.fit(chains=1, draws=10, seed=1, progress=False).log_likelihood().mean(("chain", "draw"))

    with pytest.warns(jm.ConvergenceWarning):
        change = (log_likelihood(SHEDDING) - log_likelihood(0)).to_numpy()
    tag_alone = np.log(given_release("1010") / given_release("1010", shedding=0))
    # Both were first caught on occasion 1, so they share that term.
    assert change[0] - change[1] == pytest.approx(np.log(1 - SHEDDING) - tag_alone)
    assert change[2] == pytest.approx(0)


@pytest.mark.parametrize("model", [jm.CJS, jm.POPAN, jm.JointPOPAN])
def test_the_default_template_has_the_plain_likelihood_and_no_loss_changes_nothing(model):
    data = {"histories": histories(ROWS, freq=[3, 2, -1, 2, 4, 1, 2])}
    if model is jm.JointPOPAN:
        captures = histories(ROWS, id=list("abcdefg"))
        data = {"captures": captures, "telemetry": histories(["0011", "1110", "0100"], id=list("bxe"))}
    assert model(**data, shedding=DOUBLE)._likelihood._agrees()
    assert "shedding" not in model(**data, shedding=0).code
    off, slight = (model(**data, phi=PHI, shedding=rate).optimize() for rate in (0, 1e-10))
    assert slight.minus2loglik == pytest.approx(off.minus2loglik)
    assert slight.summary().estimate.to_dict() == pytest.approx(off.summary().estimate.to_dict(), 1e-3, 1e-3)


@pytest.mark.parametrize(("tags", "kept"), [(1, 140 / 200), (2, 2 * 140 / (2 * 140 + 60))])
def test_recaught_fish_give_the_textbook_retention(tags, kept):
    study = jm.CJS.simulate(phi=0.6, p=0.5, seed=1).data
    ignored = jm.CJS(**study).optimize()
    best = jm.CJS(**study, shedding=DOUBLE.assign(tags=tags)).optimize()
    found = best.summary().estimate
    assert 1 - found["shedding"] == pytest.approx(kept**0.5, abs=1e-4)
    assert found["phi"] * (1 - found["shedding"]) == pytest.approx(
        ignored.summary().estimate["phi"], abs=1e-3
    )
    with pytest.raises(jm.DataError):
        jm.compare({"ignored": ignored, "estimated": best})


def test_an_uncertain_rate_widens_survival_in_both_ways_of_fitting(tmp_path):
    study = jm.CJS.simulate(phi=0.7, p=0.5, shedding=0.1, releases=200, seed=1).data
    known = jm.CJS(**study).optimize().summary().loc["phi"]
    model = jm.CJS(study["histories"], shedding=(0.1, 0.03))
    expected = np.hypot(known.sd, known.estimate * 0.03 / 0.9)
    assert model.optimize().summary().sd["phi"] == pytest.approx(expected, rel=0.01)
    fit = model.fit(chains=2, seed=1, jobs=1, progress=False)
    assert fit.summary().sd["phi"] == pytest.approx(expected, rel=0.15)
    fit.save(tmp_path / "fit.nc")
    assert repr(jm.load(tmp_path / "fit.nc").model) == repr(model)


def test_popan_recovers_a_large_population_only_if_it_allows_for_the_loss():
    study = jm.POPAN.simulate(N=20_000, phi=0.85, p=0.3, pent=0.05, shedding=0.1, seed=1).data
    for shedding, near in ((0.1, True), (0, False)):
        found = jm.POPAN(study["histories"], shedding=shedding).optimize(starts=1).summary().loc["N"]
        assert (abs(found.estimate - 20_000) < stats.norm.isf(1e-4) * found.sd) == near


def test_what_cannot_allow_for_shedding_is_refused(tmp_path):
    data, own = histories(ROWS), tmp_path / "own.bug"
    own.write_text(jm.POPAN(data).code)
    refused = {
        "does not define shedding": lambda: jm.POPAN(data, shedding=0.1, template=own),
        "no tag shedding": lambda: jm.CJS(data, shedding=0.1, template="latent"),
        "counted twice": lambda: jm.POPAN(data, N=50, shedding=0.1),
        "has no shedding": lambda: jm.JointPOPAN(data, data, shedding=0.1).two_step(),
        "no tag would be seen": lambda: jm.CJS(data, shedding=1),
        "row 1: shed is 300": lambda: jm.CJS(data, shedding=DOUBLE.assign(shed=300)),
    }
    for message, action in refused.items():
        with pytest.raises((jm.DataError, jm.ModelError), match=message):
            action()


def test_a_fish_that_is_removed_cannot_be_counted_again():
    """Half of the first catch is removed. All fish stay, and p is 0.4."""
    data = histories(["1000", "1000", "0100", "0011"], freq=[-1, 1, 1, 1])
    best = jm.POPAN(data, 1, P, 0, shedding=SHEDDING, monitor=["first_caught"]).optimize()
    without_a_tag = (1 - P) + P / 2 * SHEDDING
    assert best.summary("first_caught").estimate.iloc[1] == pytest.approx(without_a_tag * P)
