"""Coverage of TelemetryMortality's intervals, with 100 fish and seven unevenly spaced searches."""

from measure import coverage, short_fit

import jagsmods as jm

design = {"F": 0.05, "M": 0.025, "p": 0.75, "intervals": [1, 2, 1, 3, 2, 1, 4]}
shared = {"model": jm.TelemetryMortality, "design": design}
coverage(jm.Study(**shared, method="optimize", replicates=300))
coverage(jm.Study(**shared, method=short_fit, replicates=60))
