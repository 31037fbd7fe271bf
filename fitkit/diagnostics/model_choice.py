"""Scores by which models of the same readings are ranked. Less is better."""

from collections.abc import Iterable

import numpy as np

from fitkit.core.arrays import Array

#: Scores closer than this do not tell two fits apart.
TIE = 2.0
#: A fit that scores this much worse than another has essentially no support.
DECISIVE = 10.0
#: Of a prior on each working value, so that one which the readings leave open counts for little.
VAGUE_PRECISION = 0.01
#: Above this Pareto shape, a reading's leave-one-out estimate is unreliable.
_MAX_PARETO_K = 0.7


def weights(scores: Array) -> tuple[Array, Array]:
    """Each score's distance from the best along the last axis, and its Akaike weight.

    weight = exp(-delta / 2), scaled to sum to 1 (Burnham and Anderson 2002). NaN stays NaN.
    """
    delta = scores - np.fmin.reduce(scores, axis=-1, keepdims=True)
    support = np.exp(-delta / 2)
    total = np.nansum(support, axis=-1, keepdims=True)
    return delta, support / np.where(total > 0, total, np.nan)


def log_information(covariance: Array) -> Array:
    """ln det of the information in each fit: what integrating over its working values adds to
    -2 ln L, by Laplace's method. Values with no variance are fixed, and add nothing."""
    identity = np.eye(covariance.shape[-1])
    known: Array = np.asarray(np.isfinite(covariance).all(axis=(1, 2)))
    variances = np.linalg.eigvalsh(np.where(known[:, None, None], covariance, identity))
    n_fixed = (covariance.diagonal(0, 1, 2) == 0).sum(axis=1, keepdims=True)
    free = np.arange(len(identity)) >= n_fixed
    each = np.log(1 / np.maximum(variances, 1e-30) + VAGUE_PRECISION)
    return np.where(known, (each * free).sum(axis=1), np.nan)


def loo_score(log_likelihoods: Iterable[Array]) -> tuple[float, int]:
    """-2 times the leave-one-out log predictive density, and how many readings make it doubtful.

    By Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017), from blocks of
    (draws, readings).
    """
    from arviz_stats.base import array_stats
    from scipy.special import logsumexp

    score, doubtful = 0.0, 0
    for block in log_likelihoods:
        # A reading on which all draws agree has no tail to smooth, and needs none.
        varies = np.ptp(block, axis=0) > 1e-9
        score -= 2 * block[0, ~varies].sum()
        if varies.any():
            terms = np.ascontiguousarray(block[:, varies].T)
            log_weight, shape = array_stats.psislw(terms)  # it negates its input itself
            score -= (
                2 * (logsumexp(log_weight + terms, axis=1) - logsumexp(log_weight, axis=1)).sum()
            )
            doubtful += int((shape > _MAX_PARETO_K).sum())
    return float(score), doubtful


def comparable(scores: Array) -> tuple[Array, Array]:
    """Which series and models of a (series, models) table enter the totals.

    Totals compare only over the same series. A model that lacks a score for most of them is set
    aside, so that it does not take those series away from the rest.
    """
    scored = np.isfinite(scores)
    count = scored.sum(axis=0)
    models = (2 * count > count.max()) & (count > 0)
    return scored[:, models].all(axis=1) & models.any(), models
