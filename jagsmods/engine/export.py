"""Write a program as files that plain JAGS and R run."""

from pathlib import Path

import numpy as np

from jagsmods.data.rdump import dump
from jagsmods.data.writing import check_writable, write_files
from jagsmods.engine.jags.chains import JagsChains
from jagsmods.engine.jags.explain import explain
from jagsmods.engine.pool import Failure
from jagsmods.engine.program import Program
from jagsmods.engine.sample import Settings
from jagsmods.errors import DataError, warn


def export(program: Program, folder: Path, settings: Settings) -> None:
    """The initial values are those with which JAGS has been seen to start."""
    theirs = [name for name in ("model.bug", "data.R", "inits1.R", "run.R") if (folder / name).exists()]
    if theirs and not (folder / "run.jags").exists():
        raise DataError(
            f"The export would replace {folder / theirs[0]}, which no export wrote. Choose another folder."
        )
    check_writable(folder)
    sequence = np.random.SeedSequence(settings.seed)
    with JagsChains(program, sequence.spawn(settings.chains), 1, lambda _: None) as chains:
        try:
            chains.start()
        except Failure as failure:
            raise explain(str(failure), program) from None
        state = chains.state()
    data = {name: values for name, values in program.data.items() if np.size(values)}
    files = {"model.bug": program.code, "data.R": dump(data)}
    for chain, seed in enumerate(sequence.generate_state(settings.chains) % (2**31 - 1)):
        generator = {".RNG.name": "base::Mersenne-Twister", ".RNG.seed": seed}
        inits = {name: values[chain] for name, values in state.items()}
        files[f"inits{chain + 1}.R"] = dump(inits | generator)
    files |= {"run.jags": _jags_script(program, settings, bool(data)), "run.R": _r_script(program, settings)}
    replaced = [name for name in ("model.bug", "data.R") if _differs(folder / name, files[name])]
    if replaced:
        warn(f"{folder} holds an export with another {' and '.join(replaced)}, which this one replaces.")
    write_files({folder / name: text for name, text in files.items()})


def _differs(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() != text.encode("utf-8")


def _jags_script(program: Program, settings: Settings, has_data: bool) -> str:
    read_data = ['data in "data.R"'] if has_data else []
    lines = [
        "/* In this folder, run: jags run.jags. It writes CODA files. */",
        *(f"load {module}" for module in ("dic", *program.modules)),
        'model in "model.bug"',
        *read_data,
        f"compile, nchains({settings.chains})",
        *(f'parameters in "inits{chain}.R", chain({chain})' for chain in range(1, settings.chains + 1)),
        "initialize",
        f"update {settings.adapt + settings.burn_in}",
        *(f"monitor {node}, thin({settings.thin})" for node in program.monitors),
        f"update {(settings.draws or 0) * settings.thin}",
        "coda *",
        "exit",
    ]
    return "\n".join(lines) + "\n"


def _r_script(program: Program, settings: Settings) -> str:
    def vector(words: tuple[str, ...]) -> str:
        return "c(" + ", ".join(f'"{word}"' for word in words) + ")"

    return f"""# In this folder, run: Rscript run.R. It needs the rjags package, and saves draws.rds.
library(rjags)
for (module in {vector(("dic", *program.modules))}) load.module(module)

read_dump <- function(file) {{
  values <- new.env()
  source(file, local = values)
  as.list(values, all.names = TRUE)
}}
inits <- lapply(sprintf("inits%d.R", 1:{settings.chains}), read_dump)
model <- jags.model("model.bug", read_dump("data.R"), inits, n.chains = {settings.chains}, n.adapt = {settings.adapt})
if ({settings.burn_in} > 0) update(model, {settings.burn_in})
draws <- coda.samples(model, {vector(program.monitors)}, n.iter = {(settings.draws or 0) * settings.thin},
thin = {settings.thin})
saveRDS(draws, "draws.rds")
print(summary(draws))
"""
