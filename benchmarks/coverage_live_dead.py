"""Coverage of LiveDead's intervals, with 100 fish released on each of five occasions."""

from measure import coverage, short_fit

import jagsmods as jm

shared = {"model": jm.LiveDead, "design": {"S": 0.7, "p": 0.5, "r": 0.3, "F": 0.8, "releases": 100}}
coverage(jm.Study(**shared, method="optimize", replicates=200))
coverage(jm.Study(**shared, method=short_fit, replicates=40))
