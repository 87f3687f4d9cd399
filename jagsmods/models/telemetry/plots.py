"""The counterparts of Figs. 3-6 of Shertzer et al. (2020)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jagsmods import style
from jagsmods.data.telemetry import Movements, Recaptures
from jagsmods.errors import DataError
from jagsmods.formulas.slot import Slot
from jagsmods.results.result import Result

_LIMITS = ["estimate", "lower", "upper"]


def _daily(result: Result, name: str, days: int) -> np.ndarray:
    """Rows of estimate, lower and upper, with a column for each day."""
    return np.broadcast_to(result.summary(name)[_LIMITS].to_numpy().T, (3, days))


def _day_axis(result: Result) -> str:
    dates = result._words.calendar.get("day")
    return f"Day (1 is {dates[1]})" if dates else "Day"


def _covariates(slot: Slot) -> list[str]:
    variables = slot.design.variables if slot.design else ()
    return [name for name in variables if slot.cells.table[name].dtype.kind in "fiu"]


def movements(moves: Movements, slots: tuple[Slot, ...], result: Result) -> Figure:
    """The observed exits and entries, above the covariates that the formulas use."""
    covariates = list(dict.fromkeys(name for slot in slots for name in _covariates(slot) if name != "day"))
    figure, axes = style.figure(1 + len(covariates))
    day = moves.frame["day"].to_numpy()
    axes[0].bar(day - 0.2, moves.exits, 0.4, label="Exits")
    axes[0].bar(day + 0.2, moves.entries, 0.4, label="Entries")
    lost = moves.losses > 0
    axes[0].plot(day[lost], moves.losses[lost], "x", color="black", label="Losses inside")
    axes[0].set_ylabel("Telemetered fish")
    axes[0].yaxis.get_major_locator().set_params(integer=True)
    axes[0].legend(frameon=False)
    for ax, name in zip(axes[1:], covariates, strict=True):
        ax.sharex(axes[0])
        ax.plot(day, moves.frame[name])
        ax.set_ylabel(style.plain(name))
    axes[-1].set_xlabel(_day_axis(result))
    return figure


def response(slots: tuple[Slot, ...], result: Result) -> Figure:
    """Each day's rate against each covariate: a curve where that covariate is all that it depends on."""
    panels = [(slot, name) for slot in slots for name in _covariates(slot)]
    if not panels:
        raise DataError("Neither rate has a numeric covariate to plot against. Try plot('rates').")
    figure, axes = style.figure(1, len(panels))
    for ax, (slot, name) in zip(axes, panels, strict=True):
        x = slot.cells.table[name].to_numpy()
        order = np.argsort(x)
        alone = slot.design is not None and slot.design.variables == (name,) and not slot.random
        draw = style.band if alone else style.points
        draw(ax, x[order], *_daily(result, slot.node, len(x))[:, order])
        ax.set(xlabel=style.plain(name), ylabel=f"Daily {slot.name} rate", ylim=(0, 1))
    return figure


def rates(days: int, result: Result) -> Figure:
    figure, axes = style.figure(2)
    axes[1].sharey(axes[0])
    for ax, name in zip(axes, ("exit", "entry"), strict=True):
        style.band(ax, np.arange(1, days + 1), *_daily(result, f"{name}_rate", days))
        ax.set_ylabel(f"Daily {name} rate")
    axes[1].set(xlabel=_day_axis(result), ylim=(0, None))
    return figure


def abundance(events: Recaptures, result: Result) -> Figure:
    """Tagged fish on the site, above the three forms of N at each recapture event."""
    figure, (top, bottom) = style.figure(2, height=6.4)
    inside = result.summary("X_prime")[_LIMITS].to_numpy().T
    style.band(top, np.arange(1, inside.shape[1] + 1), *inside)
    top.plot(events.day, inside[0, events.day - 1], "o", color="black", label="Recapture days")
    top.set(xlabel=_day_axis(result), ylabel="Tagged fish on the site, X′", ylim=(0, None))
    top.legend(frameon=False)

    names = pd.Series([f"{day}, {gear}" for day, gear in zip(events.day, events.gear, strict=True)])
    x, seen, table = np.arange(len(names)), events.marked > 0, result.summary()
    forms = {"N": "N", "N_petersen": "k taken as exact", "N_closed": "k exact, no movement"}
    for i, (form, label) in enumerate(forms.items()):
        if form in table.index:  # one N for all events
            limits = np.repeat(table.loc[[form], _LIMITS].to_numpy().T, 2, axis=1)
            if seen.any():
                style.band(bottom, [-0.5, len(x) - 0.5], *limits, label="N, events pooled")
            else:
                bottom.plot([-0.5, len(x) - 0.5], limits[1], "--", label="N is above this")
            continue
        estimate, lower, upper = table.reindex(form + "[" + names + "]")[_LIMITS].to_numpy().T
        at = x + 0.2 * (i - 1)
        style.points(
            bottom, at[seen], estimate[seen], lower[seen], upper[seen], label=label, colour=style.COLOURS[i]
        )
        if form == "N" and not seen.all():
            bottom.plot(at[~seen], lower[~seen], "^", color=style.COLOURS[0], label="N is above this")
    dates = result._words.calendar.get("day", {})
    ticks = [
        f"{dates.get(day) or f'Day {day}'}, {gear}" for day, gear in zip(events.day, events.gear, strict=True)
    ]
    bottom.set_xticks(x, list(map(style.plain, ticks)), rotation=45 if len(x) > 6 else 0)
    bottom.set(ylabel="Abundance", ylim=(0, None), xlim=(-0.5, len(x) - 0.5))
    bottom.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    return figure
