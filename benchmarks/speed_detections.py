"""Ten million detections to daily movements, against pandas only loading them."""

import tempfile
from pathlib import Path

import duckdb
import pandas as pd
from measure import peak_memory, verdict

with tempfile.TemporaryDirectory() as folder:
    path, tags = Path(folder, "vue.csv"), Path(folder, "tags.csv")
    duckdb.execute(
        """COPY (SELECT TIMESTAMP '2017-09-15 12:00:00' + to_seconds(i * 3) AS "Date and Time (UTC)",
            'VR2W-' || (100000 + hash(i) % 20) AS Receiver, 'A69-1601-' || (30000 + hash(i + 1) % 100) AS Transmitter,
            NULL AS "Transmitter Name", NULL AS "Transmitter Serial", NULL AS "Sensor Value", NULL AS "Sensor Unit",
            'Station ' || hash(i) % 20 AS "Station Name", 34.5 AS Latitude, -76.4 AS Longitude
        FROM range(10000000) AS rows(i)) TO ? (HEADER)""",
        [str(path)],
    )
    pd.DataFrame({"tag": [f"A69-1601-{30000 + i}" for i in range(100)], "release": "2017-09-15"}).to_csv(
        tags, index=False
    )
    ours, memory = peak_memory(
        f"import jagsmods as jm\njm.read_detections({str(path)!r}, "
        f"'America/New_York').tracks({str(tags)!r}).movements()"
    )
    theirs, _ = peak_memory(
        f"import pandas as pd\npd.read_csv({str(path)!r}, parse_dates=['Date and Time (UTC)'])"
    )
verdict(
    "10 million detections, speed over pandas.read_csv",
    theirs / ours,
    at_least=1,
    detail=f"{ours:.1f} s and {theirs:.1f} s",
)
verdict("10 million detections, peak MB", memory, at_most=1000)
