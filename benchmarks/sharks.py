"""Years 2 and 3 of Dudgeon et al. (2015) as a design to simulate, with p set to give the printed catches."""

import numpy as np
import pandas as pd
from jagsmods.replication.dudgeon2015.paper_values import OCCASIONS

_table = OCCASIONS.loc[11:]
_months = (pd.to_datetime(_table.date) - pd.Timestamp(_table.date[11])).dt.days.to_numpy() / 30.4375
_p = ((_table.marked + _table.recaptured) / (1130 * 0.9332**_months)).to_numpy()
_p = np.concatenate([[_p[:2].mean()] * 2, _p[2:-2], [_p[-2:].mean()] * 2])

DESIGN = {
    "N": 1130,
    "phi": 0.9332,
    "p": _p.tolist(),
    "p_telemetry": 0.45,
    "transmitters": _table.tagged.tolist(),
    "occasions": len(_table),
    "intervals": np.diff(_months).tolist(),
}
MODEL = {"p": "~ time", "pent": 0, "constrain_ends": True}
