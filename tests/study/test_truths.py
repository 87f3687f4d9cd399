"""A truth is set only beside the quantity that it is the truth of."""

import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
STATES = {"S": [0.8, 0.6], "p": 0.6, "psi": [[0.7, 0.3], [0.2, 0.8]], "occasions": 4}
CLASSES = {"N": 200, "p": [0.2, 0.7], "pi": [0.5, 0.5]}
PERIODS = {"N": 100, "S": 0.8, "p": [0.3, 0.4, 0.5], "primaries": [2, 2, 2]}


@pytest.mark.parametrize(
    ("model", "design", "rate", "alike"),
    [
        (jm.Multistate, STATES, "S", {"S": "~ state"}),
        (jm.ClosedCaptures, CLASSES, "p", {"p": "~ mixture", "classes": 2}),
        (jm.RobustDesign, PERIODS, "p", {"p": "~ period"}),
    ],
)
def test_a_label_by_time_takes_no_truth_of_a_state_class_or_period(model, design, rate, alike):
    def truths(arguments):
        study = jm.Study(
            model,
            design=design,
            arguments=arguments,
            method="optimize",
            quantities=[rate],
            replicates=1,
            seed=1,
        )
        return study.run(jobs=1, progress=False).estimates().set_index("quantity").truth

    assert truths(alike)[f"{rate}[2]"] == design[rate][1]
    assert truths({rate: "~ time"}).isna().all()
