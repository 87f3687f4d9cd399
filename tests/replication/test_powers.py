"""The reef paper's stand-ins, and its run on a folder of tables."""

import numpy as np
import pandas as pd
import pytest
from jagsmods.replication.powers2023 import original, stand_ins, variances
from jagsmods.replication.powers2023.paper_values import BY_CAMERA, BY_LONGLINE, LIONFISH

import jagsmods as jm


@pytest.fixture
def tables():
    return stand_ins.simulate(np.random.default_rng(1)).data


@pytest.fixture
def folder(tables, tmp_path):
    folder, counts = tmp_path / "tables", tables["counts"]
    folder.mkdir()
    files = {
        "cells": tables["cells"],
        "strata": tables["strata"],
        "counts": counts[counts.species.isin([LIONFISH, BY_CAMERA])],
        "removals": counts[counts.species == BY_LONGLINE],
        "calibration": pd.DataFrame({"before": [9, 10, 11], "removed": 30, "after": [6, 6, 7.2]}),
    }
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_stand_ins_have_table_1s_effort(tables):
    effort = tables["counts"].groupby(["species", "year"]).cell.agg(["nunique", "size"])
    assert effort.loc[LIONFISH].T.to_numpy().tolist() == [[21, 26, 20, 21, 60, 33], [30, 26, 36, 91, 84, 54]]
    assert effort.loc[BY_LONGLINE]["size"].tolist() == [59, 58, 44, 102, 97, 112]
    assert (len(tables["cells"]), tables["strata"].cells.sum()) == (183, 748)


def test_other_tables_than_the_authors_fail_from_the_command_line(cli, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(variances, "SHORT_COUNT", 2)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starts no workers
    assert cli("replicate", "powers2023", "--data", folder, "--out", tmp_path / "out")[0] == 1
    table = pd.read_csv(tmp_path / "out/replication.csv").set_index("quantity")
    assert table.index.is_unique
    assert table.agrees.iloc[:5].all()
    assert table.ours["Sites occupied"] == pytest.approx(280, abs=0.5)
    assert not table.agrees["SE of the number of reefs"]
    calibrations = table.ours[[f"Calibration: {BY_CAMERA}", f"Calibration: {BY_LONGLINE}"]]
    assert calibrations.tolist() == pytest.approx([3.6 / 30, 1 - 0.64**0.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("lionfish", "grunt", "not one of the paper's species"), (",2013,", ",2019,", "each of 2012 to 2017")],
)
def test_counts_of_another_survey_are_refused(folder, old, new, message):
    file = folder / "counts.csv"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(jm.DataError, match=message):
        original.part(folder)
