"""What the residuals at the optimum say about the noise and the estimates' covariance."""

from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.least_squares.huber import Huber, pseudo_residuals
from fitkit.estimators.least_squares.problem import Problem, gram_of
from fitkit.estimators.least_squares.sandwich import SHAPE_COUNT, Sandwich, sandwich
from fitkit.estimators.levenberg import inverse_hessian
from fitkit.models.baseline import WithBaseline
from fitkit.models.curve import Curve

#: The least share of the classical variance that the sandwich may claim. Without a floor, a
#: parameter on which no reading pulls would seem to be known exactly.
_LEAST_SHARE = 0.2
#: Counts that are mostly zero look quieter than their noise model says they are.
_LEAST_SHARE_FOR_COUNTS = 0.7


@dataclass(frozen=True)
class Uncertainty:
    """In the problem's scaled units and working values."""

    mean: Array
    residual: Array
    leverage: Array
    #: The inverse of half the cost's second derivative.
    inverse: Array
    covariance: Array
    df: Array
    #: See `sandwich.Sandwich`.
    shape_weights: Array
    correlation: Array
    #: The largest size at a reading, which the variance shapes are relative to.
    peak: Array
    #: Each residual's variance under the working model; None if it is taken to be even.
    residual_variance: Array | None = None
    shape_shares: Array | None = None

    @property
    def error(self) -> Array:
        return np.sqrt(self.covariance.diagonal(0, 1, 2))


def population(curve: Curve, mean: Array, x: Array) -> Array:
    """The curve without its baseline."""
    return mean - x[:, -1:] if isinstance(curve, WithBaseline) else mean


def assess(problem: Problem, x: Array, robust: bool) -> Uncertainty:
    """The classical covariance, or if `robust` the one that allows for the noise's structure."""
    noise = problem.noise
    plain = replace(problem, noise=noise.noise) if isinstance(noise, Huber) else problem
    mean, design, _ = plain.design(x)
    residual, curvature = design[:, -1].copy(), np.ones(len(x))
    if isinstance(noise, Huber):
        design[:, -1], curvature = pseudo_residuals(residual, problem.used, problem.spread)
    gram = gram_of(design)
    gram[~np.isfinite(gram).all(axis=(1, 2))] = 0
    inverse = inverse_hessian(gram, problem.free)
    leverage = np.einsum("spn,spn->sn", inverse @ design[:, :-1], design[:, :-1])

    count = problem.measured.sum(axis=1)
    residual_df = count - problem.free.sum(axis=1)
    squares = gram[:, -1, -1] if problem.censored is None else count * problem.spread[:, 0] ** 2
    variance = np.ones(len(x)) if noise.counts else squares / residual_df
    df = np.full(len(x), np.inf) if noise.counts else residual_df * 1.0
    if problem.censored is not None and noise.counts and noise.spread_name:
        variance, df = count / residual_df, residual_df * 1.0
    size = population(problem.curve, mean, x)
    classical = Uncertainty(
        mean,
        residual,
        leverage,
        inverse / curvature[:, None, None],
        inverse * variance[:, None, None],
        np.repeat(df[:, None], x.shape[1], axis=1),
        variance[:, None] * np.eye(SHAPE_COUNT)[0],
        np.zeros(len(x)),
        np.abs(size).max(axis=1),
    )
    # A censored reading has no residual from which to learn how the noise behaves.
    if problem.censored is not None or not robust or not problem.free.any():
        return classical
    free = np.flatnonzero(problem.free[0])
    # Logarithms and known errors are the user's word on the noise: the sandwich may only add to it.
    relative = not noise.counts and (not noise.additive or problem.error is not None)
    found = sandwich(
        design if problem.free.all() else design[:, [*free, -1]],
        inverse[:, free[:, None], free],
        size / classical.peak[:, None],
        plain.misfit(mean)[1],
        problem.used,
        relative=relative,
    )
    floor = _LEAST_SHARE_FOR_COUNTS if noise.counts else 1.0 if relative else _LEAST_SHARE
    return _with_sandwich(classical, found, free, floor)


def _with_sandwich(
    classical: Uncertainty, found: Sandwich, free: Array, floor: float
) -> Uncertainty:
    covariance, df = classical.covariance.copy(), classical.df.copy()
    covariance[:, free[:, None], free], df[:, free] = found.covariance, found.df
    variance = covariance.diagonal(0, 1, 2)
    # With no residual at all, there is no working model to weigh.
    keep = np.isfinite(variance.sum(axis=1) + found.df.sum(axis=1))
    keep &= row_dot(classical.residual, classical.residual) > 1e-26
    lift = np.sqrt(np.fmax(floor * classical.covariance.diagonal(0, 1, 2) / variance, 1))
    covariance *= lift[:, :, None] * lift[:, None, :]
    df = np.minimum(df * lift**4, classical.df)
    return replace(
        classical,
        covariance=np.where(keep[:, None, None], covariance, classical.covariance),
        df=np.where(keep[:, None], df, classical.df),
        shape_weights=np.where(keep[:, None], found.shape_weights, classical.shape_weights),
        correlation=np.where(keep, found.correlation, 0.0),
        residual_variance=np.where(keep[:, None], found.residual_variance, 1e-300),
        shape_shares=None
        if found.shape_shares is None
        else np.where(keep[:, None], found.shape_shares, np.nan),
    )


def with_blank_error(
    found: Uncertainty, problem: Problem, x: Array, sd: Array, df: Array
) -> Uncertainty:
    """Add the effect of an error that shifts all of a well's readings alike.

    The residuals hardly show it, since the curve takes most of it up.
    """
    _, design, _ = problem.design(x)
    weight = problem.misfit(found.mean)[1]
    shift = (sd / problem.units.value_scale)[:, None] * (problem.used if weight is None else weight)
    effect = row_dot(found.inverse, row_dot(design[:, :-1], shift[:, None])[:, None])
    own, added = found.error**2, effect**2
    # Satterthwaite's degrees of freedom for a sum of variances.
    joint_df = (own + added) ** 2 / (own**2 / found.df + added**2 / df[:, None])
    covariance = found.covariance + effect[:, :, None] * effect[:, None, :]
    return replace(found, covariance=covariance, df=np.where(joint_df > 0, joint_df, found.df))
