"""A full-size JAGS run on the menhaden data: its time, its convergence, and its distance from the mode."""

import sys
import warnings

import menhaden
from measure import seconds, verdict

warnings.simplefilter("ignore")
model = menhaden.model()
mode = model.optimize().summary()


def judged(fit):
    table = fit.summary("M", "movement").query("estimate > 0.01")
    return table, table.r_hat.max(), table[["ess_bulk", "ess_tail"]].min(axis=None)


def converge():
    """On by 1,000 draws a chain, until M and the movement rates above 0.01 have converged."""
    fit = model.fit(chains=2, adapt=60, burn_in=20, draws=1000, seed=1)
    while True:
        _, r_hat, ess = judged(fit)
        print(f"{fit.diagnostics.draws} draws: R-hat {r_hat:.3f}, ESS {ess:.0f}", file=sys.stderr)
        if (r_hat <= 1.01 and ess >= 400) or fit.diagnostics.draws >= 8000:
            return fit
        fit = fit.extend(1000)


time, fit = seconds(converge, 1)
table, r_hat, ess = judged(fit)
shift = (table.estimate - mode.estimate[table.index]).abs()
print(f"{time:.0f} s; {len(table)} quantities\n{fit.diagnostics}")
print(f"M: median {table.estimate['M']:.5f}, mode {mode.estimate['M']:.5f}")
print(
    f"movement: at most {shift.max():.3f} from the mode ({(shift / table.sd).max():.2f} SD), typically "
    f"{shift.median():.4f}"
)
verdict("menhaden JAGS run, largest R-hat", r_hat, at_most=1.01)
verdict("menhaden JAGS run, lowest ESS", ess, at_least=400)
