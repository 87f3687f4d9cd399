"""Change between years. One calibration divides every year's counts, so it cancels, and its error with it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.checks import whole_number
from jagsmods.data.survey import Survey
from jagsmods.errors import DataError
from jagsmods.models.survey import design
from jagsmods.models.survey.ratios import Estimate, divide, pooled_df
from jagsmods.results.delta import Z
from jagsmods.results.quantities import Quantities


def checked_base_year(given: object, survey: Survey) -> int:
    year, name = whole_number("base_year", given, 0), survey.table.name
    if "year" not in survey.by or survey.counts.year.dtype.kind != "i":
        raise DataError(f"base_year needs a column year of whole numbers in {name}. Add or correct it.")
    for at, counts in _by_species(survey.counts):
        years = sorted(set(counts.year.tolist()))
        if year not in years or len(years) < 2:
            raise DataError(
                f"base_year is {year}, but {name} has counts{_of(at)} in {', '.join(map(str, years))}. It "
                "needs them in the base year and in another."
            )
    return year


def slope_weights(years: np.ndarray) -> np.ndarray:
    """The least-squares slope on year is the sum of these times the values."""
    centred = years - years.mean()
    return centred / (centred @ centred)


def trend(years: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The yearly factor of a line through the log totals, whose last axis is the year."""
    return np.exp(np.log(totals) @ slope_weights(years))


def rows(survey: Survey, base_year: int) -> Iterator[design.Row]:
    """Each year's ratio to the base year, and the trend, from the counts per reef."""
    reefs = design.stratum_reefs(survey)
    listed = pd.DataFrame([at | {"means": means} for at, means in design.stratum_means(survey)])
    for at, part in _by_species(listed):
        years = part.year.to_numpy()
        means, shared = _yearly_means(part.means.tolist(), reefs)
        base = years.tolist().index(base_year)
        for i, year in enumerate(years.tolist()):
            if i != base:
                yield "ratio", at | {"year": year}, _ratio(means, shared, i, base)
        yield "trend", at, _trend(years, means, shared)


def _yearly_means(by_year: list[list[Estimate]], reefs: list[Estimate]) -> tuple[list[Estimate], np.ndarray]:
    """Each year's count per reef with its own survey's variance; and the covariance that all years share.

    That comes from weighting the strata by one estimate of their reefs.
    """
    all_reefs = sum(stratum.value for stratum in reefs)
    shares = [stratum.value / all_reefs for stratum in reefs]
    means, slopes = [], []
    for strata in by_year:
        parts = [
            Estimate(share * mean.value, share**2 * mean.variance, mean.df)
            for share, mean in zip(shares, strata, strict=True)
        ]
        overall = design.total(parts)
        means.append(overall)
        slopes.append([(mean.value - overall.value) / all_reefs for mean in strata])
    scaled = np.array(slopes) * np.sqrt([stratum.variance for stratum in reefs])
    return means, scaled @ scaled.T


def _ratio(means: list[Estimate], shared: np.ndarray, year: int, base: int) -> dict[str, float]:
    top, bottom = means[year], means[base]
    df = pooled_df(*((mean.variance / mean.value**2, mean.df) for mean in (top, bottom) if mean.value > 0))
    row = divide(
        Estimate(top.value, top.variance + shared[year, year], df),
        Estimate(bottom.value, bottom.variance + shared[base, base], df),
        shared[year, base],
    )
    if top.value > 0 and np.isfinite(top.variance + bottom.variance):
        return row
    return dict.fromkeys(row, np.nan) | {"estimate": row["estimate"]}


def _trend(years: np.ndarray, means: list[Estimate], shared: np.ndarray) -> dict[str, float]:
    """By the delta method, with t limits on the log scale. Years without a total are left out."""
    values = np.array([mean.value for mean in means])
    used = np.flatnonzero(np.isfinite(values))
    if len(used) < 2 or not values[used].all():
        return dict.fromkeys(["estimate", "sd", "lower", "upper", "delta_lower", "delta_upper"], np.nan)
    slopes = slope_weights(years[used]) / values[used]
    own = [(slope**2 * means[i].variance, means[i].df) for slope, i in zip(slopes, used, strict=True)]
    variance = sum(part for part, _ in own) + slopes @ shared[np.ix_(used, used)] @ slopes
    factor, log_sd = float(trend(years[used], values[used])), np.sqrt(variance)
    width = Estimate(0, 0, pooled_df(*own)).t * log_sd
    return {
        "estimate": factor,
        "sd": factor * log_sd,
        "lower": factor * np.exp(-width),
        "upper": factor * np.exp(width),
        "delta_lower": factor * np.maximum(1 - Z * log_sd, 0),
        "delta_upper": factor * (1 + Z * log_sd),
    }


def report(totals: np.ndarray, labels: pd.DataFrame, base_year: int, quantities: Quantities) -> None:
    """Add the ratios and trends of a fit's draws of the totals, which have a row of ``labels`` each."""
    labels = labels.reset_index(drop=True)
    ratios, trends, species = np.empty_like(totals), [], []
    for at, part in _by_species(labels):
        years, own = part.year.to_numpy(), totals[..., part.index]
        ratios[..., part.index] = own / own[..., years == base_year]
        used = ~np.isnan(own).all(axis=(0, 1))
        none = np.full(totals.shape[:2], np.nan)
        trends.append(trend(years[used], own[..., used]) if used.sum() > 1 else none)
        species.append(at)
    others = (labels.year != base_year).to_numpy()
    quantities.add_rows("ratio", ratios[..., others], labels[others])
    quantities.add_rows("trend", np.stack(trends, axis=-1), pd.DataFrame(species))


def notes(survey: Survey, base_year: int) -> list[str]:
    found = [
        f"ratio is a year's total over that of {base_year}, and trend the yearly factor of a line through "
        "the years that have a total. Both take the calibration as the same in every year."
    ]
    if (survey.counts.groupby("i").year.nunique() > 1).any():
        found.append(
            "Some cells were fished in several years, which ratio and trend take as independent. If rich "
            "cells stay rich, their limits are wider than they need be."
        )
    return found


def cautions(survey: Survey, base_year: int, *, sampled: bool) -> Iterator[str]:
    for at, counts in _by_species(survey.counts):
        seen = counts.groupby("year")["count"].sum()
        for year in seen.index[seen == 0]:
            if sampled:
                effect = "the prior sets its ratios and the trend"
            elif year == base_year:
                effect = "there is no ratio or trend"
            else:
                effect = "its ratio has no limits, and there is no trend"
            yield f"Every count{_of(at)} in {year} is 0, so {effect}. Compare the other years without it."


def _by_species(frame: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    if "species" not in frame:
        return [({}, frame)]
    return [({"species": species}, part) for species, part in frame.groupby("species")]


def _of(at: dict[str, Any]) -> str:
    return f" of {at['species']}" if at else ""
