"""The marginal CJS template against the latent one, its scaling, and the two-step refits."""

import warnings

import sharks
from measure import lowest_ess_rate, reference, seconds, verdict

import jagsmods as jm

warnings.simplefilter("ignore")
dipper = jm.read_histories(reference("histories/dipper.inp"), groups=["male", "female"])
fast = lowest_ess_rate(jm.CJS(dipper.pooled()), 20_000)
slow = lowest_ess_rate(jm.CJS(dipper.pooled(), template="latent"), 2000)
verdict("dipper CJS, ESS/s over latent", fast / slow, at_least=100, detail=f"{fast:,.0f} and {slow:,.0f}")

frame = dipper.to_frame()
few, many = (
    seconds(lambda n=n: jm.CJS(frame.assign(freq=n), "~ group", "~ time").fit(draws=2000, seed=1))[0]
    for n in (1, 100)
)
verdict("CJS, time for 100x the animals", many / few, at_most=2)

data = jm.JointPOPAN.simulate(**sharks.DESIGN, seed=1).data
refits, _ = seconds(lambda: jm.JointPOPAN(**data, **sharks.MODEL).two_step(seed=1))
cold, _ = seconds(lambda: jm.POPAN(data["captures"], phi=0.93, **sharks.MODEL).optimize(), 9)
verdict(
    "1,000 two-step refits, in cold optimize() calls", refits / cold, at_most=100, detail=f"{refits:.1f} s"
)
