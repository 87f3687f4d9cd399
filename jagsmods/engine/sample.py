"""Run a program until it has converged, or for a given number of draws."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jagsmods.data.checks import whole_number
from jagsmods.engine import stopping
from jagsmods.engine.chains import Chains
from jagsmods.engine.jags.chains import JagsChains
from jagsmods.engine.jags.data_block import with_drawn_data
from jagsmods.engine.nuts.advice import advising_nuts
from jagsmods.engine.nuts.chains import NutsChains
from jagsmods.engine.pool import Failure
from jagsmods.engine.program import Program
from jagsmods.engine.progress import progress_bar
from jagsmods.errors import DataError
from jagsmods.results.diagnostics import MIN_DRAWS, Diagnostics, diagnose
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.storage import Run

SAMPLERS: dict[str, type[Chains]] = {"jags": JagsChains, "nuts": NutsChains}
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
    sampler: str = "jags"

    def __post_init__(self) -> None:
        if not isinstance(self.sampler, str) or self.sampler not in SAMPLERS:
            raise DataError(f"sampler is {self.sampler!r}. Choose from: {', '.join(SAMPLERS)}.")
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
    sequence = np.random.SeedSequence([settings.seed, done] if done else settings.seed)
    derive_seed, *seeds = sequence.spawn(settings.chains + 1)
    program = with_drawn_data(program, settings.seed)
    with progress_bar(progress) as bar:
        task = bar.add_task("Compiling", total=None)
        advice = advising_nuts(program, bar.tasks[0]) if settings.sampler == "jags" else nullcontext()
        with (
            advice,
            SAMPLERS[settings.sampler](program, seeds, jobs, partial(bar.advance, task), earlier) as chains,
        ):

            def assess() -> tuple[Quantities, Diagnostics]:
                quantities = derive(chains.nodes(), np.random.default_rng(derive_seed))
                quantities.notes += chains.notes()
                diagnostics = diagnose(quantities, chains.sampled)
                return quantities, replace(diagnostics, divergences=chains.divergences)

            def announce(text: str, draws: int) -> None:
                warm_up = settings.adapt + settings.burn_in
                completed = None if chains.kept else 0  # None leaves the count as it is
                total = settings.chains * (warm_up + draws * settings.thin)
                bar.update(task, description=text, total=total, completed=completed)

            with stopping.held() if stopping.short_runs_wanted() else nullcontext():
                try:
                    with stopping.at_once():
                        quantities, diagnostics = _run(chains, assess, announce, settings)
                        return quantities, diagnostics, Run(chains.nodes(), chains.state())
                except stopping.STOPS:
                    if not (chains.kept and stopping.short_runs_wanted()):
                        raise
                    stopped = "The run was interrupted."
                except Failure as failure:
                    if not chains.kept:
                        raise chains.explain(failure) from None
                    stopped = str(chains.explain(failure))
                quantities, diagnostics = assess()
                return quantities, replace(diagnostics, stopped=stopped), Run(chains.nodes(), {})


def _run(
    chains: Chains,
    assess: Callable[[], tuple[Quantities, Diagnostics]],
    announce: Callable[[str, int], None],
    settings: Settings,
) -> tuple[Quantities, Diagnostics]:
    target = settings.draws or min(chains.first_draws, settings.max_draws)
    chains.start()
    room = MAX_BYTES // chains.bytes_a_draw
    if target > room:
        raise DataError(
            f"{target:,} draws a chain would take more than {MAX_BYTES / 2**30:.0f} GB. Keep at most "
            f"{room:,} (thin= runs longer for the same memory), or monitor fewer nodes."
        )
    cap = settings.draws or min(settings.max_draws, room)
    text = "Sampling"
    while True:
        announce(text, target)
        if not chains.kept:
            chains.warm_up(settings.adapt, settings.burn_in)
            chains.draw(1, settings.thin)  # so that no chain can fail before the others have begun
        chains.draw(target - chains.kept, settings.thin)
        if chains.try_harder():
            text = "Sampling again, with smaller steps"
            continue
        quantities, diagnostics = assess()
        if settings.draws or diagnostics.converged:
            return quantities, diagnostics
        if target >= cap:
            return quantities, replace(diagnostics, capped=True)
        if diagnostics.divergences or (target >= MIN_DRAWS and diagnostics.shortfall <= 1):
            return quantities, diagnostics  # more draws would not mend what is wrong
        growth = min(max(1.2 * diagnostics.shortfall, 1.5), 4)
        target = min(cap, 100 * math.ceil(target * growth / 100))
        text = "Sampling on to converge"
