"""The likelihoods and predictions of the survey templates, with sites' and cells' own levels integrated out."""

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

from jagsmods.models.likelihoods import negative_binomial
from jagsmods.results.predictive import Predicted
from jagsmods.results.quantities import Nodes

_GRID, _STEP = np.linspace(-4.5, 3, 61, retstep=True)
_HUGE = 1e12  # vague priors reach means that no generator takes


def clustered(
    counts: np.ndarray,
    cluster: np.ndarray,
    scale: np.ndarray,
    cv: np.ndarray,
    mean: np.ndarray,
    between: np.ndarray,
) -> np.ndarray:
    """Each cluster's log-likelihood. Its level is gamma; its counts are negative binomial about ``scale`` times that.

    The integral is over the log level, on a grid that is centred on the cluster's own counts.
    """
    shape = between**-2.0
    information = 1 / (cv**2 + 1 / np.maximum(counts, 0.5))
    weight = np.bincount(cluster, information)
    centre = np.log((shape * mean + np.bincount(cluster, information * counts / scale)) / (shape + weight))
    width = (shape + weight)[:, None] ** -0.5
    x = centre[:, None] + width * np.sinh(_GRID)
    terms = np.zeros(x.shape)
    np.add.at(
        terms,
        cluster,
        negative_binomial(counts[:, None], scale[:, None] * np.exp(x[cluster]), cv[:, None] ** -2.0),
    )
    prior = (
        shape[:, None] * (x - np.exp(x) / mean[:, None])
        + (shape * np.log(shape / mean) - gammaln(shape))[:, None]
    )
    return logsumexp(terms + prior + np.log(width * np.cosh(_GRID) * _STEP), axis=1)


def draw(mean: np.ndarray, cv: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(np.minimum(mean * rng.gamma(cv**-2.0, cv**2, np.shape(mean)), _HUGE))


def _trial_terms(sets: list[pd.DataFrame], nodes: Nodes) -> tuple[np.ndarray, ...]:
    """Counts, scales and CVs as (before / removed / after, trial); and each trial's mean index and its CV."""
    j = np.repeat(np.arange(len(sets)), [len(one) for one in sets])
    scale = np.array([np.ones(len(j)), np.exp(nodes["log_removal"][j]), 1 - nodes["u"][j]])
    cv = np.array([nodes[name][j] for name in ("count_cv", "removal_cv", "count_cv")])
    return pd.concat(sets).to_numpy().T, scale, cv, np.exp(nodes["log_index"][j]), nodes["site_cv"][j]


def trials_loglik(sets: list[pd.DataFrame], nodes: Nodes) -> np.ndarray:
    if not sets:
        return np.empty(0)
    counts, scale, cv, mean, between = _trial_terms(sets, nodes)
    return clustered(
        counts.ravel(), np.tile(np.arange(len(mean)), 3), scale.ravel(), cv.ravel(), mean, between
    )


def trials_predicted(
    sets: list[pd.DataFrame], nodes: Nodes, rng: np.random.Generator
) -> dict[str, Predicted]:
    """The second count and the removal are judged against the sum of a trial's two counts."""
    if not sets:
        return {}
    counts, scale, cv, mean, between = _trial_terms(sets, nodes)
    made = draw(scale * mean * rng.gamma(between**-2.0, between**2), cv, rng)
    real, again = (scale * (both[0] + both[2]) / (scale[0] + scale[2]) for both in (counts, made))
    return {"first counts": Predicted(counts[0], mean, made[0])} | {
        name: Predicted(counts[i], real[i], made[i], again[i])
        for i, name in ((2, "second counts"), (1, "removals"))
    }


def survey_loglik(data: dict[str, np.ndarray], nodes: Nodes) -> np.ndarray:
    """Of each mapped cell, and then each fished cell."""
    h, cell, _, species = _positions(data)
    mapped = negative_binomial(data["mapped"], np.exp(nodes["log_reefs"][h]), nodes["reef_cv"][h] ** -2.0)
    mean, within = _usual(data, nodes), nodes["within_cv"][species][cell]
    return np.append(
        mapped, clustered(data["count"], cell, np.ones(len(cell)), within, mean, nodes["between_cv"][species])
    )


def survey_predicted(
    data: dict[str, np.ndarray], nodes: Nodes, rng: np.random.Generator
) -> dict[str, Predicted]:
    h, cell, _, species = _positions(data)
    reefs = np.exp(nodes["log_reefs"][h])
    mean = _usual(data, nodes)
    between = nodes["between_cv"][species]
    density = mean * rng.gamma(between**-2.0, between**2)
    return {
        "reefs in a cell": Predicted(data["mapped"], reefs, draw(reefs, nodes["reef_cv"][h], rng)),
        "counts on a reef": Predicted(
            data["count"], mean[cell], draw(density[cell], nodes["within_cv"][species][cell], rng)
        ),
    }


def _usual(data: dict[str, np.ndarray], nodes: Nodes) -> np.ndarray:
    """Each fished cell's expected count on a reef."""
    _, _, domain, species = _positions(data)
    return (
        np.exp(nodes["log_count"][domain])
        * data["relative"][data["fished_cell"].astype(int) - 1] ** nodes["crowding"][species]
    )


def _positions(data: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    h, cell, domain, species = (
        data[name].astype(int) - 1
        for name in ("mapped_stratum", "count_cell", "fished_domain", "domain_species")
    )
    return h, cell, domain, species[domain]
