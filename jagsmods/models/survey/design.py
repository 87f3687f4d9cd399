"""The design-based estimators of Appendix A in Powers et al. (2023)."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jagsmods.data.survey import Survey
from jagsmods.models.survey.ratios import Estimate, at_least, divide, pooled_df

type Row = tuple[str, dict[str, Any], dict[str, float]]


def reefs(mapped: np.ndarray, cells: int) -> Estimate:
    """Eqs. A1-A4."""
    n = len(mapped)
    variance = cells**2 * mapped.var(ddof=1) / n * (1 - n / cells) if n < cells else 0.0
    return Estimate(cells * mapped.mean(), variance, max(n - 1, 1))


def per_reef(
    size: np.ndarray, sampled: np.ndarray, mean: np.ndarray, variance: np.ndarray, cells: float
) -> Estimate:
    """Eqs. A5 and A6, from each fished cell's reefs, reefs sampled, and their counts' mean and variance.

    Cells with one sampled reef borrow the others' within-cell term. If there are none to borrow
    from, leaving out the finite-population correction covers that term.
    """
    n, value = len(size), float(size @ mean / size.sum())
    known = (sampled > 1) | (sampled == size)
    fraction = min(n / cells, 1) if (sampled > 1).any() or known.all() else 0.0
    if n > 1:
        between = np.sum((size * (mean - value)) ** 2) / (n - 1)
    elif fraction == 1:  # the stratum's only cell
        between = 0.0
    else:
        between = np.nan
    terms = np.nan_to_num(size**2 * (1 - sampled / size) * variance / sampled)
    within = terms.sum() / max((sampled > 1).sum(), 1) * np.mean((sampled > 1) | ~known)
    spread = (1 - fraction) * between + fraction * within
    return Estimate(value, spread / (n * size.mean() ** 2), max(n - 1, 1))


def per_reef_as_printed(
    size: np.ndarray,
    sampled: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    cells: float,
    all_reefs: float,
) -> Estimate:
    """Eq. A6 to the letter. It divides by the mapped cells' mean size, where ``per_reef`` has the fished cells'.

    The paper has no rule for a stratum in which every fished cell has one sampled reef. That gets no
    finite-population correction, as in ``per_reef``.
    """
    own = per_reef(size, sampled, mean, variance, cells)
    n, several = len(size), sampled > 1
    if n == 1:
        return own
    between = cells**2 / n * np.sum((size * (mean - own.value)) ** 2) / (n - 1)
    within = 0.0
    if several.any():
        within = cells * np.mean((size**2 * (1 - sampled / size) * variance / sampled)[several])
    if several.any() or (size == 1).all():
        between *= 1 - n / cells
    return Estimate(own.value, (between + within) / all_reefs**2, own.df)


def product(a: Estimate, b: Estimate, *, exact: bool) -> Estimate:
    """Eq. A8 (Goodman 1960) if ``exact``; otherwise the delta method, as in eq. A10."""
    from_b, from_a = a.value**2 * b.variance, b.value**2 * a.variance
    variance = from_b + from_a
    if exact:
        variance -= a.variance * b.variance
    return Estimate(a.value * b.value, variance, pooled_df((from_b, b.df), (from_a, a.df)))


def total(parts: list[Estimate]) -> Estimate:
    return Estimate(
        sum(p.value for p in parts),
        sum(p.variance for p in parts),
        pooled_df(*((p.variance, p.df) for p in parts)),
    )


def stratum_reefs(survey: Survey) -> list[Estimate]:
    return [reefs(rows.reefs.to_numpy(), survey.strata.cells[h]) for h, rows in survey.cells.groupby("h")]


def stratum_means(
    survey: Survey, *, published: bool = False
) -> Iterator[tuple[dict[str, Any], list[Estimate]]]:
    """For each species and year, each stratum's mean count. Only cells with reefs can be fished."""
    cells = survey.counts.groupby([*survey.by, "h", "i"])["count"].agg(["size", "mean", "var"]).reset_index()
    cells["reefs"] = survey.cells.reefs.to_numpy()[cells.i]
    with_reefs = survey.strata.cells * (survey.cells.reefs > 0).groupby(survey.cells.h).mean()
    formulas = [partial(per_reef, cells=count) for count in with_reefs]
    if published:
        formulas = [
            partial(per_reef_as_printed, cells=count, all_reefs=size.value)
            for count, size in zip(survey.strata.cells, stratum_reefs(survey), strict=True)
        ]
    for labels, rows in cells.groupby(survey.by) if survey.by else [((), cells)]:
        means = [Estimate(np.nan, np.nan) if count else Estimate(0) for count in with_reefs]
        for h, part in rows.groupby("h"):
            columns = (part[name].to_numpy() for name in ("reefs", "size", "mean", "var"))
            means[h] = formulas[h](*columns)
        yield dict(zip(survey.by, labels, strict=True)), means


