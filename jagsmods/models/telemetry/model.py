"""The TelemetryAbundance model."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jagsmods.data.checks import true_or_false, whole_number
from jagsmods.data.reading import TableSource
from jagsmods.data.telemetry import read_movements, read_recaptures
from jagsmods.engine.search import Search
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Spec
from jagsmods.models.base import Editing, Model, fingerprint
from jagsmods.models.telemetry import losses, projection, simulator
from jagsmods.models.telemetry.abundance import (
    Tagging,
    add_chance_variation,
    effective_counts,
    event_labels,
    expected_fish,
    report_abundance,
    tagged_fish,
    weights,
)
from jagsmods.models.telemetry.days import Days
from jagsmods.models.telemetry.rates import rate_slot
from jagsmods.models.telemetry.wording import in_words
from jagsmods.results.quantities import Nodes, Quantities
from jagsmods.results.result import Plots
from jagsmods.results.words import Words


class TelemetryAbundance(Model):
    """Abundance at an open site, from telemetered and conventionally tagged fish (Shertzer et al. 2020).

    Telemetered fish give daily exit and entry rates. Those say how many conventionally tagged fish
    are on the site (``X_prime``), and the marked share of each recapture sample scales that up to ``N``.

    Args:
        telemetry: ``day`` (1, 2, ...), ``exits``, ``entries``, ``losses`` and any daily covariates.
        recaptures: ``day``, ``gear``, ``caught`` (K), ``marked`` (k) and, for gear that sees a fish
            many times, ``effective``: how many independent fish the count is worth.
        telemetered: Fish with transmitters, all inside the array on day 1.
        tagged: Fish with conventional tags, all released on the site on day 1.
        release_survival: The share of those that survive release, or its (mean, SD).
        exit: The formula of the daily exit rate, or a number that fixes it.
        entry: The same for the daily entry rate.
        mortality: Z, the instantaneous mortality a year of conventionally tagged fish.
        area: The site's area. ``density`` is N per unit of it.
        shedding: The daily probability that a living fish loses its conventional tag, or its (mean, SD).
        pool_events: Whether to estimate one ``N`` from all recapture events, in place of one from each.
        **editing: ``template`` ("plain", "published", "latent" or a file), ``priors``, ``monitor`` and ``data``.
    """

    _folder = "telemetry_abundance"
    _latent = frozenset({"lost_outside"})

    project = staticmethod(projection.project)
    simulate = staticmethod(simulator.simulate)

    def __init__(
        self,
        telemetry: TableSource,
        recaptures: TableSource,
        *,
        telemetered: int,
        tagged: int,
        release_survival: float | tuple[float, float],
        exit: Spec = "~ 1",
        entry: Spec = "~ 1",
        mortality: float = 0.0,
        area: float | None = None,
        shedding: float | tuple[float, float] = 0.0,
        pool_events: bool = False,
        **editing: Unpack[Editing],
    ) -> None:
        self._tagging = Tagging.checked(tagged, release_survival, mortality, area, shedding)
        self._pooled = true_or_false("pool_events", pool_events)
        self._share = "pooled_share" if self._pooled else "marked_share"
        self._moves = moves = read_movements(telemetry, whole_number("telemetered", telemetered, 1))
        self._days = len(moves.exits)
        self._events = read_recaptures(recaptures, self._days)
        days = moves.frame.drop(columns=["exits", "entries", "losses"])
        self._slots = tuple(
            rate_slot(name, spec, days, moves.places.__getitem__)
            for name, spec in (("exit", exit), ("entry", entry))
        )
        if exit in (0, 1):
            certain_exits = moves.inside - moves.losses if exit == 1 else 0
            odd = np.flatnonzero(moves.exits != certain_exits)
            if len(odd):
                raise DataError(
                    f"{moves.places[odd[0]]}: exit={exit} cannot give {moves.exits[odd[0]]} exits. Give a formula."
                )
        if entry == 1 or (entry == 0 and moves.entries.any()):
            raise DataError(
                f"entry={entry} cannot be used with these {moves.entries.sum()} entries. Give a formula, or "
                "a rate between 0 and 1."
            )
        arguments = {
            "telemetry": moves.frame,
            "recaptures": self._events.frame,
            "telemetered": telemetered,
            "tagged": tagged,
            "release_survival": release_survival,
            "exit": exit,
            "entry": entry,
            "mortality": mortality,
            "area": area,
            "shedding": shedding,
            "pool_events": self._pooled,
        }
        super().__init__(arguments, editing)
        self._refuse_options_left_out()
        self._definition = Days(
            moves,
            self._events,
            self._tagging,
            self._outline,
            edited=self._rendered.edited,
            pooled=self._pooled,
        )

    def _refuse_options_left_out(self) -> None:
        text = self._outline
        if self._tagging.shedding and "shedding" not in text.defined:
            option, needed = "shedding", "the node shedding"
        elif self._pooled and not ("pooled_share" in text.defined and "all_marked" in text.names):
            option, needed = "pool_events", "pooled_share and the likelihood of all_marked"
        else:
            return
        raise DataError(
            f"The template {self._rendered.template} does not support {option}=, which needs {needed}. Copy the "
            f'lines for it from the "plain" template, or leave out {option}=.'
        )

    @classmethod
    def _example(cls) -> dict[str, Any]:
        waves = pd.DataFrame(
            {"day": range(1, 29), "wov": np.random.default_rng(1).gamma(2, 0.04, 28).round(3)}
        )
        samples = pd.DataFrame({"day": [14, 28], "gear": "trap", "caught": 300})
        rates: dict[str, Any] = {"exit": {"Intercept": -2.7, "wov": 1.0}, "entry": {"Intercept": -2.0}}
        study = cls.simulate(**rates, covariates=waves, recaptures=samples, seed=1)
        return study.data | {"exit": "~ wov", "entry": "~ 1"}

    def _describe(self) -> list[str]:
        moves, tagging = self._moves, self._tagging
        telemetry = (
            f"{moves.inside[0]} telemetered fish over {self._days} days: {moves.exits.sum()} exits, "
            f"{moves.entries.sum()} entries, {moves.losses.sum()} losses inside the array"
        )
        tags = (
            f"{tagging.tagged} conventionally tagged fish, release survival "
            f"{self._arguments['release_survival']}, mortality {tagging.mortality:g} a year"
        )
        if tagging.shedding:
            tags += f", tag loss {self._arguments['shedding']} a day"
        events = f"{len(self._events.day)} recapture events"
        if self._pooled:
            events += ", pooled for one N"
        if tagging.area:
            events += f" on an area of {tagging.area:g}"
        return [telemetry, tags, events]

    def _context(self) -> dict[str, Any]:
        weighted = bool((weights(self._events) < 1).any())
        return {
            "release_survival": self._tagging.release_survival,
            "shedding": self._tagging.shedding,
            "pool_events": self._pooled,
            "weighted": weighted,
            "summed": losses.can_sum(self._moves),
        }

    def _data(self, names: Collection[str]) -> dict[str, Any]:
        moves, events = self._moves, self._events
        inside = moves.inside[: self._days]
        data = {
            "n_days": self._days,
            "telemetered": inside[0],
            "X": inside,
            "exits": moves.exits,
            "entries": moves.entries,
            "losses": moves.losses,
            "psi_hat": moves.losses.sum() / inside.sum(),
            "n_events": len(events.day),
            "caught": events.caught,
            "marked": events.marked,
            "weight": weights(events),
            "zeros": np.zeros(len(events.day)),
            "top": moves.outside_max + 1,
            "entries_plus_1": moves.entries + 1,
        }
        if self._pooled:
            caught, marked = effective_counts(events)
            data |= {"all_caught": caught.sum(), "all_marked": marked.sum(), "zero": 0}
        if "ways" in names and losses.can_sum(moves):
            data |= losses.forward_terms(moves)
        return data

    def _inits(self, rng: np.random.Generator) -> dict[str, Any]:
        moves = self._moves
        caught, marked = self._samples()
        psi = rng.beta(moves.losses.sum() + 1, moves.inside.sum() + 1) ** rng.uniform(0.8, 1.2)
        hyperpriors = sum(len(slot.terms) for slot in self._slots)
        inits = {
            "psi": psi,
            "lost_outside": losses.possible_losses(moves, psi if moves.losses.any() else 0, rng),
            self._share: rng.beta(marked / 4 + 1, (caught - marked) / 4 + 1),
            "mu": rng.normal(0, 1, hyperpriors),
            "gamma": rng.uniform(0.2, 2, hyperpriors),
        }
        if isinstance(self._tagging.release_survival, tuple):
            inits["release_survival"] = np.clip(rng.beta(*self._tagging.release_survival), 0.01, 0.99)
        if isinstance(self._tagging.shedding, tuple):
            inits["shedding"] = np.clip(rng.beta(*self._tagging.shedding), 1e-6, 0.99)
        for slot in self._slots:
            inits |= slot.inits(rng, 0.02, 0.4)
        return inits

    def _starting_values(self, rng: np.random.Generator) -> dict[str, Any]:
        caught, marked = self._samples()
        share = (marked + 0.5) / (caught + 1)
        return self._inits(rng) | {"psi": rng.uniform(0.007, 0.05), self._share: share}

    def _samples(self) -> tuple[np.ndarray, np.ndarray]:
        """The fish caught and marked behind each share."""
        caught, marked = self._events.caught, self._events.marked
        return (caught.sum(keepdims=True), marked.sum(keepdims=True)) if self._pooled else (caught, marked)

    def _search(self) -> Search:
        is_published = "psi_hat" in self._outline.names and not self._rendered.edited
        if is_published or not losses.can_sum(self._moves):
            raise DataError(
                "optimize() sums out lost_outside, the losses outside the array, with psi free. That rules out "
                "the published template, and studies with hundreds of transmitters. Use fit()."
            )
        return super()._search()

    def _sample_size(self) -> int:
        """Fish-days inside the array."""
        return int(self._moves.inside.sum())

    def _data_id(self) -> str:
        moves, events = self._moves, self._events
        counts = (
            moves.inside,
            moves.exits,
            moves.entries,
            moves.losses,
            events.caught,
            events.marked,
            weights(events),
        )
        pooled = " pooled" if self._pooled else ""  # that likelihood is of the events' totals
        return f"TelemetryAbundance {fingerprint(*counts)}{pooled}"

    def _wanted(self) -> list[str]:
        """Where the losses outside cannot be summed out, LOO is conditional on them."""
        states = [] if losses.can_sum(self._moves) else ["lost_outside"]
        return ["exit_rate", "entry_rate", "psi", *self._given_rates, self._share, *states]

    @property
    def _given_rates(self) -> list[str]:
        """The nodes that the arguments set, and of which the data say nothing."""
        return ["release_survival", "shedding"] if self._tagging.shedding else ["release_survival"]

    def _places(self) -> dict[str, Callable[..., str]]:
        daily = dict.fromkeys(
            ["exits", "entries", "losses", "lost_outside", "ones", "entries_plus_1"],
            self._moves.places.__getitem__,
        )
        return daily | dict.fromkeys(["marked", "zeros"], self._events.places.__getitem__)

    def _report(self, nodes: Nodes, quantities: Quantities, rng: np.random.Generator | None) -> None:
        nodes.pop("lost_outside", None)
        sizes = {"exit_rate": self._days, "entry_rate": self._days} | dict.fromkeys(self._given_rates, 1)
        usable = {name: nodes[name] for name, size in sizes.items() if _probabilities(nodes, name, size)}
        has_share = _probabilities(nodes, self._share, 1 if self._pooled else len(self._events.day))
        share = nodes.pop(self._share) if has_share else None
        if absent := [name for name in sizes if name not in usable]:
            quantities.cautions.append(
                f"X_prime and N cannot be derived: the template must define {', '.join(absent)} as in the "
                "shipped one (probabilities, with a rate for every day)."
            )
        else:
            self._report_abundance(usable, share, quantities, rng)
            if rng is None:
                for name in self._given_rates:
                    del nodes[name]
        quantities.links |= {"psi": "logit", self._share: "logit"}
        if share is None:
            wanted = "single pooled_share" if self._pooled else "marked_share for each event"
            quantities.cautions.append(f"N cannot be derived: the template has no {wanted}.")
        else:
            quantities.add_rows(self._share, share, {} if self._pooled else event_labels(self._events))
        for slot in self._slots:
            slot.report(nodes, quantities, keeps_array=True)
        moves = self._moves
        if not (moves.entries.any() and moves.exits.any()) and self._slots[1].kind != "fixed":
            quantities.cautions.append(
                f"No telemetered fish {'came back' if moves.exits.any() else 'left the array'}, so the data "
                "say little about the entry rate, and X_prime and N lean on its prior."
            )

    def _report_abundance(
        self, rates: Nodes, share: np.ndarray | None, quantities: Quantities, rng: np.random.Generator | None
    ) -> None:
        tagging, exit_rate, entry_rate = self._tagging, rates["exit_rate"], rates["entry_rate"]
        survival = rates["release_survival"][..., 0]
        shedding = rates["shedding"][..., 0] if tagging.shedding else np.zeros_like(survival)
        if rng is None:
            fish = expected_fish(exit_rate, entry_rate, survival, shedding, tagging)
        else:
            fish = tagged_fish(exit_rate, entry_rate, survival, shedding, tagging, rng)
        report_abundance(*fish, share, self._events, tagging, quantities, pooled=self._pooled)
        if changes := self._likelihood.changes:
            quantities.cautions += changes.doubts(["exit_rate", "entry_rate"], "X_prime and N")
        if rng is None:
            add_chance_variation(quantities, exit_rate[0, 0], entry_rate[0, 0], self._events, tagging)
            for name in self._definition.held() if self._rendered.edited else ():
                quantities.notes.append(
                    f"optimize() takes the mean and SD of {name} from the argument, whatever the template says of it."
                )

    def _words(self) -> Words:
        return in_words(super()._words(), self._moves.frame, self._events, pooled=self._pooled)

    def _plots(self) -> Plots:
        from jagsmods.models.telemetry import plots

        return {
            "abundance": partial(plots.abundance, self._events),
            "movements": partial(plots.movements, self._moves, self._slots),
            "response": partial(plots.response, self._slots),
            "rates": partial(plots.rates, self._days),
        }


def _probabilities(nodes: Nodes, name: str, size: int) -> bool:
    values = nodes.get(name)
    return values is not None and values.shape[2:] == (size,) and bool(np.all((values >= 0) & (values <= 1)))
