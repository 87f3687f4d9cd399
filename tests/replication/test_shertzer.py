import pytest
from jagsmods.replication.paper import Settings
from jagsmods.replication.shertzer2020 import fits, projection

import jagsmods as jm


def test_table_1_follows_from_the_waves_and_the_printed_coefficients():
    rows = {row.quantity: row for part in projection.parts(Settings(seed=1)) for row in part.rows}
    assert [name for name, row in rows.items() if not row.agrees] == []
    assert [
        rows[f"N without movement, day 22 trap, {part}"].ours
        for part in ("median", "lower limit", "upper limit")
    ] == [1943, 1653, 2233]


def test_a_folder_of_data_is_read_through_its_telemetry_table(tmp_path):
    with pytest.raises(jm.DataError, match=r"folder that has it as telemetry\.csv"):
        fits.parts(Settings(seed=1, data=tmp_path))
    (tmp_path / "telemetry.csv").write_text("day,exits,entries,losses\n1,2,0,0\n2,1,1,0\n")
    with pytest.raises(jm.DataError, match=r"telemetry\.csv has 2 days"):
        fits.parts(Settings(seed=1, data=tmp_path))
