"""The design and estimates of Shertzer et al. (2020), to simulate."""

import pandas as pd
from jagsmods.replication.shertzer2020.paper_values import waves

DESIGN = {
    "covariates": waves()[["day", "wov"]],
    "exit": {"Intercept": -2.70, "wov": 1.01},
    "entry": {"Intercept": -1.96, "wov": 0.31},
    "recaptures": pd.DataFrame(
        {"day": [22, 22, 43], "gear": ["trap", "video", "video"], "caught": [203, 2725, 1112]}
    ),
    "distinct": ["trap"],
}
MODEL = {"exit": "~ wov", "entry": "~ wov"}
