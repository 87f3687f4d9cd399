"""What the replications are run on, against the papers' own totals."""

import numpy as np
import pytest
from jagsmods.replication.dudgeon2015 import stand_ins as sharks
from jagsmods.replication.dudgeon2015.paper_values import OCCASIONS
from jagsmods.replication.liljestrand2019 import scenarios
from jagsmods.replication.shertzer2020 import stand_ins as triggerfish


@pytest.mark.parametrize("seed", range(3))
def test_shark_stand_ins_have_exactly_table_1s_counts(seed):
    sets = sharks.simulate(np.random.default_rng(seed)).data
    found = [sets[name].summary()[["new", "recaptured"]].to_numpy() for name in ("captures", "telemetry")]
    assert np.hstack(found).tolist() == OCCASIONS.drop(columns="date").to_numpy().tolist()
    assert np.hstack(found).sum(axis=0).tolist() == [264, 21, 23, 75]


def test_triggerfish_stand_ins_have_the_printed_losses():
    telemetry = triggerfish.simulate(np.random.default_rng(0)).data["telemetry"]
    assert telemetry.day[telemetry.losses > 0].tolist() == [8, 9, 15, 17, 18, 26]


def test_the_menhaden_scenarios_have_the_papers_sizes():
    totals = [scenarios.releases(size, False).released.sum() for size in (1, 2)]
    assert totals == [1_066_357, 2_132_714]
    effort = scenarios.effort(False)
    assert effort.effort.mean() == pytest.approx(28)
    assert len(effort.query("effort > 0").drop_duplicates(["season", "region"])) == 33
