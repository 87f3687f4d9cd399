"""How the time and memory of a converged fit by NUTS grow from 2,000 fish to 20,000."""

from fit_cost import cost
from measure import verdict

CALL = "jm.CJS(covariates.fish({}), **covariates.CJS).fit(chains=2, seed=1, sampler='nuts')"
few, many = cost(CALL.format(2000)), cost(CALL.format(20_000))
assert few.converged and many.converged
verdict(
    "NUTS, time for 10 times the fish",
    many.seconds / few.seconds,
    at_most=15,
    detail=f"{many.seconds:.0f} s, {few.seconds:.1f} s",
)
verdict("NUTS, GB for 20,000 fish", many.megabytes / 1024, at_most=2)
