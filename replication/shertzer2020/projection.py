"""Table 1 from the buoy's waves and the printed coefficients. No simulated data enter here."""

import pandas as pd
from matplotlib.figure import Figure

import jagsmods as jm
from jagsmods.report.page import Picture, Text
from jagsmods.style import COLOURS, band, figure, points

from ..paper import Part, Settings, quietly
from ..rows import Basis, Row, from_arithmetic, from_model, rounded, within
from . import paper_values as paper

# At this many draws a quantile of Bin(112, 0.6) is over four Monte Carlo SEs from the next whole fish.
# So N without movement is the same at any seed, and its rows have no Monte Carlo error.
DRAWS = 50_000


def parts(settings: Settings) -> list[Part]:
    seed = next(settings.seeds("projection"))
    summary = _project(seed)
    return [_table_1(summary), _without_movement(summary), _mortality(summary, seed)]


def monte_carlo_error(summary: pd.DataFrame, label: str, column: str) -> float:
    """Of a median or a 95% limit. A projection's draws are independent, and a fit's are not."""
    draws = summary.ess_bulk[label] if "ess_bulk" in summary else DRAWS
    return float(paper.QUANTILE_ERROR[column] * summary.sd[label] / draws**0.5)


def inside_rows(summary: pd.DataFrame, basis: Basis) -> list[Row]:
    """X′ and N of Table 1. N is X′ times K/k, so it takes X′'s tolerance times K/k."""
    counts = paper.RECAPTURES.set_index(["day", "gear"])
    ratios = (counts.caught / counts.marked).to_dict()
    fish = {"estimate": 1, "lower": 2, "upper": 2}

    def rows_of(quantity: str, label: str, interval: tuple[str, ...], per_fish: float) -> list[Row]:
        return [
            within(
                f"{quantity}, {name}",
                printed,
                summary.loc[label, column],
                basis,
                (fish[column] + 0.5) * per_fish,
                f"{fish[column]} tagged fish for the paper's Monte Carlo error, and half a fish for rounding",
                error=monte_carlo_error(summary, label, column),
            )
            for (column, name), printed in zip(paper.PARTS.items(), interval, strict=True)
        ]

    rows = []
    for day, interval in paper.INSIDE.items():
        rows += rows_of(f"X′ day {day}", f"X_prime[{day}]", interval, 1)
    for (day, gear), interval in paper.ABUNDANCE.items():
        rows += rows_of(f"N day {day} {gear}", f"N_petersen[{day}, {gear}]", interval, ratios[day, gear])
    return rows


@quietly()
def _project(seed: int, mortality: float = 0.0) -> pd.DataFrame:
    return jm.TelemetryAbundance.project(
        paper.waves()[["day", "wov"]],
        paper.RECAPTURES[paper.RECAPTURES.marked > 0],
        tagged=paper.TAGGED,
        release_survival=paper.RELEASE_SURVIVAL,
        exit=paper.coefficients("exit"),
        entry=paper.coefficients("entry"),
        mortality=mortality,
        area=paper.AREA,
        draws=DRAWS,
        seed=seed,
    ).summary()


def _table_1(summary: pd.DataFrame) -> Part:
    waves = paper.waves()
    daily = summary.loc[[f"X_prime[{day}]" for day in waves.day]].set_index(waves.day)
    labels = [f"N_petersen[{day}, {gear}]" for day, gear in paper.ABUNDANCE]
    abundance = summary.estimate[labels].mean()
    error = max(monte_carlo_error(summary, label, "estimate") for label in labels)
    counts = paper.RECAPTURES.set_index(["day", "gear"])
    percent = 100 * counts.marked / counts.caught
    peak = waves.wov.max()
    rows = [
        from_arithmetic(rounded("Mean wave orbital velocity (m/s)", "0.08", waves.wov.mean(), "public")),
        from_arithmetic(
            Row(
                "Peak wave orbital velocity (m/s)",
                "0.30",
                peak,
                "public",
                "exceeds it",
                inside=bool(peak > 0.30),
            )
        ),
        rounded("Day with fewest tagged fish inside", "13", daily.estimate.idxmin(), "public"),
        *inside_rows(summary, "public"),
        rounded("Abundance, mean of the three estimates", "1e3", abundance, "public", error=error),
        rounded("Density (fish/km²)", "2e3", abundance / paper.AREA, "public", error=error / paper.AREA),
        *(
            rounded(f"Marked fish, day {day} {gear} (%)", printed, percent[day, gear], "printed")
            for (day, gear), printed in paper.MARKED_PERCENT.items()
        ),
    ]
    text = (
        "The waves are real: records of NOAA National Data Buoy Center station 41025, turned into orbital "
        "velocity at 37 m with the average wave period and averaged by UTC day. The 112 tagged fish are "
        "moved through them with the printed α and β, each drawn from an independent normal that matches "
        "its printed interval, as their correlations are not printed. N is eq. 9, which jagsmods calls "
        "`N_petersen`. Table 1's K and k are inputs, and it has no N for day 43's traps, where k = 0."
    )
    caption = (
        "Counterparts of Figs. 3B and 6 from real waves and the printed coefficients: medians with 95% "
        "intervals, beside those of Table 1."
    )
    return Part("Table 1 from real waves", [Text(text), Picture(_plot(daily, summary), caption)], rows)


