"""The covariate model beside the same likelihood and priors in NumPyro, from the call to an ESS of 400.

It needs the extra ``benchmarks``. Both sides run two chains with 500 iterations of warm-up, then 500 draws at a time.
Times are CPU seconds, and include loading the sampler and compiling.
"""

import time

import covariates
import numpy as np
from fit_cost import cost
from measure import verdict

from jagsmods.errors import needs_extra

FISH = 2000
began = time.process_time()
with needs_extra("benchmarks"):
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions

numpyro.enable_x64()
table = covariates.fish(FISH)
caught = np.array([list(history) for history in table.ch]) == "1"
length = ((table.length - table.length.mean()) / table.length.std()).to_numpy()
intervals = np.arange(caught.shape[1] - 1)
first, last = caught.argmax(axis=1), len(intervals) - caught[:, ::-1].argmax(axis=1)
alive = (first[:, None] <= intervals) & (intervals < last[:, None])
recaught, missed = (alive & caught[:, 1:]).sum(axis=0), (alive & ~caught[:, 1:]).sum(axis=0)


def model():
    intercept = numpyro.sample("intercept", distributions.Logistic(0, 1))
    slope = numpyro.sample("slope", distributions.Normal(0, 2))
    p = numpyro.sample("p", distributions.Beta(1, 1).expand([len(intervals)]))
    phi = jax.nn.sigmoid(intercept + slope * length)
    chi = unseen = jnp.ones(FISH)
    for t in intervals[::-1]:
        chi = 1 - phi + phi * (1 - p[t]) * chi
        unseen = jnp.where(last == t, chi, unseen)
    by_fish = (last - first) * jnp.log(phi) + jnp.log(unseen)
    numpyro.factor("histories", by_fish.sum() + recaught @ jnp.log(p) + missed @ jnp.log1p(-p))


def lowest_ess(draws):
    import arviz

    return min(
        arviz.ess(cell, method=method, **options)
        for cell in np.moveaxis(draws, -1, 0)
        for method, options in (("bulk", {}), ("tail", {"prob": (0.11, 0.89)}))
    )


sampler = numpyro.infer.MCMC(
    numpyro.infer.NUTS(model),
    num_warmup=500,
    num_samples=500,
    num_chains=2,
    chain_method="sequential",
    progress_bar=False,
)
draws, key, theirs = np.empty((2, 0, 2 + len(intervals))), jax.random.key(1), 0
while not draws.size or lowest_ess(draws) < 400:
    if draws.size:
        began = time.process_time()  # NumPyro is not charged for the check
    sampler.run(key)
    new = sampler.get_samples(group_by_chain=True)
    draws = np.concatenate([draws, np.dstack([new["intercept"], new["slope"], new["p"]])], axis=1)
    theirs += time.process_time() - began
    sampler.post_warmup_state, key = sampler.last_state, sampler.last_state.rng_key

ours = cost(f"jm.CJS(covariates.fish({FISH}), **covariates.CJS).fit(chains=2, seed=1, sampler='nuts')")
assert ours.converged
for column, occasion in enumerate(intervals + 2, start=2):
    label = f"p[{occasion}]"
    assert abs(np.median(draws[..., column]) - ours.estimate[label]) < 0.35 * ours.sd[label], label
verdict(
    "2,000 fish, speed over NumPyro",
    theirs / ours.seconds,
    at_least=1,
    detail=f"{ours.seconds:.1f} s (ESS {ours.ess:.0f}), {theirs:.1f} s (ESS {lowest_ess(draws):.0f})",
)
