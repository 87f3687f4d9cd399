from jagsmods.replication.paper import Settings
from jagsmods.replication.shertzer2020 import projection


def test_table_1_follows_from_the_waves_and_the_printed_coefficients():
    rows = {row.quantity: row for part in projection.parts(Settings(seed=1)) for row in part.rows}
    assert [name for name, row in rows.items() if not row.agrees] == []
    assert [
        rows[f"N without movement, day 22 trap, {part}"].ours
        for part in ("median", "lower limit", "upper limit")
    ] == [1943, 1653, 2233]
