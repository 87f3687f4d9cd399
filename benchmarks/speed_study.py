"""A study on two workers against one, and its memory as the replicates grow."""

import tempfile
import warnings

from measure import in_turn, peak_memory, seconds, verdict

import jagsmods as jm

warnings.simplefilter("ignore")
design = {"design": {"phi": 0.7, "p": 0.5}, "arguments": {"phi": "~ time"}, "method": "optimize"}
jm.Study(jm.CJS, **design, replicates=6).run(jobs=2)  # the workers' start-up is paid once


def took(jobs):
    return seconds(lambda: jm.Study(jm.CJS, **design, replicates=120).run(jobs=jobs), 1)[0]


two, one = in_turn(lambda: took(2), lambda: took(1), 3)
verdict("study, two workers over one", one / two, at_least=1.7, detail=f"{two:.0f} s and {one:.0f} s")

CODE = """import jagsmods as jm, pandas as pd
table = pd.DataFrame(1.0, [f"x[{{i}}]" for i in range(10)], ["estimate", "sd", "lower", "upper"])
simulate = lambda seed: jm.Simulation({{}}, table.estimate)
jm.Study(dict, simulate=simulate, method=lambda *_: table, replicates={count}).run({folder!r}, jobs=2)"""
memory = []
for count in (1000, 10_000):
    with tempfile.TemporaryDirectory() as folder:
        memory.append(peak_memory(CODE.format(count=count, folder=folder))[1])
verdict(
    "study, memory at 10,000 replicates over 1,000",
    memory[1] / memory[0],
    at_most=1.1,
    detail=f"{memory[0]:.0f} MB and {memory[1]:.0f} MB",
)
