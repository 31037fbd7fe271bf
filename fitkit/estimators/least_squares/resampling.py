"""Bootstrap copies of readings, with the spread and correlation that a curve's residuals show."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.bootstrap import Refit, bootstrap_refits
from fitkit.estimators.least_squares.huber import Huber, pseudo_residuals
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.uncertainty import Uncertainty
from fitkit.estimators.levenberg import minimise


def curve_refits(problem: Problem, x: Array, found: Uncertainty, seeds: Array) -> Array:
    """Working values, (series, refits, parameters)."""
    counts = problem.used.sum(axis=1)

    def resampler(row: int, rng: np.random.Generator) -> Refit:
        one = problem.take(np.array([row])).first(counts[row])
        draw = _reading_maker(one, x[row], found, row, rng)

        def refit(n: int) -> Array:
            copies = replace(one.take(np.zeros(n, dtype=int)), y=draw(n))
            start, bounds = np.tile(x[row], (n, 1)), (copies.lower, copies.upper)
            return minimise(copies, start, *bounds, tolerance=1e-5, max_steps=40).x

        return refit

    uncertain = np.isfinite(x + found.error).all(axis=1) & (found.error > 0).any(axis=1)
    return bootstrap_refits(resampler, x, uncertain, counts, seeds)


def _reading_maker(
    one: Problem, x: Array, found: Uncertainty, row: int, rng: np.random.Generator
) -> Callable[[int], Array]:
    """A function that makes new readings: counts from their fitted noise, and other readings
    from an AR(1) series driven by the residuals' own innovations."""
    from scipy.signal import lfilter

    own = 1.0 if one.error is None else one.error
    n, unit, rho = one.t.shape[1], one.noise_unit, found.correlation[row]
    mean, residual = found.mean[row, :n], found.residual[row, :n]
    if found.residual_variance is None:
        return lambda k: one.noise.sample(rng, np.tile(mean, (k, 1)) * unit, one.spread) / unit
    if isinstance(one.noise, Huber):
        residual = pseudo_residuals(residual[None], one.used, one.spread)[0][0]
        one = replace(one, noise=one.noise.noise)
    sd = np.sqrt(found.residual_variance[row, :n])
    innovations = (residual / sd)[1:] - rho * (residual / sd)[:-1]
    innovations = (innovations - innovations.mean()) / (innovations.std() + 1e-300)
    shock_size = np.r_[1, np.full(n - 1, np.sqrt(1 - rho**2))]

    # One working model stands in for many here, so its size is matched to their average.
    free = one.free[0]
    influence = np.linalg.pinv(one.design(x[None])[1][0, :-1][free].T) * sd
    by_shock = lfilter([1.0], [1.0, -rho], influence[:, ::-1])[:, ::-1] * shock_size
    size = np.median(found.error[row, free] / np.linalg.norm(by_shock, axis=1))

    def draw(copies: int) -> Array:
        shocks = rng.choice(innovations, (copies, n)) * shock_size
        errors = size * sd * lfilter([1.0], [1.0, -rho], shocks)
        return one.noise.perturbed(mean, errors * own)

    return draw
