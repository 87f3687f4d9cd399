"""The summed-out misclassification template against the latent one, and its growth with the fish."""

import warnings

from measure import in_turn, jags_seconds, lowest_ess_rate, verdict

import jagsmods as jm

warnings.simplefilter("ignore")


def model(fish, **options):
    study = jm.MisclassifiedSurvival.simulate(
        psi=0.163, p_live=0.779, p_dead=0.354, delta=0.93, releases=fish, seed=1
    )
    return jm.MisclassifiedSurvival(**study.data, **options)


names = ("psi", "p_live", "p_dead", "delta")
fast = lowest_ess_rate(model(101), 5000, names)
slow = lowest_ess_rate(model(101, template="latent"), 2500, names)
verdict(
    "misclassified survival, ESS/s over latent",
    fast / slow,
    at_least=15,
    detail=f"{fast:,.0f} and {slow:,.0f}",
)
many, few = in_turn(lambda: jags_seconds(model(1010), 1000), lambda: jags_seconds(model(101), 1000))
verdict("misclassified survival, time for 10x the fish", many / few, at_most=5)
