"""Coverage of ClosedCaptures's intervals for an N of 300, in four kinds of study."""

from measure import coverage, short_fit

import jagsmods as jm

STUDIES = {
    "time": ({"p": [0.08, 0.12, 0.1, 0.06, 0.14, 0.1], "occasions": 6}, {"p": "~ time"}),
    "behaviour, by Huggins's likelihood": ({"p": 0.3, "c": 0.15}, {"p": "~ recapture", "conditional": True}),
    "three removals": ({"p": 0.4, "occasions": 3, "removal": True}, {}),
    "two classes": ({"p": [0.15, 0.5], "pi": [0.6, 0.4], "occasions": 6}, {"p": "~ mixture", "classes": 2}),
}
for name, (design, arguments) in STUDIES.items():
    print(name)
    shared = {"model": jm.ClosedCaptures, "design": {"N": 300} | design, "arguments": arguments}
    coverage(jm.Study(**shared, quantities=["N"], method="optimize", replicates=200))
    coverage(jm.Study(**shared, quantities=["N"], method=short_fit, replicates=40))
