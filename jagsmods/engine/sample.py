"""Run a program until it has converged, or for a given number of draws."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from jagsmods.data.checks import whole_number
from jagsmods.engine import stopping
from jagsmods.engine.jags.chains import Chains
from jagsmods.engine.jags.data_block import with_drawn_data
from jagsmods.engine.jags.explain import explain
from jagsmods.engine.jags.pool import JagsFailure
from jagsmods.engine.program import Program
from jagsmods.engine.progress import progress_bar
from jagsmods.errors import DataError
from jagsmods.results.diagnostics import MIN_DRAWS, Diagnostics, diagnose
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.storage import Run

FIRST_DRAWS = 1000
MAX_BYTES = 4 * 2**30


@dataclass(frozen=True)
class Settings:
    """How a model is sampled. ``draws=None`` runs on until convergence or ``max_draws``."""

    chains: int
    draws: int | None
    burn_in: int
    adapt: int
    thin: int
    seed: int
    max_draws: int

    def __post_init__(self) -> None:
        least = {"chains": 1, "draws": 1, "burn_in": 0, "adapt": 0, "thin": 1, "seed": 0, "max_draws": 1}
        for name, minimum in least.items():
            if name != "draws" or self.draws is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), minimum))


type Derive = Callable[[Nodes, np.random.Generator], Quantities]


def sample(
    program: Program,
    derive: Derive,
    settings: Settings,
    jobs: int,
    progress: bool,
    earlier: Run | None = None,
) -> tuple[Quantities, Diagnostics, Run]:
    """Sample, derive and check. The same seed gives the same result at any ``jobs``.

    With an ``earlier`` run, its chains go on from where they ended, and ``settings`` counts the new draws.
    """
    done = next(iter(earlier.nodes.values())).shape[1] if earlier else 0
    derive_seed, *seeds = np.random.SeedSequence([settings.seed, done] if done else settings.seed).spawn(
        settings.chains + 1
    )
    program = with_drawn_data(program, settings.seed)
    with progress_bar(progress) as bar:
        task = bar.add_task("Compiling", total=None)
        with Chains(program, seeds, jobs, lambda steps: bar.advance(task, steps), earlier) as chains:

            def assess() -> tuple[Quantities, Diagnostics]:
                quantities = derive(chains.nodes(), np.random.default_rng(derive_seed))
                quantities.notes += _notes(chains, settings)
                sampled = {cell.split("[")[0] for cell in chains.sampled}
                return quantities, diagnose(quantities, sampled)

            def announce(text: str, draws: int) -> None:
                iterations = settings.adapt + settings.burn_in + draws * settings.thin
                bar.update(task, description=text, total=settings.chains * iterations)

            with stopping.held() if stopping.short_runs_wanted() else nullcontext():
                try:
                    with stopping.at_once():
                        return *_run(chains, assess, announce, settings), Run(chains.nodes(), chains.state())
                except stopping.STOPS:
                    if not (chains.kept and stopping.short_runs_wanted()):
                        raise
                    stopped = "The run was interrupted."
                except JagsFailure as failure:
                    if not chains.kept:
                        raise explain(str(failure), program) from None
                    stopped = str(explain(str(failure), program))
                quantities, diagnostics = assess()
                return quantities, replace(diagnostics, stopped=stopped), Run(chains.nodes(), {})


def _notes(chains: Chains, settings: Settings) -> list[str]:
    notes = [
        f"The usual initial values of {node} do not suit this model, so JAGS chose its own, "
        "which are not spread out between chains."
        for node in sorted(chains.unused_inits)
    ]
    if chains.untuned:
        notes.append(
            f"Adaptation was incomplete after {settings.adapt:,} iterations in {len(chains.untuned)} of "
            f"{settings.chains} chains. The draws are valid, but may mix slowly: if so, raise adapt."
        )
    return notes


def _run(
    chains: Chains,
    assess: Callable[[], tuple[Quantities, Diagnostics]],
    announce: Callable[[str, int], None],
    settings: Settings,
) -> tuple[Quantities, Diagnostics]:
    target = settings.draws or min(FIRST_DRAWS, settings.max_draws)
    chains.start()
    room = MAX_BYTES // chains.bytes_a_draw
    if target > room:
        raise DataError(
            f"{target:,} draws a chain would take more than {MAX_BYTES / 2**30:.0f} GB. Keep at most "
            f"{room:,} (thin= runs longer for the same memory), or monitor fewer nodes."
        )
    announce("Sampling", target)
    chains.warm_up(settings.adapt, settings.burn_in)
    chains.draw(1, settings.thin)  # so that no chain can fail before the others have begun
    cap = settings.draws or min(settings.max_draws, room)
    while True:
        chains.draw(target - chains.kept, settings.thin)
        quantities, diagnostics = assess()
        if settings.draws or diagnostics.converged:
            return quantities, diagnostics
        if target >= cap:
            return quantities, replace(diagnostics, capped=True)
        if target >= MIN_DRAWS and diagnostics.shortfall <= 1:  # more draws would not mend what is wrong
            return quantities, diagnostics
        growth = min(max(1.2 * diagnostics.shortfall, 1.5), 4)
        target = min(cap, 100 * math.ceil(target * growth / 100))
        announce("Sampling on to converge", target)
