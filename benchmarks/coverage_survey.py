"""The survey's variances against repeated sampling, and its intervals' coverage at the paper's 34 trials."""

from jagsmods.replication.powers2023.variances import NETWORK, both_variances
from measure import coverage, short_fit

import jagsmods as jm

strong = {"q": 0.3, "exploitation": 0.6}
methods = {
    "1": {"q": None},
    "1, one reef a cell": {"q": None, "sampled": 1},
    "2": strong,
    "3": strong | {"effort_ratio": 0.5},
}
quantities = ["reefs", "per_reef", "total", "stratum_per_reef[shallow]"]
coverage(
    jm.Study(
        jm.ReefSurvey, NETWORK, scenarios=methods, method="estimate", quantities=quantities, replicates=200
    )
)
years = NETWORK | {"by_year": [1, 1.5, 2]}
coverage(jm.Study(jm.ReefSurvey, years, method="estimate", quantities=["ratio", "trend"], replicates=200))
coverage(jm.Study(jm.IndexRemoval, strong | {"abundance": 139}, method="estimate", replicates=400))
coverage(jm.Study(jm.ReefSurvey, NETWORK, method=both_variances, quantities=["total"], replicates=300))
coverage(jm.Study(jm.ReefSurvey, NETWORK, method=short_fit, quantities=["total"], replicates=60))
