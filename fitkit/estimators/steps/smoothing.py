"""The true sizes behind a series of counts, given all of them."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.likelihood import LEAST_VARIANCE, StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import climb

#: Of a prior on each rate, so that one which the counts leave open counts for little.
_VAGUE_PRECISION = 0.01
#: Standard deviations, in units of the whole noise, are sought on a shrinking grid.
_OFFSETS, _SHRINK, _ROUNDS = np.linspace(-0.8, 0.8, 13), 0.6, 13
#: A variance below this share of the whole noise.
_AS_GOOD_AS_NONE = 0.02


def smoothed_sizes(likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
    """The mean and variance of each node's ln N in one series, with the doubt about the rates."""
    rates = _without_variances(likelihood, x)
    points, nudge = rates.nudged(x)
    means, variances = (part[:, 0] for part in rates.sizes(points))
    slopes = (means[1:] - means[0]) / nudge
    information = _information(rates, x)[0][0]
    if not likelihood.variances:
        information = information * likelihood.df[0] / likelihood.count[0]
    return means[0], variances[0] + (slopes * np.linalg.solve(information, slopes)).sum(axis=0)


def restricted_optimum(likelihood: StepLikelihood, x: Array) -> Array:
    """One series' best point, with the variances of restricted maximum likelihood.

    Plain maximum likelihood lets the rates absorb part of the wandering, and so smooths too much.
    Here they are integrated out, by Laplace's method, which is exact for the exponential model.
    A variance of nothing would leave a band of no width. Then both are the means over that
    likelihood instead.
    """
    columns = [likelihood.column(n) for n in likelihood.variances if n not in likelihood.held]
    if columns:
        offsets = np.stack(np.meshgrid(*[_OFFSETS] * len(columns)), -1).reshape(-1, len(columns))
        copies, best = (
            likelihood.take(np.zeros(len(offsets), dtype=int)),
            np.full(len(columns), 0.8),
        )
        for number in range(_ROUNDS):
            roots, tried = best + offsets * _SHRINK**number, np.repeat(x, len(offsets), axis=0)
            tried[:, columns] = np.maximum(roots**2, LEAST_VARIANCE)
            deviance = _restricted_deviance(_without_variances(copies, tried), tried)
            best = roots[deviance.argmin()]
            if number == 0:
                mean = np.average(tried, axis=0, weights=np.exp((deviance.min() - deviance) / 2))
        x = (mean if (best**2 < _AS_GOOD_AS_NONE).any() else tried[deviance.argmin()])[None]
    return climb(_without_variances(likelihood, x), x).x


def _without_variances(likelihood: StepLikelihood, x: Array) -> StepLikelihood:
    return likelihood.holding({name: likelihood.working(name, x) for name in likelihood.variances})


def _information(rates: StepLikelihood, x: Array) -> tuple[Array, Array, Array]:
    """Also gives the score and the deviance."""
    deviance, gram = rates.linearise(x)
    gram = np.nan_to_num(gram, posinf=0, neginf=0)
    return (
        gram[:, :-1, :-1] + _VAGUE_PRECISION * np.eye(len(rates.free)),
        gram[:, :-1, -1],
        deviance,
    )


def _restricted_deviance(rates: StepLikelihood, x: Array) -> Array:
    information, score, deviance = _information(rates, x)
    gain = np.einsum("si,sij,sj->s", score, np.linalg.pinv(information), score)
    return np.nan_to_num(deviance - gain + np.linalg.slogdet(information)[1], nan=1e300)
