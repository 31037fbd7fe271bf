"""Tests of residuals, batched. `residual` is zero wherever `present` is false."""

from statistics import NormalDist

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.diagnostics import thresholds


def autocorrelation(residual: Array, count: Array, n_fitted: int) -> tuple[Array, Array]:
    """The lag-one correlation, and its z score against independence.

    Fitting a smooth curve takes out slow waves, which leaves independent residuals with a
    correlation near -n_fitted / count (Durbin & Watson 1950).
    """
    correlation = row_dot(residual[:, 1:], residual[:, :-1]) / row_dot(residual, residual)
    return correlation, (correlation + n_fitted / count) * (count + 2) / np.sqrt(count - n_fitted)


def runs_score(residual: Array, present: Array) -> Array:
    """Wald and Wolfowitz's z score: positive when the sign changes too seldom."""
    above = (residual > 0) & present
    count, n_above = present.sum(axis=1), above.sum(axis=1)
    changes = ((above[:, 1:] != above[:, :-1]) & present[:, 1:] & present[:, :-1]).sum(axis=1)
    expected = 2 * n_above * (count - n_above) / count
    return (expected - changes - 0.5) / np.sqrt(expected * (expected - 1) / (count - 1))


def unevenness_score(residual: Array, fitted: Array, present: Array, correlation: Array) -> Array:
    """Koenker's (1981) test as a z score: do squared residuals follow the fitted size?

    Correlated residuals count as fewer readings.
    """
    count = present.sum(axis=1)
    size = (fitted - (row_dot(fitted, present) / count)[:, None]) * present
    squares = residual * residual
    scatter = row_dot(squares, squares) - squares.sum(axis=1) ** 2 / count
    memory = np.maximum(correlation, 0) ** 2
    effective = count * (1 - memory) / (1 + memory)
    # Root by root, since their product holds the sixth power of the sizes.
    return row_dot(size, squares) * np.sqrt(effective / row_dot(size, size)) / np.sqrt(scatter)


def studentise(residual: Array, leverage: Array, df: Array) -> Array:
    """Each residual in units of its own standard deviation."""
    variance = row_dot(residual, residual) / df
    return residual / np.sqrt(variance[:, None] * np.maximum(1 - leverage, 1e-3))


def outliers(studentised: Array, count: Array, df: Array) -> Array:
    """Readings beyond Bonferroni's limit for the t test that leaves each one out."""
    risk = thresholds.FALSE_ALARM
    counts, position = np.unique(np.maximum(count, 1), return_inverse=True)
    z = np.array([NormalDist().inv_cdf(risk / (2 * n)) for n in counts])[position]
    # Wallace's (1959) normal approximation to t, solved for the internally studentised residual.
    z = z * (8 * (df - 1) + 3) / (8 * (df - 1) + 1)
    limit = np.where(df > 2, np.sqrt(-df * np.expm1(-z * z / (df - 1))), np.inf)
    return np.abs(studentised) > limit[:, None]


def stands_alone(residual: Array, used: Array) -> Array:
    """Whether each residual leaps from a neighbour's; where the curve is at fault, none does."""
    leap = np.abs(np.diff(residual, axis=1)) * used[:, 1:]
    widest = np.maximum(np.pad(leap, ((0, 0), (1, 0))), np.pad(leap, ((0, 0), (0, 1))))
    return widest > np.abs(residual) / 2


def cooks_distance(studentised: Array, leverage: Array, n_fitted: int) -> Array:
    """How far leaving a reading out would move the estimates; above 1 is far (Cook 1977)."""
    return studentised**2 * (leverage / (max(n_fitted, 1) * np.maximum(1 - leverage, 1e-3)))


def lack_of_fit(
    residual: Array, weight: Array, time: Array, present: Array, n_fitted: int
) -> Array:
    """The p-value of the F test of the curve against a free mean for each time.

    `weight` is what each reading's miss was multiplied by to give its residual.
    """
    from scipy.special import fdtrc

    residual, weight = np.where(present, residual, 0.0), weight * present
    starts = np.flatnonzero(np.diff(time, axis=1, prepend=-np.inf))
    series, n = starts // time.shape[1], len(time)
    total, mass = (np.add.reduceat((weight * x).ravel(), starts) for x in (residual, weight))
    between = np.bincount(series, np.where(mass > 0, total**2 / mass, 0), n)
    n_times = np.bincount(series, mass > 0, n)
    within, df = (
        row_dot(residual, residual) - between,
        (n_times - n_fitted, present.sum(1) - n_times),
    )
    # Replicates that agree exactly are copies, and say nothing of the noise.
    ratio = np.where(within > 1e-9 * between, between / df[0] / (within / df[1]), np.nan)
    return fdtrc(*df, ratio)
