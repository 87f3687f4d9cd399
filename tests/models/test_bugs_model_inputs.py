"""The files that R, runjags and WinBUGS users bring."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jagsmods as jm
from jagsmods.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.errors.ConvergenceWarning")

BODY = """{
  for (i in 1:n) { len[i] ~ dnorm(mu, 1 / sigma^2) }
  mu ~ dnorm(0, 1.0E-6)
  sigma ~ dunif(0, 200)
}"""
GROWTH = f"model {BODY}"
DATA = {"n": 3, "len": [310, 355, 400]}
LIST = "list(n = 3, len = c(310, 355, 400))"
COUNTS = (
    "model { for (s in 1:2) { N[s] ~ dpois(rate)\n count[s] ~ dpois(0.1 * N[s]) }\n rate ~ dunif(1, 500) }"
)
RUN = {"chains": 2, "draws": 20, "seed": 1, "jobs": 1, "progress": False}


@pytest.fixture
def write(tmp_path):
    def written(text, name="file.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return written


def data_of(model):
    return {name: values.tolist() for name, values in model._program.data.items()}


def starts_of(model, chains=2):
    sets = [model._program.inits(None, chain) for chain in range(chains)]
    return [{name: values.tolist() for name, values in one.items()} for one in sets]


def test_a_column_in_another_case_is_never_a_latent_node(write):
    with pytest.warns(jm.AnalysisWarning, match="does not use n.*If n is the model's N"):
        model = jm.BugsModel(COUNTS, write("Count,n\n9,4\n12,5\n", "d.csv"), {"N": [90, 90]})
    assert data_of(model) == {"count": [9, 12]}


def test_the_exact_name_wins(write):
    assert data_of(jm.BugsModel(COUNTS, write("count,N\n9,4\n12,5\n", "d.csv")))["N"] == [4, 5]
    with pytest.warns(jm.AnalysisWarning, match="does not use Len, N"):
        model = jm.BugsModel(GROWTH, [write("Len,len,N\n1,310,9\n2,355,9\n3,400,9\n", "d.csv"), {"n": 3}])
    assert data_of(model) == DATA


@pytest.mark.parametrize(
    "text",
    [
        f"# Data\n{LIST}\n\n# Initial values\n# chain 1\nlist(sigma = 1)",
        f"Data\n{LIST}\nInits\nlist(sigma = 1)",
        f"jags.data <-\n{LIST}\njags.inits <-\nlist(sigma = 1)",
        f"both <- list(d = {LIST}, myInits = list(list(sigma = 1), list(sigma = 1)))",
    ],
    ids=["comment", "heading", "name", "nested"],
)
def test_inits_in_a_data_file_are_inits(write, text):
    file = write(text)
    for model in (jm.BugsModel(GROWTH, file), jm.BugsModel(GROWTH, file, file)):
        assert (data_of(model), starts_of(model)) == (DATA, [{"sigma": 1}] * 2)
    with pytest.warns(jm.AnalysisWarning, match="its initial values are not used"):
        assert starts_of(jm.BugsModel(GROWTH, file, {"mu": 2})) == [{"mu": 2}] * 2


def test_an_unmarked_list_of_parameters_is_refused(write):
    with pytest.raises(jm.DataError, match="holds sigma may be initial values"):
        jm.BugsModel(GROWTH, write(f"{LIST}\nlist(sigma = 1)"))
    with pytest.warns(jm.AnalysisWarning, match="sigma"):
        assert data_of(jm.BugsModel(GROWTH, write(f"{LIST}\n# more data\nlist(sigma = 1)")))["sigma"] == 1
    with pytest.warns(jm.AnalysisWarning, match="It was read as data"):
        assert "N" in data_of(jm.BugsModel(COUNTS, write("list(count = c(1, 2))\nlist(N = c(9, 9))")))


@pytest.mark.parametrize(
    "text",
    [
        "list(n = 3)\n# At the start of May\nlist(len = c(310, 355, 400))",
        "# Starting in 2019\nlist(n = 3)\nlen[]\n310\n355\n400\nEND\n",
        f"n <- 3\nd <- {LIST}",
        'n <- 3\nlen <- structure(list(c(310, 355, 400)), .Names = "len", class = "data.frame")',
    ],
    ids=["two lists", "list and table", "the same twice", "a frame named as its column"],
)
def test_data_in_several_parts_of_a_file(write, text):
    assert data_of(jm.BugsModel(GROWTH, write(text))) == DATA


def test_a_name_with_two_values_is_refused(write):
    with pytest.raises(jm.DataError, match=r"n is given twice.*file\.txt and in data \(item 2\)"):
        jm.BugsModel(GROWTH, [write(LIST), {"n": 2}])
    with pytest.raises(jm.DataError, match="n is given twice"):
        jm.BugsModel(GROWTH, write("n <- 1\nn <- 2"))


def test_commands_merge_their_data(write, tmp_path):
    model, lengths = write(GROWTH, "m.bug"), write("len\n310\n355\n400\n", "len.csv")
    words = ["run", model, "--data", lengths, "--data", write("list(n = 3)"), "--out", tmp_path / "run"]
    words += ["--draws", 20, "--chains", 2, "--jobs", 1, "--seed", 1]
    assert CliRunner().invoke(app, list(map(str, words))).exit_code == 0
    assert data_of(jm.load(tmp_path / "run" / "fit.nc").model) == DATA
    settings = 'model = "bugs-model"\nmethod = "optimize"\n[arguments]\nmodel = "m.bug"\n'
    analysis = write(settings + 'data = ["len.csv", { n = 3 }]\ninits = { mu = 300 }', "analysis.toml")
    assert CliRunner().invoke(app, ["fit", str(analysis), "--out", str(tmp_path / "fit")]).exit_code == 0
    summary = pd.read_csv(tmp_path / "fit" / "summary.csv", index_col=0)
    assert summary.estimate["mu"] == pytest.approx(np.mean(DATA["len"]), abs=0.1)


@pytest.mark.parametrize("form", ["y <- {}", "d <- list(y = {})"])
def test_a_data_frame_is_a_matrix(write, form):
    frame = 'structure(list(V1 = 0:2, V2 = c(NA, 4, 5)), class = "data.frame", row.names = c(NA, -3L))'
    code = "model { for (i in 1:3) { for (j in 1:2) { y[i, j] ~ dpois(p) } }\n p ~ dunif(0, 9) }"
    found = data_of(jm.BugsModel(code, write(form.format(frame))))
    np.testing.assert_equal(found, {"y": [[0, np.nan], [1, 4], [2, 5]]})


@pytest.mark.parametrize(
    "text", ["len\tage\n310\t2\n355\t3\n400\t4\n", "len[] age[]\n310 2\n355 3\n400 4\nEND\n\n"]
)
def test_tables_in_text_files(write, text):
    with pytest.warns(jm.AnalysisWarning, match="does not use age"):
        assert data_of(jm.BugsModel(GROWTH, [write(text), {"n": 3}])) == DATA


@pytest.mark.parametrize(("text", "message"), [("", "is empty"), ("len\n-\n1\n2\n", "row 2: .*units")])
def test_an_empty_file_and_a_row_of_units_are_said(write, text, message):
    with pytest.warns(jm.AnalysisWarning, match=message):
        jm.BugsModel(GROWTH, [write(text), {"n": 3}])


def test_rectangular_arrays(write):
    code = "model { m ~ dnorm(0, 1)\n x ~ dnorm(m + sum(y) + sum(z), 1) }"
    text = "y[,2] y[ , 1] z[,1,1] z[,2,1] z[,1,2] z[,2,2]\n2 1 111 121 112 122\n4 3 211 221 212 222\nEND"
    found = data_of(jm.BugsModel(code, [write(text), {"x": 1}]))
    assert found["y"] == [[1, 2], [3, 4]]
    assert found["z"] == [[[111, 112], [121, 122]], [[211, 212], [221, 222]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("len[] a[]\n1 2\n3\nEND", "line 3: it has 1 values"),
        ("len[]\n1,5\nEND", "line 2: '1,5' is no number"),
        ("len[,1] len[,3]\n1 2\nEND", "line 1: a column of len is missing"),
    ],
)
def test_faulty_rectangular_tables(write, text, message):
    with pytest.raises(jm.DataError, match=message):
        jm.BugsModel(GROWTH, write(text))


@pytest.mark.parametrize(
    "text",
    [
        "inits <-\nlist(list(mu = 300), list(mu = 400))",
        "list(first = list(mu = 300), second = list(mu = 400))",
        "list(mu = 300)\nlist(mu = 400)",
        '[{"mu": 300}, {"mu": 400}]',
    ],
)
def test_all_chains_inits_in_one_file(write, text):
    assert starts_of(jm.BugsModel(GROWTH, DATA, write(text))) == [{"mu": 300}, {"mu": 400}]


def test_lists_with_no_name_in_common_are_one_set(write):
    model = jm.BugsModel(GROWTH, DATA, write("list(mu = 300)\nlist(sigma = 9)"))
    assert starts_of(model) == [{"mu": 300, "sigma": 9}] * 2


def test_inits_from_a_function(tmp_path):
    values = iter(range(100))
    model = jm.BugsModel(GROWTH, DATA, lambda: {"mu": next(values)})
    assert starts_of(model, 6) == starts_of(model, 6) == [{"mu": mu} for mu in range(6)]
    jm.BugsModel(GROWTH, DATA, lambda chain: {"mu": chain}).fit(**RUN).save(tmp_path / "fit.nc")
    assert starts_of(jm.load(tmp_path / "fit.nc").model) == [{"mu": 1}, {"mu": 2}]


@pytest.mark.parametrize(
    "script",
    [
        f'library(jagsUI) # it\'s "model {{"\ncat(file = "m.txt", "{GROWTH}", fill = TRUE)\njags(d, "m.txt")',
        f"inits <- function() {{ list(mu = 1) }}\nmodel <- '{GROWTH}'",
        f'\ntext <- r"({GROWTH})"',
        f"fit <- lm(len ~ 1)\ngrowth <- function() {BODY}\n" + "# a remark, with a }\n" * 20,
    ],
    ids=["cat", "string", "raw string", "function"],
)
def test_a_model_inside_r_keeps_its_line_numbers(write, script):
    for given in (write(script, "script.R"), script):
        assert jm.BugsModel(given, DATA).code.rstrip() == f"\n{GROWTH}"


def test_r2jags_truncation():
    model = jm.BugsModel("f <- function() { m ~ dnorm(0, 1) %_% T(5, )\n y ~ dnorm(m, 1) }", {"y": 0})
    assert model.fit(**RUN).summary().lower["m"] >= 5


def test_scripts_that_leave_the_model_open():
    with pytest.raises(jm.ModelError, match="2 models, at lines 1, 6"):
        jm.BugsModel(f'a <- "{GROWTH}"\nb <- "{GROWTH}"')
    with pytest.raises(jm.ModelError, match="pastes it together"):
        jm.BugsModel('a <- paste("model { y ~ dnorm(", mean, ", 1) }")')


def test_runjags_tags(tmp_path):
    code = """model { seen ~ dbin(share, 80) #data# seen
      share ~ dscaled.gamma(1, 2) T(0, 1) #inits# share
      N <- 200 / share #monitor# N, dic
      #modules# glm on, mix off
    }"""
    model = jm.BugsModel(code, {"seen": 16}, {"share": 0.2})
    assert (model._program.monitors, model._program.modules) == (("N", "deviance"), ("glm",))
    assert jm.BugsModel(code, {"seen": 16}, {"share": 0.2}, "share")._program.monitors == ("share",)
    with pytest.warns(jm.AnalysisWarning, match="#inits# names share"):
        jm.BugsModel(code, {"seen": 16})


@pytest.mark.parametrize(
    "below",
    [
        '\ndata {\n"n" <- 3\n"len" <- c(310, 355, 400)\n}\ninits { mu <- 1 }\ninits { mu <- 2 }',
        f"\nData\n{LIST}\nInits\nlist(mu = 1)\nlist(mu = 2)",
    ],
    ids=["runjags", "WinBUGS"],
)
def test_data_and_inits_below_the_model(below):
    model = jm.BugsModel(GROWTH + below)
    assert (model.code.strip(), data_of(model)) == (GROWTH, DATA)
    assert starts_of(model) == [{"mu": 1}, {"mu": 2}]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b ~ dnorm(−1, 1)", "line 2, column 11: .*minus sign.*Type - in"),
        ("b\u00a0~ dnorm(1, 1)", "line 2, column 2: .*no-break space.*ordinary space"),
        ("b ~ dflat()", r"line 2.*dnorm\(0, 1.0E-6\)"),
        ("a ~ dnorm(0, 1); b ~ dnorm(a, 1) I(0, )", r"line 2.*T\(lower, upper\).*dinterval"),
        ("a ~ dnorm(0, 1); b <- cut(a)", "line 2.*JAGS has no cut"),
    ],
)
def test_errors_name_jags_spelling(line, message):
    with pytest.raises(jm.ModelError, match=f"(?s){message}"):
        jm.BugsModel(f"model {{ # φ − fine here\n{line}\n y ~ dnorm(b, 1) }}", {"y": 1}).fit(**RUN)
