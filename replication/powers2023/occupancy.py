"""The occupancy model, whose data the paper prints in full."""

import pandas as pd

import jagsmods as jm
from jagsmods.report.page import Table, Text

from ..paper import Part, Settings, convergence, interval, quietly
from ..rows import from_model, rounded


def part(settings: Settings) -> Part:
    sites = pd.DataFrame({"camera": [1, 1, 0, 0], "longline": [1, 0, 1, 0], "freq": [230, 45, 4, 12]})
    model = jm.Occupancy(sites, p="~ gear")
    with quietly():
        best, fit = model.optimize(), model.fit(seed=next(settings.seeds("powers")))
    printed = {
        "p[camera]": ("Detection by camera", "0.983"),
        "p[longline]": ("Detection by longline", "0.836"),
        "p_any": ("Detection by either", "0.9972"),
        "psi_conditional": ("Occupied, given no detection", "0.0652"),
        "occupied": ("Sites occupied", "280"),
    }
    rows = [
        from_model(rounded(name, value, best.summary().estimate[label], "printed"))
        for label, (name, value) in printed.items()
    ]
    table = pd.DataFrame(
        [(name, interval(best, label), interval(fit, label)) for label, (name, _) in printed.items()],
        columns=["Quantity", "Maximum likelihood", "JAGS"],
    )
    text = (
        "The printed counts fix all 291 histories: red snapper on both gears at 230 sites, the camera alone "
        "at 45, the longline alone at 4, and neither at 12."
    )
    return Part(
        "Occupancy",
        [
            Text(text),
            convergence([fit]),
            Table(table, "With 95% intervals, which the paper does not give.", list(table.columns[1:])),
        ],
        rows,
    )
