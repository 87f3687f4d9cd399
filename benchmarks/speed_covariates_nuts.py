"""ESS/s by NUTS over the release's, for models with a covariate. Set-up and warm-up count on both sides.

The release would take an hour, so its time to reach the same ESS is estimated. Set-up and the cost of an iteration
come from two short runs at full size, and the ESS of an iteration from a long run on few data.
"""

from fit_cost import cost
from measure import verdict

CHAINS, WARM_UP, TIMED, FEW, DRAWS = 2, 500, 20, 100, 600
MODELS = {
    "2,000 fish": ("jm.CJS(covariates.fish({}), **covariates.CJS)", 2000),
    "5,000 sites": ("jm.Occupancy(covariates.sites({}), **covariates.OCCUPANCY)", 5000),
}


def by_release(model, draws, adapt):
    return cost(f"{model}.fit(chains=1, draws={draws}, adapt={adapt}, burn_in=0, seed=1)", of_release=True)


for name, (model, size) in MODELS.items():
    nuts = cost(f"{model.format(size)}.fit(chains={CHAINS}, seed=1, sampler='nuts')")
    set_up, longer = (by_release(model.format(size), 4, adapt).seconds for adapt in (0, TIMED))
    per_iteration = (longer - set_up) / TIMED
    ess_per_draw = by_release(model.format(FEW), DRAWS, 100).ess / DRAWS
    estimated = set_up + per_iteration * (CHAINS * WARM_UP + nuts.ess / ess_per_draw)
    verdict(
        f"{name}, ESS/s of NUTS over the release",
        estimated / nuts.seconds if nuts.converged else 0,
        at_least=100,
        detail=f"ESS {nuts.ess:.0f} in {nuts.seconds:.1f} s; the release {estimated:.0f} s, "
        f"at {per_iteration:.2f} s and {ess_per_draw:.2f} ESS an iteration",
    )
