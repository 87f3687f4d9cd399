"""The real menhaden data, with the settings of Liljestrand et al. (2019)."""

from measure import reference

import jagsmods as jm


def model(**options):
    names = ("releases", "recoveries", "effort", "movement_prior")
    tables = {name: reference(f"menhaden/{name}.csv") for name in names}
    return jm.DeadRecovery(
        **tables, tag_mortality={1: 0.1, 2: 0.2, 3: 0.25, 4: 0.4}, overdispersion=2.5, **options
    )
