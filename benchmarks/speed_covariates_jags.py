"""ESS/s by JAGS over the release's, for models with a covariate, in CPU time with set-up and warm-up.

Ours is a whole fit. The release would take a quarter of an hour, so its time is put together from its set-up and
a few iterations of tuned samplers at full size, with nothing for its summaries. Its ESS per draw is that of a run on
few data, or ours if that is higher.
"""

import covariates
import release
from fit_cost import cost
from measure import verdict

CHAINS, WARM_UP, DRAWS, FEW = 2, 500, 1000, 60
MODELS = {
    "2,000 fish": ("jm.CJS(covariates.fish({}), **covariates.CJS)", 2000),
    "5,000 sites": ("jm.Occupancy(covariates.sites({}), psi='~ depth', p='~ visit')", 5000),
}
TIMED = """{imports}
import numpy as np
from time import process_time
from jagsmods.engine.worker import Chains
began = process_time()
program, chains = {model}._program, Chains()
built = process_time()
inits = program.inits(np.random.default_rng(1), 0)
chains.compile(0, program.code, dict(program.data), ())
chains.initialise(0, {{name: inits[name] for name in program.monitors}}, 1)
compiled = process_time()
chains.update(0, 55)  # JAGS's slice samplers take their widths after 50
tuned = process_time()
chains.update(0, 10)
print(built - began, compiled - built, (process_time() - tuned) / 10)"""

for name, (model, size) in MODELS.items():
    ours = cost(f"{model.format(size)}.fit(chains={CHAINS}, draws={DRAWS}, seed=1)")
    said = release.run(TIMED.format(imports=covariates.IMPORT, model=model.format(size)), release=True)
    build, compiling, iteration = map(float, said.split()[-3:])
    seconds = build + CHAINS * (compiling + (WARM_UP + DRAWS) * iteration)
    few = cost(f"{model.format(FEW)}.fit(chains=1, draws=500, adapt=100, burn_in=0, seed=1)", of_release=True)
    ess = max(few.ess / 500 * CHAINS * DRAWS, ours.ess)
    verdict(
        f"{name}, ESS/s of JAGS over the release",
        (ours.ess / ours.seconds) / (ess / seconds),
        at_least=5,
        detail=f"ESS {ours.ess:.0f} in {ours.seconds:.1f} s; the release {ess:.0f} in {seconds:.0f} s, "
        f"at {iteration:.3f} s an iteration",
    )
