"""Dudgeon's histories from a folder, and the verdicts on few stand-ins."""

import numpy as np
import pandas as pd
import pytest
from jagsmods.replication.dudgeon2015 import fits, original, stand_ins, verdicts
from jagsmods.replication.dudgeon2015.paper_values import OCCASIONS

import jagsmods as jm


def write(folder, name, histories, start=0):
    rows = ["".join(codes[start:]) + " 1;\n" for codes in histories.codes]
    (folder / f"{name}.inp").write_text("".join(rows))


@pytest.mark.parametrize("start", [0, 10])
def test_supplied_histories_fall_on_the_dates_of_table_1(tmp_path, start):
    study = stand_ins.simulate(np.random.default_rng(1)).data
    write(tmp_path, "captures", study["captures"])
    write(tmp_path, "telemetry", study["telemetry"], start)
    sets = fits.during(original.read(tmp_path), "year 3")
    heard = (sets["telemetry"].codes == "1").sum(axis=0)
    assert heard.tolist() == (OCCASIONS.tagged + OCCASIONS.detected).loc[20:].tolist()
    assert sets["telemetry"].intervals == pytest.approx(sets["captures"].intervals)


def test_a_folder_without_both_sets_on_those_occasions_is_refused(tmp_path):
    with pytest.raises(jm.DataError, match="0 files named captures"):
        original.read(tmp_path)
    write(tmp_path, "captures", stand_ins.simulate(np.random.default_rng(1)).data["captures"], 10)
    with pytest.raises(jm.DataError, match="has 17 occasions"):
        original.read(tmp_path)


def test_ten_stand_ins_give_no_verdict_on_a_95_percent_range():
    few, many = (pd.Series(np.linspace(0, 1, count)) for count in (10, 200))
    assert verdicts.among_enough("x", "9", few).agrees is None
    assert verdicts.among_enough("x", "9", many).unexplained
