"""Coverage of RobustDesign's intervals, with five periods of three occasions and Markovian emigration."""

from measure import coverage, short_fit

import jagsmods as jm

design = {"N": 300, "recruits": 60, "S": 0.85, "p": 0.35, "gamma": 0.2, "gamma_prime": 0.4}
shared = {"model": jm.RobustDesign, "design": design, "arguments": {"emigration": "markov"}}
coverage(jm.Study(**shared, method="optimize", replicates=200))
coverage(jm.Study(**shared, method=short_fit, replicates=40))
