"""A study whose data are several files."""

import pytest

import jagsmods as jm

CODE = "model { b ~ dnorm(0, 0.01); for (i in 1:n) { y[i] ~ dnorm(b * x[i], 1) } }"


def test_a_study_is_not_resumed_after_one_of_its_listed_files_has_changed(tmp_path):
    (sizes := tmp_path / "sizes.R").write_text("n <- 3\n")
    (table := tmp_path / "x.csv").write_text("x\n1\n2\n3\n")
    design = {"model": CODE, "truth": {"b": 2}, "data": [sizes, str(table)]}
    study = jm.Study(jm.BugsModel, design, method="optimize", replicates=2)
    for _ in range(2):
        assert list(study.run(tmp_path / "out", jobs=1, progress=False).replicates().status) == ["ok", "ok"]
    table.write_text("x\n10\n20\n30\n")
    with pytest.raises(jm.DataError, match="scenarios"):
        study.run(tmp_path / "out", jobs=1, progress=False)
