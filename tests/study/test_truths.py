"""A truth is set only beside the quantity that it is the truth of."""

import pytest

import jagsmods as jm

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")
STATES = {"S": [0.8, 0.6], "p": 0.6, "psi": [[0.7, 0.3], [0.2, 0.8]], "occasions": 4}
CLASSES = {"N": 200, "p": [0.2, 0.7], "pi": [0.5, 0.5]}
PERIODS = {"N": 100, "S": 0.8, "p": [0.3, 0.4, 0.5], "primaries": [2, 2, 2]}
BY_TIME = [0.5, 0.6, 0.7]
SIGNALS = {"psi": [0.1, 0.2, 0.3], "p_live": 0.8, "p_dead": 0.4, "delta": 0.9, "releases": [40, 40, 40]}


def truths_of(model, design, arguments, *rates):
    study = jm.Study(
        model, design=design, arguments=arguments, method="optimize", quantities=rates, replicates=1, seed=1
    )
    return study.run(jobs=1, progress=False).estimates().set_index("quantity").truth


@pytest.mark.parametrize(
    ("model", "design", "rate", "alike"),
    [
        (jm.Multistate, STATES, "S", {"S": "~ state"}),
        (jm.ClosedCaptures, CLASSES, "p", {"p": "~ mixture", "classes": 2}),
        (jm.RobustDesign, PERIODS, "p", {"p": "~ period"}),
    ],
)
def test_a_label_by_time_takes_no_truth_of_a_state_class_or_period(model, design, rate, alike):
    assert truths_of(model, design, alike, rate)[f"{rate}[2]"] == design[rate][1]
    assert truths_of(model, design, {rate: "~ time"}, rate).isna().all()


@pytest.mark.parametrize(
    ("model", "design", "rates", "derived"),
    [
        (jm.CJS, {"phi": BY_TIME, "p": BY_TIME}, ["phi", "p"], []),
        (jm.MisclassifiedSurvival, SIGNALS | {"delta": BY_TIME}, ["psi", "delta"], ["annual_survival"]),
        (jm.KnownFate, {"S": [*BY_TIME, 0.8], "releases": [40, 40]}, ["S"], []),
        (jm.LiveDead, {"S": [*BY_TIME, 0.8], "p": BY_TIME, "r": 0.4, "F": 0.8}, ["S", "p"], []),
        (jm.TelemetryMortality, {"F": BY_TIME, "M": 0.1, "p": BY_TIME, "releases": 50}, ["F", "p"], ["S"]),
    ],
)
def test_a_label_by_age_or_cohort_takes_no_truth_by_time(model, design, rates, derived):
    def truths(*formulas):
        arguments = dict(zip(rates, formulas, strict=False))
        return truths_of(model, design | {"occasions": 4}, arguments, *rates, *derived)

    by_time = truths("~ time", "~ time")
    assert by_time.notna().all()
    assert by_time[f"{rates[0]}[2]"] == design[rates[0]][1]
    assert truths("~ age", "~ cohort").isna().all()


def test_a_constant_truth_holds_at_every_age():
    truths = truths_of(jm.CJS, {"phi": 0.7, "p": 0.5, "occasions": 4}, {"phi": "~ age"}, "phi")
    assert truths.tolist() == [0.7] * 3


def test_a_class_of_three_takes_no_truth_of_a_class_of_two():
    truths = truths_of(jm.ClosedCaptures, CLASSES, {"p": "~ mixture", "classes": 3}, "N", "p", "pi")
    assert truths.dropna().to_dict() == {"N": 200}