def rows(
    survey: Survey, factors: Mapping[Any, Estimate], *, published: bool, removals: bool
) -> Iterator[Row]:
    """Every estimate. ``factors`` has the divisor of each species' counts, where there is one."""
    one, names, sizes = Estimate(1), survey.strata.stratum, stratum_reefs(survey)
    whole = total(sizes)
    mapped = survey.cells.groupby("h").reefs.sum()
    yield "reefs", {}, at_least(divide(whole, one), mapped.sum())
    for at, means in stratum_means(survey, published=published):
        factor = factors.get(at.get("species"), one)
        parts = [
            product(size, mean, exact=not factor.variance) for size, mean in zip(sizes, means, strict=True)
        ]
        by_stratum, fish = [divide(part, factor) for part in parts], total(parts)
        overall = fish.value / whole.value
        spread = sum(
            size.value**2 * mean.variance + (mean.value - overall) ** 2 * size.variance
            for size, mean in zip(sizes, means, strict=True)
        )
        summed = sum(row["sd"] ** 2 for row in by_stratum) if published else None
        summed_per_reef = summed / whole.value**2 if summed else summed
        mean_count = Estimate(overall, spread / whole.value**2, fish.df)
        yield "per_reef", at, divide(mean_count, factor, variance=summed_per_reef)
        # An index may count a fish twice. Full counts and removals are fish that were surely there.
        is_index = factor != one and not removals
        seen = np.zeros(len(names)) if is_index else counted(survey, at)
        yield "total", at, at_least(divide(fish, factor, variance=summed), seen.sum())
        for name, mean, row, least in zip(names, means, by_stratum, seen, strict=True):
            yield "stratum_per_reef", at | {"stratum": name}, divide(mean, factor)
            yield "stratum_total", at | {"stratum": name}, at_least(row, least)
    for name, size, least in zip(names, sizes, mapped, strict=True):
        yield "stratum_reefs", {"stratum": name}, at_least(divide(size, one), least)


def counted(survey: Survey, at: Mapping[str, Any]) -> np.ndarray:
    """Each stratum's sum of counts, for one species and year."""
    counts = survey.counts
    for column, label in at.items():
        counts = counts[counts[column] == label]
    return np.bincount(counts.h, counts["count"], len(survey.strata))


def gaps(survey: Survey) -> Iterator[str]:
    """Where the counts leave an estimate or its variance out of reach."""
    counts, strata = survey.counts, survey.strata
    has_reefs = survey.cells.groupby("h").reefs.sum() > 0
    for labels, part in counts.groupby(survey.by) if survey.by else [((), counts)]:
        when = " for " + " ".join(map(str, labels)) if labels else ""
        fished = part.groupby("h").i.nunique().reindex(strata.index, fill_value=0)
        for h in strata.index[has_reefs & (fished == 0)]:
            yield f"Stratum {strata.stratum[h]} has no counts{when}, so there is no total. Merge it with another."
        for h in strata.index[(fished == 1) & (strata.cells > 1)]:
            yield (
                f"{survey.table.where(part.index[part.h == h][0])}: this is stratum {strata.stratum[h]}'s "
                f"only fished cell{when}, which gives no design-based SE. Merge the stratum with another."
            )
    if "species" in counts:
        reef = counts["reef"] if "reef" in counts else counts.groupby([*survey.by, "i"]).cumcount()
        year = [counts[name] for name in survey.by[1:]]
        species_counted = counts.groupby([*year, counts.i, reef]).species.transform("size")
        short = species_counted < counts.species.nunique()
        if short.any():
            yield (
                f"{survey.table.where(int(pd.Series(short).argmax()))}: this reef lacks a row for some "
                "species, which is taken as not sampled. If none were seen, add a count of 0."
            )
