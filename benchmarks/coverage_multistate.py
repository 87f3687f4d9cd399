"""Coverage of Multistate's intervals, with three states and 30 fish released in each on five occasions."""

from measure import coverage, short_fit

import jagsmods as jm

design = {"S": [0.8, 0.7, 0.6], "p": 0.6, "psi": [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.2, 0.7]]}
shared = {"model": jm.Multistate, "design": design, "arguments": {"S": "~ state"}}
coverage(jm.Study(**shared, method="optimize", replicates=300))
coverage(jm.Study(**shared, method=short_fit, replicates=60))
