"""Coverage of TelemetryAbundance's 95% intervals in the triggerfish design.

In the base scenario the trap takes no fish twice, which the model's binomial does not know.
"""

import triggerfish
from measure import coverage, short_fit

import jagsmods as jm

quantities = ["exit_coef", "entry_coef", "psi", "X_prime[22]", "X_prime[43]", "N", "N_petersen", "N_closed"]
coverage(
    jm.Study(
        jm.TelemetryAbundance,
        triggerfish.DESIGN,
        arguments=triggerfish.MODEL,
        scenarios={"base": {}, "binomial trap": {"distinct": []}},
        method=short_fit,
        quantities=quantities,
        replicates=300,
    )
)
