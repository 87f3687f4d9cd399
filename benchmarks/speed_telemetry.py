"""A converged default fit against the published template at the paper's 3 x 60,000 iterations."""

import warnings

import triggerfish
from measure import seconds, verdict

import jagsmods as jm

warnings.simplefilter("ignore")
data = jm.TelemetryAbundance.simulate(**triggerfish.DESIGN, seed=0).data | triggerfish.MODEL
default, fit = seconds(lambda: jm.TelemetryAbundance(**data).fit(seed=1))
assert fit.diagnostics.converged
paper = {"chains": 3, "jobs": 3, "adapt": 1000, "burn_in": 19_000, "draws": 40_000, "seed": 1}
published, _ = seconds(lambda: jm.TelemetryAbundance(**data, template="published").fit(**paper), 1)
detail = f"{default:.1f} s and {published:.0f} s"
verdict("telemetry, default time / published time", default / published, at_most=0.1, detail=detail)
