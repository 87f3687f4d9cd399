"""A full-size JAGS run on the menhaden data: its time, its convergence, and its distance from the mode."""

import warnings

import menhaden
from measure import seconds, verdict

warnings.simplefilter("ignore")
model = menhaden.model()
mode = model.optimize().summary()
time, fit = seconds(lambda: model.fit(chains=2, adapt=60, burn_in=20, draws=1000, seed=1), 1)
table = fit.summary("M", "movement").query("estimate > 0.01")
shift = (table.estimate - mode.estimate[table.index]).abs()
print(f"{time:.0f} s; {len(table)} quantities\n{fit.diagnostics}")
print(f"M: median {table.estimate['M']:.5f}, mode {mode.estimate['M']:.5f}")
print(
    f"movement: at most {shift.max():.3f} from the mode ({(shift / table.sd).max():.2f} SD), typically "
    f"{shift.median():.4f}"
)
verdict("menhaden JAGS run, largest R-hat", table.r_hat.max(), at_most=1.01)
verdict("menhaden JAGS run, lowest ESS", table[["ess_bulk", "ess_tail"]].min(axis=None), at_least=400)
