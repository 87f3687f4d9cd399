"""Keeping a few cells of a large node, and keeping monitors from one step to the next."""

import numpy as np
import pytest

import jagsmods as jm
from jagsmods.engine import chains

pytestmark = pytest.mark.filterwarnings("ignore::jagsmods.AnalysisWarning")

RUN = {"chains": 2, "draws": 20, "adapt": 10, "burn_in": 0, "seed": 1, "jobs": 1, "progress": False}
GRID = """# a brace {
model {
  a ~ dnorm(0, 1)
  for (i in first:1700) { for (j in 1:3) { m[i, j] <- a + 10 * i + j } }
}  # another }"""


def assert_cells(fit, cells):
    assert list(fit.summary("m").index) == [f"m[{i}, {j}]" for i, j in cells]
    posterior = fit.idata["posterior"]
    for i, j in cells:
        np.testing.assert_allclose(posterior["m"].sel(m_dim_0=i, m_dim_1=j), posterior["a"] + 10 * i + j)


def test_only_the_cells_asked_for_are_kept_saved_and_extended(tmp_path):
    monitor = ["a", "m[1700, ]", "m[4:5, 2]", "m[5,2]"]
    cells = [(4, 2), (5, 2), (1700, 1), (1700, 2), (1700, 3)]
    fit = jm.BugsModel(GRID, {"first": 1}, monitor=monitor).fit(**RUN)
    assert_cells(fit, cells)
    assert fit.idata["posterior"]["m"].shape == (2, 20, 3, 3)
    fit.save(tmp_path / "fit.nc")
    longer = jm.load(tmp_path / "fit.nc").extend(10, jobs=1, progress=False)
    assert_cells(longer, cells)
    assert longer.idata["posterior"].sizes["draw"] == 30


def test_a_model_with_a_data_block_also_keeps_only_the_cells_asked_for():
    fit = jm.BugsModel("data { first <- 1 }\n" + GRID, monitor=["a", "m[4, 2]"]).fit(**RUN)
    assert_cells(fit, [(4, 2)])
    assert set(fit._run.nodes) == {"a", "m[4:4,2:2]"}


def test_a_part_with_undefined_cells_is_kept_without_them_and_can_be_extended():
    fit = jm.BugsModel(GRID, {"first": 2}, monitor=["a", "m[1:3, 1]"]).fit(**RUN)
    assert_cells(fit.extend(5, jobs=1, progress=False), [(2, 1), (3, 1)])


@pytest.mark.parametrize("label", ["m[1701, 1]", "m[2]"])
def test_cells_that_a_large_node_lacks_are_refused(label):
    with pytest.raises(jm.DataError, match="of size 1700 x 3, lacks"):
        jm.BugsModel(GRID, {"first": 1}, monitor=[label]).fit(**RUN)


def test_one_cell_of_a_large_sampled_node_has_its_own_label_and_posterior():
    code = "model { for (i in 1:5001) { u[i] ~ dnorm(i, 1) }\n y ~ dnorm(u[7], 1e6) }"
    fit = jm.BugsModel(code, {"y": 3}, monitor=["u[7]"]).fit(**RUN)
    assert fit.summary().estimate.to_dict() == pytest.approx({"u[7]": 3}, abs=0.01)


def test_draws_do_not_depend_on_the_length_of_a_step(monkeypatch):
    model = jm.BugsModel("model { a ~ dnorm(0, 1)\n for (i in 1:2) { b[i] ~ dnorm(a, 1) } }")
    run = RUN | {"draws": 450, "thin": 3}
    in_long_steps = model.fit(**run).idata["posterior"]
    monkeypatch.setattr(chains, "_STEP_SECONDS", 0)
    assert model.fit(**run).idata["posterior"].equals(in_long_steps)
