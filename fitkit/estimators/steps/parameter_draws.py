"""The doubt about a step model's parameters, as draws to forecast with."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.posterior.sampler import sample
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import covariance


class ParameterDraws(NamedTuple):
    """Of one series. Each array has one entry a draw."""

    likelihood: StepLikelihood
    #: (draws, 1, columns)
    points: Array
    #: The variances of ln N: that of one step's process noise, and that of counting.
    process: Array
    observation: Array


def plausible_points(likelihood: StepLikelihood, best: Array, rng: np.random.Generator) -> Array:
    """Parameters of one series, in proportion to their likelihood, as (draws, 1, columns).

    The likelihood is seldom normal: it ends at zero crowding, and may be flat toward a large r.
    Beside it, the weight is flat in each standard deviation. It also falls as 1/(1 + r^2) with r
    per step, since all large rates give much the same counts.
    """
    free = likelihood.free
    if not free:
        return np.repeat(best[None], 1000, axis=0)
    rooted = np.isin(free, [likelihood.column(name) for name in likelihood.variances])

    def points_at(coordinates: Array) -> tuple[Array, Array]:
        """Whole points, and whether each lies within the model's bounds."""
        values = np.where(rooted, coordinates * np.abs(coordinates), coordinates)
        x = np.repeat(best[None], len(values), axis=0)
        x[:, 0, free] = values
        x = likelihood.complete(x)
        return x, (x[:, 0, free] == values).all(axis=1)

    def log_density(coordinates: Array) -> Array:
        x, inside = points_at(coordinates)
        height = -likelihood.deviance(x)[:, 0] / 2
        if "r" in likelihood.names:
            height -= np.log1p(likelihood.working("r", x[:, 0]) ** 2)
        return np.where(inside, height, -np.inf)

    start = best[0, free]
    spread = _capped(covariance(likelihood, best)[0], 1 + np.abs(start))
    slope = np.where(rooted, 0.5 / np.sqrt(np.abs(start) + np.sqrt(np.diag(spread))), 1)
    mode = np.where(rooted, np.sqrt(np.abs(start)), start)
    # A band needs far fewer effective draws than a credible interval, so one round is enough.
    seed, shape = int(rng.integers(2**32)), spread * np.outer(slope, slope)
    draws = sample(log_density, mode, shape, seed, max_rounds=1, pilot=True).flat
    # Only counts without any noise leave nothing to sample.
    return points_at(np.where(np.isnan(draws), mode, draws))[0]


def _capped(covariance: Array, widest: Array) -> Array:
    """The covariance, with no direction longer than `widest`."""
    variances, directions = np.linalg.eigh(covariance / np.outer(widest, widest))
    root = widest[:, None] * directions * np.sqrt(np.clip(variances, 0, 1))
    return root @ root.T