def _plot(daily: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    canvas, (wave_ax, inside_ax, abundance_ax) = figure(1, 3, height=3.6)
    waves = paper.waves()
    wave_ax.plot(waves.day, waves.wov)
    wave_ax.set(xlabel="Day", ylabel="Wave orbital velocity (m/s)", ylim=(0, None))

    band(inside_ax, daily.index, daily.estimate, daily.lower, daily.upper, label="Ours")
    printed = pd.DataFrame(paper.INSIDE).astype(float).to_numpy()
    points(inside_ax, list(paper.INSIDE), *printed, label="Published", colour=COLOURS[1])
    inside_ax.set(xlabel="Day", ylabel="Tagged fish inside, X′", ylim=(0, None))
    inside_ax.legend(frameon=False, loc="lower right")

    ours = summary.loc[[f"N_petersen[{day}, {gear}]" for day, gear in paper.ABUNDANCE], list(paper.PARTS)]
    places = pd.RangeIndex(len(ours))
    points(abundance_ax, places - 0.1, *ours.to_numpy().T)
    points(abundance_ax, places + 0.1, *pd.DataFrame(paper.ABUNDANCE).astype(float).to_numpy())
    abundance_ax.set_xticks(places, [f"Day {day}\n{gear}" for day, gear in paper.ABUNDANCE])
    abundance_ax.set(ylabel="Abundance, N", xlim=(-0.5, len(ours) - 0.5), ylim=(0, None))
    return canvas


def _without_movement(summary: pd.DataFrame) -> Part:
    rows = []
    for (day, gear), interval in paper.WITHOUT_MOVEMENT.items():
        for (column, name), printed in zip(paper.PARTS.items(), interval, strict=True):
            quantity = f"N without movement, day {day} {gear}, {name}"
            ours = summary.loc[f"N_closed[{day}, {gear}]", column]
            rows.append(from_model(rounded(quantity, printed, ours, "printed")))
    for day, printed in ((22, "6e1"), (43, "4e1")):
        moving = f"N_petersen[{day}, video]"
        ratio = summary.estimate[f"N_closed[{day}, video]"] / summary.estimate[moving]
        error = ratio * monte_carlo_error(summary, moving, "estimate") / summary.estimate[moving]
        quantity = f"Excess without movement, day {day} (%)"
        rows.append(rounded(quantity, printed, 100 * (ratio - 1), "public", error=100 * error))
    text = "If no fish left, all n′ ~ Bin(112, 0.6) survivors of release would be inside (`N_closed`)."
    return Part("Ignoring movement", [Text(text)], rows)


def _mortality(summary: pd.DataFrame, seed: int) -> Part:
    dying, rows = _project(seed, mortality=0.95), []
    for day, printed in ((22, "0.94"), (43, "0.89")):
        with_deaths, without = (table.loc[f"N_closed[{day}, video]"] for table in (dying, summary))
        survival = with_deaths["mean"] / without["mean"]
        # One seed gives both projections the same n′, so only the deaths add error.
        released = paper.TAGGED * paper.RELEASE_SURVIVAL * DRAWS
        error = (survival * (1 - survival) / released) ** 0.5
        quantity = f"Survival to day {day} at Z = 0.95"
        rows.append(from_model(rounded(quantity, printed, survival, "printed", error=error)))
    return Part(
        "Mortality", [Text("With `mortality=0.95`, N falls by the share of tagged fish that die.")], rows
    )
