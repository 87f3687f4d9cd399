"""Coverage of KnownFate's intervals, with 40 and then 20 fish followed for six intervals, and some censored."""

from measure import coverage, short_fit

import jagsmods as jm

shared = {
    "model": jm.KnownFate,
    "design": {"S": 0.85, "releases": [40, 20], "occasions": 6, "censoring": 0.05},
}
coverage(jm.Study(**shared, method="optimize", replicates=300))
coverage(jm.Study(**shared, method=short_fit, replicates=100))
