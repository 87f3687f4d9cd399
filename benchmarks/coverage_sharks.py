"""Coverage of the two-step and joint intervals for N in the sevengill design."""

import sharks
from measure import coverage, short_fit

import jagsmods as jm

shared = {"model": jm.JointPOPAN, "design": sharks.DESIGN, "arguments": sharks.MODEL}
coverage(jm.Study(**shared, method="two_step", options={"draws": 100}, quantities=["N", "N_published"]))
coverage(jm.Study(**shared, method="optimize", options={"starts": 1}, quantities=["N"]))
coverage(jm.Study(**shared, method=short_fit, quantities=["N"], replicates=40))
shared["arguments"] = sharks.MODEL | {"priors": {"p": "dbeta(1, 1)"}}
coverage(jm.Study(**shared, method=short_fit, quantities=["N"], replicates=40))
