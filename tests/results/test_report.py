"""What the report says. tests/cli/test_analysis.py opens every model's in a browser."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jagsmods as jm
from jagsmods.bugs.render import shipped_names
from jagsmods.cli.config import models
from jagsmods.data.histories.river import RiverHistories
from jagsmods.results.reporting import report_page
from jagsmods.results.reporting.answer import answer
from jagsmods.results.reporting.checks import Findings, check
from jagsmods.results.reporting.tables import estimates

pytestmark = [
    pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning"),
    pytest.mark.filterwarnings("ignore::jagsmods.ConvergenceWarning"),
]

DATES = ["2021-03-01", "2021-04-15", "2021-05-01", "2021-07-01", "2021-08-10"]
SHIPPED = {name: model for name, model in models().items() if model is not jm.BugsModel}
OPTIONS = [
    ("popan", {"p": "~ time", "phi": "~ (1 | time)", "pent": "~ Time", "shedding": (0.05, 0.01)}),
    ("closed-captures", {"p": "~ mixture * time", "classes": 2}),
    ("robust-design", {"emigration": "markov", "gamma_prime": "~ Time", "p": "~ time"}),
    ("misclassified-survival", {"shedding": (0.02, 0.01)}),
    ("telemetry-abundance", {"pool_events": True, "area": 2, "shedding": (0.004, 0.002)}),
    ("dead-recovery", {"likelihood": None, "shedding": (0.05, 0.02), "reporting": (0.8, 0.1)}),
]
OTHER_TEMPLATES = [
    (name, {"template": template})
    for name, model in SHIPPED.items()
    for template in shipped_names(model._folder)
    if template not in ("default", "plain")
]


def said(result):
    return answer(result, Findings())


def table_of(result):
    return next(estimates(result, Findings())).frame.set_index("Quantity")


def dated(model, **truth):
    frame = model.simulate(**truth, occasions=len(DATES), seed=1).data["histories"].to_frame()
    return jm.read_histories(frame, dates=DATES, time_unit="year")


@pytest.mark.parametrize(("name", "arguments"), OPTIONS + OTHER_TEMPLATES, ids=str)
def test_every_quantity_has_a_meaning(name, arguments):
    """The invariance tests ask the same of the default templates."""
    few_added = {"augment": 5} if name == "popan" else {}
    model = SHIPPED[name](**SHIPPED[name]._example() | few_added | arguments)
    fit = model.fit(chains=1, draws=2, adapt=0, burn_in=0, seed=1, jobs=1)
    assert not [variable for variable in fit._rows.variable.unique() if not fit._words.term(variable)]


def test_the_answer_is_the_binomial_estimate_in_the_datas_unit():
    fish = pd.DataFrame({"ch": ["10", "11"], "freq": [80, 20]})
    limits = 1 / (1 + np.exp(-np.log(4) + np.array([1.96, -1.96]) / np.sqrt(100 * 0.8 * 0.2)))
    assert said(jm.KnownFate(fish, time_unit="week").optimize()).startswith(
        f"Survival is 0.800 per week (95% interval {limits[0]:.3f} to {limits[1]:.3f})."
    )
    assert said(jm.KnownFate(fish).optimize()).startswith("Survival is 0.800 per interval (")
    assert said(jm.KnownFate(fish, intervals=2).optimize()).startswith("Survival is 0.894 per unit of time (")


def test_a_number_that_is_no_estimate_is_not_given_as_one():
    alive = pd.DataFrame({"ch": ["1010"], "freq": [30]})
    assert "is 1 per interval (on a boundary" in said(jm.KnownFate(alive).optimize())
    fish = pd.DataFrame({"ch": ["11", "10"], "freq": [40, 60]})
    assert said(jm.CJS(fish).optimize()).startswith("The data cannot estimate apparent survival.")
    fit = jm.CJS(fish).fit(chains=2, draws=50, seed=1, jobs=1)
    assert answer(fit, check(fit)).startswith(
        "There is no answer yet: these numbers are from a run that has not converged. "
        "The data cannot estimate apparent survival."
    )
    fixed = jm.CJS(fish, phi=0.8).optimize()
    assert said(fixed) == "Apparent survival is 0.8 per interval (fixed by the settings or the data)."
    assert said(replace(fixed, converged=False)).startswith("There is no answer yet")


def test_abundance_that_the_data_do_not_limit_is_said_to_be_so():
    trials = pd.DataFrame({"before": [10, 20, 30], "removed": [5, 9, 12], "after": [16, 8, 29]})
    assert "with no upper limit). Read the caution below" in said(jm.IndexRemoval(trials).estimate())
    study = jm.TelemetryAbundance._example()
    study["recaptures"] = study["recaptures"].assign(marked=[0, 9])
    study["telemetry"] = study["telemetry"].assign(date=pd.date_range("2017-09-01", periods=28))
    fit = jm.TelemetryAbundance(**study).fit(chains=1, draws=5, adapt=0, burn_in=0, seed=1, jobs=1)
    assert "only the lower limit comes from the data) on 2017-09-14 by trap" in said(fit)
    assert "from the data) on 2017-09-28" not in said(fit)


def test_down_a_river_the_answer_stops_above_the_confounded_reach():
    histories = jm.CJS.simulate(phi=0.8, p=0.7, releases=[300, 0, 0], occasions=4, seed=1).data["histories"]
    river = RiverHistories(**vars(histories) | {"occasions": ("release", "weir", "bridge", "sea")})
    sentences = said(jm.CJS(river).optimize())
    assert re.match(
        r"Survival from the release is 0\.6\d+ \(.*?\) to bridge\. The data cannot estimate", sentences
    )
    assert " per " not in sentences


def test_equal_values_share_a_row_and_occasions_have_their_dates():
    histories = dated(jm.POPAN, N=400, phi=0.8, p=0.4, pent=0.1)
    best = jm.POPAN(histories, p="~ Time").optimize()
    dates = table_of(best).Dates
    assert dates.filter(like="births").to_dict() == {
        "births[1] to births[4], each": "2021-03-01 to 2021-08-10"
    }
    assert dates.filter(like="N_occasion").tolist() == DATES
    assert [tick.get_text() for tick in best.plot().axes[0].get_xticklabels()] == DATES
    assert len(table_of(jm.POPAN(histories, pent="~ Time").optimize()).filter(like="births", axis=0)) == 4


def test_periods_and_cumulative_survival_have_their_own_dates():
    frame = (
        jm.RobustDesign.simulate(N=150, S=0.8, p=0.4, primaries=[2, 2, 2], seed=1)
        .data["histories"]
        .to_frame()
    )
    days = [f"{year}-06-0{day}" for year in (2019, 2020, 2021) for day in (1, 5)]
    model = jm.RobustDesign(jm.read_histories(frame, dates=days), [2, 2, 2], S="~ time", emigration="none")
    dates = table_of(model.optimize()).Dates
    assert (dates["N[2]"], dates["S[2]"]) == ("2020-06-01 to 2020-06-05", "2020-06-03 to 2021-06-03")
    fish = pd.DataFrame({"ch": ["1010", "1011", "1100"], "freq": [30, 9, 5]})
    dates = table_of(jm.KnownFate(fish, S="~ time", dates=DATES[:3]).optimize()).Dates
    assert (dates["S[2]"], dates["S_cumulative[2]"]) == (
        "2021-04-15 to 2021-05-01",
        "2021-03-01 to 2021-05-01",
    )


def test_summary_csv_ends_with_the_dates(cli, tmp_path):
    dated(jm.CJS, phi=0.7, p=0.6).to_frame().to_csv(tmp_path / "h.csv", index=False)
    (tmp_path / "a.toml").write_text(
        'model = "cjs"\nmethod = "optimize"\n[arguments]\nphi = "~ Time"\np = "~ Time"\n'
        f'histories = {{ path = "h.csv", dates = {DATES} }}'
    )
    assert cli("fit", tmp_path / "a.toml", "--out", tmp_path / "out")[0] == 0
    table = pd.read_csv(tmp_path / "out/summary.csv", index_col="quantity", keep_default_na=False)
    assert list(table.columns[-3:]) == ["converged", "date", "end_date"]
    rows = table.loc[["phi[2]", "p[2]", "phi_coef[Time]"], ["date", "end_date"]]
    assert rows.to_numpy().tolist() == [DATES[1:3], [DATES[1], ""], ["", ""]]


def test_a_lone_parameter_is_drawn_against_its_prior():
    fish = pd.DataFrame({"ch": ["10", "11"], "freq": [12, 8]})
    fit = jm.KnownFate(fish, priors={"S": "dbeta(6, 2)"}).fit(chains=2, draws=2000, seed=1, jobs=1)
    (panel,) = fit.plot("rates").axes
    x, density = panel.lines[0].get_data()
    assert density == pytest.approx(stats.beta(18, 10).pdf(x), abs=0.7)  # the peak is 4.4
    heights, edges, _ = panel.patches[0].get_data()
    assert heights == pytest.approx(np.diff(stats.beta(6, 2).cdf(edges)) / np.diff(edges), abs=0.4)


def test_a_covariate_brings_its_figure_and_the_mean_at_which_the_answer_holds():
    frame = jm.CJS.simulate(phi=0.7, p=0.6, seed=1).data["histories"].to_frame()
    frame["length"] = np.resize(np.linspace(300, 500, 20), len(frame))
    page = html.unescape(report_page(jm.CJS(frame, phi="~ length").optimize(), None))
    assert "at the mean length, 400." in re.search('class="lead">.*', page)[0]
    assert "Each rate against each of its covariates" in page


def test_a_node_of_the_users_own_does_not_borrow_a_meaning(tmp_path):
    (path := tmp_path / "own.bug.j2").write_text(
        '{% extends "cjs/default.bug.j2" %}{% block derived %}shedding <- 2 * phi[1, 1]{% endblock %}'
    )
    best = jm.CJS(**jm.CJS._example(), template=path).optimize()
    assert ("shedding", "A node of the BUGS text.") in next(estimates(best, Findings())).headings.values()


def test_rows_that_were_left_out_are_in_the_report_of_a_loaded_result(tmp_path):
    log = pd.DataFrame({"id": [*"aabbcc", "no tag", "no tag"], "occasion": [1, 2, 1, 3, 2, 3, 1, 2]})
    with pytest.warns(jm.AnalysisWarning):
        jm.CJS(jm.read_histories(log, untagged="skip")).optimize().save(tmp_path / "best.nc")
    jm.load(tmp_path / "best.nc").report(tmp_path / "report.html")
    assert "left out: 2 rows with no tag" in (tmp_path / "report.html").read_text("utf-8")


def test_an_occasions_name_is_drawn_as_text_and_not_as_mathematics():
    histories = jm.KnownFate(pd.DataFrame({"ch": ["10", "11"], "freq": [80, 20]}))._histories
    best = jm.KnownFate(replace(histories, occasions=("$_$", "end"))).optimize()
    assert "<img" in report_page(best, None)
